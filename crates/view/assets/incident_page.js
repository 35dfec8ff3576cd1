// The page that `giveway view` writes for a report.

import { Clock } from "./clock.js";
import { Curves } from "./curves.js";
import { byId, pageData, setText, showFacts } from "./dom.js";
import { Story, happeningsOf } from "./happenings.js";
import { coordinates, figure, roughly } from "./numbers.js";
import { PastRobot, indexAt } from "./past_robot.js";
import { Stage } from "./stage.js";

/** @typedef {import("./happenings.js").Happening} Happening */
/** @typedef {import("./robots.js").Closure} Closure */
/**
 * @typedef {object} Incident Its times are seconds from its end.
 * @property {[number | null, import("./floor.js").Floor][]} floors Each with the time until which it held.
 * @property {number} gathered_at
 * @property {number} seconds
 * @property {[number, Closure[]][]} closures
 * @property {import("./past_robot.js").Log[]} logs
 * @property {string[]} palette
 * @property {string} summary
 * @property {number | null} at
 */

/**
 * @param {{time: number, closed: Closure[]}[]} closures
 * @returns {Happening[]}
 */
function closingsOf(closures) {
  return closures.flatMap(({ time, closed }, index) => {
    const before = index ? closures[index - 1].closed : [];
    const where = (/** @type {Closure} */ { area, lane }) => (area || lane || []).map(coordinates).join(" to ");
    /** @type {(these: Closure[], those: Closure[], verb: string) => Happening[]} */
    const only = (these, those, verb) => these
      .filter((one) => !those.some((other) => other.name === one.name && where(other) === where(one)))
      .map((one) => ({ time, sort: "other", robots: [], title: `${one.name} is ${verb}`, text: where(one) }));
    return [...only(before, closed, "open again"), ...only(closed, before, "closed")];
  });
}

/**
 * Each change of the map, at the time that the gathering daemon, or else the first, took it up.
 * @param {Incident} incident
 * @returns {Happening[]}
 */
function mapChangesOf({ floors, logs, seconds }) {
  const kept = floors.flatMap(([until]) => (until === null ? [] : [until]));
  const first = Math.min(...logs.flatMap(({ entries }) => entries.filter(([, event]) => "map" in event).map(([time]) => time)));
  /** @type {(time: number, text: string, tone?: string) => Happening} */
  const change = (time, text, tone) => ({ time: time + seconds, sort: "other", robots: [], title: "A new map or settings", text, tone });
  const lost = first < Math.min(Infinity, ...kept) - 10 ? [change(first, "The report does not hold the former map", "warn")] : [];
  return [...lost, ...kept.map((time) => change(time, "The former map is shown until here"))];
}

function showIncident() {
  /** @type {Incident} */
  const incident = pageData();
  const { floors, seconds, logs, palette } = incident;
  const grounds = floors.map(([until, floor]) => ({ until: (until ?? Infinity) + seconds, floor, curves: new Curves(floor) }));
  const closures = incident.closures.map(([time, closed]) => ({ time: time + seconds, closed }));
  const order = new Intl.Collator("en", { numeric: true });
  logs.sort((a, b) => order.compare(a.robot, b.robot));
  const robots = logs.map((log, rank) => new PastRobot(log, seconds, rank, palette[rank % palette.length]));
  const dateAt = (/** @type {number} */ time) => new Date((incident.gathered_at - seconds + time) * 1000);
  const clockTime = (/** @type {number} */ time) => dateAt(time).toTimeString().slice(0, 8);

  const present = grounds[grounds.length - 1];
  const stage = new Stage(present.floor, true);
  const clock = new Clock(stage, seconds, incident.at);
  const all = [...robots.flatMap(happeningsOf), ...closingsOf(closures), ...mapChangesOf(incident)];
  const story = new Story(all, clockTime, clock);
  stage.roster.shown = () => story.show(stage.roster.picked);
  stage.source = {
    isMoving: () => clock.isMoving(),
    advance(elapsed) {
      clock.pass(elapsed);
      const { time } = clock;
      const ground = grounds.find(({ until }) => time < until) || present;
      if (ground.floor !== stage.camera.floor) {
        stage.camera.floor = ground.floor;
        stage.redrawFloor();
      }
      setText(byId("clock"), clockTime(time));
      const closed = closures.length && closures[0].time <= time ? closures[indexAt(closures, time)].closed : [];
      return { robots: robots.flatMap((robot) => robot.at(time, ground)), closures: closed.map((one) => ground.curves.closure(one)) };
    },
  };

  const missing = logs.filter((log) => log.missing).map(({ robot }) => robot);
  const subtitle = `${incident.summary}${missing.length ? `. No log from ${missing.join(", ")}` : ""}`;
  setText(byId("subtitle"), subtitle, missing.length ? "bad" : "");
  byId("subtitle").title = subtitle;
  const commands = logs.flatMap(({ entries }) => entries.flatMap(([, { command }]) => command || []));
  showFacts("figures", [
    ["Until", dateAt(seconds).toLocaleString([], { hourCycle: "h23", timeZoneName: "short" })],
    ["Length", roughly(seconds)],
    ["Commands", figure(commands.length)],
    ["Refused", figure(commands.filter(({ error }) => error !== null).length)],
  ]);
  for (const key of document.querySelectorAll("[data-live]")) key.toggleAttribute("hidden", key.textContent === "proposed");
}

showIncident();
