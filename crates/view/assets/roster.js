// The list of robots, and the facts about the picked one. Only the rows in view exist.

import { byId, onKeys, setChildren, setText, showFacts } from "./dom.js";
import { clamp } from "./numbers.js";

/** @typedef {import("./robots.js").Robot} Robot */

/** As in the style sheet. */
const ROW_HEIGHT = 44;

export class Roster {
  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    /** @type {string | undefined} */
    this.picked = undefined;
    /** Called whenever the list has been shown anew. */
    this.shown = () => {};
    /** @type {Robot[]} Those that match the search box. */
    this.listed = [];
    this.find = /** @type {HTMLInputElement} */ (byId("find"));
    this.find.addEventListener("input", changed);
    this.find.addEventListener("keydown", ({ key }) => {
      const best = this.listed.find(({ id }) => id === this.find.value) || this.listed[0];
      if (key === "Enter" && best) this.pick(best.id);
      if (key === "Enter" || key === "Escape") this.find.blur();
    });
    byId("robots").addEventListener("scroll", changed);
    onKeys({
      "/": () => this.find.focus(),
      ArrowUp: () => this.step(-1),
      ArrowDown: () => this.step(1),
      Escape: () => this.pick(undefined),
    });
  }

  /** @param {string | undefined} id */
  pick(id) {
    this.picked = id;
    byId("picked").hidden = id === undefined;
    const [list, top] = [byId("robots"), this.pickedRow() * ROW_HEIGHT];
    if (top >= 0) list.scrollTop = clamp(list.scrollTop, Math.min(top, top + ROW_HEIGHT - list.clientHeight / 2), top);
    this.changed();
  }

  pickedRow() {
    return this.listed.findIndex(({ id }) => id === this.picked);
  }

  /** @param {number} rows */
  step(rows) {
    if (this.listed.length) this.pick(this.listed[clamp(this.pickedRow() + rows, 0, this.listed.length - 1)].id);
  }

  /** @param {Robot[]} robots */
  show(robots) {
    const wanted = this.find.value.toLowerCase();
    this.listed = robots.filter(({ id }) => id.toLowerCase().includes(wanted));
    const [list, rows] = [byId("robots"), byId("rows")];
    rows.style.height = `${this.listed.length * ROW_HEIGHT}px`;
    const first = Math.floor(list.scrollTop / ROW_HEIGHT);
    const inView = this.listed.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 1);
    setChildren(rows, inView.length, "button", ["span", "span", "span", "span"]).forEach((row, index) => {
      const { id, colour, account } = inView[index];
      const { state, tone, aside } = account();
      row.style.top = `${(first + index) * ROW_HEIGHT}px`;
      row.setAttribute("aria-pressed", String(id === this.picked));
      row.onclick = () => {
        this.picked = id === this.picked ? undefined : id;
        this.changed();
      };
      /** @type {HTMLElement} */ (row.children[0]).style.background = colour;
      setText(row.children[1], id);
      setText(row.children[2], aside);
      setText(row.children[3], state, tone);
    });

    this.shown();
    const picked = robots.find(({ id }) => id === this.picked);
    byId("picked").hidden = !picked;
    if (!picked) return;
    const { state, tone, facts } = picked.account();
    setText(byId("picked-id"), picked.id);
    setText(byId("picked-state"), state, tone);
    showFacts("picked-facts", facts);
  }
}
