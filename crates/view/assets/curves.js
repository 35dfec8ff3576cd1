// Lays a route, which has one point for each move, along the curved lanes of a map.

import { turnBetween } from "./body.js";
import { lengthOf } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./body.js").Pose} Pose */

/** @type {(from: Point, to: Point) => string} */
const laneKey = (from, to) => [...from, ...to].map((metres) => Math.round(metres * 1e4)).join();

export class Curves {
  /** @param {import("./floor.js").Floor} floor */
  constructor({ curves }) {
    /** @type {Map<string, Point[]>} */
    this.byEnds = new Map();
    for (const { points, isTwoWay } of curves) {
      for (const way of isTwoWay ? [points, points.slice().reverse()] : [points]) {
        this.byEnds.set(laneKey(way[0], way[way.length - 1]), way);
      }
    }
  }

  /**
   * The points of a curved lane between its ends, and none for any other move.
   * @param {Point} from
   * @param {Point} to
   */
  bend(from, to) {
    const points = this.byEnds.size ? this.byEnds.get(laneKey(from, to)) : undefined;
    return points ? points.slice(1, -1) : [];
  }

  /** @param {Point[]} route */
  line(route) {
    return this.byEnds.size ? route.flatMap((to, index) => (index ? [...this.bend(route[index - 1], to), to] : [to])) : route;
  }

  /**
   * @param {import("./robots.js").Closure} closure
   * @returns {import("./robots.js").Closure}
   */
  closure(closure) {
    if (!closure.lane) return closure;
    // Its ends may be named against the way of a one-way lane.
    const there = this.line(closure.lane);
    return { ...closure, lane: there.length > 2 ? there : this.line(there.slice().reverse()) };
  }

  /**
   * The poses of one move, after its first.
   * @param {Pose} from
   * @param {Pose} to
   * @returns {Pose[]}
   */
  move(from, to) {
    const bend = this.bend(from.at, to.at);
    if (!bend.length || from.heading === null || to.heading === null) return [...bend.map((at) => ({ at, heading: null })), to];
    const points = [from.at, ...bend, to.at];
    const direction = (/** @type {number} */ index) => {
      const [before, after] = [points[index - 1] || from.at, points[index + 1] || to.at];
      return Math.atan2(after[1] - before[1], after[0] - before[0]);
    };
    // A robot keeps its angle to the lane, which is half a turn while it backs.
    const first = from.heading - direction(0);
    const change = turnBetween(first, to.heading - direction(points.length - 1));
    const whole = lengthOf(points);
    const angle = (/** @type {number} */ index) => first + (change * lengthOf(points.slice(0, index + 1))) / whole;
    return [...bend.map((at, index) => ({ at, heading: direction(index + 1) + angle(index + 1) })), to];
  }
}
