// A run in progress. It has its result's address from the start, so a reload finds it again.
import { allStored, api, attempt, report, store } from "./api.js";
import { button, card, el, row, show } from "./dom.js";
import { go, visit, watch } from "./routes.js";

/** @param {RunRequest} request */
export async function startRun({ command, inputs, options, draft }) {
  await allStored();
  go("result", await api("run", { command, inputs, options, draft }));
}

/**
 * Go to the screen that a run was started from.
 * @param {RunRequest} request
 * @param {boolean} replace
 */
export async function changeSettings({ command, inputs, options, draft }, replace = false) {
  if (!["fit", "analyze"].includes(command)) return go(command, "", replace);
  return go("data", draft ?? (await api("draft", { path: inputs[0], options })), replace);
}

/**
 * Run again with the answer to a question, and keep that answer.
 * @param {RunRequest} request
 * @param {Options} answer
 */
async function answered(request, answer) {
  if (request.draft) {
    const { options, matches } = await api("open", { draft: request.draft });
    store("save", { draft: request.draft, options: { ...options, ...answer }, matches });
  }
  await startRun({ ...request, options: { ...request.options, ...answer } });
}

/**
 * Follow a run to its end. Gives whether it has results to show.
 * @param {string} folder
 */
export async function follow(folder) {
  const isOpen = watch();
  const bar = el("progress", { "aria-label": "Progress" });
  const text = el("span", { id: "progress", role: "status" }, "Working");
  const said = el("div");
  for (;;) {
    const { state, request } = await api("wait", { run: folder });
    if (!isOpen()) return false;
    if ("answer" in state) return true;
    if (state.cancelled) {
      visit.notice = "The run was cancelled, and left nothing behind.";
      await changeSettings(request, true);
      return false;
    }
    if (state.error) {
      show(
        "The run did not finish",
        row(
          button("Change the settings", () => changeSettings(request, true), { class: "primary" }),
        ),
      );
      report(state, (answer) => attempt("Starting", () => answered(request, answer)));
      return false;
    }
    if (!bar.isConnected) {
      const cancel = button("Cancel", () => api("cancel", { run: folder }).catch(report));
      show(
        "Running",
        card(
          "",
          row(bar, text, cancel),
          said,
          el("small", {}, "The run goes on if you leave this page."),
        ),
      );
    }
    const [label, done, total] = state.progress ?? ["Working", 0, null];
    if (total === 0) said.textContent = label;
    if (total) {
      Object.assign(bar, { max: total, value: done });
      text.textContent = done < total ? `${label}: ${done} of ${total}` : "Working";
    }
  }
}
