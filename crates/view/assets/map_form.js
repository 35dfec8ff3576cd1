// Changes the map or the fleet's settings: first a check, and then exactly what that showed.

import { reasonOf } from "./api.js";
import { showLine, showOutcome, warnOfUnheard } from "./dialogs.js";
import { Difference } from "./difference.js";
import { byId, control, setChildren, setText } from "./dom.js";

/** @typedef {import("./difference.js").Report} Report */
/** @typedef {[text: string, tone?: string]} Sentence */

/** As in the daemon's upload.rs. */
const MAX_UPLOAD_MIB = 32;
/** Milliseconds. Beyond the 90 s for which the fleet waits for robots to drive out of a change. */
const CHANGE_TIMEOUT = 150000;
/** Of each kind that a change touches. */
const LISTED_TOUCHED = 20;

/** @type {(source: import("./difference.js").MapSource) => string} */
const sourceText = ({ file, format, options }) =>
  `${file} (${[format, ...Object.entries(options).map(([key, value]) => `${key} ${value}`)].join(", ")})`;

/** @type {(id: string) => HTMLInputElement[]} */
const fieldsIn = (id) => Array.from(byId(id).querySelectorAll("[name]"), (field) => /** @type {HTMLInputElement} */ (field));

/** @type {(file: File) => Promise<{name: string, base64: string}>} */
const encoded = (file) => new Promise((resolve, reject) => {
  const reader = new FileReader();
  reader.onload = () => resolve({ name: file.name, base64: String(reader.result).split(";base64,")[1] || "" });
  reader.onerror = () => reject(new Error(`${file.name} has changed or is gone: choose it again.`));
  reader.readAsDataURL(file);
});

/** @type {(field: HTMLInputElement) => [string, unknown]} */
function optionOf({ name, value, inputMode }) {
  if (name === "operate_doors") return [name, value === "true"];
  if (inputMode && !Number.isFinite(Number(value))) throw new Error(`${name} must be a number such as 2 or 0.5, not ${value}.`);
  return [name, inputMode ? Number(value) : value.trim()];
}

/**
 * As `giveway ctl map check` prints them, with what refuses the change first.
 * @param {Report} report
 * @returns {Sentence[]}
 */
function sentencesOf({ source, floor, notes, changes, robots, stations, closures, jobs, jobs_unknown: unknown }) {
  /** @type {(texts: string[], tone?: string) => Sentence[]} */
  const toned = (texts, tone) => texts.map((text) => [text, tone]);
  const listed = (/** @type {import("./difference.js").Touched[]} */ all) => {
    const texts = all.slice(0, LISTED_TOUCHED).map(({ text }) => text);
    return all.length > LISTED_TOUCHED ? [...texts, `and ${all.length - LISTED_TOUCHED} more`] : texts;
  };
  const refusals = listed(robots.filter(({ refuses }) => refuses));
  const touched = [robots.filter(({ refuses }) => !refuses), stations, closures, jobs].flatMap(listed);
  const untouched = changes.length && !refusals.length ? ["It touches no robot, station, closure or job."] : [];
  return [
    ...toned(refusals.map((text) => `It would be refused: ${text}`), "error"),
    ...toned(floor ? [`Read ${sourceText(source)}.`] : []),
    ...toned(notes, "warn"),
    [changes.length ? "It changes:" : "Nothing changes.", "heading"],
    ...toned(changes, "item"),
    ...toned(touched.length ? ["It touches:"] : untouched, "heading"),
    ...toned(touched, "item"),
    ...toned(unknown ? [`The jobs could not be looked at: ${unknown}`] : [], "warn"),
  ];
}

/** @param {Sentence[]} sentences */
function showSentences(sentences) {
  setChildren(byId("map-report"), sentences.length, "p", []).forEach((line, index) => setText(line, ...sentences[index]));
}

