// What every page needs of the browser. Text goes in through `textContent` only, so that it stays text.

/** @typedef {[number, number]} Point */
/** @typedef {[name: string, value: string, tone?: string]} Fact */

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * A field or a button. Selects and buttons have all that is used of an input.
 * @param {string} id
 */
export const control = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** The data that the page was written with. */
export function pageData() {
  return JSON.parse(byId("data").textContent || "");
}

/**
 * Leaves an unchanged element alone, which spares a layout and keeps the reader's selection.
 * @param {Element} element
 * @param {string} text
 * @param {string} [tone]
 */
export function setText(element, text, tone) {
  if (element.textContent !== text) element.textContent = text;
  if (tone) element.className = tone;
  else element.removeAttribute("class");
}

/**
 * Gives `parent` exactly `count` children.
 * @param {HTMLElement} parent
 * @param {number} count
 * @param {string} tag
 * @param {string[]} parts The tags inside each child.
 */
export function setChildren(parent, count, tag, parts) {
  while (parent.children.length > count) parent.children[count].remove();
  while (parent.children.length < count) {
    parent.appendChild(document.createElement(tag)).append(...parts.map((part) => document.createElement(part)));
  }
  return /** @type {HTMLElement[]} */ (Array.from(parent.children));
}

/**
 * @param {string} id Of a `dl`.
 * @param {Fact[]} facts
 */
export function showFacts(id, facts) {
  setChildren(byId(id), facts.length, "div", ["dt", "dd"]).forEach((row, index) => {
    setText(row.children[0], facts[index][0]);
    setText(row.children[1], facts[index][1], facts[index][2]);
  });
}

/**
 * @param {string} text Empty to hide the tip.
 * @param {Point} at
 */
export function showTip(text, [x, y]) {
  const [tip, canvas] = [byId("tip"), byId("canvas")];
  tip.hidden = !text;
  tip.textContent = text;
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${y + 18 + tip.offsetHeight > canvas.clientHeight ? y - tip.offsetHeight - 8 : y + 18}px`;
}

/** @param {Record<string, (event: KeyboardEvent) => void>} actions By key. */
export function onKeys(actions) {
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const typing = target instanceof HTMLInputElement && target.type === "search";
    const belongsToControl =
      document.querySelector("dialog[open]") ||
      (target instanceof Element && target.closest("form")) ||
      (typing && !["ArrowUp", "ArrowDown"].includes(key)) ||
      target instanceof HTMLSelectElement ||
      (target instanceof HTMLButtonElement && key === " ");
    const action = actions[key.length === 1 ? key.toLowerCase() : key];
    if (!action || belongsToControl || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event);
  });
}

// A clicked button gives up the focus, so that Space plays and does not press it again.
document.addEventListener("click", (event) => {
  if (event.detail > 0 && document.activeElement instanceof HTMLButtonElement) document.activeElement.blur();
});

/**
 * @param {string} id
 * @param {string} key
 * @param {() => void} action
 */
export function onButton(id, key, action) {
  byId(id).addEventListener("click", action);
  onKeys({ [key]: action });
}

/** @type {Map<string, string>} */
const themeColours = new Map();

/** @param {string} name A variable of the style sheet. */
export function themed(name) {
  const colour = themeColours.get(name) || getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
  themeColours.set(name, colour);
  return colour;
}

/**
 * Follows the system's theme until the reader picks the other.
 * @param {() => void} changed
 */
export function watchTheme(changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { classList } = document.documentElement;
  const set = (/** @type {boolean} */ dark) => {
    classList.toggle("dark", dark);
    themeColours.clear();
    changed();
  };
  system.addEventListener("change", () => set(system.matches));
  onButton("theme", "t", () => set(!classList.contains("dark")));
  set(system.matches);
}

export const CANVAS_FONT = "11px system-ui, Helvetica, Arial, sans-serif";

/**
 * A cleared canvas, sharp on any screen, to draw on in CSS pixels.
 * @param {string} id
 * @param {Point} size
 */
export function blankCanvas(id, size) {
  const canvas = /** @type {HTMLCanvasElement} */ (byId(id));
  const [width, height] = size.map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, size[0] + 1, size[1] + 1);
  pen.font = CANVAS_FONT;
  pen.textBaseline = "middle";
  return pen;
}

/**
 * Returns a function that asks for `draw` to run, once, before the next frame.
 * @param {(now: number) => void} draw
 */
export function oncePerFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame((now) => {
      asked = false;
      draw(now);
    });
  };
}
