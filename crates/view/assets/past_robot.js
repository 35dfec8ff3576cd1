// One robot as its daemon's log tells it. Times are seconds from the start of the report.

import { bodyFacts, bodyOf, poseBetween } from "./body.js";
import { capitalized, clamp, coordinates, distance, lastBy, lengthOf, roughly } from "./numbers.js";
import { placeName } from "./stage.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {import("./body.js").Pose} Pose */
/** @typedef {number[]} Spot x, y and perhaps a heading. */
/** @typedef {{phase: string, detail: string, waiting_for?: string[], goal?: Spot, next?: Spot[]}} State */
/** @typedef {{radius: number, speed: number, footprint?: Spot[]}} Size */
/**
 * @typedef {object} LogEvent It has exactly one of these.
 * @property {{release: string}} [started]
 * @property {{error: string | null}} [stopped]
 * @property {Size} [body]
 * @property {{at: Spot | null, cleared: Spot[]}} [place]
 * @property {{cleared?: Spot[], reached: number}} [drove]
 * @property {State} [state]
 * @property {{by: string, words: string, error: string | null, fleet?: boolean}} [command]
 * @property {{commands: number}} [skipped]
 * @property {{}} [heard]
 */
/** @typedef {{robot: string, missing: string | null, is_cut: boolean, entries: [number, LogEvent][]}} Log */
/** @typedef {{time: number, route: Spot[], passed: Spot[]}} Fix Its place and cleared moves, and the way from the fix before. */
/** @typedef {{floor: import("./floor.js").Floor, curves: import("./curves.js").Curves}} Ground */

const TONES = new Map([["waiting", "warn"], ["planning", "warn"], ["joining", "warn"], ["blocked", "bad"], ["off-route", "bad"],
  ["failed", "bad"], ["off", "bad"], ["arrived", "good"]]);
/** Seconds that a move may take beyond twice its time at full speed. With more, the robot is taken to have stood. */
const SLACK = 3;

/** @type {(spot: Spot) => Point} */
const pointOf = (spot) => [spot[0], spot[1]];
/** @type {(spot: Spot) => Pose} */
const poseOf = (spot) => ({ at: pointOf(spot), heading: spot.length > 2 ? spot[2] : null });
/** @type {(state: State) => string | undefined} */
export const toneOf = ({ phase }) => TONES.get(phase);

/**
 * The index of what holds at `time`, or of the first.
 * @type {(list: {time: number}[], time: number) => number}
 */
export const indexAt = (list, time) => lastBy(list.length, (index) => list[index].time <= time);

export class PastRobot {
  /**
   * @param {Log} log
   * @param {number} seconds The length of the report.
   * @param {number} rank
   * @param {string} colour
   */
  constructor(log, seconds, rank, colour) {
    this.log = log;
    this.end = seconds;
    this.rank = rank;
    this.colour = colour;
    /** @type {Fix[]} */
    this.fixes = [];
    /** @type {(State & {time: number})[]} */
    this.states = [];
    /** @type {{time: number, speed: number, body: import("./body.js").Body}[]} */
    this.sizes = [];
    for (const [time, event] of log.entries) this.take(time + seconds, event);
  }

  /**
   * @param {number} time
   * @param {LogEvent} event
   */
  take(time, { body, place, drove, state, stopped }) {
    const { route } = this.fixes[this.fixes.length - 1] || { route: [] };
    if (body) this.sizes.push({ time, speed: body.speed, body: bodyOf({ ...body, footprint: (body.footprint || []).map(pointOf) }) });
    if (place) {
      const { at, cleared } = place;
      const reached = at ? route.findIndex((spot) => spot.join() === at.join()) : -1;
      this.fixes.push({ time, route: at ? [at, ...cleared] : [], passed: route.slice(1, reached + 1) });
    }
    if (drove && route.length) {
      const whole = route.concat(drove.cleared || []);
      const reached = Math.min(drove.reached, whole.length - 1);
      this.fixes.push({ time, route: whole.slice(reached), passed: whole.slice(1, reached + 1) });
    }
    const next = stopped ? { phase: "off", detail: "its daemon has stopped" } : state;
    const last = this.states[this.states.length - 1];
    const gist = (/** @type {State} */ { phase, detail, waiting_for: others, goal }) => [phase, detail, others, goal].join();
    if (next && !(last && gist(last) === gist(next))) this.states.push({ ...next, time });
  }

  /**
   * The driving that follows a fix: from when it could begin to the report that ended it, if there was one.
   * @param {number} index
   */
  leg(index) {
    const { fixes } = this;
    const goesOn = (/** @type {number} */ at) => at > 0 && at < fixes.length && !fixes[at].passed.length &&
      fixes[at - 1].route.length > 1 && fixes[at].route.length > 1 && fixes[at].route[0].join() === fixes[at - 1].route[0].join();
    let [first, after] = [index, index + 1];
    while (goesOn(first)) first--;
    while (goesOn(after)) after++;
    const { time: since, route } = fixes[first];
    const { time: until, passed } = fixes[after] || { time: this.end, passed: [] };
    const way = [route[0], ...(passed.length ? passed : route.slice(1, 2))];
    const speed = this.sizes.length ? this.sizes[indexAt(this.sizes, since)].speed : 1;
    return { since, until, passed, after, longest: (2 * lengthOf(way.map(pointOf))) / speed + SLACK };
  }

