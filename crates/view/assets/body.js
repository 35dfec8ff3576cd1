// The floor that a robot covers: a disc, or a footprint turned to its heading.

import { between, clamp, distance, figure } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {{at: Point, heading: number | null}} Pose The heading is in radians from the x axis. */
/**
 * @typedef {object} Body Lengths are from the turning point.
 * @property {Point[]} footprint With x forwards. Empty for a disc.
 * @property {number} reach The radius of the disc that holds it.
 * @property {number} core The radius of the largest disc that it holds.
 * @property {number} nose Straight ahead to its edge.
 */

/** @type {(corners: Point[]) => Point[][]} */
const sidesOf = (corners) => corners.map((corner, index) => [corner, corners[(index + 1) % corners.length]]);

/** @type {(point: Point, side: Point[]) => number} */
function distanceToSide(point, [from, to]) {
  const along = (point[0] - from[0]) * (to[0] - from[0]) + (point[1] - from[1]) * (to[1] - from[1]);
  return distance(point, between(from, to, clamp(along / distance(from, to) ** 2 || 0, 0, 1)));
}

/**
 * A footprint overrules the radius, which is its core in a plan and its reach in a live fleet.
 * @param {{radius: number, footprint?: Point[]}} robot
 * @returns {Body}
 */
export function bodyOf({ radius, footprint = [] }) {
  if (!footprint.length) return { footprint, reach: radius, core: radius, nose: radius };
  const sides = sidesOf(footprint);
  const crossing = sides.filter(([from, to]) => from[1] * to[1] <= 0 && from[1] !== to[1]);
  return {
    footprint,
    reach: Math.max(...footprint.map((corner) => Math.hypot(...corner))),
    core: Math.min(...sides.map((side) => distanceToSide([0, 0], side))),
    nose: Math.max(...crossing.map(([from, to]) => between(from, to, from[1] / (from[1] - to[1]))[0])),
  };
}

/**
 * The shorter way round. Rounding in a page must not flip a half turn, so that may be a little over.
 * @type {(from: number, to: number) => number}
 */
export function turnBetween(from, to) {
  const turn = (to - from) % (2 * Math.PI);
  return Math.abs(turn) > Math.PI + 2e-4 ? turn - Math.sign(turn) * 2 * Math.PI : turn;
}

/** @type {(from: Pose, to: Pose) => number} */
export const turnOf = (from, to) => (from.heading === null || to.heading === null ? 0 : turnBetween(from.heading, to.heading));

/** @type {(from: Pose, to: Pose, fraction: number) => Pose} */
export const poseBetween = (from, to, fraction) => ({
  at: between(from.at, to.at, fraction),
  heading: from.heading === null ? null : from.heading + turnOf(from, to) * fraction,
});

/**
 * Where a point of a robot lies on the floor.
 * @type {(pose: Pose, point: Point) => Point}
 */
export function placed({ at, heading }, [ahead, left]) {
  const [cos, sin] = [Math.cos(heading || 0), Math.sin(heading || 0)];
  return [at[0] + ahead * cos - left * sin, at[1] + ahead * sin + left * cos];
}

/**
 * Its corners on the floor. There are none for a disc, or where the heading is not known.
 * @type {(body: Body, pose: Pose) => Point[]}
 */
export const outlineOf = (body, pose) => (pose.heading === null ? [] : body.footprint.map((corner) => placed(pose, corner)));

/**
 * From a robot's edge to a point, and negative inside.
 * @type {(body: Body, pose: Pose, point: Point) => number}
 */
export function gapTo(body, pose, point) {
  const sides = sidesOf(outlineOf(body, pose));
  if (!sides.length) return distance(pose.at, point) - body.reach;
  const hands = sides.map(([from, to]) => (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0]));
  const inside = hands.every((hand) => hand >= 0) || hands.every((hand) => hand <= 0);
  return Math.min(...sides.map((side) => distanceToSide(point, side))) * (inside ? -1 : 1);
}

/**
 * From a robot's turning point to its edge, on the way to `point`.
 * @type {(body: Body, pose: Pose, point: Point) => number}
 */
export function reachTowards(body, { at, heading }, point) {
  if (heading === null) return body.reach;
  /** @type {Pose} */
  const turned = { at: [0, 0], heading: heading - Math.atan2(point[1] - at[1], point[0] - at[0]) };
  return bodyOf({ radius: body.reach, footprint: outlineOf(body, turned) }).nose;
}

/** @type {(body: Body, heading: number | null, speed: number) => import("./dom.js").Fact[]} */
export function bodyFacts({ footprint, reach }, heading, speed) {
  const span = (/** @type {number} */ axis) => {
    const values = footprint.map((corner) => corner[axis]);
    return figure(Math.max(...values) - Math.min(...values), 3);
  };
  const [name, size] = footprint.length ? ["Size", `${span(0)} × ${span(1)}`] : ["Radius", figure(reach, 3)];
  /** @type {import("./dom.js").Fact[]} */
  const facts = [[`${name} and speed`, `${size} m, ${figure(speed, 3)} m/s`]];
  if (heading !== null) facts.unshift(["Heading", `${((Math.round((heading * 180) / Math.PI) % 360) + 360) % 360}°`]);
  else if (footprint.length) facts.unshift(["Heading", "not known"]);
  return facts;
}
