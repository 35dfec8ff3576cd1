// A fleet as one daemon reports it, moving smoothly from report to report.

import { bodyFacts } from "./body.js";
import { Curves } from "./curves.js";
import { Glide } from "./glide.js";
import { capitalized, coordinates, distance, duration, figure, shortened } from "./numbers.js";
import { placeName } from "./stage.js";

/** @typedef {import("./dom.js").Point} Point */
/**
 * @typedef {object} Sighting
 * @property {string} id
 * @property {number} radius
 * @property {Point[]} [footprint]
 * @property {number} speed
 * @property {boolean} connected
 * @property {number | null} round_trip_seconds
 * @property {number | null} silent_seconds
 * @property {number | null} priority
 * @property {Point} position
 * @property {number | null} [heading]
 * @property {boolean} off_route
 * @property {Point | null} goal
 * @property {Point[]} route One point for each move, so a turn on the spot repeats one.
 * @property {number[]} [headings] One for each point of the route, or none.
 * @property {number} cleared
 * @property {number} firm How many moves of the route are committed.
 * @property {boolean} paused By name, whether or not the fleet is.
 * @property {boolean} holding
 * @property {Point[]} proposal
 * @property {string[]} waiting_for
 */
/**
 * @typedef {object} FleetState What `state.json` holds.
 * @property {string} fleet
 * @property {number} fleet_size
 * @property {string} robot
 * @property {string} map
 * @property {boolean} drives
 * @property {boolean} commands
 * @property {boolean} paused
 * @property {string} phase
 * @property {string} detail
 * @property {number} round
 * @property {number | null} settle_seconds
 * @property {Sighting[]} robots
 * @property {import("./robots.js").Closure[]} closures
 * @property {string[]} voters
 * @property {string[]} missing
 * @property {string[]} witnesses
 * @property {number | null} may_fail
 * @property {boolean} has_rival
 * @property {string[]} refusals
 */

/**
 * How a robot will stand at its goal, once its route goes there.
 * @param {Sighting} sighting
 */
function goalHeading({ goal, route, headings = [] }) {
  const last = route.length - 1;
  return goal && headings.length && distance(goal, route[last]) < 1e-3 ? headings[last] : null;
}

const NAME_ORDER = new Intl.Collator("en", { numeric: true });

/** @type {(a: Sighting, b: Sighting) => number} */
const byName = (a, b) => NAME_ORDER.compare(a.id, b.id);

/**
 * @param {import("./api.js").Duty} duty
 * @returns {import("./dom.js").Fact[]}
 */
function dutyFacts({ activity, battery, kind, facts: told = {} }) {
  /** @type {import("./dom.js").Fact[]} */
  const facts = [["Work", activity], ["Battery", battery === null ? "" : `${figure(battery)}%`], ["Kind", kind || ""]];
  for (const [name, value] of Object.entries(told)) facts.push([capitalized(name), value]);
  return facts.filter(([, value]) => value);
}

export class LiveFleet {
  /**
   * @param {import("./floor.js").Floor} floor
   * @param {string[]} palette
   * @param {FleetState} state
   */
  constructor(floor, palette, state) {
    this.floor = floor;
    this.curves = new Curves(floor);
    this.palette = palette;
    this.state = state;
    /** @type {Map<string, Glide>} */
    this.glides = new Map();
    /** @type {Map<string, string>} Kept for good, so that none changes when a robot joins or leaves. */
    this.colours = new Map();
    /** @type {Map<string, import("./api.js").Duty>} */
    this.duties = new Map();
  }

  /** @param {FleetState} state */
  update(state) {
    this.state = state;
    // Priorities change as a fleet drives, and its list must keep still under a finger.
    const listed = state.robots.slice().sort(state.drives ? byName : (a, b) => (a.priority || 1e9) - (b.priority || 1e9));
    for (const { id } of state.robots) this.colour(id);
    this.glides = new Map(listed.map((sighting) => {
      const glide = this.glides.get(sighting.id) || new Glide(sighting, this.curves);
      glide.update(sighting, performance.now() / 1000);
      return [sighting.id, glide];
    }));
  }

  /** @param {string} id */
  colour(id) {
    const colour = this.colours.get(id) || this.palette[this.colours.size % this.palette.length];
    this.colours.set(id, colour);
    return colour;
  }

  isMoving() {
    return Array.from(this.glides.values()).some((glide) => glide.toPass.length);
  }

