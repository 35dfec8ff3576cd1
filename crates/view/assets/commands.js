// The commands that need no form, each with what it asks first.

import { confirmCommand, explain, showOutcome, warnOfUnheard } from "./dialogs.js";
import { themed } from "./dom.js";
import { polyline, stroke } from "./marks.js";
import { counted } from "./numbers.js";
import { placeName } from "./stage.js";

/** @typedef {import("./api.js").Job} Job */
/** @typedef {import("./dom.js").Point} Point */

export const NO_EMERGENCY_STOP = "Robots finish the moves that are cleared: a pause is no emergency stop.";

/** @type {(stop: Job["stops"][number]) => string} */
export const stopText = ({ place, action }) => (action ? `${place} (${action})` : place);

export class Commands {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {import("./login.js").Login} login
   * @param {import("./live_fleet.js").LiveFleet} fleet
   */
  constructor(stage, login, fleet) {
    this.stage = stage;
    this.login = login;
    this.fleet = fleet;
  }

  /** @param {import("./dialogs.js").Question} question */
  async confirm(question) {
    if (await this.login.require()) await confirmCommand(question);
  }

  /**
   * Asks nothing first: it may be urgent, and does no harm.
   * @param {string} [robot] None for the whole fleet.
   */
  async pause(robot) {
    if (!(await this.login.require())) return;
    showOutcome(`Pausing ${robot || "the fleet"}…`);
    try {
      const { unheard } = await this.login.call("pause", { robot });
      showOutcome(robot ? `${robot} is paused. ${NO_EMERGENCY_STOP}` : "The fleet is paused.");
      warnOfUnheard(unheard, "of the pause", "Such a robot may still be driving.");
    } catch (error) {
      showOutcome(`Could not pause ${robot || "the fleet"}: ${explain(error)}`, true);
    }
  }

  /** @param {string} [robot] None for the whole fleet. */
  resume(robot) {
    const { paused, robots } = this.fleet.state;
    const byName = robots.filter((each) => each.paused).map(({ id }) => id);
    const ofRobot = [paused ? "It will still stand until the fleet is resumed." : "It may start to move at once."];
    const ofFleet = ["Robots may start to move at once."];
    if (byName.length) ofFleet.push(`Those paused by name stay paused: ${byName.join(", ")}.`);
    return this.confirm({
      title: `Resume ${robot || "the fleet"}?`,
      lines: robot ? ofRobot : ofFleet,
      verb: "Resume",
      run: async () => {
        const { unheard } = await this.login.call("resume", { robot });
        showOutcome(`${robot || "The fleet"} is resumed.`);
        warnOfUnheard(unheard, "that the pause is over", "Such a robot may go on standing.");
      },
    });
  }

  /** @param {string} robot */
  async release(robot) {
    const { stage, fleet } = this;
    if (!(await this.login.require())) return;
    const sighting = fleet.state.robots.find(({ id }) => id === robot);
    if (!sighting) return showOutcome(`${robot} is no longer in the fleet.`, true);
    const { position, route, firm, proposal } = sighting;
    const committed = route.slice(0, firm + 1);
    /** @type {(way: Point[]) => string} */
    const span = (way) => `${counted(way.length - 1, "move")}, as far as ${placeName(fleet.floor, way[way.length - 1])}`;
    const lines = ["This frees for other robots what is marked on the map:", `• Its place at ${placeName(fleet.floor, position)}`];
    if (committed.length > 1) lines.push(`• Its committed route: ${span(committed)}`);
    if (proposal.length > 1) lines.push(`• The route that it proposed: ${span(proposal)}`);

    const before = stage.tool;
    stage.fit();
    stage.use({
      draw: (pen) => {
        for (const way of [[position, [position[0] + 1e-3, position[1]]], committed, proposal]) {
          polyline(pen, fleet.curves.line(/** @type {Point[]} */ (way)).map((point) => stage.camera.toScreen(point)));
          stroke(pen, themed("bad"), Math.max(2 * sighting.radius * stage.camera.scale, 8) + 6, 0.45);
        }
      },
    });
    await confirmCommand({
      title: `Release ${robot}?`,
      lines,
      danger: `If ${robot} is still there, robots will hit it. It may stand anywhere on what is marked.`,
      pledge: `${robot} has been carried off the floor`,
      verb: "Release",
      run: async () => {
        const { unheard } = await this.login.call("release", { robot });
        showOutcome(`${robot} is released, and its space is free.`);
        warnOfUnheard(unheard, `that ${robot} is released`, "Such a robot may go on waiting for it.");
      },
    });
    stage.use(before);
  }

  /** @param {string} name */
  lift(name) {
    return this.confirm({
      title: `Lift ${name}?`,
      lines: ["Robots may drive through it at once. Make sure that nobody and nothing is in their way."],
      verb: "Lift",
      run: async () => {
        const { unheard } = await this.login.call("open", { name });
        showOutcome(`${name} is lifted.`);
        warnOfUnheard(unheard, `that ${name} is lifted`, "Such a robot may go on avoiding it.");
      },
    });
  }

  /** @param {Job} job */
  cancel({ id, stops, stops_done: done, robot }) {
    const begun = robot ? [`${robot} has done ${done} of ${counted(stops.length, "stop")}, and may still carry the load.`] : [];
    return this.confirm({
      title: `Cancel job ${id}?`,
      lines: [stops.map(stopText).join(" → "), ...begun],
      verb: "Cancel the job",
      run: async () => showOutcome(`Job ${id} is ${(await this.login.call("jobs/cancel", { id })).state}.`),
    });
  }

  /** @param {Job} job */
  retry({ id, stops, stops_done: done, for_robot: only }) {
    return this.confirm({
      title: `Retry job ${id}?`,
      lines: [
        `It starts again from the first stop, or from the one that you choose, on ${only || "any robot"}.`,
        "Actions may be repeated, and the load must be where the job expects it.",
      ],
      choice: ["Start from", stops.map((stop, at) => [String(at + 1), `${at + 1}. ${stopText(stop)}${at < done ? ", done before" : ""}`])],
      verb: "Retry",
      run: async (stop) => {
        const job = await this.login.call("jobs/retry", { id, from_stop: Number(stop) });
        showOutcome(`Job ${id} is ${job.state} again, from stop ${stop}.`);
      },
    });
  }
}
