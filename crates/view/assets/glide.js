// Moves one robot of a live fleet smoothly from report to report.

import { bodyOf, poseBetween, turnOf } from "./body.js";
import { clamp, distance } from "./numbers.js";

/** @typedef {import("./body.js").Pose} Pose */
/** @typedef {import("./live_fleet.js").Sighting} Sighting */

/** Milliseconds between an answer and the next question. */
export const POLL_PERIOD = 200;

/** @type {(sighting: Sighting) => Pose} */
const reportedPose = ({ position, heading = null }) => ({ at: position, heading });

/** @type {(sighting: Sighting) => Pose[]} */
const routePoses = ({ route, headings = [] }) =>
  route.map((at, index) => ({ at, heading: index < headings.length ? headings[index] : null }));

/** Where a robot is drawn: on its way to the last pose that it reported, and never beyond. */
export class Glide {
  /**
   * @param {Sighting} sighting
   * @param {import("./curves.js").Curves} curves
   */
  constructor(sighting, curves) {
    this.sighting = sighting;
    this.curves = curves;
    this.body = bodyOf(sighting);
    this.pose = reportedPose(sighting);
    /** @type {Pose[]} */
    this.toPass = [];
    this.speed = 0;
    this.movedAt = -Infinity;
    /** Real seconds to a metre, as lately seen. A simulated fleet may drive far above its robots' speed. */
    this.pace = 1 / sighting.speed;
  }

  /**
   * Metres through some poses. A turn on the spot counts as far as the robot's edge goes.
   * @param {Pose[]} poses
   */
  length(poses) {
    const leg = (/** @type {Pose} */ from, /** @type {Pose} */ to) =>
      distance(from.at, to.at) || Math.abs(turnOf(from, to)) * this.body.reach;
    return poses.slice(1).reduce((sum, pose, index) => sum + leg(poses[index], pose), 0);
  }

  /**
   * @param {Sighting} sighting
   * @param {number} now Seconds.
   */
  update(sighting, now) {
    const [left, route, pose] = [reportedPose(this.sighting), routePoses(this.sighting), reportedPose(sighting)];
    [this.sighting, this.body] = [sighting, bodyOf(sighting)];
    const isThere = (/** @type {Pose} */ { at }) => distance(at, pose.at) === 0;
    const isSame = (/** @type {Pose} */ other) => isThere(other) && Math.abs(turnOf(other, pose)) < 1e-3;
    const isComparable = (left.heading === null) === (pose.heading === null);
    if (isComparable && isSame(left)) return;
    // A turn on the spot repeats a point, so the heading tells how far it has come.
    const stops = [left, ...route];
    const reached = stops.findIndex(stops.some(isSame) ? isSame : isThere);
    if (reached < 0 || !isComparable || document.hidden) {
      // It came by a way that is not known, and a straight line might cross a wall.
      [this.pose, this.toPass] = [pose, []];
      return;
    }
    const way = [...stops.slice(0, isSame(stops[reached]) ? reached : reached + 1), pose];
    const moves = way.slice(1).map((to, index) => this.curves.move(way[index], to));
    const pace = (now - this.movedAt) / this.length([left, ...moves.flat()]);
    this.pace = clamp(pace, this.pace / 8, Math.min(this.pace * 1.5, 1 / sighting.speed));
    this.movedAt = now;
    this.toPass.push(...moves.flat());
    const seconds = Math.max(this.pace * this.length([way[way.length - 2], ...moves[moves.length - 1]]), POLL_PERIOD / 1000);
    this.speed = this.length([this.pose, ...this.toPass]) / (seconds * 1.15);
  }

  /** @param {number} seconds */
  advance(seconds) {
    let reach = this.speed * seconds;
    while (this.toPass.length) {
      const leg = this.length([this.pose, this.toPass[0]]);
      if (leg > reach) {
        this.pose = poseBetween(this.pose, this.toPass[0], reach / leg);
        return;
      }
      reach -= leg;
      [this.pose] = this.toPass.splice(0, 1);
    }
  }
}
