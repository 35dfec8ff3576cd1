// The page that a daemon serves.

import { ask } from "./api.js";
import { OperatorConsole } from "./console.js";
import { byId, pageData, setChildren, setText, showFacts } from "./dom.js";
import { POLL_PERIOD } from "./glide.js";
import { LiveFleet } from "./live_fleet.js";
import { coordinates, duration } from "./numbers.js";
import { Playback } from "./playback.js";
import { Stage } from "./stage.js";

/** @typedef {import("./live_fleet.js").FleetState} FleetState */

/** Milliseconds after which a question counts as unanswered. */
const ANSWER_TIMEOUT = 3000;
/** Milliseconds between questions while little can change, or nobody looks. */
const SLOW_PERIOD = 1000;

/** @param {string} text Empty when all is well. */
function showAlarm(text) {
  byId("alarm").hidden = !text;
  setText(byId("alarm"), text);
}

/** @param {FleetState} state */
function showVoters({ voters, missing, witnesses }) {
  byId("voters").hidden = !voters.length;
  showFacts("voter-list", voters.map((id) => {
    const state = missing.includes(id) ? "missing" : "answers";
    return [id, witnesses.includes(id) ? `witness, ${state}` : state, missing.includes(id) ? "bad" : "good"];
  }));
}

/** @param {FleetState} state */
function showState(state) {
  const { fleet, robot, phase, detail, robots, closures, refusals, settle_seconds: settle, round, fleet_size: size } = state;
  document.title = fleet;
  setText(byId("title"), fleet);
  setText(byId("subtitle"), `As ${robot} sees it: ${detail}`);
  byId("subtitle").title = detail;
  showAlarm(phase === "failed" || state.has_rival ? detail : "");
  const peers = robots.filter(({ id }) => id !== robot);
  const linked = peers.filter(({ connected }) => connected);
  const slowest = Math.max(0, ...linked.map((peer) => peer.round_trip_seconds || 0));
  /** @type {import("./dom.js").Fact[]} */
  const facts = [
    ["Robots", phase === "joining" && robots.length < size ? `${robots.length} of ${size}` : String(robots.length)],
    ["Links up", `${linked.length} of ${peers.length}`, linked.length < peers.length ? "bad" : "good"],
    ["Slowest round trip", slowest ? duration(slowest) : "–"],
    settle === null ? ["Round", String(round)] : ["Settled in", duration(settle)],
  ];
  if (phase !== "settled") {
    facts.push(["Driving", String(robots.filter(({ cleared, connected }) => cleared && connected).length)]);
    facts.push(["Waiting", String(robots.filter((each) => !each.cleared && each.waiting_for.length).length)]);
  }
  if (state.voters.length) {
    facts.push(["Voters that may fail", state.may_fail === null ? "no majority" : String(state.may_fail), state.may_fail ? "good" : "bad"]);
  }
  showFacts(state.drives ? "link-facts" : "figures", facts);
  showVoters(state);
  byId("refusals").hidden = !refusals.length;
  setChildren(byId("refusal-list"), refusals.length, "p", []).forEach((line, index) => setText(line, refusals[index], "bad"));
  byId("closures").hidden = !closures.length;
  showFacts("closure-list", closures.map(({ name, area, lane }) => [name, (area || lane || []).map(coordinates).join(" to ")]));
  for (const key of document.querySelectorAll("[data-live]")) key.toggleAttribute("hidden", phase === "settled");
}

/**
 * Plays the plan of a fleet that does not drive, while the list goes on showing its links.
 * @param {Stage} stage
 * @param {LiveFleet} fleet
 * @param {import("./playback.js").Plan} plan
 * @returns {import("./stage.js").Source}
 */
function playSettled(stage, fleet, plan) {
  plan.robots.sort((a, b) => a.priority - b.priority);
  const extras = (/** @type {number} */ index) => {
    const glide = fleet.glides.get(plan.robots[index].id);
    return { colour: fleet.colour(plan.robots[index].id), goal: glide ? glide.sighting.goal : null };
  };
  const playback = new Playback(stage, plan, extras, null);
  const withLink = (/** @type {import("./robots.js").Robot} */ robot) => {
    const glide = fleet.glides.get(robot.id);
    if (!glide) return robot;
    const silent = !glide.sighting.connected;
    const account = () => ({ ...robot.account(), aside: fleet.rankAndLink(glide.sighting) });
    return { ...robot, account, silent, troubled: robot.troubled || silent };
  };
  return {
    isMoving: () => playback.isMoving(),
    advance: (seconds) => ({ robots: playback.advance(seconds).robots.map(withLink), closures: fleet.closures() }),
  };
}

class Watcher {
  constructor() {
    this.data = pageData();
    this.stage = new Stage(this.data.floor, true);
    /** @type {LiveFleet | undefined} */
    this.fleet = undefined;
    /** @type {OperatorConsole | undefined} */
    this.console = undefined;
    this.playsPlan = false;
    this.isLeaving = false;
    this.answeredAt = new Date();
  }

  async poll() {
    let stale = false;
    try {
      /** @type {FleetState} */
      const state = await ask("state.json", ANSWER_TIMEOUT);
      this.show(state, state.phase === "settled" && !this.playsPlan ? await ask("plan.json", ANSWER_TIMEOUT) : undefined);
    } catch (error) {
      stale = true;
      console.warn(error);
      showAlarm(`The daemon does not answer. This is the fleet as it was at ${this.answeredAt.toLocaleTimeString()}.`);
    }
    document.body.classList.toggle("stale", stale);
    this.stage.redraw();
    setTimeout(() => this.poll(), stale || this.playsPlan || document.hidden ? SLOW_PERIOD : POLL_PERIOD);
  }

  /**
   * @param {FleetState} state
   * @param {import("./playback.js").Plan | undefined} plan
   */
  show(state, plan) {
    const { floor, palette, map } = this.data;
    if (state.map !== map && this.console && state.drives) {
      this.isLeaving = this.isLeaving || this.console.followMap();
      if (this.isLeaving) return;
    } else if (state.map !== map || (this.playsPlan && state.phase !== "settled") || (this.console && !state.drives)) {
      // The daemon has come back with another map, or to plan anew.
      return location.reload();
    }
    this.fleet = this.fleet || new LiveFleet(floor, palette, state);
    this.fleet.update(state);
    for (const { body } of this.fleet.glides.values()) {
      if (body.footprint.length) this.stage.camera.allowFor(body.reach);
    }
    if (!this.playsPlan) this.stage.source = plan ? playSettled(this.stage, this.fleet, plan) : this.fleet;
    if (plan) this.playsPlan = true;
    this.answeredAt = new Date();
    if (state.drives && !this.console) this.console = new OperatorConsole(this.stage, this.fleet);
    if (this.console) this.console.show();
    showState(state);
  }
}

new Watcher().poll();
