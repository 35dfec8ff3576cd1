// Shapes on a canvas, in pixels.

import { distance, shortened } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {CanvasRenderingContext2D} Pen */

/** @type {(pen: Pen, at: Point, radius: number) => void} */
export function circle(pen, at, radius) {
  pen.beginPath();
  pen.arc(at[0], at[1], radius, 0, 2 * Math.PI);
}

/** @type {(pen: Pen, points: Point[]) => void} */
export function polyline(pen, points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(point[0], point[1]);
}

/** @type {(pen: Pen, colour: string, width: number, alpha?: number, dashes?: number[]) => void} */
export function stroke(pen, colour, width, alpha = 1, dashes = undefined) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.globalAlpha = alpha;
  if (dashes) pen.setLineDash(dashes);
  pen.stroke();
  if (dashes) pen.setLineDash([]);
  pen.globalAlpha = 1;
}

/** @type {(pen: Pen, colour: string, alpha?: number) => void} */
export function fill(pen, colour, alpha = 1) {
  pen.fillStyle = colour;
  pen.globalAlpha = alpha;
  pen.fill();
  pen.globalAlpha = 1;
}

/**
 * A triangle centred on `at`, pointing as from `from` to `to`.
 * @type {(pen: Pen, at: Point, from: Point, to: Point, reach: number) => void}
 */
export function arrowhead(pen, [x, y], from, to, reach) {
  const scale = reach / (distance(from, to) || 1);
  const [dx, dy] = [(to[0] - from[0]) * scale, (to[1] - from[1]) * scale];
  polyline(pen, [[x + dx, y + dy], [x - 0.7 * (dx + dy), y - 0.7 * (dy - dx)], [x - 0.7 * (dx - dy), y - 0.7 * (dy + dx)]]);
}

/** @type {(pen: Pen, centre: Point, halfWidth: number, halfHeight: number, corner: number) => void} */
export function roundedBox(pen, [x, y], halfWidth, halfHeight, corner) {
  pen.beginPath();
  for (const [quarter, [right, down]] of [[1, 1], [-1, 1], [-1, -1], [1, -1]].entries()) {
    const angle = (quarter * Math.PI) / 2;
    pen.arc(x + right * (halfWidth - corner), y + down * (halfHeight - corner), corner, angle, angle + Math.PI / 2);
  }
  pen.closePath();
}

const LABEL_HALF_HEIGHT = 7.5;

/** Writes each name beside its mark, on the first side that has room, if any. */
export class Labels {
  /** @param {Pen} pen */
  constructor(pen) {
    this.pen = pen;
    /** @type {[x: number, y: number, halfWidth: number, halfHeight: number][]} */
    this.taken = [];
  }

  /**
   * @param {Point} centre
   * @param {number} reach
   */
  keepClear([x, y], reach) {
    this.taken.push([x, y, reach, reach]);
  }

  /**
   * @param {string} name
   * @param {Point} mark
   * @param {number} reach From the mark's centre to its edge.
   * @param {string} colour
   * @param {string} [backing]
   */
  write(name, [x, y], reach, colour, backing) {
    const { pen } = this;
    const text = shortened(name, 24);
    const halfWidth = pen.measureText(text).width / 2 + (backing ? 5 : 1);
    const [above, aside] = [reach + 2 + LABEL_HALF_HEIGHT, reach + 2 + halfWidth];
    /** @type {Point[]} */
    const sides = [[x, y - above], [x + aside, y], [x - aside, y], [x, y + above]];
    const centre = sides.find(([left, top]) => this.taken.every((box) =>
      Math.abs(box[0] - left) >= box[2] + halfWidth || Math.abs(box[1] - top) >= box[3] + LABEL_HALF_HEIGHT));
    if (!centre) return;
    this.taken.push([centre[0], centre[1], halfWidth, LABEL_HALF_HEIGHT]);
    if (backing) {
      roundedBox(pen, centre, halfWidth, LABEL_HALF_HEIGHT, 5);
      fill(pen, backing, 0.88);
    }
    Object.assign(pen, { textAlign: "center", fillStyle: colour });
    pen.fillText(text, centre[0], centre[1] + 0.5);
  }
}
