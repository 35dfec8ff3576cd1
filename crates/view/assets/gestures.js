// Mouse, touch and keys, turned into panning, zooming and picking.

import { byId, onButton, onKeys, showTip } from "./dom.js";
import { between, distance } from "./numbers.js";

/** @typedef {import("./dom.js").Point} Point */
/**
 * @typedef {object} Surface All in pixels of the canvas.
 * @property {(size: Point) => void} resize
 * @property {(by: Point) => void} pan
 * @property {(factor: number, about: Point, shift: boolean) => void} zoom
 * @property {() => void} fit
 * @property {(at: Point) => void} click
 * @property {(from: Point, to: Point) => boolean} [drag] True if it has a use for a drag, which then does not pan.
 * @property {(at: Point) => string} describe
 */

/**
 * A press that moves fewer pixels than this is a click. A finger rolls as it lands.
 * @param {PointerEvent} event
 */
const clickSlack = ({ pointerType }) => (pointerType === "touch" ? 12 : 5);

/** @param {Surface} surface */
export function attachGestures(surface) {
  const canvas = byId("canvas");
  /** @type {Map<number, Point>} */
  const pressed = new Map();
  let travelled = 0;
  /** @type {Point | undefined} Where the press began, unless a second finger has joined it. */
  let origin;
  /** @type {(event: MouseEvent) => Point} */
  const place = (event) => [event.offsetX, event.offsetY];

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pressed.size ? Infinity : 0;
    origin = pressed.size ? undefined : place(event);
    pressed.set(event.pointerId, place(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), place(event)];
    showTip(from ? "" : surface.describe(to), to);
    if (!from) return;
    travelled += distance(from, to);
    pressed.set(event.pointerId, to);
    if (travelled < clickSlack(event) || (origin && surface.drag && surface.drag(origin, to))) return;
    surface.pan([(to[0] - from[0]) / pressed.size, (to[1] - from[1]) / pressed.size]);
    const other = Array.from(pressed.values()).find((point) => point !== to);
    if (other) surface.zoom((distance(to, other) + 1) / (distance(from, other) + 1), between(to, other, 0.5), false);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled < clickSlack(event)) surface.click(place(event));
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => showTip("", [0, 0]));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    // With Shift held, some systems report the wheel as turning sideways.
    const pixels = (event.deltaY || (event.shiftKey ? event.deltaX : 0)) * (event.deltaMode ? 30 : 1);
    surface.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), place(event), event.shiftKey);
  }, { passive: false });

  const zoomBy = (/** @type {number} */ factor) => () =>
    surface.zoom(factor, [canvas.clientWidth / 2, canvas.clientHeight / 2], false);
  onButton("in", "+", zoomBy(1.5));
  onButton("out", "-", zoomBy(1 / 1.5));
  onButton("fit", "0", () => surface.fit());
  onKeys({
    "=": zoomBy(1.5),
    w: () => surface.pan([0, 60]),
    a: () => surface.pan([60, 0]),
    s: () => surface.pan([0, -60]),
    d: () => surface.pan([-60, 0]),
  });
  const resize = () => surface.resize([canvas.clientWidth, canvas.clientHeight]);
  new ResizeObserver(resize).observe(canvas);
  resize();
}