export class MapForm {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {import("./login.js").Login} login
   */
  constructor(stage, login) {
    this.stage = stage;
    this.login = login;
    /** @type {File[]} */
    this.files = [];
    this.isFormer = false;
    /** @type {Report | undefined} What is on the screen, and so all that can be applied. */
    this.report = undefined;
    /** @type {Difference | undefined} */
    this.difference = undefined;
    /** Rises with each edit, so that the answer to an earlier check is dropped. */
    this.edits = 0;
    this.ownBounds = stage.camera.bounds;

    const chooser = control("map-files");
    byId("map-choose").onclick = () => chooser.click();
    chooser.onchange = () => {
      if (chooser.files && chooser.files.length) this.choose(Array.from(chooser.files), false);
      // Or the same file could not be chosen again once it is mended.
      chooser.value = "";
    };
    byId("map-former").onclick = () => this.choose([], !this.isFormer);
    byId("map-check").onclick = () => this.check();
    byId("map-form").addEventListener("input", () => this.forget());
    byId("map-form").addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
      event.preventDefault();
      this.check();
    });
  }

  async prepare() {
    this.choose([], false);
    for (const field of fieldsIn("map-options")) field.value = "";
    try {
      const { source, settings, has_former: hasFormer } = await this.login.call("site");
      setText(byId("map-now"), `The fleet has ${sourceText(source)}.`);
      control("map-former").disabled = !hasFormer;
      for (const field of fieldsIn("map-options")) field.placeholder = field.name in source.options ? source.options[field.name] : "";
      byId("map-settings").replaceChildren(...Object.entries(settings).map(([name, value]) => {
        const label = document.createElement("label");
        label.append(name, Object.assign(document.createElement("input"), { name, defaultValue: value }));
        return label;
      }));
    } catch (error) {
      showLine("map-error", reasonOf(error));
    }
  }

  /**
   * @param {File[]} files
   * @param {boolean} isFormer
   */
  choose(files, isFormer) {
    this.files = files;
    this.isFormer = isFormer;
    byId("map-former").setAttribute("aria-pressed", String(isFormer));
    const hint = isFormer ? "" : "Choose the map together with the files that it names, such as its image.";
    showLine("map-chosen", files.length ? `Chosen: ${files.map(({ name }) => name).join(", ")}` : hint);
    if (files.length || isFormer) this.check();
    else this.forget();
  }

  forget() {
    const { camera } = this.stage;
    if (this.difference) this.showBounds(this.ownBounds);
    this.ownBounds = camera.bounds;
    this.edits++;
    this.report = this.difference = undefined;
    control("map-go").disabled = true;
    document.body.classList.remove("comparing");
    showLine("map-error", "");
    showSentences([]);
    this.stage.redrawFloor();
  }

  leave() {
    this.forget();
  }

  /** @param {[number, number, number, number]} bounds */
  showBounds(bounds) {
    const { camera } = this.stage;
    camera.bounds = bounds;
    if (camera.fitted) camera.fit();
  }

  async request() {
    const changed = fieldsIn("map-settings").filter(({ value, defaultValue }) => value.trim() !== defaultValue);
    const settings = Object.fromEntries(changed.map(({ name, value }) => [name, value.trim()]));
    if (!this.files.length) return { former: this.isFormer, settings };
    if (this.files.reduce((bytes, { size }) => bytes + size, 0) > MAX_UPLOAD_MIB * 2 ** 20) {
      throw new Error(`A map's files have ${MAX_UPLOAD_MIB} MiB at most: use \`giveway ctl map\` for larger ones.`);
    }
    const options = Object.fromEntries(fieldsIn("map-options").filter(({ value }) => value.trim()).map(optionOf));
    return { files: await Promise.all(this.files.map(encoded)), options, settings };
  }

  async check() {
    this.forget();
    const { edits } = this;
    showSentences([["Checking…"]]);
    try {
      const report = await this.login.call("site/check", await this.request(), CHANGE_TIMEOUT);
      if (edits === this.edits) this.show(report);
    } catch (error) {
      if (edits !== this.edits) return;
      showSentences([]);
      showLine("map-error", reasonOf(error));
    }
  }

  /** @param {Report} report */
  show(report) {
    this.report = report;
    showSentences(sentencesOf(report));
    byId("map-report").scrollIntoView({ block: "nearest" });
    control("map-go").disabled = !report.changes.length || report.robots.some(({ refuses }) => refuses);
    if (!report.floor) return;
    this.difference = new Difference(this.stage.camera.floor, report.floor, report);
    const [[left, low, right, high], its] = [this.ownBounds, report.floor.bounds];
    this.showBounds([Math.min(left, its[0]), Math.min(low, its[1]), Math.max(right, its[2]), Math.max(high, its[3])]);
    document.body.classList.add("comparing");
    this.stage.redrawFloor();
  }

  /** @param {import("./marks.js").Labels} labels */
  decorate(labels) {
    if (this.difference) this.difference.drawGround(labels, this.stage.camera);
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    if (this.difference) this.difference.drawTouched(pen, this.stage.camera);
  }

  async submit() {
    if (!this.report) throw new Error("Check the change first.");
    const { draft, floor, source } = this.report;
    const subject = floor ? source.file : "the settings";
    setText(byId("map-go"), "Applying…", "primary");
    if (floor) showOutcome("Robots are driving out of the change, which may take 90 s.");
    try {
      const { unheard } = await this.login.call("site/apply", { draft }, CHANGE_TIMEOUT);
      showOutcome(`Applied ${subject}.`);
      warnOfUnheard(unheard, `of ${subject}`, "Such a robot fetches the change when it is heard again, and until then takes no new route.");
    } catch (error) {
      showOutcome("");
      throw error;
    } finally {
      setText(byId("map-go"), "Apply", "primary");
    }
  }
}
