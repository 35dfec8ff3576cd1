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

/**
 * A convex outline, or the line that keeps `margin` outside it.
 * @type {(pen: Pen, corners: Point[], margin?: number) => void}
 */
export function polygon(pen, corners, margin = 0) {
  if (margin) {
    const after = (/** @type {number} */ index) => corners[(index + 1) % corners.length];
    const hand = Math.sign(corners.reduce((area, [x, y], index) => area + x * after(index)[1] - y * after(index)[0], 0));
    const outwards = corners.map(([x, y], index) => Math.atan2(after(index)[1] - y, after(index)[0] - x) - (hand * Math.PI) / 2);
    pen.beginPath();
    for (const [index, from] of outwards.entries()) {
      const turn = outwards[(index + 1) % corners.length] - from;
      // Where two sides are in line, rounding must not make a full circle of the corner.
      pen.arc(...after(index), margin, from, from + Math.acos(Math.cos(turn)) * hand, hand < 0);
    }
  } else {
    polyline(pen, corners);
  }
  pen.closePath();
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
   * @param {number} reachDown
   */
  keepClear([x, y], reach, reachDown = reach) {
    this.taken.push([x, y, reach, reachDown]);
  }

  /**
   * @param {string} name
   * @param {Point} mark
   * @param {number | Point} reach From the mark's centre to its edge, or to its side and its top.
   * @param {string} colour
   * @param {string} [backing]
   */
  write(name, [x, y], reach, colour, backing) {
    const { pen } = this;
    const text = shortened(name, 24);
    const halfWidth = pen.measureText(text).width / 2 + (backing ? 5 : 1);
    const [across, down] = typeof reach === "number" ? [reach, reach] : reach;
    const [above, aside] = [down + 2 + LABEL_HALF_HEIGHT, across + 2 + halfWidth];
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
