// Small sums, and figures as people read them.

/** @typedef {import("./dom.js").Point} Point */

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** @type {(a: Point, b: Point) => number} */
export const distance = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);

/** @type {(a: Point, b: Point, fraction: number) => Point} */
export const between = (a, b, fraction) => [a[0] + (b[0] - a[0]) * fraction, a[1] + (b[1] - a[1]) * fraction];

/** @param {Point[]} points */
export const lengthOf = (points) => points.slice(1).reduce((sum, point, index) => sum + distance(points[index], point), 0);

/**
 * The point halfway along a line, and the ends of the piece that it is on.
 * @param {Point[]} points
 * @returns {[at: Point, from: Point, to: Point]}
 */
export function halfway(points) {
  let [left, next] = [lengthOf(points) / 2, 1];
  for (; next < points.length - 1 && distance(points[next - 1], points[next]) < left; next++) {
    left -= distance(points[next - 1], points[next]);
  }
  const [from, to] = [points[next - 1], points[next]];
  return [between(from, to, left / distance(from, to) || 0), from, to];
}

/**
 * The last index that `holds`, which those before it do too. It is 0 if none does.
 * @param {number} count
 * @param {(index: number) => boolean} holds
 */
export function lastBy(count, holds) {
  let [passed, next] = [0, count];
  while (next - passed > 1) {
    const middle = (passed + next) >> 1;
    if (holds(middle)) passed = middle;
    else next = middle;
  }
  return passed;
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is at least `rough`.
 * @param {number} rough
 */
export function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find((multiple) => multiple * power >= rough) || 10);
}

/** @type {(value: number, decimals?: number) => string} */
export const figure = (value, decimals = 0) =>
  (Number(value.toFixed(decimals)) + 0).toLocaleString("en", { maximumFractionDigits: decimals });

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds === 0 || seconds >= 1) return `${figure(seconds, seconds < 10 ? 2 : 1)} s`;
  return `${Number((seconds * 1000).toPrecision(seconds < 0.01 ? 2 : 3))} ms`;
}

/**
 * A span that people wait through, in its one fitting unit.
 * @param {number} seconds
 */
export function roughly(seconds) {
  if (seconds < 90) return `${figure(seconds)} s`;
  return seconds < 5400 ? `${figure(seconds / 60)} min` : `${figure(seconds / 3600, 1)} h`;
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(text: string) => string} */
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Point} point */
export const coordinates = ([x, y]) => `(${Number(x.toFixed(2))}, ${Number(y.toFixed(2))})`;

/** @type {(text: string, most: number) => string} */
export function shortened(text, most) {
  const letters = Array.from(text);
  return letters.length <= most ? text : `${letters.slice(0, most - 1).join("")}…`;
}
