// The list beside a report's map: commands, stands and the like, in the order of their times.

import { byId, control, setChildren, setText } from "./dom.js";
import { capitalized, clamp, counted, roughly } from "./numbers.js";
import { indexAt, toneOf } from "./past_robot.js";

/**
 * @typedef {object} Happening
 * @property {number} time
 * @property {"command" | "stand" | "other"} sort
 * @property {string[]} robots Its own, and those waited for. It is listed for any robot if there are none.
 * @property {string} title
 * @property {string} text
 * @property {string} [tone]
 * @property {number} [until]
 * @property {number} [lasted] The whole stand of which it is a part.
 */

/** Only so many rows exist at once. */
const MOST_ROWS = 200;
const STANDING = ["waiting", "planning", "joining", "blocked", "off-route", "failed"];

/**
 * @param {import("./past_robot.js").PastRobot} robot
 * @returns {Happening[]}
 */
function standsOf(robot) {
  const { log: { robot: id }, states, end } = robot;
  /** @type {(since: number, until: number, text: string, tone?: string, others?: string[]) => Happening} */
  const stand = (since, until, text, tone, others = []) => {
    const title = `${id} ${until < end ? "stood for" : "still stands after"} ${roughly(until - since)}`;
    // One that has not ended is listed however short it is.
    const lasted = until < end ? until - since : Infinity;
    return { time: Math.max(since, 0), until, sort: "stand", robots: [id, ...others], title, text, tone, lasted };
  };
  const stands = robot.stalls().map(({ since, until }) => stand(since, until, "It was cleared, but reported no move", "warn"));
  /** @type {Happening[]} One stand, for one reason after another. */
  let run = [];
  states.forEach((state, index) => {
    const { time, phase, detail, waiting_for: others = [] } = state;
    const next = states[index + 1];
    if (!STANDING.includes(phase)) return;
    const whom = others.every((other) => detail.includes(other)) ? "" : `. It waits for ${others.join(", ")}`;
    const text = capitalized(`${detail.startsWith(phase) ? "" : `${phase}: `}${detail}${whom}`);
    run.push(stand(time, next ? next.time : end, text, toneOf(state), others));
    if (next && STANDING.includes(next.phase)) return;
    const lasted = run.reduce((sum, part) => sum + (part.lasted || 0), 0);
    for (const part of run) stands.push({ ...part, lasted });
    run = [];
  });
  return stands.filter(({ until = 0 }) => until > 0);
}

/**
 * What is about one robot, and about those for which it waited meanwhile.
 * @param {Happening[]} all
 * @param {string} id
 */
function bearingOn(all, id) {
  const waits = all.filter(({ robots }) => robots[0] === id && robots.length > 1);
  const isCause = (/** @type {Happening} */ { robots: [other], time, until = time, sort }) => waits.some((wait) =>
    wait.robots.includes(other) && (sort === "other" || (time <= (wait.until || 0) && until >= wait.time)));
  return all.filter((each) => !each.robots.length || each.robots.includes(id) || isCause(each));
}

/**
 * @param {import("./past_robot.js").PastRobot} robot
 * @returns {Happening[]}
 */
export function happeningsOf(robot) {
  const { log: { robot: id, missing, is_cut: isCut, entries }, end } = robot;
  /** @type {Happening[]} */
  const all = missing ? [] : standsOf(robot);
  /** @type {(time: number, title: string, text: string, tone?: string) => unknown} */
  const note = (time, title, text, tone) => all.push({ time: Math.max(time, 0), sort: "other", robots: [id], title, text, tone });
  if (missing) note(0, `${id} gave no log`, missing, "bad");
  if (isCut && entries.length) note(entries[0][0] + end, `The log of ${id} begins`, "Older entries made room: it keeps 1 MiB", "warn");
  let isRunning = false;
  for (const [ago, { command, skipped, started, stopped, heard }] of entries) {
    const time = ago + end;
    if (command) {
      const { by, words, error, fleet } = command;
      const text = `${capitalized(words)}: ${error === null ? "accepted" : `refused, ${error}`}`;
      const robots = fleet ? [] : [id];
      all.push({ time, sort: "command", robots, title: `${capitalized(by)}, to ${id}`, text, tone: error === null ? "" : "bad" });
    }
    if (skipped) {
      const title = `${counted(skipped.commands, "more command")} to ${id}`;
      all.push({ time, sort: "command", robots: [id], title, text: "Repeated refusals, or too many to log", tone: "warn" });
    }
    if (started) {
      const crash = "It had ended without warning, and up to 45 s of its log before that may be lost";
      note(time, `The daemon of ${id} started`, isRunning ? crash : `Release ${started.release}`, isRunning ? "bad" : "");
    }
    if (stopped) note(time, `The daemon of ${id} stopped`, stopped.error || "It was told to", stopped.error ? "bad" : "");
    if (heard) note(time, `${id} was last heard`, "By another daemon", "bad");
    isRunning = !stopped && (isRunning || !command);
  }
  return all;
}

