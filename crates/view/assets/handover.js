// What the console keeps when it loads itself again for a new map: the view, and all that the operator has yet to read.

import { dialog, showOutcome, showUnheard } from "./dialogs.js";
import { byId } from "./dom.js";

const HANDOVER_ITEM = `giveway handover ${location.pathname}`;

/**
 * @param {import("./stage.js").Stage} stage
 * @param {string} tab
 * @param {boolean} losesForm
 */
export function handOver({ camera: { fitted, centre, scale } }, tab, losesForm) {
  const shown = byId("outcome").hidden ? "" : byId("outcome-text").textContent;
  const news = `The fleet's map or settings have changed${losesForm ? ", so what you had begun is closed" : ""}.`;
  const handover = {
    view: fitted ? null : { centre, scale },
    tab,
    outcome: `${shown} ${news}`.trim(),
    stays: losesForm || Boolean(shown && byId("outcome").classList.contains("failed")),
    warnings: dialog("unheard").open ? Array.from(byId("unheard-lines").children, (line) => line.textContent) : [],
  };
  try {
    sessionStorage.setItem(HANDOVER_ITEM, JSON.stringify(handover));
  } catch (error) {
    console.warn(error);
  }
}

/**
 * @param {import("./stage.js").Stage} stage
 * @returns {string} The tab that was open, if the page has loaded itself.
 */
export function takeOver({ camera }) {
  try {
    const kept = sessionStorage.getItem(HANDOVER_ITEM);
    if (!kept) return "";
    sessionStorage.removeItem(HANDOVER_ITEM);
    const { view, tab, outcome, stays, warnings } = JSON.parse(kept);
    if (view) {
      camera.scale = view.scale;
      camera.lookAt(view.centre);
    }
    showOutcome(outcome, stays);
    for (const warning of warnings) showUnheard(warning);
    return tab;
  } catch (error) {
    console.warn(error);
    return "";
  }
}
