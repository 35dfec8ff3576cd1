// Plays a plan or a trace: where each robot is at a given time.

import { bodyFacts, bodyOf, poseBetween, turnOf } from "./body.js";
import { Clock } from "./clock.js";
import { byId, setText } from "./dom.js";
import { clamp, coordinates, distance, duration, figure, lastBy, lengthOf } from "./numbers.js";
import { placeName } from "./stage.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./dom.js").Fact} Fact */
/**
 * @typedef {object} PlanRobot As in a plan file.
 * @property {string} id
 * @property {number} radius
 * @property {number} speed
 * @property {number} priority
 * @property {string} status
 * @property {string} [reason]
 * @property {[number, number, number][]} path
 * @property {number[]} [headings]
 * @property {Point[]} [footprint]
 */
/** @typedef {{robots: PlanRobot[], stats: Record<string, number>}} Plan */

/**
 * What a robot does from one pose to the next, and nothing if it stands.
 * @type {(from: import("./body.js").Pose, to: import("./body.js").Pose) => string}
 */
function motionBetween(from, to) {
  const [dx, dy] = [to.at[0] - from.at[0], to.at[1] - from.at[1]];
  if (!dx && !dy) return turnOf(from, to) ? "Turning" : "";
  return from.heading !== null && dx * Math.cos(from.heading) + dy * Math.sin(from.heading) < 0 ? "Backing" : "Driving";
}

/** One robot's path. */
class Track {
  /**
   * @param {PlanRobot} robot
   * @param {{colour: string, goal: Point | null}} extras
   * @param {import("./floor.js").Floor} floor
   */
  constructor(robot, { colour, goal }, floor) {
    this.robot = robot;
    this.floor = floor;
    this.colour = colour;
    this.goal = goal;
    this.unsolved = robot.status !== "planned";
    this.times = robot.path.map(([time]) => time);
    this.points = robot.path.map(([, x, y]) => /** @type {Point} */ ([x, y]));
    const { headings = [] } = robot;
    this.poses = this.points.map((at, index) => ({ at, heading: headings.length ? headings[index] : null }));
    this.body = bodyOf(robot);
    let last = this.points.length - 1;
    this.goalHeading = goal && distance(goal, this.points[last]) < 1e-3 ? this.poses[last].heading : null;
    while (last > 0 && !motionBetween(this.poses[last - 1], this.poses[last])) last--;
    this.arrival = this.times[last];
  }

  /**
   * @param {number} time
   * @returns {import("./robots.js").Robot}
   */
  at(time) {
    const { times, points, poses, robot } = this;
    const passed = lastBy(times.length, (index) => times[index] <= time);
    const next = passed + 1;
    const [from, to] = [poses[passed], poses[next]];
    const motion = to ? motionBetween(from, to) : "";
    const pose = motion ? poseBetween(from, to, clamp((time - times[passed]) / (times[next] - times[passed]) || 0, 0, 1)) : from;
    const { at, heading } = pose;
    return {
      id: robot.id,
      rank: robot.priority,
      colour: this.colour,
      body: this.body,
      at,
      heading,
      towards: motion ? to.at : null,
      goal: this.goal,
      goalHeading: this.goalHeading,
      troubled: this.unsolved,
      ahead: () => [at, ...points.slice(next)],
      behind: () => [...points.slice(0, next), at],
      account: () => this.account(time, pose, motion),
    };
  }

  /**
   * @param {number} time
   * @param {import("./body.js").Pose} pose
   * @param {string} motion
   * @returns {import("./robots.js").Account}
   */
  account(time, { at, heading }, motion) {
    const { robot, floor, goal, points } = this;
    const end = points[points.length - 1];
    const [state, tone] = this.unsolved
      ? [`Unsolved: ${robot.reason || "no reason is given"}`, "bad"]
      : time < this.arrival
        ? motion ? [motion] : ["Waiting", "warn"]
        : goal && distance(goal, end) > 1e-3 ? ["Stopped away from its goal", "bad"] : ["Arrived", "good"];
    const aside = this.unsolved ? "" : duration(this.arrival);
    /** @type {Fact[]} */
    const facts = [
      ["Priority", robot.priority ? String(robot.priority) : "none"],
      ["Start", placeName(floor, points[0])],
      goal ? ["Goal", placeName(floor, goal)] : ["Ends at", placeName(floor, end)],
      ["Now at", coordinates(at)],
      ["Arrives after", aside || "never"],
      ["Distance", `${figure(lengthOf(points), 1)} m`],
      ...bodyFacts(this.body, heading, robot.speed),
    ];
    return { state, tone, aside, facts };
  }
}

export class Playback extends Clock {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {Plan} plan
   * @param {(index: number) => {colour: string, goal: Point | null}} extras
   * @param {number | null} pausedAt
   */
  constructor(stage, plan, extras, pausedAt) {
    const tracks = plan.robots.map((robot, index) => new Track(robot, extras(index), stage.camera.floor));
    super(stage, tracks.reduce((end, track) => Math.max(end, track.arrival), 0), pausedAt);
    // Whoever cannot arrive comes first, since that is what a reader must not miss.
    this.tracks = tracks.sort((a, b) => Number(b.unsolved) - Number(a.unsolved));
  }

  /** @param {number} seconds */
  advance(seconds) {
    this.pass(seconds);
    setText(byId("clock"), `${this.time.toFixed(1)} / ${this.end.toFixed(1)} s`);
    return { robots: this.tracks.map((track) => track.at(this.time)), closures: [] };
  }
}
