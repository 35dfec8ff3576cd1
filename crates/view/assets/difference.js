// Draws on the fleet's map how another differs from it, and whom that touches.

import { themed } from "./dom.js";
import { stationReach } from "./floor.js";
import { Labels, arrowhead, circle, fill, polyline, roundedBox, stroke } from "./marks.js";
import { clamp, distance, halfway, lengthOf } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./floor.js").Floor} Floor */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {{name: string, text: string, position: Point, refuses: boolean}} Touched */
/** @typedef {{file: string, format: string, options: Record<string, unknown>}} MapSource */
/**
 * @typedef {object} Report What `site/check` answers, as in openapi.json.
 * @property {string} draft
 * @property {MapSource} source
 * @property {string[]} notes
 * @property {string[]} changes
 * @property {Touched[]} robots
 * @property {Touched[]} stations
 * @property {Touched[]} closures
 * @property {Touched[]} jobs
 * @property {string | null} jobs_unknown
 * @property {Floor | null} floor
 */

/** Beyond so many of a kind, marks have no names. */
const NAMED_MARKS = 40;

/** @type {(width: number, height: number) => Pen} */
const sparePen = (width, height) =>
  /** @type {Pen} */ (Object.assign(document.createElement("canvas"), { width, height }).getContext("2d"));

/**
 * Each direction of each lane, by where it runs.
 * @param {Floor} floor
 */
function lanesOf({ nodes, twoWay, oneWay, curves }) {
  const straight = (/** @type {[number, number][]} */ all) => all.map((ends) => ends.map((node) => nodes[node]));
  const both = straight(twoWay).concat(curves.filter(({ isTwoWay }) => isTwoWay).map(({ points }) => points));
  const forwards = straight(oneWay).concat(curves.filter(({ isTwoWay }) => !isTwoWay).map(({ points }) => points), both);
  return new Map(forwards.concat(both.map((line) => line.slice().reverse())).map((line) => [line.join(), line]));
}

/** What one floor has and another has not. */
class Surplus {
  /**
   * @param {Floor} floor
   * @param {Floor} other
   * @param {"removed" | "added"} tone
   */
  constructor(floor, other, tone) {
    const [lanes, nodes] = [lanesOf(other), new Set(other.nodes.map(String))];
    this.tone = tone;
    this.walls = floor.walls;
    this.lanes = Array.from(lanesOf(floor)).filter(([key]) => !lanes.has(key)).map(([, line]) => line);
    this.keys = new Set(this.lanes.map(String));
    this.nodes = floor.nodes.filter((node) => !nodes.has(String(node)));
    this.stations = floor.stations.filter(({ name }) => !other.stations.some((its) => its.name === name));
    /** @type {HTMLCanvasElement | undefined} */
    this.freeCells = undefined;
  }

  /**
   * Covers its free floor. Two maps may differ in their cells and their origin, so they are compared on the screen.
   * @param {Pen} pen
   * @param {Camera} camera
   */
  cover(pen, camera) {
    if (!this.walls) return;
    const { columns, rows, blocks, matrix: [a, b, c, d, e, f] } = this.walls;
    if (!this.freeCells) {
      const cells = sparePen(columns, rows);
      cells.fillRect(0, 0, columns, rows);
      for (const block of blocks) cells.clearRect(...block);
      this.freeCells = cells.canvas;
    }
    const [across, down] = [camera.scale, camera.scale * camera.flip];
    pen.save();
    pen.transform(a * across, b * down, c * across, d * down, ...camera.toScreen([e, f]));
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.freeCells, 0, 0);
    pen.restore();
  }

  /** @type {(pen: Pen, camera: Camera, other: Surplus) => void} */
  drawArea(pen, camera, other) {
    if (!this.walls) return;
    const mask = sparePen(pen.canvas.width, pen.canvas.height);
    mask.scale(devicePixelRatio, devicePixelRatio);
    this.cover(mask, camera);
    mask.globalCompositeOperation = "destination-out";
    other.cover(mask, camera);
    Object.assign(mask, { globalCompositeOperation: "source-in", fillStyle: themed(this.tone) });
    mask.fillRect(0, 0, ...camera.size);
    pen.globalAlpha = 0.7;
    pen.drawImage(mask.canvas, 0, 0, mask.canvas.width / devicePixelRatio, mask.canvas.height / devicePixelRatio);
    pen.globalAlpha = 1;
  }

  /** @type {(labels: Labels, camera: Camera) => void} */
  drawLines(labels, camera) {
    const [{ pen }, colour, reach] = [labels, themed(this.tone), stationReach(camera)];
    // A lane that is turned round is both, and the wider shows beneath the other.
    const width = clamp((camera.floor.spacing * camera.scale) / 12, 1.5, 3) * (this.tone === "removed" ? 1.7 : 1);
    for (const lane of this.lanes) {
      const line = lane.map((point) => camera.toScreen(point));
      if (!camera.shows(line[0], lengthOf(line) + 8)) continue;
      polyline(pen, line);
      stroke(pen, colour, width);
      if (this.keys.has(String(lane.slice().reverse()))) continue;
      arrowhead(pen, ...halfway(line), Math.min(4 + 1.5 * width, lengthOf(line) / 3));
      fill(pen, colour);
    }
    for (const node of this.nodes) {
      circle(pen, camera.toScreen(node), width + 1);
      fill(pen, colour);
    }
    for (const { name, at } of this.stations) {
      roundedBox(pen, camera.toScreen(at), reach, reach, reach / 3);
      stroke(pen, colour, 3);
      if (this.stations.length <= NAMED_MARKS) labels.write(name, camera.toScreen(at), reach + 2, colour, themed("floor"));
    }
  }
}