  /** @param {number} seconds */
  advance(seconds) {
    const robots = Array.from(this.glides.values(), (glide) => {
      glide.advance(seconds);
      const { pose: { at, heading }, body, sighting } = glide;
      const { id, route, cleared, goal } = sighting;
      const toPass = glide.toPass.map((pose) => pose.at);
      const clearedLine = this.curves.line(route.slice(0, cleared + 1));
      return {
        id,
        rank: this.palette.indexOf(this.colour(id)),
        colour: this.colour(id),
        body,
        at,
        heading,
        towards: toPass[0] || clearedLine[1] || null,
        goal,
        goalHeading: goalHeading(sighting),
        troubled: sighting.off_route || !sighting.connected,
        silent: !sighting.connected,
        ahead: () => [at, ...toPass, ...this.curves.line(route)],
        cleared: cleared || toPass.length ? [at, ...toPass, ...clearedLine] : undefined,
        proposal: this.curves.line(sighting.proposal),
        waitingFor: sighting.waiting_for,
        account: () => this.account(glide),
      };
    });
    return { robots, closures: this.closures() };
  }

  /** @returns {import("./robots.js").Closure[]} */
  closures() {
    return this.state.closures.map((closure) => this.curves.closure(closure));
  }

  /**
   * @param {Glide} glide
   * @returns {import("./robots.js").Account}
   */
  account({ sighting: robot, body, pose }) {
    const [state, tone] = this.doing(robot);
    const duty = this.duties.get(robot.id);
    /** @type {import("./dom.js").Fact[]} */
    const facts = [
      ...(duty ? dutyFacts(duty) : []),
      ["Priority", robot.priority ? String(robot.priority) : "none yet"],
      ["Link", this.link(robot)],
      [robot.off_route ? "Stands at" : "Last node", coordinates(robot.position)],
      ["Goal", robot.goal ? placeName(this.floor, robot.goal) : "none"],
      ["Moves cleared", `${robot.cleared} of ${Math.max(robot.route.length - 1, 0)}`],
      ...bodyFacts(body, pose.heading, robot.speed),
    ];
    if (!duty || !robot.connected) return { state, tone, aside: this.rankAndLink(robot), facts };
    const brief = [duty.job && `job ${shortened(duty.job, 16)}`, duty.battery !== null && `${figure(duty.battery)}%`];
    return { state, tone, aside: brief.filter(Boolean).join(" · "), facts };
  }

  /** @param {Sighting} robot */
  link({ id, connected, round_trip_seconds: roundTrip, silent_seconds: silence }) {
    if (id === this.state.robot) return "this daemon";
    if (!connected) return silence === null ? "no link" : `silent for ${figure(silence)} s`;
    if (silence === null) return "no link needed";
    return roundTrip === null ? "linked" : `⇄ ${duration(roundTrip)}`;
  }

  /** @param {Sighting} robot */
  rankAndLink(robot) {
    return (robot.priority ? `#${robot.priority} · ` : "") + this.link(robot);
  }

  /**
   * @param {Sighting} robot
   * @returns {[text: string, tone?: string]}
   */
  doing(robot) {
    const { phase, detail } = this.state;
    const bound = robot.goal ? ` to ${placeName(this.floor, robot.goal)}` : "";
    if (!robot.connected) return ["Silent: the others keep clear of its route", "bad"];
    if (robot.off_route) return ["Off its route, and an obstacle where it stands", "bad"];
    if (robot.id === this.state.robot && ["joining", "blocked", "failed"].includes(phase)) return [detail, "warn"];
    if (robot.paused || this.state.paused) {
      return [robot.cleared ? "Pausing: it finishes its cleared moves" : robot.paused ? "Paused" : "Paused with the fleet", "warn"];
    }
    if (robot.cleared) return [`Driving${bound}`];
    const duty = this.duties.get(robot.id);
    if (robot.holding) return [duty ? capitalized(duty.activity) : "Holds its place"];
    if (robot.waiting_for.length) return [`Waits for ${robot.waiting_for.map((id) => this.cause(id)).join("; ")}`, "warn"];
    if (robot.proposal.length) return [`Proposes a route${bound}`];
    if (robot.route.length > 1) return [`Has a route${bound}`];
    if (!robot.goal) return ["Idle"];
    return distance(robot.goal, robot.position) < 1e-3 ? ["At its goal", "good"] : [`Has no route${bound} yet`];
  }

  /**
   * Why the robot `id` holds another up.
   * @param {string} id
   */
  cause(id) {
    const glide = this.glides.get(id);
    if (!glide) return id;
    const { connected, off_route: offRoute, cleared, route, waiting_for: waitingFor } = glide.sighting;
    if (!connected) return `${id}, which is silent`;
    if (offRoute) return `${id}, which is off its route`;
    if (!cleared && waitingFor.length) return `${id}, which waits for ${waitingFor.join(" and ")}`;
    return route.length > 1 ? `${id} to pass` : id;
  }
}
