// Plays a plan or a trace: the clock, its controls, and where each robot is at a given time.

import { byId, onButton, onKeys, setText } from "./dom.js";
import { between, clamp, coordinates, distance, duration, figure, lengthOf } from "./numbers.js";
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
 */
/** @typedef {{robots: PlanRobot[], stats: Record<string, number>}} Plan */

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 256];
/** The first speed is the slowest that plays everything within this many seconds. */
const PATIENCE = 45;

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
    let last = this.points.length - 1;
    while (last > 0 && distance(this.points[last - 1], this.points[last]) === 0) last--;
    this.arrival = this.times[last];
  }

  /**
   * @param {number} time
   * @returns {import("./robots.js").Robot}
   */
  at(time) {
    const { times, points, robot } = this;
    let [passed, next] = [0, times.length];
    while (next - passed > 1) {
      const middle = (passed + next) >> 1;
      if (times[middle] <= time) passed = middle;
      else next = middle;
    }
    const [from, to] = [points[passed], points[next]];
    const moving = to && (to[0] !== from[0] || to[1] !== from[1]);
    const at = moving ? between(from, to, clamp((time - times[passed]) / (times[next] - times[passed]) || 0, 0, 1)) : from;
    return {
      id: robot.id,
      rank: robot.priority,
      colour: this.colour,
      radius: robot.radius,
      at,
      towards: moving ? to : null,
      goal: this.goal,
      troubled: this.unsolved,
      ahead: () => [at, ...points.slice(next)],
      behind: () => [...points.slice(0, next), at],
      account: () => this.account(time, at, moving),
    };
  }

  /**
   * @param {number} time
   * @param {Point} at
   * @param {boolean} moving
   * @returns {import("./robots.js").Account}
   */
  account(time, at, moving) {
    const { robot, floor, goal, points } = this;
    const end = points[points.length - 1];
    const [state, tone] = this.unsolved
      ? [`Unsolved: ${robot.reason || "no reason is given"}`, "bad"]
      : time < this.arrival
        ? moving ? ["Driving"] : ["Waiting", "warn"]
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
      ["Radius and speed", `${figure(robot.radius, 3)} m, ${figure(robot.speed, 3)} m/s`],
    ];
    return { state, tone, aside, facts };
  }
}

/** Make one for each page: it takes over the controls for time. */
export class Playback {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {Plan} plan
   * @param {(index: number) => {colour: string, goal: Point | null}} extras
   * @param {number | null} pausedAt
   */
  constructor(stage, plan, extras, pausedAt) {
    this.stage = stage;
    this.tracks = plan.robots.map((robot, index) => new Track(robot, extras(index), stage.camera.floor));
    // Whoever cannot arrive comes first, since that is what a reader must not miss.
    this.tracks.sort((a, b) => Number(b.unsolved) - Number(a.unsolved));
    this.end = this.tracks.reduce((end, track) => Math.max(end, track.arrival), 0);
    this.time = clamp(pausedAt || 0, 0, this.end);
    this.playing = false;

    this.scrub = /** @type {HTMLInputElement} */ (byId("scrub"));
    this.scrub.max = String(this.end);
    this.scrub.addEventListener("input", () => this.seek(this.scrub.valueAsNumber));
    this.speed = /** @type {HTMLSelectElement} */ (byId("speed"));
    this.speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, String(speed))));
    this.speed.value = String(SPEEDS.find((speed) => speed >= 1 && this.end / speed <= PATIENCE) || 256);
    const shiftSpeed = (/** @type {number} */ by) => () => {
      this.speed.selectedIndex = clamp(this.speed.selectedIndex + by, 0, SPEEDS.length - 1);
    };
    onButton("play", " ", () => this.play(!this.playing));
    onKeys({
      ArrowLeft: (event) => this.seek(this.time - (event.shiftKey ? 0.1 : 1)),
      ArrowRight: (event) => this.seek(this.time + (event.shiftKey ? 0.1 : 1)),
      Home: () => this.seek(0),
      End: () => this.seek(this.end),
      "[": shiftSpeed(-1),
      "]": shiftSpeed(1),
    });
    byId("transport").hidden = false;
    this.play(pausedAt === null && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  /** @param {boolean} playing */
  play(playing) {
    if (playing && this.time >= this.end) this.time = 0;
    this.playing = playing;
    byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
    byId("play-icon").setAttribute("d", playing ? "M4 3h2v10H4zM10 3h2v10h-2z" : "M5 3l8 5-8 5z");
    this.stage.redraw();
  }

  /** @param {number} time */
  seek(time) {
    this.time = clamp(time, 0, this.end);
    this.play(false);
  }

  isMoving() {
    return this.playing;
  }

  /** @param {number} seconds */
  advance(seconds) {
    if (this.playing) {
      this.time += seconds * Number(this.speed.value);
      if (this.time >= this.end) this.seek(this.end);
    }
    this.scrub.valueAsNumber = this.time;
    setText(byId("clock"), `${this.time.toFixed(1)} / ${this.end.toFixed(1)} s`);
    return { robots: this.tracks.map((track) => track.at(this.time)), closures: [] };
  }
}
