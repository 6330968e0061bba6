// The threshold's slider. Its stops come with the results, so a move needs no request.
import { attempt } from "./api.js";
import { card, el, number, small } from "./dom.js";
import { startRun } from "./progress.js";

const STOPS = 50;
const PAUSE = 400; // milliseconds after letting go, in which the slider can still be moved

/**
 * Thresholds to try, the present one among them.
 * @param {Method} method
 * @param {number[]} scores
 */
function stopsOf({ tradeoff, threshold }, scores) {
  if (tradeoff) return tradeoff.threshold;
  const sorted = scores.toSorted((a, b) => a - b);
  const spread = Array.from(
    { length: STOPS },
    (_, k) => sorted[Math.floor(sorted.length * (0.2 + (0.75 * k) / STOPS))],
  );
  return [...new Set([...spread, threshold ?? 0])].sort((a, b) => a - b);
}

/**
 * @param {Method} method
 * @param {number} threshold
 * @param {number} stop
 */
function falseCalls({ points, false_scores, sign, whole, tradeoff, pfa }, threshold, stop) {
  const quiet = false_scores ?? points?.score?.filter((_, k) => !points.size[k]) ?? [];
  const count = quiet.filter((score) => sign * (score - threshold) > 0).length;
  if (whole) return count === quiet.length ? `at least ${count}` : String(count);
  if (quiet.length) return `${count} of ${quiet.length}`;
  if (tradeoff?.pfa) return `${(100 * tradeoff.pfa[stop]).toFixed(1)}% by the fitted noise`;
  return pfa == null ? "not measured" : "follow with the run";
}

/**
 * `draw` gets the threshold, the a90 that is expected there, and whether that is a preview.
 * @param {Method} method
 * @param {string} key
 * @param {Run} run
 * @param {(threshold: number, a90: number | null, preview: boolean) => void} draw
 */
export function thresholdCard(method, key, run, draw) {
  const scores = method.points?.score?.filter((score) => score != null) ?? [];
  const present = method.threshold;
  if (method.finds_only || present == null || !scores.length) return null;
  const stops = stopsOf(method, scores);
  const home = stops.indexOf(present);
  const slider = el("input", {
    id: "threshold",
    type: "range",
    min: 0,
    max: stops.length - 1,
    value: home,
  });
  const line = el("p", { id: "reading", "aria-live": "polite" });
  const isPreview = () => slider.valueAsNumber !== home;
  const chosen = () => (isPreview() ? +stops[slider.valueAsNumber].toPrecision(4) : present);

  function move() {
    const stop = slider.valueAsNumber;
    const a90 = (isPreview() && method.tradeoff?.a90[stop]) || null;
    let sizes = `a90 ${number(method.a90)}, a90/95 ${number(method.a90_95)}`;
    if (isPreview()) sizes = a90 ? `a90 about ${number(a90)}` : "a90 follows with the run";
    const lead = isPreview() ? "Preview, not for signing. " : "";
    line.className = isPreview() ? "not-shown" : "";
    line.textContent = `${lead}Threshold ${number(chosen())}: ${sizes}; false calls ${falseCalls(method, chosen(), stop)}.`;
    slider.setAttribute("aria-valuetext", number(chosen()));
    draw(chosen(), a90, isPreview());
  }

  function rerun() {
    if (!slider.isConnected || !isPreview()) return;
    const { pfa, pfa_confidence, false_calls, ...kept } = run.options;
    /** @type {Options} */
    const options = { ...kept, threshold: chosen() };
    // A limit on the calls an image would be read as a share once the threshold is fixed.
    if (false_calls) delete options.max_pfa;

    if (run.command === "analyze" && method.built_in) options.methods = [key];
    attempt("Starting", () => startRun({ ...run, options }));
  }

  let timer = 0;
  slider.addEventListener("input", move);
  slider.addEventListener("change", () => {
    clearTimeout(timer);
    timer = setTimeout(rerun, PAUSE);
  });
  move();
  return card(
    "",
    el("label", { for: "threshold", class: "lead" }, "Move the threshold"),
    slider,
    line,
    small(
      "Letting go runs the study again. Its report lists every threshold that was run on these data.",
      "false_calls" in run.options &&
        "max_pfa" in run.options &&
        " The limit on false calls is then not judged.",
    ),
  );
}
