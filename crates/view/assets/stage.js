// The map with robots on it, and the controls around it. A source says where the robots are.

import { gapTo } from "./body.js";
import { Camera } from "./camera.js";
import { blankCanvas, byId, onButton, oncePerFrame, watchTheme } from "./dom.js";
import { drawFloor, stationReach } from "./floor.js";
import { attachGestures } from "./gestures.js";
import { coordinates, distance } from "./numbers.js";
import { drawScene } from "./robots.js";
import { Roster } from "./roster.js";

/** @typedef {import("./dom.js").Point} Point */
/**
 * @typedef {object} Source
 * @property {(seconds: number) => import("./robots.js").Scene} advance Lets that much real time pass.
 * @property {() => boolean} isMoving
 */
/**
 * @typedef {object} Tool Marks the map for a command that is being made, and may take over its taps and drags.
 * @property {(pen: CanvasRenderingContext2D) => void} draw
 * @property {(pixel: Point) => void} [tap]
 * @property {(from: Point, to: Point) => boolean} [drag]
 */

/** Milliseconds between updates of the list while robots move: words need not keep up with frames. */
const LIST_PERIOD = 250;

export class Stage {
  /**
   * @param {import("./floor.js").Floor} floor
   * @param {boolean} routes Whether to begin with every route shown.
   */
  constructor(floor, routes) {
    this.camera = new Camera(floor);
    /** @type {Source | undefined} */
    this.source = undefined;
    /** @type {import("./robots.js").Scene} */
    this.scene = { robots: [], closures: [] };
    this.options = { routes, names: true, follow: false };
    /** @type {Tool | undefined} */
    this.tool = undefined;
    /** @type {(labels: import("./marks.js").Labels) => void} Draws more on the floor. */
    this.decorate = () => {};
    /** What the floor's canvas shows. */
    this.floorView = "";
    /** @type {number | undefined} */
    this.lastFrame = undefined;
    this.listedAt = -Infinity;
    this.nextFrame = oncePerFrame((now) => this.frame(now));
    this.roster = new Roster(() => this.redraw());
    for (const name of /** @type {const} */ (["routes", "names", "follow"])) {
      onButton(name, name[0], () => this.setOption(name, !this.options[name]));
      this.setOption(name, this.options[name]);
    }
    watchTheme(() => this.redrawFloor());
    attachGestures(this);
  }

  /**
   * @param {"routes" | "names" | "follow"} name
   * @param {boolean} on
   */
  setOption(name, on) {
    this.options[name] = on;
    byId(name).setAttribute("aria-pressed", String(on));
    this.redraw();
  }

  redraw() {
    this.listedAt = -Infinity;
    this.nextFrame();
  }

  redrawFloor() {
    this.floorView = "";
    this.redraw();
  }

  /** @param {Tool | undefined} tool */
  use(tool) {
    this.tool = tool;
    byId("canvas").style.cursor = tool && tool.tap ? "crosshair" : "";
    this.redraw();
  }

  /** @param {number} now */
  frame(now) {
    const { camera, options, source } = this;
    // A hidden tab gets no frames, and must not leap ahead when it comes back.
    const elapsed = this.lastFrame === undefined ? 0 : Math.min((now - this.lastFrame) / 1000, 0.5);
    if (source) this.scene = source.advance(elapsed);
    const picked = this.scene.robots.find(({ id }) => id === this.roster.picked);
    if (picked && options.follow) camera.lookAt(picked.at);

    const view = [camera.size, camera.centre, camera.scale, options.names, devicePixelRatio].join();
    if (view !== this.floorView) this.decorate(drawFloor(camera, options.names));
    this.floorView = view;
    const pen = blankCanvas("canvas", camera.size);
    drawScene(pen, camera, this.scene, { ...options, picked });
    if (this.tool) this.tool.draw(pen);

    const moving = source && source.isMoving();
    if (!moving || now - this.listedAt > LIST_PERIOD) {
      this.roster.show(this.scene.robots);
      this.listedAt = now;
    }
    this.lastFrame = moving ? now : undefined;
    if (moving) this.nextFrame();
  }

  /** @param {Point} size */
  resize(size) {
    this.camera.size = size;
    if (this.camera.fitted) this.camera.fit();
    this.redraw();
  }

  fit() {
    this.camera.fit();
    this.setOption("follow", false);
  }

  /** @param {Point} by */
  pan(by) {
    this.camera.pan(by);
    this.setOption("follow", false);
  }

  /**
   * @param {number} factor
   * @param {Point} about
   */
  zoom(factor, about) {
    this.camera.zoom(factor, about);
    this.nextFrame();
  }

  /** @param {Point} pixel */
  robotAt(pixel) {
    const point = this.camera.toFloor(pixel);
    const slack = matchMedia("(pointer: coarse)").matches ? 16 : 6;
    let [nearest, least] = [/** @type {import("./robots.js").Robot | undefined} */ (undefined), slack / this.camera.scale];
    for (const robot of this.scene.robots) {
      const gap = gapTo(robot.body, robot, point);
      if (gap < least) [nearest, least] = [robot, gap];
    }
    return nearest;
  }

  /** @param {Point} pixel */
  click(pixel) {
    if (this.tool && this.tool.tap) return this.tool.tap(pixel);
    const robot = this.robotAt(pixel);
    this.roster.pick(robot && robot.id);
  }

  /**
   * @param {Point} from
   * @param {Point} to
   */
  drag(from, to) {
    return Boolean(this.tool && this.tool.drag && this.tool.drag(from, to));
  }

  /** @param {Point} pixel */
  describe(pixel) {
    const { camera } = this;
    const robot = this.robotAt(pixel);
    if (robot) return `${robot.id}\n${robot.account().state}`;
    const station = camera.floor.stations.find(({ at }) => distance(camera.toScreen(at), pixel) < stationReach(camera) + 3);
    return station ? `${station.name} ${coordinates(station.at)}` : "";
  }
}

/**
 * A point by its station's name, where it has one.
 * @param {import("./floor.js").Floor} floor
 * @param {Point} point
 */
export function placeName(floor, point) {
  const station = floor.stations.find(({ at }) => distance(at, point) < 1e-3);
  return station ? station.name : coordinates(point);
}
