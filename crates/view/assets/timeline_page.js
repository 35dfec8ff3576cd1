// A negotiation with one row for each robot, and time running to the right.

import { blankCanvas, byId, onKeys, oncePerFrame, pageData, setText, themed, watchTheme } from "./dom.js";
import { attachGestures } from "./gestures.js";
import { circle, fill, polyline, stroke } from "./marks.js";
import { clamp, duration, figure, roundStep, shortened } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {CanvasRenderingContext2D} Pen */
/**
 * @typedef {object} Row As in timeline.rs.
 * @property {string} id
 * @property {{start: number, end: number, outcome: string}[]} searches
 * @property {{sent: number, arrivals: [row: number, at: number][]}[]} informs
 * @property {{round: number, at: number}[]} rounds
 * @property {number | null} settled
 */

const AXIS_HEIGHT = 30;
const TALLEST_ROW = 44;
/** Beyond this many in view, the lines from sender to receiver would hide everything else. */
const MOST_FLIGHTS = 2500;
/** A search far shorter than a network delay must still show. */
const NARROWEST_BAR = 3;
/** @type {Record<string, string>} */
const OUTCOME_WORDS = { found: "found a path", failed: "found no path", interrupted: "was interrupted" };

class TimelineChart {
  /**
   * @param {Row[]} rows
   * @param {number} end
   */
  constructor(rows, end) {
    this.rows = rows;
    this.whole = { from: -0.01 * end, span: 1.04 * end };
    this.left = 24 + 7 * rows.reduce((most, { id }) => Math.max(most, Math.min(id.length, 20)), 1);
    /** @type {Point} */
    this.size = [1, 1];
    this.from = this.whole.from;
    this.span = this.whole.span;
    this.firstRow = 0;
    this.rowsInView = rows.length;
    this.picked = -1;
    this.redraw = oncePerFrame(() => this.draw());
  }

  get secondsPerPixel() {
    return this.span / Math.max(this.size[0] - this.left, 1);
  }

  get rowHeight() {
    return clamp((this.size[1] - AXIS_HEIGHT) / this.rowsInView, 0.001, TALLEST_ROW);
  }

  /** @param {number} time */
  x(time) {
    return this.left + (time - this.from) / this.secondsPerPixel;
  }

  /** @param {number} row */
  y(row) {
    return AXIS_HEIGHT + (row - this.firstRow) * this.rowHeight;
  }

  /** @param {Point} pixel */
  timeAndRow([x, y]) {
    return [this.from + (x - this.left) * this.secondsPerPixel, this.firstRow + (y - AXIS_HEIGHT) / this.rowHeight];
  }

  /** @param {Point} size */
  resize(size) {
    this.size = size;
    this.redraw();
  }

  fit() {
    Object.assign(this, this.whole, { firstRow: 0, rowsInView: this.rows.length });
    this.redraw();
  }

  /** @param {Point} by */
  pan([x, y]) {
    const { from, span } = this.whole;
    this.from = clamp(this.from - x * this.secondsPerPixel, from, from + span - this.span);
    this.firstRow = clamp(this.firstRow - y / this.rowHeight, 0, this.rows.length - this.rowsInView);
    this.redraw();
  }

  /**
   * Rows grow along with time until their names can be read.
   * @param {number} factor
   * @param {Point} about
   * @param {boolean} rowsOnly
   */
  zoom(factor, about, rowsOnly) {
    const [time, row] = this.timeAndRow(about);
    const height = this.size[1] - AXIS_HEIGHT;
    if (!rowsOnly) this.span = clamp(this.span / factor, Math.min(1e-6, this.whole.span), this.whole.span);
    const inProportion = Math.max((this.rows.length * this.span) / this.whole.span, height / 18);
    const along = factor > 1 ? Math.min(this.rowsInView, inProportion) : Math.max(this.rowsInView, inProportion);
    const rows = rowsOnly ? Math.max(this.rowsInView / factor, height / TALLEST_ROW) : along;
    this.rowsInView = Math.min(rows, this.rows.length);
    this.pan([about[0] - this.x(time), about[1] - this.y(row)]);
  }

  /** @param {Point} pixel */
  click(pixel) {
    const row = Math.floor(this.timeAndRow(pixel)[1]);
    this.pick(row === this.picked || !this.rows[row] ? -1 : row);
  }

  /** @param {number} row */
  pick(row) {
    this.picked = row;
    if (row >= 0) this.firstRow = clamp(this.firstRow, row + 1 - this.rowsInView, row);
    this.redraw();
  }

  /** @param {Point} pixel */
  describe(pixel) {
    const [time, index] = this.timeAndRow(pixel);
    const row = this.rows[Math.floor(index)];
    if (!row || pixel[1] < AXIS_HEIGHT) return "";
    const near = (/** @type {number} */ start, end = start) => Math.abs(clamp(time, start, end) - time) < 5 * this.secondsPerPixel;
    const events = [
      ...row.rounds.filter(({ at }) => near(at)).map(({ round, at }) => `Round ${round} starts at ${duration(at)}`),
      ...row.searches.filter(({ start, end }) => near(start, end)).map(({ start, end, outcome }) =>
        `Search at ${duration(start)} ${OUTCOME_WORDS[outcome]} after ${duration(end - start)}`),
      ...row.informs.filter(({ sent }) => near(sent)).map(({ sent, arrivals }) =>
        `INFORM at ${duration(sent)}, received by ${figure(arrivals.length)}`),
      ...(row.settled !== null && near(row.settled) ? [`Settled at ${duration(row.settled)}`] : []),
    ];
    return [row.id, ...events.slice(0, 8)].join("\n");
  }

