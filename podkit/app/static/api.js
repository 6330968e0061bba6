// Requests to the server, with their progress and their problems.
import { button, el, part, put, row } from "./dom.js";

/** The commands' options, the earlier work and the upload limit. */
export const known = /** @type {Known} */ ({});

/**
 * @param {string} address
 * @param {RequestInit} options
 */
export async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw { error: "podkit does not answer. Start podkit app again; your work is kept." };
  });
  const content = await response
    .json()
    .catch(() => ({ error: "Open the whole address that podkit app printed." }));
  if (!response.ok) throw content;
  return content;
}

/**
 * @param {string} name
 * @param {object} given
 * @param {RequestInit} more
 */
export const api = (name, given = {}, more = {}) =>
  request(`/api/${name}`, { method: "POST", body: JSON.stringify(given), ...more });

let stored = Promise.resolve();

/**
 * Store a change. Changes reach the server in order, and outlive the page.
 * @param {string} name
 * @param {object} given
 */
export function store(name, given) {
  const body = JSON.stringify(given);
  const keepalive = body.length < 30_000; // browsers allow that only for small requests
  stored = stored.then(() => api(name, {}, { body, keepalive })).catch(report);
  return stored;
}

/** Resolves once every change so far is stored. */
export const allStored = () => stored;

export const refresh = async () => Object.assign(known, await api("start"));

/** @param {string} path */
export const address = (path) => `/download?${new URLSearchParams({ path })}`;

/**
 * A problem, with the choices that would settle it.
 * @param {Problem} problem
 * @param {(options: Options) => unknown} [answer]
 */
export function question({ error, message, answers = {}, log }, answer) {
  const choices =
    answer &&
    Object.entries(answers).map(([label, options]) => button(label, () => answer(options)));
  const link = log && el("a", { href: address(log), download: "app.log" }, "Download the log");
  return el("div", { class: "question" }, error ?? message, row(choices, link));
}

/**
 * @param {unknown} problem
 * @param {(options: Options) => unknown} [answer]
 */
export function report(problem, answer) {
  put(part("#problem"), question(/** @type {Problem} */ (problem), answer));
  scrollTo(0, 0);
}

/**
 * @param {string} text
 * @param {Attributes} progress
 */
export function busy(text, progress = {}) {
  put(
    part("#status"),
    el("div", { class: "busy row" }, el("progress", { "aria-label": text, ...progress }), text),
  );
}

let attempts = 0;

/**
 * Do some work. If it fails, say why.
 * @param {string} text
 * @param {() => unknown} work
 * @param {(options: Options) => unknown} [answer]
 */
export async function attempt(text, work, answer) {
  attempts += 1;
  busy(text);
  try {
    await work();
  } catch (problem) {
    report(problem, answer);
  } finally {
    attempts -= 1;
    if (!attempts) put(part("#status"));
  }
}
