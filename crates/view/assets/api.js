// Questions and commands to the daemon, and the shapes of its answers.

/** @typedef {import("./dom.js").Point} Point */
/** @typedef {string | Point} Place */
/**
 * @typedef {object} Job As in openapi.json.
 * @property {string} id
 * @property {"queued" | "running" | "done" | "cancelled" | "failed"} state
 * @property {string | null} robot
 * @property {string | null} stuck
 * @property {string} detail
 * @property {{place: string, position: Point, action: string | null}[]} stops
 * @property {number} stops_done
 * @property {string | null} for_robot
 * @property {string | null} kind
 * @property {number} priority
 * @property {string} by
 * @property {number} age_seconds
 */
/**
 * @typedef {{id: string, kind: string | null, job: string | null, activity: string, battery: number | null,
 *   facts?: Record<string, string>}} Duty
 */
/** @typedef {{text: string, advice: string, robot: string | null, job: string | null}} Concern */
/** @typedef {{at: Point, seconds: number}} Wait */
/**
 * @typedef {object} Work What `work.json` holds.
 * @property {string | null} error
 * @property {number} queued
 * @property {number} running
 * @property {number} done
 * @property {number} per_hour
 * @property {Job[]} jobs
 * @property {Duty[]} robots
 * @property {Concern[]} attention
 * @property {Wait[]} waits
 */
/** @typedef {{time: string, operator: string, command: string, error: string | null}} LogEntry */

/** Milliseconds. Well beyond the 8 s for which a daemon looks for a majority, so that its own verdict gets through. */
export const MAJORITY_TIMEOUT = 15000;

/** An answer other than success. */
export class Refusal extends Error {
  /**
   * @param {string} text
   * @param {number} status 0 if no answer came.
   */
  constructor(text, status) {
    super(text);
    this.status = status;
  }
}

/** @type {(error: unknown) => number | undefined} */
export const statusOf = (error) => (error instanceof Refusal ? error.status : undefined);

/**
 * Whether the daemon, or a proxy before it, gave no verdict.
 * @type {(error: unknown) => boolean}
 */
export const isUndecided = (error) => [0, 502, 503, 504].includes(Number(statusOf(error)));

/** @type {(error: unknown) => string} */
export const reasonOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @param {string} path Relative, so that the page works behind a proxy too.
 * @param {number} timeout In milliseconds.
 * @param {RequestInit} [request]
 */
export async function ask(path, timeout, request) {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), timeout);
  try {
    const answer = await fetch(path, { ...request, cache: "no-store", signal: patience.signal });
    if (answer.ok) return await answer.json();
    // A proxy's errors are not JSON.
    const { error } = await answer.json().catch(() => ({}));
    throw new Refusal(error || `The answer was ${answer.status} ${answer.statusText}`, answer.status);
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal("The daemon does not answer", 0);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @param {string} key
 * @param {string} route
 * @param {object} [body] Makes it a command.
 */
export function askWithKey(key, route, body, timeout = MAJORITY_TIMEOUT) {
  const headers = { Authorization: `Bearer ${key}` };
  const command = { method: "POST", headers: { ...headers, "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return ask(`api/v1/${route}`, timeout, body ? command : { headers });
}

/** Names the job of one form. The same request gets the same id until it succeeds, so that repeating it makes no second job. */
export class JobIds {
  constructor() {
    /** @type {Map<string, string>} */
    this.byRequest = new Map();
  }

  /** @param {object} request */
  idFor(request) {
    const text = JSON.stringify(request);
    // A page on plain http has no `randomUUID`.
    const letters = Array.from(crypto.getRandomValues(new Uint8Array(10)), (byte) => "0123456789abcdefghjkmnpqrstvwxyz"[byte % 32]);
    const id = this.byRequest.get(text) || letters.join("");
    this.byRequest.set(text, id);
    return id;
  }

  forget() {
    this.byRequest.clear();
  }
}
