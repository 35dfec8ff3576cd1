// Adds a job to the queue.

import { JobIds, statusOf } from "./api.js";
import { showOutcome } from "./dialogs.js";
import { byId, control, themed } from "./dom.js";
import { polyline, stroke } from "./marks.js";
import { drawPin, tappedPlace, typedPlace, typedPoint } from "./places.js";
import { fromTemplate, setOptions } from "./rows.js";

const MOST_STOPS = 64;

/** @param {string} text Such as `height=2; side=left`. */
function typedParameters(text) {
  return Object.fromEntries(text.split(";").filter((pair) => pair.trim()).map((pair) => {
    const [name, ...value] = pair.split("=");
    if (!name.trim() || !value.length) throw new Error(`Write "${pair.trim()}" as name=value.`);
    return [name.trim(), value.join("=").trim()];
  }));
}

export class JobForm {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {import("./login.js").Login} login
   * @param {import("./live_fleet.js").LiveFleet} fleet
   */
  constructor(stage, login, fleet) {
    this.stage = stage;
    this.login = login;
    this.fleet = fleet;
    this.ids = new JobIds();
    /** The last request with a typed id that was found to be free. */
    this.checked = "";
    /** @type {HTMLInputElement | undefined} The place that was touched last, and not typed in since. */
    this.aimed = undefined;
    byId("job-more").onclick = () => this.addStop();
  }

  prepare() {
    const same = (/** @type {string} */ text) => /** @type {[string, string]} */ ([text, text]);
    /** @type {HTMLFormElement} */ (byId("job-form")).reset();
    setOptions("job-robot", [["", "Any"], ...Array.from(this.fleet.glides.keys(), same)]);
    setOptions("kinds", Array.from(new Set(Array.from(this.fleet.duties.values()).flatMap(({ kind }) => kind || [])), same));
    this.aimed = undefined;
    byId("job-stops").replaceChildren();
    this.addStop();
    this.addStop();
  }

  /** The fields of each stop: place, action and parameters. */
  stops() {
    return Array.from(byId("job-stops").children, (stop) => Array.from(stop.querySelectorAll("input")));
  }

  addStop() {
    if (this.stops().length >= MOST_STOPS) return undefined;
    const stop = byId("job-stops").appendChild(fromTemplate("stop"));
    const [place] = stop.querySelectorAll("input");
    place.onfocus = () => (this.aimed = place);
    place.oninput = () => (this.aimed = undefined);
    stop.querySelectorAll("button")[0].onclick = () => {
      stop.remove();
      this.aimed = undefined;
      this.stage.redraw();
    };
    stop.scrollIntoView({ block: "nearest" });
    return place;
  }

  /** @param {import("./dom.js").Point} pixel */
  tap(pixel) {
    const field = this.aimed || this.stops().map(([place]) => place).find(({ value }) => !value) || this.addStop();
    if (field) field.value = tappedPlace(this.stage.camera, pixel);
    this.aimed = undefined;
    this.stage.redraw();
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    const { camera } = this.stage;
    const pins = this.stops().flatMap(([place], index) => {
      const point = typedPoint(camera.floor, place.value);
      return point ? [{ at: camera.toScreen(point), number: String(index + 1) }] : [];
    });
    polyline(pen, pins.map(({ at }) => at));
    stroke(pen, themed("accent"), 2, 0.8, [2, 6]);
    for (const { at, number } of pins) drawPin(pen, at, number);
  }

  request() {
    const stops = this.stops().flatMap(([place, action, parameters], index) => {
      const deed = action.value.trim();
      if (!place.value.trim() && deed) throw new Error(`Stop ${index + 1} has an action but no place.`);
      if (!place.value.trim()) return [];
      const doing = deed ? { action: deed, parameters: typedParameters(parameters.value) } : {};
      return [{ place: typedPlace(this.stage.camera.floor, place.value), ...doing }];
    });
    if (!stops.length) throw new Error("A job needs a stop. Tap the map, or type a place.");
    const [robot, kind] = [control("job-robot").value, control("job-kind").value.trim()];
    return { stops, robot: robot || undefined, kind: kind || undefined, priority: Number(control("job-priority").value) };
  }

  /**
   * The daemon answers a known id with the old job, which would look as if this one had been added.
   * @param {string} id
   */
  async refuseKnown(id) {
    try {
      await this.login.call(`jobs?id=${encodeURIComponent(id)}`);
    } catch (error) {
      if (statusOf(error) === 404) return;
      throw error;
    }
    throw new Error(`There is a job ${id} already. Give this one another id.`);
  }

  async submit() {
    const [request, typedId] = [this.request(), control("job-id").value.trim()];
    const body = { ...request, id: typedId || this.ids.idFor(request) };
    if (typedId && this.checked !== JSON.stringify(body)) await this.refuseKnown(typedId);
    this.checked = JSON.stringify(body);
    /** @type {import("./api.js").Job} */
    const job = await this.login.call("jobs", body);
    this.ids.forget();
    this.checked = "";
    showOutcome(`Job ${job.id} is ${job.state}: ${job.stops.map(({ place }) => place).join(" → ")}.`);
  }
}
