// What the console asks before a command, and what it says after one.

import { isUndecided, reasonOf } from "./api.js";
import { byId, control, setChildren, setText } from "./dom.js";
import { setOptions } from "./rows.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string[]} lines
 * @property {string} verb On the button that says yes.
 * @property {string} [danger]
 * @property {string} [pledge] To be ticked first.
 * @property {[label: string, options: [value: string, label: string][]]} [choice]
 * @property {(chosen: string) => Promise<void>} run
 */

/** Milliseconds for which good news stays. */
const OUTCOME_PERIOD = 8000;
/** Milliseconds for which a question takes no yes, which may have come up under the second half of a double tap. */
const DOUBLE_TAP = 400;
let outcomeTimer = 0;

/** @type {(id: string) => HTMLDialogElement} */
export const dialog = (id) => /** @type {HTMLDialogElement} */ (byId(id));

/**
 * @param {string} id
 * @param {string} text Empty to hide the element.
 */
export function showLine(id, text) {
  byId(id).hidden = !text;
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/**
 * @param {string} text
 * @param {boolean} failed Bad news stays until it is dismissed.
 */
export function showOutcome(text, failed = false) {
  clearTimeout(outcomeTimer);
  byId("outcome").hidden = !text;
  byId("outcome").classList.toggle("failed", failed);
  setText(byId("outcome-text"), text);
  byId("outcome-close").onclick = () => showOutcome("");
  if (text && !failed) outcomeTimer = setTimeout(() => showOutcome(""), OUTCOME_PERIOD);
}

/** @param {unknown} error */
export function explain(error) {
  const text = reasonOf(error);
  if (!isUndecided(error)) return text;
  return `${text.replace(/\.$/, "")}. The command may or may not have taken effect. It is safe to repeat.`;
}

/**
 * A dialog of its own, so that no later outcome can cover it.
 * @param {string[]} unheard
 * @param {string} subject What they have not heard of.
 * @param {string} risk
 */
export function warnOfUnheard(unheard, subject, risk) {
  if (unheard.length) showUnheard(`${unheard.join(", ")} did not answer, and may not know ${subject}. ${risk}`);
}

/** @param {string} text */
export function showUnheard(text) {
  const warning = document.createElement("p");
  setText(warning, text);
  if (!dialog("unheard").open) byId("unheard-lines").replaceChildren();
  byId("unheard-lines").append(warning);
  if (!dialog("unheard").open) dialog("unheard").showModal();
}

/**
 * Runs a form's command, one at a time. If it fails, the form stays as it is and says why.
 * @param {string} name The form has `#name-go` and `#name-error`.
 * @param {() => Promise<void>} run
 * @returns {Promise<boolean>} Whether it succeeded.
 */
export async function attempt(name, run) {
  const buttons = Array.from(/** @type {HTMLElement} */ (byId(`${name}-go`).parentElement).querySelectorAll("button"));
  for (const button of buttons) button.disabled = true;
  showLine(`${name}-error`, "");
  try {
    await run();
    return true;
  } catch (error) {
    showLine(`${name}-error`, explain(error));
    // Escape may have closed the form meanwhile.
    if (!byId(`${name}-error`).offsetParent) showOutcome(explain(error), true);
    return false;
  } finally {
    for (const button of buttons) button.disabled = false;
  }
}

/**
 * @param {Question} question
 * @returns {Promise<void>} Settles when the dialog closes, whatever the answer.
 */
export async function confirmCommand({ title, lines, verb, danger = "", pledge = "", choice, run }) {
  const box = dialog("confirm");
  setText(byId("confirm-title"), title);
  setChildren(byId("confirm-lines"), lines.length, "p", []).forEach((line, index) => setText(line, lines[index]));
  showLine("confirm-danger", danger);
  showLine("confirm-error", "");
  byId("confirm-pledge").hidden = !pledge;
  setText(byId("confirm-pledge-text"), pledge);
  Object.assign(control("confirm-tick"), { checked: false, required: Boolean(pledge) });
  byId("confirm-choice").hidden = !choice;
  setText(byId("confirm-choice-text"), choice ? choice[0] : "");
  setOptions("confirm-options", choice ? choice[1] : []);
  setText(byId("confirm-go"), verb, danger ? "primary danger" : "primary");
  byId("confirm-back").onclick = () => box.close();
  box.onsubmit = async (event) => {
    event.preventDefault();
    if (await attempt("confirm", () => run(control("confirm-options").value))) box.close();
  };
  const stayWhileBusy = (/** @type {Event} */ event) => control("confirm-back").disabled && event.preventDefault();
  box.addEventListener("cancel", stayWhileBusy);
  control("confirm-go").disabled = true;
  const timer = setTimeout(() => (control("confirm-go").disabled = false), DOUBLE_TAP);
  box.showModal();
  await new Promise((resolve) => box.addEventListener("close", resolve, { once: true }));
  clearTimeout(timer);
  box.removeEventListener("cancel", stayWhileBusy);
}
