// Draws the map. It has a canvas of its own, redrawn only when the view changes.

import { placed } from "./body.js";
import { blankCanvas, themed } from "./dom.js";
import { Labels, arrowhead, circle, fill, polyline, roundedBox, stroke } from "./marks.js";
import { clamp, figure, halfway, lengthOf, roundStep } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {CanvasRenderingContext2D} Pen */
/**
 * @typedef {object} Walls
 * @property {number} columns
 * @property {number} rows
 * @property {[number, number, number, number, number, number]} matrix
 * @property {boolean} isGrid
 * @property {[number, number, number, number][]} blocks
 */
/**
 * @typedef {object} Floor As in floor.rs.
 * @property {boolean} yUp
 * @property {[number, number, number, number]} bounds
 * @property {number} spacing
 * @property {Walls | null} walls
 * @property {Point[]} nodes
 * @property {[number, number][]} twoWay
 * @property {[number, number][]} oneWay
 * @property {{points: Point[], isTwoWay: boolean}[]} curves
 * @property {[x: number, y: number, heading: number][]} headings
 * @property {{name: string, at: Point}[]} stations
 */

/**
 * @param {Camera} camera
 * @param {boolean} named
 * @returns {Labels} For whatever else is to be named on the floor.
 */
export function drawFloor(camera, named) {
  const pen = blankCanvas("floor", camera.size);
  if (camera.floor.walls) {
    drawWalls(pen, camera, camera.floor.walls);
  } else {
    pen.fillStyle = themed("floor");
    pen.fillRect(0, 0, ...camera.size);
  }
  drawLanes(pen, camera);
  const labels = new Labels(pen);
  drawStations(pen, camera, named, labels);
  drawHeadings(pen, camera);
  drawScale(pen, camera);
  return labels;
}

/** @type {{walls: Walls, colour: string, image: HTMLCanvasElement} | undefined} */
let wallCache;

/**
 * One pixel for each cell, so that a map of any size takes one call to draw.
 * @param {Walls} walls
 */
function wallImage(walls) {
  // A scanned wall may be one pixel thin, and needs more ink than a grid's blocks.
  const colour = themed(walls.isGrid ? "block" : "wall");
  if (!wallCache || wallCache.walls !== walls || wallCache.colour !== colour) {
    const image = Object.assign(document.createElement("canvas"), { width: walls.columns, height: walls.rows });
    const pen = /** @type {Pen} */ (image.getContext("2d"));
    pen.fillStyle = colour;
    for (const block of walls.blocks) pen.fillRect(...block);
    wallCache = { walls, colour, image };
  }
  return wallCache.image;
}

/** @type {(pen: Pen, camera: Camera, walls: Walls) => void} */
function drawWalls(pen, camera, walls) {
  const { columns, rows, matrix: [a, b, c, d, e, f] } = walls;
  const [across, down] = [camera.scale, camera.scale * camera.flip];
  const cell = Math.hypot(a, b) * camera.scale;
  pen.save();
  pen.transform(a * across, b * down, c * across, d * down, ...camera.toScreen([e, f]));
  pen.beginPath();
  pen.rect(0, 0, columns, rows);
  stroke(pen, themed("lane"), 2 / cell);
  fill(pen, themed("floor"));
  if (walls.isGrid && cell >= 8) {
    pen.fillStyle = themed("grid");
    for (let column = 1; column < columns; column++) pen.fillRect(column - 0.5 / cell, 0, 1 / cell, rows);
    for (let row = 1; row < rows; row++) pen.fillRect(0, row - 0.5 / cell, columns, 1 / cell);
  }
  pen.imageSmoothingEnabled = cell < 1.5;
  pen.imageSmoothingQuality = "high";
  pen.drawImage(wallImage(walls), 0, 0);
  pen.restore();
}

/** @type {(pen: Pen, camera: Camera) => void} */
function drawLanes(pen, camera) {
  const { floor } = camera;
  const width = clamp((floor.spacing * camera.scale) / 14, 0.6, 3);
  const nodes = floor.nodes.map((node) => camera.toScreen(node));
  /** @type {(straight: [number, number][], isTwoWay: boolean) => Point[][]} */
  const inView = (straight, isTwoWay) => {
    const curves = floor.curves.filter((curve) => curve.isTwoWay === isTwoWay);
    const curved = curves.map(({ points }) => points.map((point) => camera.toScreen(point)));
    const lines = straight.map(([from, to]) => [nodes[from], nodes[to]]).concat(curved);
    return lines.filter((line) => camera.shows(line[0], lengthOf(line) + 8));
  };
  const oneWay = inView(floor.oneWay, false);
  for (const line of inView(floor.twoWay, true).concat(oneWay)) {
    polyline(pen, line);
    stroke(pen, themed("lane"), width, width < 2 ? 0.5 : 1);
  }
  for (const line of oneWay) {
    arrowhead(pen, ...halfway(line), Math.min(2 + 1.5 * width, lengthOf(line) / 3));
    fill(pen, themed("node"));
  }
  for (const node of width > 1 ? nodes.filter((node) => camera.shows(node, 8)) : []) {
    circle(pen, node, width * 1.1);
    fill(pen, themed(width < 2 ? "lane" : "node"));
  }
}

/** @type {(camera: Camera) => number} */
export const stationReach = (camera) => clamp(camera.floor.spacing * 0.4, 0.2, 0.4) * camera.scale + 1;

/** @type {(pen: Pen, camera: Camera, named: boolean, labels: Labels) => void} */
function drawStations(pen, camera, named, labels) {
  const reach = stationReach(camera);
  const all = camera.floor.stations.map(({ name, at }) => ({ name, at: camera.toScreen(at) }));
  const shown = all.filter(({ at }) => camera.shows(at, reach + 40));
  for (const { at } of shown) {
    roundedBox(pen, at, reach, reach, reach / 3);
    fill(pen, themed("station"), 0.1);
    stroke(pen, themed("station"), 1, 0.5);
  }
  if (!named || shown.length > (reach < 7 ? 12 : 40)) return;
  for (const { at } of shown) labels.keepClear(at, reach);
  for (const { name, at } of shown) labels.write(name, at, reach + 2, themed("station"));
}

/** @type {(pen: Pen, camera: Camera) => void} */
function drawHeadings(pen, camera) {
  const length = (Math.min(stationReach(camera), 16) + 4) / camera.scale;
  for (const [x, y, heading] of camera.floor.headings) {
    polyline(pen, [camera.toScreen([x, y]), camera.toScreen(placed({ at: [x, y], heading }, [length, 0]))]);
    stroke(pen, themed("station"), 2);
  }
}

/** @type {(pen: Pen, camera: Camera) => void} */
function drawScale(pen, camera) {
  const metres = roundStep(40 / camera.scale);
  const [right, y] = [16.5 + Math.round(metres * camera.scale), camera.size[1] - 14.5];
  polyline(pen, [[16.5, y - 5], [16.5, y], [right, y], [right, y - 5]]);
  stroke(pen, themed("floor"), 3);
  stroke(pen, themed("faint"), 1);
  new Labels(pen).write(`${figure(metres, 3)} m`, [(16 + right) / 2, y - 3], 0, themed("faint"), themed("floor"));
}
