// Requests to the server, with their progress and their problems.
import { button, el, put, row } from "./dom.js";

export const known = {}; // the commands' options, the earlier runs and the upload limit
const status = (...children) => put(document.querySelector("#status"), children);
const busy = (...children) => status(el("div", { class: "busy row" }, children));

async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw { error: "podkit does not answer. Start podkit app again; your results are kept." };
  });
  const content = await response.json().catch(() => ({ error: "Open the whole address that podkit app printed." }));
  if (!response.ok) throw content;
  return content;
}

export const api = (name, given = {}) => request(`/api/${name}`, { method: "POST", body: JSON.stringify(given) });
export const refresh = async () => Object.assign(known, await api("start"));

export const question = ({ error, message, answers = {} }, answer) =>
  el("div", { class: "question" }, error ?? message,
    answer && row(Object.entries(answers).map(([label, options]) => button(label, () => answer(options)))));

// Do some work. If it fails, say why, and offer the choices that would settle it.
export async function attempt(text, work, answer) {
  busy(el("progress", { "aria-label": text }), text);
  try {
    await work();
  } catch (problem) {
    put(document.querySelector("#problem"), question(problem, answer));
    scrollTo(0, 0);
  } finally {
    if (!running) status();
  }
}

export async function upload(files) {
  const batch = await api("batch"), paths = [];
  for (const [name, file] of files) {
    if (file.size > known.limit) {
      throw { error: `${name} is over the limit of ${known.limit / 1e6} MB. Put it in the app's folder and pick it there.` };
    }
    busy(el("progress", { "aria-label": "Copying", max: files.length, value: paths.length }), `Copying ${name}`);
    paths.push(await request(`/upload?${new URLSearchParams({ batch, name })}`, { method: "PUT", body: file }));
  }
  return { batch, paths };
}

let running = null;

// Run a command in place of any other. Gives the folder of its results, or null if a later run took over.
export async function run(command, inputs, options) {
  const mine = await api("run", { command, inputs, options }), earlier = running;
  running = mine;
  if (earlier) await api("cancel", { run: earlier });
  const bar = el("progress", { "aria-label": "Progress" }), text = el("span", {}, "Working");
  busy(bar, text, button("Cancel", () => api("cancel", { run: mine })));
  try {
    for (;;) {
      const { state } = await api("wait", { run: mine });
      if (running !== mine) return null;
      if (state.cancelled) throw { error: "The run was cancelled, and left nothing behind." };
      if (state.error) throw state;
      if ("answer" in state) return mine;
      if (state.progress) {
        const [label, done, total] = state.progress;
        Object.assign(bar, { max: total, value: done });
        text.textContent = done < total ? `${label}: ${done} of ${total}` : "Finishing";
      }
    }
  } finally {
    if (running === mine) running = null;
  }
}
