// A fleet as one daemon reports it, moving smoothly from report to report.

import { between, clamp, coordinates, distance, duration, figure, lengthOf } from "./numbers.js";
import { placeName } from "./stage.js";

/** @typedef {import("./dom.js").Point} Point */
/**
 * @typedef {object} Sighting
 * @property {string} id
 * @property {number} radius
 * @property {number} speed
 * @property {boolean} connected
 * @property {number | null} round_trip_seconds
 * @property {number | null} silent_seconds
 * @property {number | null} priority
 * @property {Point} position
 * @property {boolean} off_route
 * @property {Point | null} goal
 * @property {Point[]} route
 * @property {number} cleared
 * @property {Point[]} proposal
 * @property {string[]} waiting_for
 */
/**
 * @typedef {object} FleetState What `state.json` holds.
 * @property {string} fleet
 * @property {number} fleet_size
 * @property {string} robot
 * @property {string} map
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

/** Milliseconds between an answer and the next question. */
export const POLL_PERIOD = 200;

/** Where a robot is drawn: on its way to the last node that it reported, and never beyond. */
class Glide {
  /** @param {Sighting} sighting */
  constructor(sighting) {
    this.sighting = sighting;
    this.at = sighting.position;
    /** @type {Point[]} */
    this.toPass = [];
    this.speed = 0;
    this.movedAt = -Infinity;
    /** Real seconds to a metre, as lately seen. A simulated fleet may drive far above its robots' speed. */
    this.pace = 1 / sighting.speed;
  }

  /**
   * @param {Sighting} sighting
   * @param {number} now Seconds.
   */
  update(sighting, now) {
    const { position, route } = this.sighting;
    this.sighting = sighting;
    if (distance(position, sighting.position) === 0) return;
    const reached = route.findIndex((node) => distance(node, sighting.position) === 0);
    if (reached < 0 || document.hidden) {
      // It came by a way that is not known, and a straight line might cross a wall.
      [this.at, this.toPass] = [sighting.position, []];
      return;
    }
    const passed = route.slice(0, reached + 1);
    const pace = (now - this.movedAt) / lengthOf([position, ...passed]);
    this.pace = clamp(pace, this.pace / 8, Math.min(this.pace * 1.5, 1 / sighting.speed));
    this.movedAt = now;
    this.toPass.push(...passed);
    const seconds = Math.max(this.pace * distance(passed[reached - 1] || position, sighting.position), POLL_PERIOD / 1000);
    this.speed = lengthOf([this.at, ...this.toPass]) / (seconds * 1.15);
  }

  /** @param {number} seconds */
  advance(seconds) {
    let reach = this.speed * seconds;
    while (this.toPass.length && distance(this.at, this.toPass[0]) <= reach) {
      reach -= distance(this.at, this.toPass[0]);
      [this.at] = this.toPass.splice(0, 1);
    }
    if (this.toPass.length) this.at = between(this.at, this.toPass[0], reach / distance(this.at, this.toPass[0]));
  }
}

export class LiveFleet {
  /**
   * @param {import("./floor.js").Floor} floor
   * @param {string[]} palette
   * @param {FleetState} state
   */
  constructor(floor, palette, state) {
    this.floor = floor;
    this.palette = palette;
    this.state = state;
    /** @type {Map<string, Glide>} */
    this.glides = new Map();
    /** @type {Map<string, string>} Kept for good, so that none changes when a robot joins or leaves. */
    this.colours = new Map();
  }

  /** @param {FleetState} state */
  update(state) {
    this.state = state;
    const byPriority = state.robots.slice().sort((a, b) => (a.priority || 1e9) - (b.priority || 1e9));
    for (const { id } of state.robots) this.colour(id);
    this.glides = new Map(byPriority.map((sighting) => {
      const glide = this.glides.get(sighting.id) || new Glide(sighting);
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
      const { at, toPass, sighting } = glide;
      const { id, route, cleared } = sighting;
      return {
        id,
        rank: this.palette.indexOf(this.colour(id)),
        colour: this.colour(id),
        radius: sighting.radius,
        at,
        towards: toPass[0] || (cleared && route[1]) || null,
        goal: sighting.goal,
        troubled: sighting.off_route || !sighting.connected,
        silent: !sighting.connected,
        ahead: () => [at, ...toPass, ...route],
        cleared: cleared || toPass.length ? [at, ...toPass, ...route.slice(0, cleared + 1)] : undefined,
        proposal: sighting.proposal,
        waitingFor: sighting.waiting_for,
        account: () => this.account(sighting),
      };
    });
    return { robots, closures: this.state.closures };
  }

  /**
   * @param {Sighting} robot
   * @returns {import("./robots.js").Account}
   */
  account(robot) {
    const [state, tone] = this.doing(robot);
    /** @type {import("./dom.js").Fact[]} */
    const facts = [
      ["Priority", robot.priority ? String(robot.priority) : "none yet"],
      ["Link", this.link(robot)],
      [robot.off_route ? "Stands at" : "Last node", coordinates(robot.position)],
      ["Goal", robot.goal ? placeName(this.floor, robot.goal) : "none"],
      ["Moves cleared", `${robot.cleared} of ${Math.max(robot.route.length - 1, 0)}`],
      ["Radius and speed", `${figure(robot.radius, 3)} m, ${figure(robot.speed, 3)} m/s`],
    ];
    return { state, tone, aside: this.rankAndLink(robot), facts };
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
    if (robot.cleared) return [`Driving${bound}`];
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
