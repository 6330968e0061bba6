// The answer, the threshold, the misses, and the downloads.
import { api, attempt, run } from "./api.js";
import { curve, scatter, viewer } from "./charts.js";
import { showRow } from "./row.js";
import { blocks, button, card, columns, dialog, el, fileName, number, put, row, show } from "./dom.js";
import { choice } from "./forms.js";

const FILES = {
  "report.html": "Report (HTML)", "report.pdf": "Report (PDF)", "report.xlsx": "Report (Excel)",
  "plan.html": "Plan (HTML)", "sizes.csv": "Sheet of sizes to make",
};

export const runAndShow = (command, inputs, options) =>
  attempt("Starting", async () => {
    const folder = await run(command, inputs, options);
    if (folder) showResult(await api("view", { folder }));
  }, (answer) => runAndShow(command, inputs, { ...options, ...answer }));

export const openResult = (folder) => attempt("Opening", async () => showResult(await api("view", { folder })));

function downloads({ folder, files, run: made }) {
  const address = (name) => `/download?${new URLSearchParams({ path: `${folder}/${name}` })}`;
  const page = files.find((name) => name.endsWith(".html"));
  const copy = async (event) => (await navigator.clipboard.writeText(made.line), (event.target.textContent = "Copied"));
  return card("Keep it",
    row(page && el("a", { class: "button primary", href: `${address(page)}&open`, target: "_blank" }, "Open in full"),
      files.map((name) => el("a", { class: "button", href: address(name), download: name }, FILES[name] ?? name))),
    made && [el("small", {}, "In the app's folder, this command gives the same numbers."), el("pre", { id: "command" }, made.line),
      row(button("Copy the command", copy), ["fit", "analyze"].includes(made.command) &&
        button("Change the settings", () => dispatchEvent(new CustomEvent("change-settings", { detail: made }))))]);
}

// The slider's stops are stored with the results, so a move needs no request. Letting go starts the real run.
function threshold(method, key, made, draw) {
  const { tradeoff, points } = method, scores = points.score?.filter((score) => score != null);
  if (!made || method.finds_only || method.threshold == null || !scores?.length) return null;
  const sorted = scores.toSorted((a, b) => a - b), spread = Array.from({ length: 50 }, (_, k) => sorted[Math.floor(sorted.length * (0.2 + k / 66))]);
  const stops = tradeoff?.threshold ?? [...new Set([...spread, method.threshold])].sort((a, b) => a - b);
  const quiet = method.false_scores ?? points.score.filter((_, k) => !points.size[k]);
  const home = stops.indexOf(method.threshold), out = el("p", { id: "reading", "aria-live": "polite" });
  const stop = () => (+slider.value === home ? method.threshold : +stops[slider.value].toPrecision(4));
  function move() {
    const k = +slider.value, preview = k !== home, count = quiet.filter((score) => method.sign * (score - stop()) > 0).length;
    const calls = method.whole ? `${count === quiet.length ? "at least " : ""}${count}` : quiet.length ? `${count} of ${quiet.length}`
      : tradeoff?.pfa ? `${(100 * tradeoff.pfa[k]).toFixed(1)}% by the fitted noise` : method.pfa == null ? "not measured" : "follow with the run";
    const sizes = !preview ? `a90 ${number(method.a90)}, a90/95 ${number(method.a90_95)}`
      : tradeoff?.a90[k] ? `a90 about ${number(tradeoff.a90[k])}` : "a90 follows with the run";
    out.className = preview ? "not-shown" : "";
    out.textContent = `${preview ? "Preview, not for signing. " : ""}Threshold ${number(stop())}: ${sizes}; false calls ${calls}.`;
    slider.setAttribute("aria-valuetext", number(stop()));
    draw(stop(), preview && tradeoff?.a90[k], preview);
  }
  let timer;
  const rerun = () => {
    const { pfa, pfa_confidence, false_calls, ...kept } = made.options;
    if (slider.isConnected && +slider.value !== home) {
      runAndShow(made.command, made.inputs, { ...kept, threshold: stop(), ...(made.command === "analyze" && { methods: [key] }) });
    }
  };
  const slider = el("input", { id: "threshold", type: "range", min: 0, max: stops.length - 1, value: home, oninput: move,
    onchange: () => (clearTimeout(timer), (timer = setTimeout(rerun, 400))) });
  move();
  return card("", el("label", { for: "threshold", class: "lead" }, "Move the threshold"), slider, out);
}

function stepper(method, picture) {
  const { size, detected, label } = method.points;
  const marks = method.marks ?? size.flatMap((own, k) => (own > 0) === !!detected[k] ? []
    : { kind: own ? "Miss" : "False call", image: label[k], size: own }).sort((a, b) => b.size - a.size);
  const caption = el("span", { "aria-live": "polite" }), box = el("div");
  let at = 0;
  async function go(step) {
    const mark = marks[(at = (at + step + marks.length) % marks.length)];
    const found = await picture(mark.image).then((image) => viewer(image, mark, mark.image), (problem) => problem.error);
    if (mark !== marks[at]) return;
    caption.textContent = `${at + 1} of ${marks.length}. ${mark.kind}${mark.size ? ` of size ${number(mark.size)}` : ""} in ${mark.image}`;
    put(box, found);
  }
  if (!marks.length) return null;
  go(0);
  return card("Misses and false calls", row(button("Previous", () => go(-1)), button("Next", () => go(1)), caption), box);
}

function detail({ methods, unit, run: made }, key) {
  const method = methods[key], left = el("div"), right = el("div"), images = made?.command === "analyze";
  if (!method.points) return null;
  const picture = (label) => api("picture", { inputs: made.inputs, options: made.options, label });
  const ground = "This point is a score on ground without a flaw. The false calls themselves are listed under the threshold.";
  async function open(label) {
    if (method.places && !method.places[label]) return dialog(label, el("p", {}, ground));
    if (images) return dialog(label, viewer(await picture(label), method.places?.[label], label));
    const read = await api("look", { path: made.inputs[0], options: made.options });
    showRow(read, read.row_of[label], made.options, (options) => runAndShow(made.command, made.inputs, options));
  }
  const pick = (label) => made && attempt("Opening", () => open(label));
  const points = { ...method.points, response: method.threshold == null ? null : method.points.score ?? method.points.response };
  const draw = (cut, moved, preview) => {
    put(left, curve(method, unit, moved), preview && !moved && el("small", {}, "This curve is still that of the earlier threshold."));
    put(right, scatter(points, unit, cut, pick, method));
  };
  draw(method.points.score ? method.threshold : null);
  return [
    columns(card(`POD curve: ${method.title}`, left), card(`Results: click one to see its ${images ? "image" : "row"}`, right)),
    threshold(method, key, made, draw), images && stepper(method, picture),
  ];
}

function showResult(shown) {
  const { methods = {}, run: made } = shown, box = el("div");
  const keys = Object.keys(methods).sort((a, b) => (methods[a].a90_95 ?? 1e300) - (methods[b].a90_95 ?? 1e300));
  const titles = Object.fromEntries(keys.map((key) => [key, methods[key].title]));
  const title = { plan: "Your plan", screen: "Screening" }[made?.command] ?? `Results for ${fileName(made?.inputs[0] ?? shown.folder)}`;
  if (keys.length) put(box, detail(shown, keys[0]));
  show(title, el("section", { id: "answer" }, blocks(shown.blocks), shown.reading && el("small", {}, shown.reading)),
    keys.length > 1 && row(el("label", { for: "method" }, "Show"), choice(titles, keys[0], (key) => put(box, detail(shown, key)), { id: "method" })),
    box, downloads(shown));
}