  /** The spans in which it had moves cleared, and reported none for longer than they take. */
  stalls() {
    const stalls = [];
    for (let index = 0; index < this.fixes.length; index++) {
      if (this.fixes[index].route.length < 2) continue;
      const leg = this.leg(index);
      if (leg.until - leg.since > leg.longest) stalls.push(leg);
      index = leg.after - 1;
    }
    return stalls;
  }

  /**
   * Between two reports it is drawn at an even pace, and never beyond the second.
   * @param {number} index
   * @param {number} time
   * @param {Ground} ground
   * @returns {{pose: Pose, onward: Point[], isLate: boolean}}
   */
  drive(index, time, { curves }) {
    const { route } = this.fixes[index];
    const rest = (/** @type {number} */ from) => curves.line(route.slice(from).map(pointOf)).slice(1);
    if (route.length < 2 || this.log.missing) return { pose: poseOf(route[0]), onward: rest(0), isLate: false };
    const { since, until, passed, longest } = this.leg(index);
    const start = Math.max(since, until - longest);
    if (!passed.length || time <= start) return { pose: poseOf(route[0]), onward: rest(0), isLate: until - since > longest };
    const stops = [route[0], ...passed].map(poseOf);
    const poses = [stops[0], ...stops.slice(1).flatMap((to, move) => curves.move(stops[move], to))];
    const along = clamp((time - start) / (until - start) || 0, 0, 1) * (poses.length - 1);
    const piece = Math.min(Math.floor(along), poses.length - 2);
    const onward = [...poses.slice(piece + 1).map(({ at }) => at), ...rest(passed.length)];
    return { pose: poseBetween(poses[piece], poses[piece + 1], along - piece), onward, isLate: false };
  }

  /**
   * Nothing while it is not on the floor. One that gave no log stands at its last known place throughout.
   * @param {number} time
   * @param {Ground} ground
   * @returns {import("./robots.js").Robot[]}
   */
  at(time, ground) {
    const { log, fixes, states, sizes } = this;
    const index = indexAt(fixes, time);
    if (!fixes.length || !sizes.length || !fixes[index].route.length || (fixes[index].time > time && !log.missing)) return [];
    const { pose, onward, isLate } = this.drive(index, time, ground);
    const { body, speed } = sizes[indexAt(sizes, time)];
    const number = indexAt(states, time);
    const state = states[number] || { time: 0, phase: "", detail: "" };
    const [{ route }, goal] = [fixes[index], state.goal ? pointOf(state.goal) : null];
    const next = () => ground.curves.line([route[route.length - 1], ...(state.next || [])].map(pointOf));
    const account = () => {
      const lasted = (states[number + 1] || { time: this.end }).time - state.time;
      const said = isLate && state.phase === "driving" ? ["Cleared, but reports no move", "warn"] : [state.detail, toneOf(state)];
      const [words, tone] = log.missing ? ["Gave no log: this is its last known place", "bad"] : said;
      /** @type {import("./dom.js").Fact[]} */
      const facts = [
        log.missing ? ["No log", log.missing] : ["Phase", `${state.phase}, for ${roughly(lasted)}`],
        ["Waits for", (state.waiting_for || []).join(", ") || "nobody"],
        ["Last reported at", coordinates(pointOf(route[0]))],
        ["Cleared to", route.length > 1 ? placeName(ground.floor, pointOf(route[route.length - 1])) : "nowhere"],
        ["Goal", goal ? placeName(ground.floor, goal) : "none"],
        ...bodyFacts(body, pose.heading, speed),
      ];
      return { state: capitalized(words || ""), tone, aside: log.missing ? "" : state.phase, facts };
    };
    const silent = Boolean(log.missing) || state.phase === "off";
    return [{
      id: log.robot,
      rank: this.rank,
      colour: this.colour,
      body,
      ...pose,
      towards: onward.find((point) => distance(point, pose.at) > 1e-3) || null,
      goal,
      goalHeading: null,
      troubled: silent || state.phase === "off-route",
      silent,
      ahead: () => [pose.at, ...onward, ...(onward.length && !log.missing ? [] : next())],
      behind: () => [...fixes.slice(Math.max(0, index - 60), index + 1).flatMap(({ passed }) => passed.map(pointOf)), pose.at],
      cleared: onward.length ? [pose.at, ...onward] : undefined,
      waitingFor: state.waiting_for,
      account,
    }];
  }
}
