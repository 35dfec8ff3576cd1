// Closes an area or a lane.

import { showOutcome, warnOfUnheard } from "./dialogs.js";
import { byId, control, setText, themed } from "./dom.js";
import { fill, polyline, stroke } from "./marks.js";
import { drawPin, pointText, tappedPlace, typedPlace, typedPoint } from "./places.js";

/** @typedef {import("./dom.js").Point} Point */

const CLOSURE_HINTS = {
  area: "Drag across the map, or tap two opposite corners.",
  lane: "Tap the two ends of one lane: two places next to each other.",
};

export class ClosureForm {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {import("./login.js").Login} login
   * @param {import("./live_fleet.js").LiveFleet} fleet
   */
  constructor(stage, login, fleet) {
    this.stage = stage;
    this.login = login;
    this.fleet = fleet;
    this.isArea = true;
    this.ends = [control("closure-from"), control("closure-to")];
    /** The name last sent. If no answer came, a closure of that name may be this very one. */
    this.tried = "";
    byId("closure-area").onclick = () => this.setShape(true);
    byId("closure-lane").onclick = () => this.setShape(false);
  }

  prepare() {
    let number = 1;
    while (this.isTaken(`closure-${number}`)) number++;
    control("closure-name").value = `closure-${number}`;
    this.tried = "";
    this.setShape(true);
  }

  /** @param {string} name */
  isTaken(name) {
    return this.fleet.state.closures.some((closure) => closure.name === name);
  }

  /** @param {boolean} isArea */
  setShape(isArea) {
    this.isArea = isArea;
    byId("closure-area").setAttribute("aria-pressed", String(isArea));
    byId("closure-lane").setAttribute("aria-pressed", String(!isArea));
    setText(byId("closure-hint"), CLOSURE_HINTS[isArea ? "area" : "lane"]);
    for (const end of this.ends) end.value = "";
    this.stage.redraw();
  }

  /** @param {Point} pixel */
  endAt(pixel) {
    const { camera } = this.stage;
    return this.isArea ? pointText(camera.toFloor(pixel), camera.floor.spacing < 0.5 ? 2 : 1) : tappedPlace(camera, pixel, false);
  }

  /** @param {Point} pixel */
  tap(pixel) {
    const [from, to] = this.ends;
    if (from.value && !to.value) to.value = this.endAt(pixel);
    else [from.value, to.value] = [this.endAt(pixel), ""];
    this.stage.redraw();
  }

  /**
   * @param {Point} from
   * @param {Point} to
   */
  drag(from, to) {
    if (!this.isArea) return false;
    [this.ends[0].value, this.ends[1].value] = [this.endAt(from), this.endAt(to)];
    this.stage.redraw();
    return true;
  }

  points() {
    return this.ends.map(({ value }) => typedPoint(this.stage.camera.floor, value)).flatMap((point) => (point ? [point] : []));
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    const ends = this.points().map((point) => this.stage.camera.toScreen(point));
    const [a, b] = ends;
    if (b && this.isArea) {
      pen.beginPath();
      pen.rect(a[0], a[1], b[0] - a[0], b[1] - a[1]);
      fill(pen, themed("bad"), 0.15);
      stroke(pen, themed("bad"), 2, 1, [6, 5]);
    } else if (b) {
      polyline(pen, ends);
      stroke(pen, themed("bad"), 6, 0.6);
    }
    ends.forEach((at, index) => drawPin(pen, at, String(index + 1), themed("bad")));
  }

  async submit() {
    const name = control("closure-name").value.trim();
    if (name !== this.tried && this.isTaken(name)) throw new Error(`There is a closure ${name} already. Give this one another name.`);
    if (this.isArea && this.points().length < 2) throw new Error("Give each corner as x,y or as a station's name.");
    const { floor } = this.stage.camera;
    const shape = this.isArea ? { area: this.points() } : { lane: this.ends.map(({ value }) => typedPlace(floor, value)) };
    this.tried = name;
    const { unheard } = await this.login.call("close", { name, ...shape });
    showOutcome(`${name} is closed${unheard.length ? `, but ${unheard.join(", ")} may still drive through` : ""}.`, unheard.length > 0);
    warnOfUnheard(unheard, `that ${name} is closed`, "Such a robot may still drive through. Keep people out until it is stopped.");
  }
}
