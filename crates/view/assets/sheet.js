// A form beside the map, which leaves the map free to be tapped.

import { attempt, showLine } from "./dialogs.js";
import { byId, control } from "./dom.js";

/** @typedef {import("./stage.js").Tool & {submit: () => Promise<void>, leave?: () => void}} SheetTool */

export class Sheets {
  /** @param {import("./stage.js").Stage} stage */
  constructor(stage) {
    this.stage = stage;
    /** The name of the open form. */
    this.current = "";
    /** @type {SheetTool | undefined} That of the form which was opened last. */
    this.tool = undefined;
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape" && this.current && !document.querySelector("dialog[open]")) this.close();
    });
  }

  /**
   * @param {string} name The page has `#name-open`, `#name-form`, `#name-go`, `#name-back` and `#name-error`.
   * @param {SheetTool} tool
   */
  open(name, tool) {
    this.close();
    const form = byId(`${name}-form`);
    form.oninput = () => this.stage.redraw();
    form.onsubmit = async (event) => {
      event.preventDefault();
      if ((await attempt(name, () => tool.submit())) && this.current === name) this.close();
    };
    byId(`${name}-back`).onclick = () => this.close();
    showLine(`${name}-error`, "");
    this.reveal(name, true);
    this.tool = tool;
    this.stage.use(tool);
    // Not a field, which would bring a tablet's keyboard up over the map.
    form.focus();
  }

  close() {
    if (!this.current) return;
    this.reveal(this.current, false);
    this.stage.use(undefined);
    if (this.tool && this.tool.leave) this.tool.leave();
  }

  /**
   * @param {string} name
   * @param {boolean} shown
   */
  reveal(name, shown) {
    this.current = shown ? name : "";
    byId(`${name}-form`).hidden = !shown;
    control(`${name}-open`).setAttribute("aria-pressed", String(shown));
    document.body.classList.toggle("filling", shown);
  }
}
