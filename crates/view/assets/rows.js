// Lists that refresh while people use them. A row stays the same element, and nothing moves under a finger.

import { byId, setText } from "./dom.js";

/** @typedef {[label: string, action: () => void]} RowButton */
/**
 * @typedef {object} Row
 * @property {string} key
 * @property {string} title
 * @property {string} [aside]
 * @property {string} [text]
 * @property {string} [note]
 * @property {string} [tone]
 * @property {RowButton[]} [buttons]
 */

/** Milliseconds for which lists keep still after a press, as its click comes later and a second tap may follow. */
const STILL_AFTER_PRESS = 500;
/** Milliseconds after which a press counts as over, in case its end was never reported. */
const LONGEST_PRESS = 10000;
let stillUntil = 0;

for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
  document.addEventListener(type, ({ target }) => {
    const onLists = target instanceof Element && target.closest("aside, #attention");
    if (type !== "pointerdown") stillUntil = Math.min(stillUntil, performance.now() + STILL_AFTER_PRESS);
    else if (onLists) stillUntil = performance.now() + LONGEST_PRESS;
  });
}

export const listsMayMove = () => performance.now() >= stillUntil;

/**
 * A copy of a template's one element.
 * @param {string} id
 */
export const fromTemplate = (id) =>
  /** @type {HTMLElement} */ (/** @type {HTMLTemplateElement} */ (byId(id)).content.children[0].cloneNode(true));

/**
 * Gives `parent` one child for each key, in order. Children that are in order already are not touched, and keep the focus.
 * @param {Element} parent
 * @param {string[]} keys
 * @param {() => HTMLElement} make
 */
function keyedChildren(parent, keys, make) {
  const known = new Map(Array.from(parent.children, (child) => [child.getAttribute("data-key") || "", /** @type {HTMLElement} */ (child)]));
  const wanted = new Set(keys);
  for (const [key, child] of known) if (!wanted.has(key)) child.remove();
  let next = parent.firstElementChild;
  return keys.map((key) => {
    const child = known.get(key) || make();
    if (!known.has(key)) child.dataset.key = key;
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
    return child;
  });
}

/**
 * @param {string} id Of a `ul`.
 * @param {Row[]} rows
 */
export function showRows(id, rows) {
  keyedChildren(byId(id), rows.map(({ key }) => key), () => fromTemplate("row")).forEach((element, index) => {
    const { title, aside = "", text = "", note = "", tone = "", buttons = [] } = rows[index];
    const [words, actions] = element.children;
    if (element.dataset.tone !== tone) element.dataset.tone = tone;
    [title, aside, text, note].forEach((part, at) => setText(words.children[at], part));
    keyedChildren(actions, buttons.map(([label]) => label), () => document.createElement("button")).forEach((button, at) => {
      setText(button, buttons[at][0]);
      button.onclick = buttons[at][1];
    });
  });
}

/**
 * @param {string} id Of a `select` or a `datalist`.
 * @param {[value: string, label: string][]} options
 */
export function setOptions(id, options) {
  byId(id).replaceChildren(...options.map(([value, label]) => new Option(label, value)));
}
