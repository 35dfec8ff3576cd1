// Sends one robot to one place.

import { JobIds } from "./api.js";
import { showOutcome } from "./dialogs.js";
import { control, themed } from "./dom.js";
import { polyline, stroke } from "./marks.js";
import { drawPin, tappedPlace, typedPlace, typedPoint } from "./places.js";
import { setOptions } from "./rows.js";

export class SendForm {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {import("./login.js").Login} login
   */
  constructor(stage, login) {
    this.stage = stage;
    this.login = login;
    this.ids = new JobIds();
    this.robot = control("send-robot");
    this.place = control("send-place");
    this.robot.onchange = () => stage.roster.pick(this.robot.value || undefined);
  }

  prepare() {
    const { scene, roster } = this.stage;
    setOptions("send-robot", [["", "Tap a robot, or choose"], ...scene.robots.map(({ id }) => /** @type {[string, string]} */ ([id, id]))]);
    this.robot.value = roster.picked || "";
    this.place.value = "";
  }

  /** @param {import("./dom.js").Point} pixel */
  tap(pixel) {
    const { stage } = this;
    const robot = this.robot.value ? undefined : stage.robotAt(pixel);
    if (robot) {
      this.robot.value = robot.id;
      stage.roster.pick(robot.id);
    } else {
      this.place.value = tappedPlace(stage.camera, pixel);
      stage.redraw();
    }
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    const { camera, scene } = this.stage;
    const [robot, goal] = [scene.robots.find(({ id }) => id === this.robot.value), typedPoint(camera.floor, this.place.value)];
    if (!goal) return;
    polyline(pen, [robot ? robot.at : goal, goal].map((point) => camera.toScreen(point)));
    stroke(pen, themed("accent"), 2, 0.8, [2, 6]);
    drawPin(pen, camera.toScreen(goal), "→");
  }

  async submit() {
    const request = { robot: this.robot.value, place: typedPlace(this.stage.camera.floor, this.place.value) };
    /** @type {import("./api.js").Job} */
    const job = await this.login.call("send", { ...request, id: this.ids.idFor(request) });
    this.ids.forget();
    showOutcome(`${request.robot} will go to ${job.stops[0].place}, after any job that it has now.`);
  }
}
