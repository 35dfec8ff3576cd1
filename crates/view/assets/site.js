// Draws what the floor is used for, and where robots wait on it.

import { themed } from "./dom.js";
import { stationReach } from "./floor.js";
import { circle, fill, polygon, polyline, stroke } from "./marks.js";
import { clamp, distance, halfway } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./marks.js").Labels} Labels */
/**
 * @typedef {object} Site What `site.json` holds.
 * @property {{name: string, capacity: number | null, nodes: Point[], lanes: Point[][]}[]} zones
 * @property {{name: string, lanes: Point[][]}[]} doors
 * @property {Point[]} chargers
 * @property {Point[]} parking
 */

/** How many places are listed, and numbered on the map. */
export const LISTED_WAITS = 5;
/** In a square from -1 to 1. */
const BOLT = [[0.25, -0.85], [-0.55, 0.15], [-0.05, 0.15], [-0.25, 0.85], [0.55, -0.15], [0.05, -0.15]];

/** @type {(labels: Labels, camera: Camera, curves: import("./curves.js").Curves, site: Site, named: boolean) => void} */
export function drawSite(labels, camera, curves, { zones, doors, chargers, parking }, named) {
  const { pen } = labels;
  const onScreen = (/** @type {Point[]} */ points) => points.map((point) => camera.toScreen(point));
  const { spacing, walls } = camera.floor;
  const isGrid = walls && walls.isGrid;
  const width = Math.max((isGrid ? spacing : Math.min(spacing, 1) * 0.8) * camera.scale, 4);
  pen.save();
  Object.assign(pen, { lineCap: isGrid ? "square" : "round", lineJoin: "round" });
  for (const { name, capacity, nodes, lanes } of zones) {
    const lines = [...nodes.map((node) => [node, node]), ...lanes.map((lane) => curves.line(lane))].map(onScreen);
    // One path, so that its tint is even where its parts overlap.
    pen.beginPath();
    for (const [first, ...rest] of lines) {
      pen.moveTo(first[0] - 0.01, first[1]);
      for (const point of rest) pen.lineTo(...point);
    }
    stroke(pen, themed("zone"), width, 0.14);
    if (!named || !lines.length) continue;
    const rule = capacity === null ? "⇄" : `≤${capacity}`;
    labels.write(`${rule} ${name}`, lines[Math.floor((nodes.length || lines.length) / 2)][0], width / 2, themed("zone"), themed("floor"));
  }
  pen.lineCap = "butt";
  for (const { name, lanes } of doors) {
    const crossings = lanes.map((lane) => halfway(onScreen(curves.line(lane))));
    for (const [[x, y], from, to] of crossings) {
      const [dx, dy] = [0, 1].map((axis) => ((to[axis] - from[axis]) * width * 0.5) / (distance(from, to) || 1));
      polyline(pen, [[x - dy, y + dx], [x + dy, y - dx]]);
      stroke(pen, themed("door"), 3);
    }
    if (named && crossings.length) labels.write(name, crossings[0][0], width * 0.6, themed("door"), themed("floor"));
  }
  const reach = clamp(stationReach(camera), 4, 14);
  for (const [x, y] of onScreen(chargers)) {
    polygon(pen, BOLT.map(([across, down]) => [x + across * reach, y + down * reach]));
    fill(pen, themed("good"), 0.8);
  }
  Object.assign(pen, { font: `600 ${reach * 1.4}px system-ui, sans-serif`, textAlign: "center", fillStyle: themed("node") });
  for (const [x, y] of onScreen(parking)) pen.fillText("P", x, y + 0.5);
  pen.restore();
}

/** @type {(pen: CanvasRenderingContext2D, camera: Camera, waits: import("./api.js").Wait[]) => void} */
export function drawHeat(pen, camera, waits) {
  const widest = clamp(camera.floor.spacing * camera.scale * 1.6, 22, 70);
  for (const { at, seconds } of waits) {
    const [centre, share] = [camera.toScreen(at), Math.sqrt(seconds / waits[0].seconds) || 0];
    const radius = widest * (0.4 + 0.6 * share);
    const glow = pen.createRadialGradient(...centre, 0, ...centre, radius);
    glow.addColorStop(0, `${themed("heat")}b0`);
    glow.addColorStop(1, `${themed("heat")}00`);
    circle(pen, centre, radius);
    Object.assign(pen, { fillStyle: glow, globalAlpha: 0.3 + 0.7 * share });
    pen.fill();
  }
  pen.globalAlpha = 1;
  // Bare numbers: on a disc they would pass for robots.
  Object.assign(pen, { font: "700 12px system-ui, sans-serif", textAlign: "center", fillStyle: themed("ink") });
  waits.slice(0, LISTED_WAITS).forEach(({ at }, index) => pen.fillText(String(index + 1), ...camera.toScreen(at)));
}