export class Story {
  /**
   * @param {Happening[]} all
   * @param {(time: number) => string} clockTime
   * @param {import("./clock.js").Clock} clock
   */
  constructor(all, clockTime, clock) {
    this.all = all.sort((a, b) => a.time - b.time);
    this.clockTime = clockTime;
    this.clock = clock;
    /** @type {Happening[]} */
    this.listed = [];
    /** What `listed` was chosen by, and what the rows show. */
    this.choice = "";
    this.view = "";
    this.first = 0;
    /** @type {Happening | undefined} Of several at one time, the one that was clicked. */
    this.clicked = undefined;
    for (const id of ["sort", "least"]) byId(id).addEventListener("change", () => clock.stage.redraw());
    byId("earlier").addEventListener("click", () => this.goTo(this.listed[this.first - 1]));
    byId("later").addEventListener("click", () => this.goTo(this.listed[this.first + MOST_ROWS]));
  }

  /** @param {Happening} happening */
  goTo(happening) {
    this.clicked = happening;
    this.clock.seek(happening.time);
  }

  /** @param {string | undefined} picked */
  show(picked) {
    const [sort, least] = [control("sort").value, Number(control("least").value)];
    const choice = JSON.stringify([sort, least, picked]);
    if (choice !== this.choice) {
      const long = this.all.filter(({ lasted = Infinity }) => lasted >= least);
      this.listed = (picked ? bearingOn(long, picked) : long).filter((each) => [each.sort, "all"].includes(sort));
      setText(byId("story-scope"), `${counted(this.listed.length, "event")}${picked ? ` for ${picked}` : ""}. Click one to go there.`);
    }
    const { listed, clicked, clock: { time } } = this;
    const latest = listed.length && listed[0].time <= time ? indexAt(listed, time) : -1;
    const current = clicked && clicked.time === time && listed.includes(clicked) ? listed.indexOf(clicked) : latest;
    if (choice !== this.choice || current < this.first || current >= this.first + MOST_ROWS) {
      this.first = clamp(current - MOST_ROWS / 2, 0, Math.max(listed.length - MOST_ROWS, 0));
    }
    const view = [choice, current, latest].join();
    if (view !== this.view) this.showRows(current, latest);
    [this.choice, this.view] = [choice, view];
  }

  /**
   * @param {number} current
   * @param {number} latest
   */
  showRows(current, latest) {
    const { first, listed } = this;
    const shown = listed.slice(first, first + MOST_ROWS);
    byId("earlier").hidden = first === 0;
    byId("later").hidden = first + MOST_ROWS >= listed.length;
    const rows = setChildren(byId("happenings"), shown.length, "button", ["time", "b", "span"]);
    rows.forEach((row, index) => {
      const { time, title, text, tone } = shown[index];
      setText(row.children[0], this.clockTime(time));
      setText(row.children[1], title);
      setText(row.children[2], text, tone);
      row.toggleAttribute("data-ahead", first + index > latest);
      if (first + index === current) row.setAttribute("aria-current", "time");
      else row.removeAttribute("aria-current");
      row.onclick = () => this.goTo(shown[index]);
    });
    const [list, row] = [byId("story-list"), rows[Math.max(current - first, 0)]];
    if (row) list.scrollTop = clamp(list.scrollTop, row.offsetTop + row.offsetHeight - list.clientHeight, row.offsetTop);
  }
}
