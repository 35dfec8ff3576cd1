// The operator's console of a fleet that drives: its bar of commands, its figures and its tabs.

import { MAJORITY_TIMEOUT, ask, reasonOf } from "./api.js";
import { ClosureForm } from "./closure_form.js";
import { Commands, NO_EMERGENCY_STOP } from "./commands.js";
import { showLine } from "./dialogs.js";
import { byId, control, onButton, setText, showFacts } from "./dom.js";
import { handOver, takeOver } from "./handover.js";
import { JobForm } from "./job_form.js";
import { Login } from "./login.js";
import { MapForm } from "./map_form.js";
import { figure } from "./numbers.js";
import { listsMayMove, setOptions, showRows } from "./rows.js";
import { SendForm } from "./send_form.js";
import { Sheets } from "./sheet.js";
import { drawHeat, drawSite } from "./site.js";
import { attentionRows, closureRow, jobRow, logRows, waitRows } from "./work_lists.js";

/** @typedef {import("./api.js").Work} Work */

/** Milliseconds between an answer about the work and the next question. */
const WORK_PERIOD = 1000;
const COMMANDS_OFF = "This page only looks: commands are off until the daemon has the setting `logins`.";

/** @type {(error: string) => Work} */
const unknownWork = (error) => ({ error, queued: 0, running: 0, done: 0, per_hour: 0, jobs: [], robots: [], attention: [], waits: [] });

/** Puts the console's parts among those of the page that it shares with the plan player. */
function mountConsole() {
  for (const template of document.querySelectorAll("template")) {
    const { before, into } = template.dataset;
    if (before) document.querySelectorAll(before)[0].before(template.content);
    if (into) document.querySelectorAll(into)[0].append(template.content);
  }
  document.body.classList.add("console");
}

export class OperatorConsole {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {import("./live_fleet.js").LiveFleet} fleet
   */
  constructor(stage, fleet) {
    mountConsole();
    this.stage = stage;
    this.fleet = fleet;
    this.login = new Login(() => this.show());
    this.commands = new Commands(stage, this.login, fleet);
    this.sheets = new Sheets(stage);
    this.mapForm = new MapForm(stage, this.login);
    /** @type {Work | undefined} */
    this.work = undefined;
    /** @type {import("./site.js").Site | undefined} */
    this.site = undefined;
    /** @type {import("./api.js").LogEntry[]} */
    this.log = [];
    this.logNote = "";
    this.heat = false;
    this.tab = "robots";

    setOptions("stations", fleet.floor.stations.map(({ name }) => [name, name]));
    stage.roster.shown = () => this.showBar();
    stage.decorate = (labels) => {
      if (this.site) drawSite(labels, stage.camera, fleet.curves, this.site, stage.options.names);
      if (this.work && this.heat) drawHeat(labels.pen, stage.camera, this.work.waits);
      this.mapForm.decorate(labels);
    };
    this.attachButtons();
    this.openTab(takeOver(stage) || this.tab);
    if (fleet.state.commands) this.login.restore();
    this.poll();
  }

  attachButtons() {
    const { stage, login, fleet, sheets } = this;
    const forms = {
      send: new SendForm(stage, login),
      job: new JobForm(stage, login, fleet),
      closure: new ClosureForm(stage, login, fleet),
      map: this.mapForm,
    };
    for (const [name, form] of Object.entries(forms)) {
      byId(`${name}-open`).onclick = async () => {
        if (sheets.current === name || !(await login.require())) return;
        form.prepare();
        sheets.open(name, form);
      };
    }
    byId("pause-fleet").onclick = () => (fleet.state.paused ? this.commands.resume() : this.commands.pause());
    byId("pause-robot").onclick = () => {
      const robot = this.picked();
      if (robot) this.commands[robot.paused ? "resume" : "pause"](robot.id);
    };
    byId("release").onclick = () => stage.roster.picked && this.commands.release(stage.roster.picked);
    onButton("heat", "h", () => this.setHeat(!this.heat));
    for (const tab of byId("tabs").querySelectorAll("button")) tab.onclick = () => this.openTab(tab.value);
  }

  /** Loads the page again for the fleet's new map, unless that would lose the answer to a command. */
  followMap() {
    if (this.login.unanswered) return false;
    handOver(this.stage, this.tab, Boolean(this.sheets.current || document.querySelector("#confirm[open]")));
    location.reload();
    return true;
  }

  picked() {
    return this.fleet.state.robots.find(({ id }) => id === this.stage.roster.picked);
  }

  /** @param {boolean} on */
  setHeat(on) {
    this.heat = on;
    byId("heat").setAttribute("aria-pressed", String(on));
    byId("key-heat").hidden = !on;
    this.stage.redrawFloor();
  }

