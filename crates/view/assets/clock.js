// The time of a page that plays, and its controls.

import { byId, onButton, onKeys } from "./dom.js";
import { clamp } from "./numbers.js";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 256];
/** The first speed is the slowest that plays everything within this many seconds. */
const PATIENCE = 45;

/** Make one for each page: it takes over the controls for time. */
export class Clock {
  /**
   * @param {import("./stage.js").Stage} stage
   * @param {number} end
   * @param {number | null} pausedAt
   */
  constructor(stage, end, pausedAt) {
    this.stage = stage;
    this.end = end;
    this.time = clamp(pausedAt || 0, 0, this.end);
    this.playing = false;

    this.scrub = /** @type {HTMLInputElement} */ (byId("scrub"));
    this.scrub.max = String(this.end);
    this.scrub.addEventListener("input", () => this.seek(this.scrub.valueAsNumber));
    this.speed = /** @type {HTMLSelectElement} */ (byId("speed"));
    this.speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, String(speed))));
    this.speed.value = String(SPEEDS.find((speed) => speed >= 1 && this.end / speed <= PATIENCE) || 256);
    const shiftSpeed = (/** @type {number} */ by) => () => {
      this.speed.selectedIndex = clamp(this.speed.selectedIndex + by, 0, SPEEDS.length - 1);
    };
    onButton("play", " ", () => this.play(!this.playing));
    onKeys({
      ArrowLeft: (event) => this.seek(this.time - (event.shiftKey ? 0.1 : 1)),
      ArrowRight: (event) => this.seek(this.time + (event.shiftKey ? 0.1 : 1)),
      Home: () => this.seek(0),
      End: () => this.seek(this.end),
      "[": shiftSpeed(-1),
      "]": shiftSpeed(1),
    });
    byId("transport").hidden = false;
    this.play(pausedAt === null && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  /** @param {boolean} playing */
  play(playing) {
    if (playing && this.time >= this.end) this.time = 0;
    this.playing = playing;
    byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
    byId("play-icon").setAttribute("d", playing ? "M4 3h2v10H4zM10 3h2v10h-2z" : "M5 3l8 5-8 5z");
    this.stage.redraw();
  }

  /** @param {number} time */
  seek(time) {
    this.time = clamp(time, 0, this.end);
    this.play(false);
  }

  isMoving() {
    return this.playing;
  }

  /** @param {number} seconds Of real time. */
  pass(seconds) {
    if (this.playing) {
      this.time += seconds * Number(this.speed.value);
      if (this.time >= this.end) this.seek(this.end);
    }
    this.scrub.valueAsNumber = this.time;
  }
}