  draw() {
    const pen = blankCanvas("canvas", this.size);
    const [width, height] = this.size;
    const [first, last] = [Math.floor(this.firstRow), Math.min(Math.ceil(this.firstRow + this.rowsInView), this.rows.length)];
    const inView = Array.from({ length: last - first }, (_, index) => first + index);
    pen.fillStyle = themed("panel");
    pen.fillRect(0, 0, width, height);
    pen.save();
    pen.beginPath();
    pen.rect(0, AXIS_HEIGHT, width, height);
    pen.clip();
    for (const row of inView) this.drawName(pen, row);
    pen.restore();
    this.drawAxis(pen);
    pen.save();
    pen.beginPath();
    pen.rect(this.left, AXIS_HEIGHT, width, height);
    pen.clip();
    this.drawFlights(pen);
    for (const row of inView) this.drawEvents(pen, row);
    pen.restore();
  }

  /**
   * @param {Pen} pen
   * @param {number} row
   */
  drawName(pen, row) {
    const every = Math.ceil(13 / this.rowHeight);
    if (row === this.picked || (every === 1 && row % 2 === 0)) {
      pen.fillStyle = themed(row === this.picked ? "chosen" : "shade");
      pen.fillRect(0, this.y(row), this.size[0], Math.max(this.rowHeight, 2));
    }
    if (row % every) return;
    Object.assign(pen, { textAlign: "right", fillStyle: themed("ink") });
    pen.fillText(shortened(this.rows[row].id, 20), this.left - 8, this.y(row + 0.5), this.left - 12);
  }

  /** @param {Pen} pen */
  drawAxis(pen) {
    const step = roundStep(100 * this.secondsPerPixel);
    const [unit, perSecond] = this.whole.span < 2 ? ["ms", 1000] : ["s", 1];
    Object.assign(pen, { textAlign: "center", fillStyle: themed("faint") });
    for (let tick = Math.ceil(this.from / step); tick * step < this.from + this.span; tick++) {
      const x = Math.round(this.x(tick * step)) + 0.5;
      polyline(pen, [[x, AXIS_HEIGHT - 5], [x, this.y(this.rows.length)]]);
      stroke(pen, themed("line"), 1);
      if (x < this.size[0] - 24) pen.fillText(`${figure(tick * step * perSecond, 7)} ${unit}`, x, AXIS_HEIGHT / 2);
    }
  }

  /**
   * Those to and from the picked robot, or else all, if they are few enough to follow.
   * @param {Pen} pen
   */
  drawFlights(pen) {
    const { picked, from, span, firstRow, rowsInView } = this;
    /** @type {[sender: number, sent: number, receiver: number, at: number][]} */
    const flights = [];
    for (const [sender, { informs }] of this.rows.entries()) {
      for (const { sent, arrivals } of informs) {
        if (sent > from + span) continue;
        for (const [receiver, at] of arrivals) {
          const inView = at >= from && Math.max(sender, receiver) >= firstRow - 1 && Math.min(sender, receiver) <= firstRow + rowsInView;
          if (inView && (picked < 0 || picked === sender || picked === receiver)) flights.push([sender, sent, receiver, at]);
        }
        if (picked < 0 && flights.length > MOST_FLIGHTS) return;
      }
    }
    const alpha = clamp(12 / Math.sqrt(flights.length), 0.08, 0.8);
    for (const [sender, sent, receiver, at] of flights) {
      polyline(pen, [[this.x(sent), this.y(sender + 0.5)], [this.x(at), this.y(receiver + 0.5)]]);
      stroke(pen, themed(sender === picked ? "accent" : "node"), 1 / devicePixelRatio, alpha);
    }
  }

  /**
   * @param {Pen} pen
   * @param {number} row
   */
  drawEvents(pen, row) {
    const { searches, informs, rounds, settled } = this.rows[row];
    /** @type {(colour: string, left: number, width: number, inset: number) => void} */
    const bar = (colour, left, width, inset) => {
      pen.fillStyle = themed(colour);
      pen.fillRect(left, this.y(row + inset), width, Math.max(this.rowHeight * (1 - 2 * inset), 1));
    };
    for (const { at } of rounds) bar("round", this.x(at) - 1, 2, 0);
    for (const { start, end, outcome } of searches) {
      bar(outcome, this.x(start), Math.max(this.x(end) - this.x(start) - 0.5, NARROWEST_BAR), this.rowHeight > 6 ? 0.22 : 0);
    }
    for (const { sent } of informs) {
      circle(pen, [this.x(sent), this.y(row + 0.5)], clamp(this.rowHeight * 0.15, 0.5, 3));
      fill(pen, themed("ink"));
    }
    if (settled !== null) bar("settled", this.x(settled) - 1.5, 3, 0);
  }
}

function showTimeline() {
  const { timeline, end, summary } = pageData();
  const chart = new TimelineChart(timeline.robots, end);
  setText(byId("subtitle"), summary);
  watchTheme(chart.redraw);
  attachGestures(chart);
  onKeys({
    ArrowLeft: () => chart.pan([60, 0]),
    ArrowRight: () => chart.pan([-60, 0]),
    ArrowUp: () => chart.pick(Math.max(chart.picked - 1, -1)),
    ArrowDown: () => chart.pick(Math.min(chart.picked + 1, chart.rows.length - 1)),
    Escape: () => chart.pick(-1),
  });
}

showTimeline();
