// Places as an operator gives them: tapped on the map, or typed as a station's name or as x,y.

import { themed } from "./dom.js";
import { stationReach } from "./floor.js";
import { circle, fill, stroke } from "./marks.js";
import { clamp, distance } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./floor.js").Floor} Floor */
/** @typedef {import("./camera.js").Camera} Camera */

/** Pixels by which a tap may miss a station. */
const STATION_SLACK = 14;
/** Cells around a tap on a shelf or a wall, in which to look for floor. */
const CELL_SEARCH = 4;

/** @type {(points: Point[], to: Point) => Point | undefined} */
const nearestOf = (points, to) =>
  points.length ? points.reduce((best, point) => (distance(point, to) < distance(best, to) ? point : best)) : undefined;

/** @type {(walls: import("./floor.js").Walls, point: Point) => Point[]} */
function freeCellsNear({ matrix: [a, b, c, d, e, f], columns, rows, blocks }, [x, y]) {
  const area = a * d - b * c;
  const column = clamp(Math.floor((d * (x - e) - c * (y - f)) / area), 0, columns - 1);
  const row = clamp(Math.floor((a * (y - f) - b * (x - e)) / area), 0, rows - 1);
  /** @type {Point[]} */
  const cells = [];
  for (let u = Math.max(column - CELL_SEARCH, 0); u <= Math.min(column + CELL_SEARCH, columns - 1); u++) {
    for (let v = Math.max(row - CELL_SEARCH, 0); v <= Math.min(row + CELL_SEARCH, rows - 1); v++) {
      const blocked = blocks.some(([left, top, width, height]) => u >= left && u < left + width && v >= top && v < top + height);
      if (!blocked) cells.push([a * (u + 0.5) + c * (v + 0.5) + e, b * (u + 0.5) + d * (v + 0.5) + f]);
    }
  }
  return cells;
}

/**
 * The node to which the daemon will take a point, as far as the page knows the nodes.
 * @type {(floor: Floor, point: Point) => Point}
 */
const nodeNear = ({ walls, nodes }, point) => nearestOf(walls && walls.isGrid ? freeCellsNear(walls, point) : nodes, point) || point;

/** @type {(point: Point, decimals: number) => string} */
export const pointText = (point, decimals) => point.map((metres) => Number(metres.toFixed(decimals))).join(",");

/**
 * What a tap would have been typed as.
 * @param {Camera} camera
 * @param {Point} pixel
 * @param {boolean} favourStations Over a nearer node that has no name.
 */
export function tappedPlace(camera, pixel, favourStations = true) {
  const { floor } = camera;
  const point = camera.toFloor(pixel);
  const nearest = nearestOf(floor.stations.map(({ at }) => at), point);
  const isHit = favourStations && nearest && distance(nearest, point) * camera.scale < Math.max(stationReach(camera), STATION_SLACK);
  const node = isHit ? nearest : nodeNear(floor, point);
  const station = floor.stations.find(({ at }) => distance(at, node) < 1e-3);
  return station ? station.name : pointText(node, 2);
}

/**
 * Any text that is not a point counts as a name, which the daemon judges.
 * @type {(floor: Floor, text: string) => import("./api.js").Place}
 */
export function typedPlace(floor, text) {
  if (floor.stations.some(({ name }) => name === text)) return text;
  const numbers = /^\(?\s*(-?\d*\.?\d+)\s*,\s*(-?\d*\.?\d+)\s*\)?$/.exec(text.trim());
  return numbers ? [Number(numbers[1]), Number(numbers[2])] : text.trim();
}

/** @type {(floor: Floor, text: string) => Point | undefined} */
export function typedPoint(floor, text) {
  const place = typedPlace(floor, text);
  if (typeof place !== "string") return place;
  const station = floor.stations.find(({ name }) => name === place);
  return station && station.at;
}

/** @type {(pen: CanvasRenderingContext2D, at: Point, text: string, colour?: string) => void} */
export function drawPin(pen, at, text, colour = themed("accent")) {
  circle(pen, at, 9);
  stroke(pen, themed("panel"), 4);
  fill(pen, colour);
  Object.assign(pen, { textAlign: "center", fillStyle: themed("panel") });
  pen.fillText(text, at[0], at[1] + 0.5);
}
