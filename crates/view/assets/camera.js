// Which part of the floor is on the screen.

import { clamp } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */

export class Camera {
  /** @param {import("./floor.js").Floor} floor */
  constructor(floor) {
    this.floor = floor;
    /** @type {[number, number, number, number]} */
    this.bounds = floor.bounds;
    this.flip = floor.yUp ? -1 : 1;
    /** @type {Point} */
    this.size = [1, 1];
    /** @type {Point} */
    this.centre = [0, 0];
    /** Pixels to a metre. */
    this.scale = 1;
    /** While true, the whole floor stays in view as the window changes. */
    this.fitted = true;
  }

  /**
   * @param {Point} point
   * @returns {Point}
   */
  toScreen(point) {
    const { size, centre, scale, flip } = this;
    return [size[0] / 2 + (point[0] - centre[0]) * scale, size[1] / 2 + (point[1] - centre[1]) * scale * flip];
  }

  /**
   * @param {Point} pixel
   * @returns {Point}
   */
  toFloor([x, y]) {
    const { size, centre, scale, flip } = this;
    return [centre[0] + (x - size[0] / 2) / scale, centre[1] + ((y - size[1] / 2) / scale) * flip];
  }

  /**
   * @param {Point} pixel
   * @param {number} margin
   */
  shows([x, y], margin) {
    return x > -margin && y > -margin && x < this.size[0] + margin && y < this.size[1] + margin;
  }

  /**
   * Makes room for a robot that reaches this far from a node at the map's edge.
   * @param {number} reach
   */
  allowFor(reach) {
    const { bounds: [left, low, right, high], spacing, walls } = this.floor;
    const margin = walls && !walls.isGrid ? 0 : reach - spacing / 2;
    if (left - margin >= this.bounds[0]) return;
    this.bounds = [left - margin, low - margin, right + margin, high + margin];
    if (this.fitted) this.fit();
  }

  fittingScale() {
    const [left, low, right, high] = this.bounds;
    const [width, height] = [Math.max(this.size[0] - 56, 50), Math.max(this.size[1] - 124, 50)];
    return Math.min(width / (right - left), height / (high - low), 160 / this.floor.spacing);
  }

  fit() {
    const [left, low, right, high] = this.bounds;
    this.centre = [(left + right) / 2, (low + high) / 2];
    this.scale = this.fittingScale();
    this.fitted = true;
  }

  /** @param {Point} point */
  lookAt([x, y]) {
    const [left, low, right, high] = this.bounds;
    this.centre = [clamp(x, left, right), clamp(y, low, high)];
    this.fitted = false;
  }

  /** @param {Point} pixels */
  pan([x, y]) {
    this.lookAt(this.toFloor([this.size[0] / 2 - x, this.size[1] / 2 - y]));
  }

  /**
   * @param {number} factor
   * @param {Point} about The pixel that stays put.
   */
  zoom(factor, about) {
    const held = this.toFloor(about);
    const fitting = this.fittingScale();
    this.scale = clamp(this.scale * factor, fitting / 2, Math.max(fitting * 8, 300));
    const moved = this.toScreen(held);
    this.pan([about[0] - moved[0], about[1] - moved[1]]);
  }
}
