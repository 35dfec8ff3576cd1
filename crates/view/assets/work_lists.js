// The console's lists, in words.

import { stopText } from "./commands.js";
import { capitalized, coordinates, distance, figure, roughly } from "./numbers.js";
import { LISTED_WAITS } from "./site.js";
import { placeName } from "./stage.js";

/** @typedef {import("./api.js").Job} Job */
/** @typedef {import("./commands.js").Commands} Commands */
/** @typedef {import("./rows.js").Row} Row */
/** @typedef {import("./rows.js").RowButton} RowButton */

/** @type {(job: Job, commands: Commands) => RowButton[]} */
function jobButtons(job, commands) {
  if (!commands.fleet.state.commands || ["done", "cancelled"].includes(job.state)) return [];
  /** @type {RowButton[]} */
  const buttons = [["Cancel", () => commands.cancel(job)]];
  return job.stuck !== null || job.state === "failed" ? [["Retry", () => commands.retry(job)], ...buttons] : buttons;
}

/** @type {(id: string | null, commands: Commands) => RowButton[]} */
function robotButtons(id, commands) {
  const { stage, fleet: { state } } = commands;
  const robot = state.robots.find((each) => each.id === id);
  if (!robot) return [];
  const show = () => {
    stage.roster.pick(robot.id);
    if (!stage.camera.fitted) stage.camera.lookAt(robot.position);
  };
  /** @type {RowButton[]} */
  const buttons = [["Show", show]];
  if (state.commands && !robot.connected) buttons.push(["Release", () => commands.release(robot.id)]);
  else if (state.commands && robot.paused) buttons.push(["Resume", () => commands.resume(robot.id)]);
  return buttons;
}

/** @type {(concerns: import("./api.js").Concern[], jobs: Job[], commands: Commands) => Row[]} */
export function attentionRows(concerns, jobs, commands) {
  /** @type {Map<string, number>} */
  const seen = new Map();
  return concerns.map(({ text, advice, robot, job: id }) => {
    // Not by its text, which may count seconds.
    const subject = JSON.stringify([robot, id]);
    seen.set(subject, (seen.get(subject) || 0) + 1);
    const job = jobs.find((each) => each.id === id);
    const buttons = [...robotButtons(robot, commands), ...(job ? jobButtons(job, commands) : [])];
    return { key: `${subject}${seen.get(subject)}`, title: text, text: advice, buttons };
  });
}

/** @type {(job: Job, commands: Commands) => Row} */
export function jobRow(job, commands) {
  const { id, state, robot, stuck, stops, kind, priority } = job;
  // A running job's detail is about a robot that had it before.
  const trouble = stuck || (state !== "running" && job.detail);
  const notes = [
    robot && (state === "running" ? `${robot}, stop ${Math.min(job.stops_done + 1, stops.length)} of ${stops.length}` : robot),
    !robot && job.for_robot && `for ${job.for_robot}`,
    kind && `needs ${kind}`,
    priority && !job.for_robot && `priority ${figure(priority)}`,
    `${job.by ? `by ${job.by}, ` : ""}${roughly(job.age_seconds)} ago`,
  ];
  return {
    key: id,
    title: id,
    aside: stuck === null ? state : "stuck",
    text: stops.map(stopText).join(" → ") + (trouble ? `\n${trouble}` : ""),
    note: notes.filter(Boolean).join(" · "),
    tone: stuck !== null || state === "failed" ? "bad" : { running: "busy", done: "good", queued: "", cancelled: "" }[state],
    buttons: jobButtons(job, commands),
  };
}

/** @type {(waits: import("./api.js").Wait[], floor: import("./floor.js").Floor) => Row[]} */
export function waitRows(waits, floor) {
  return waits.slice(0, LISTED_WAITS).map(({ at, seconds }, index) => {
    const [nearest] = floor.stations.slice().sort((a, b) => distance(a.at, at) - distance(b.at, at));
    const gap = nearest ? distance(nearest.at, at) : 0;
    const note = gap > 1e-3 ? `${figure(gap, 1)} m from ${nearest.name}` : "";
    return { key: at.join(), title: `${index + 1}. ${placeName(floor, at)}`, aside: roughly(seconds), note };
  });
}

/** @type {(closure: import("./robots.js").Closure, commands: Commands) => Row} */
export const closureRow = ({ name, area, lane }, commands) => ({
  key: name,
  title: name,
  note: `${area ? "Area" : "Lane"} ${(area || lane || []).map(coordinates).join(" to ")}`,
  buttons: commands.fleet.state.commands ? [["Lift", () => commands.lift(name)]] : [],
});

/** @type {(entries: import("./api.js").LogEntry[]) => Row[]} */
export const logRows = (entries) => entries.map(({ time, operator, command, error }, index) => ({
  key: String(entries.length - index),
  title: command,
  aside: error === null ? "" : "failed",
  text: capitalized(error || ""),
  note: `${operator} · ${new Date(time).toLocaleString()}`,
  tone: error === null ? "" : "bad",
}));
