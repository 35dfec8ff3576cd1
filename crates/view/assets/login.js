// Who gives the commands. The key lasts as long as the tab, and goes nowhere but in a header.

import { Refusal, askWithKey, isUndecided, reasonOf, statusOf } from "./api.js";
import { attempt, dialog, showLine, showOutcome } from "./dialogs.js";
import { byId, control } from "./dom.js";

/** Behind a proxy, several fleets may share one origin. */
const KEY_ITEM = `giveway key ${location.pathname}`;

/** Milliseconds until a key that got no verdict is tried again. */
const RETRY_PERIOD = 1000;
const NOT_LOGGED_IN = "Not logged in";

let loginKey = "";

/** @param {string} key */
function keepKey(key) {
  loginKey = key;
  try {
    if (key) sessionStorage.setItem(KEY_ITEM, key);
    else sessionStorage.removeItem(KEY_ITEM);
  } catch (error) {
    // A browser that forbids storage only has to log in again after a reload.
    console.warn(error);
  }
}

/** Takes a key out of the address, where it could be seen, shared or bookmarked. */
function takeKeyFromAddress() {
  const key = new URLSearchParams(location.hash.slice(1).replace(/\+/g, "%2B")).get("key");
  if (key === null) return false;
  history.replaceState(null, "", location.pathname + location.search);
  keepKey(key);
  return true;
}

try {
  loginKey = sessionStorage.getItem(KEY_ITEM) || "";
} catch (error) {
  console.warn(error);
}
takeKeyFromAddress();

export class Login {
  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    /** Empty until the daemon has accepted the key. */
    this.operator = "";
    this.retryTimer = 0;
    /** How many commands are under way. */
    this.unanswered = 0;
    byId("log-in").onclick = () => this.require();
    byId("log-out").onclick = () => this.leave();
    byId("login-back").onclick = () => dialog("login").close();
    byId("login").onsubmit = async (event) => {
      event.preventDefault();
      const enter = () => this.enter(control("login-key").value.trim()).catch((error) => Promise.reject(reasonOf(error)));
      await attempt("login", enter);
    };
    addEventListener("hashchange", () => takeKeyFromAddress() && this.restore());
  }

  /** Tries the key from the address, or from before a reload, until there is a verdict on it. */
  async restore(isRepeat = false) {
    const key = loginKey;
    if (!key) return;
    try {
      await this.enter(key);
    } catch (error) {
      if (key !== loginKey) return;
      clearTimeout(this.retryTimer);
      if (isUndecided(error)) this.retryTimer = setTimeout(() => this.restore(true), RETRY_PERIOD);
      if (statusOf(error) === 401) this.leave();
      if (!isRepeat || !isUndecided(error)) showOutcome(`${NOT_LOGGED_IN}: ${reasonOf(error)}`, true);
    }
  }

  /** @param {string} key */
  async enter(key) {
    // No header could carry it, which would look like a daemon that does not answer.
    if (!/^[ -~]+$/.test(key)) throw new Refusal("That is not a key", 401);
    const { operator } = await askWithKey(key, "me");
    keepKey(key);
    clearTimeout(this.retryTimer);
    this.operator = operator;
    dialog("login").close();
    if (String(byId("outcome-text").textContent).startsWith(NOT_LOGGED_IN)) showOutcome("");
    this.changed();
  }

  leave() {
    keepKey("");
    this.operator = "";
    this.changed();
  }

  /** Asks for a key if there is none, and says whether there is one then. */
  async require() {
    if (!this.operator && loginKey) await this.restore();
    if (this.operator) return true;
    showLine("login-error", "");
    if (!dialog("login").open) dialog("login").showModal();
    await new Promise((resolve) => byId("login").addEventListener("close", resolve, { once: true }));
    control("login-key").value = "";
    return Boolean(this.operator);
  }

  /**
   * @param {string} route
   * @param {object} [body]
   * @param {number} [timeout] In milliseconds.
   */
  async call(route, body, timeout) {
    if (!(await this.require())) throw new Refusal("Commands need a login", 401);
    this.unanswered += body ? 1 : 0;
    try {
      return await askWithKey(loginKey, route, body, timeout);
    } catch (error) {
      if (statusOf(error) === 401) this.leave();
      throw error;
    } finally {
      this.unanswered -= body ? 1 : 0;
    }
  }
}