export class Difference {
  /**
   * @param {Floor} before
   * @param {Floor} after
   * @param {Report} report
   */
  constructor(before, after, report) {
    this.report = report;
    this.removed = new Surplus(before, after, "removed");
    this.added = new Surplus(after, before, "added");
    const places = new Map(before.stations.map(({ name, at }) => [name, at]));
    const all = after.stations.map(({ name, at }) => ({ name, from: places.get(name) || at, to: at }));
    this.moves = all.filter(({ from, to }) => distance(from, to) > 0);
  }

  /**
   * What lies under the robots, and changes only with the view.
   * @param {Labels} labels
   * @param {Camera} camera
   */
  drawGround(labels, camera) {
    const [{ pen }, { removed, added }, colour, reach] = [labels, this, themed("accent"), stationReach(camera)];
    removed.drawArea(pen, camera, added);
    added.drawArea(pen, camera, removed);
    removed.drawLines(labels, camera);
    added.drawLines(labels, camera);
    for (const move of this.moves) {
      const [from, to] = [camera.toScreen(move.from), camera.toScreen(move.to)];
      polyline(pen, [from, to]);
      stroke(pen, colour, 2);
      arrowhead(pen, ...halfway([from, to]), 7);
      fill(pen, colour);
      roundedBox(pen, to, reach, reach, reach / 3);
      stroke(pen, colour, 3);
      if (this.moves.length <= NAMED_MARKS) labels.write(move.name, to, reach + 2, colour, themed("floor"));
    }
  }

  /**
   * Rings what is touched, where it was at the check. Those that refuse the change lie on top, and are named first.
   * @param {Pen} pen
   * @param {Camera} camera
   */
  drawTouched(pen, camera) {
    const { robots, closures, jobs } = this.report;
    const [labels, reach] = [new Labels(pen), Math.max(stationReach(camera) * 1.5, 10)];
    const marks = [...robots, ...closures, ...jobs].map((mark) => ({ ...mark, at: camera.toScreen(mark.position) }));
    const [refusing, others] = [true, false].map((wanted) => marks.filter(({ refuses }) => refuses === wanted));
    for (const { at } of others) {
      circle(pen, at, reach);
      stroke(pen, themed("warn"), 2, 1, [5, 3]);
    }
    for (const { at } of refusing) {
      circle(pen, at, reach + 6);
      fill(pen, themed("bad"), 0.25);
      stroke(pen, themed("floor"), 8);
      stroke(pen, themed("bad"), 4);
    }
    for (const { name, at } of refusing) labels.write(name, at, reach + 10, themed("floor"), themed("bad"));
    // Robots and closures have their names already.
    for (const { name, position } of jobs.slice(0, NAMED_MARKS)) {
      labels.write(`job ${name}`, camera.toScreen(position), reach + 2, themed("warn"), themed("floor"));
    }
  }
}