  /** @param {string} name */
  openTab(name) {
    this.tab = document.body.dataset.tab = name;
    for (const tab of byId("tabs").querySelectorAll("button")) tab.setAttribute("aria-pressed", String(tab.value === name));
    for (const pane of document.querySelectorAll("[data-pane]")) pane.toggleAttribute("hidden", pane.getAttribute("data-pane") !== name);
    if (name === "waits") this.setHeat(true);
    this.showPane();
    this.readLog();
    this.stage.redraw();
  }

  async poll() {
    if (!this.site) this.readSite().catch(console.warn);
    this.readLog();
    /** @type {Work} */
    const work = await ask("work.json", MAJORITY_TIMEOUT).catch((error) => unknownWork(reasonOf(error)));
    setTimeout(() => this.poll(), WORK_PERIOD);
    this.work = work;
    this.fleet.duties = new Map(work.robots.map((duty) => [duty.id, duty]));
    if (this.heat) this.stage.redrawFloor();
    this.show();
  }

  async readSite() {
    this.site = await ask("site.json", MAJORITY_TIMEOUT);
    for (const [name, list] of Object.entries(this.site || {})) {
      if (["zones", "doors", "chargers", "parking"].includes(name)) byId(`key-${name}`).hidden = !list.length;
    }
    this.stage.redrawFloor();
  }

  async readLog() {
    if (this.tab !== "log" || !this.login.operator) return;
    try {
      this.log = (await this.login.call("log")).commands;
      this.logNote = this.log.length ? "Commands given at this daemon, newest first." : "No command has been given at this daemon.";
    } catch (error) {
      this.logNote = `The log cannot be read: ${reasonOf(error)}`;
    }
  }

  /** Called for every report of the fleet, so a list that was kept still soon catches up. */
  show() {
    if (!this.fleet.state.commands) this.sheets.close();
    this.showBar();
    this.showFigures();
    if (!listsMayMove()) return;
    this.showAttention();
    this.showPane();
  }

  showBar() {
    const [{ commands, paused }, robot, { operator }] = [this.fleet.state, this.picked(), this.login];
    byId("orders").hidden = byId("account").hidden = !commands;
    byId("log-in").hidden = Boolean(operator);
    byId("log-out").hidden = !operator;
    setText(byId("operator"), operator);
    setText(byId("pause-fleet"), paused ? "Resume fleet" : "Pause fleet");
    setText(byId("bar-robot"), robot ? robot.id : "Pick a robot", robot ? "named" : undefined);
    setText(byId("pause-robot"), robot && robot.paused ? "Resume" : "Pause");
    control("pause-robot").disabled = !robot;
    control("release").disabled = !robot || robot.connected;
    showLine("commands-off", commands ? "" : COMMANDS_OFF);
    showLine("paused", paused ? `The fleet is paused. ${NO_EMERGENCY_STOP}` : "");
  }

  showFigures() {
    const { work, fleet: { state: { robots } } } = this;
    const ofWork = (/** @type {"queued" | "running" | "done" | "per_hour"} */ name) => (work && !work.error ? figure(work[name]) : "–");
    const answering = robots.filter(({ connected }) => connected);
    showFacts("figures", [
      ["Jobs an hour", ofWork("per_hour")],
      ["Queued", ofWork("queued")],
      ["Running", ofWork("running")],
      ["Done", ofWork("done")],
      ["Robots", `${answering.length} of ${robots.length}`, answering.length < robots.length ? "bad" : undefined],
    ]);
  }

  showAttention() {
    if (!this.work) return;
    const { attention, jobs, error } = this.work;
    const rows = attentionRows(attention, jobs, this.commands);
    if (error) rows.push({ key: "queue", title: "The queue cannot be read", text: error, note: "This page keeps trying." });
    byId("attention").classList.toggle("urgent", rows.length > 0);
    setText(byId("attention-title"), rows.length ? `Needs a person: ${rows.length}` : "Nothing needs a person");
    showRows("attention-list", rows);
  }

  showPane() {
    const { tab, commands, fleet: { state, floor } } = this;
    const { jobs, waits, queued, error } = this.work || unknownWork("no answer yet");
    if (tab === "jobs") {
      const unlisted = queued - jobs.filter((job) => job.state === "queued").length;
      const summary = unlisted > 0 ? `${figure(unlisted)} more in the queue.` : jobs.length ? "" : "There are no jobs.";
      showRows("job-list", jobs.map((job) => jobRow(job, commands)));
      showLine("job-note", error ? `The queue cannot be read: ${error}` : summary);
    } else if (tab === "waits") {
      showRows("wait-list", waitRows(waits, floor));
      showLine("wait-note", waits.length ? "Where robots have waited most, as numbered on the map." : "No robot has had to wait.");
    } else if (tab === "closed") {
      showRows("closed-list", state.closures.map((closure) => closureRow(closure, commands)));
      showLine("closed-note", state.closures.length ? "" : "Nothing is closed.");
    } else if (tab === "log") {
      showRows("log-list", logRows(this.login.operator ? this.log : []));
      showLine("log-note", this.login.operator ? this.logNote : state.commands ? "Log in to see who gave which command." : COMMANDS_OFF);
    }
  }
}
