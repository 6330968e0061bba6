// The four starting screens.
import { api, attempt, known, refresh } from "./api.js";
import { openData } from "./data.js";
import { button, card, columns, el, fileName, row, show, table } from "./dom.js";
import { browser, choice, chooser, dropped, field, send, settings } from "./forms.js";
import { openResult, runAndShow } from "./result.js";

const TABLE = /\.(csv|tsv|txt|xlsx?|ods|parquet)$/i;
const KINDS = { fit: "Table", analyze: "Images", plan: "Plan", screen: "Screening" };
const named = (run) => `${fileName(run.inputs[0] ?? "")}, ${run.created}`;
const openFile = (path) => (/(^|\/)(results|plan)\.json$/.test(path) ? openResult(path.replace(/\/?[^/]*$/, "") || ".") : openData(path));
let onDrop;

function openUpload({ paths }) {
  const tables = paths.filter((path) => TABLE.test(path)), manifests = tables.filter((path) => /manifest/i.test(fileName(path)));
  const found = paths.length === 1 ? paths : manifests.length ? manifests : tables;
  if (found.length === 1) return openFile(found[0]);
  if (!found.length) throw { error: "A study of images needs a manifest among them: a table with the columns image and size, or image and truth." };
  show("Which file lists the study?", card("", row(found.slice(0, 60).map((path) => button(fileName(path), () => openData(path))))));
}

function study() {
  const pasted = el("textarea", { id: "pasted", rows: 5 });
  const example = (kind, options) => () => attempt("Simulating", async () => openData(await api("example", { kind }), options));
  onDrop = openUpload;
  show("Analyse a study",
    el("section", { class: "drop" }, el("h2", {}, "Drop a spreadsheet, or a folder of images with its manifest"),
      row(chooser("Choose a file", false, openUpload), chooser("Choose a folder", true, openUpload)),
      el("small", {}, `CSV, Excel, ODS or Parquet, up to ${known.limit / 1e6} MB a file. Nothing leaves this computer.`)),
    columns(
      card("Paste cells", el("label", { for: "pasted", class: "small" }, "Cells from a spreadsheet, with their headings"), pasted,
        row(button("Read these cells", () => send([["pasted.tsv", new Blob([pasted.value])]], openUpload)))),
      card("Pick from the app's folder", browser(openFile)),
      card("Try a simulated example",
        row(button("Signals", example("signals", { threshold: "60", required: "2" })), button("Hits and misses", example("calls")),
          button("Images", example("images", { unit: "mils", pixel_size: "5", methods: ["adaptive"] }))),
        el("small", {}, "Each opens as a file of your own would."))));
}

function plan() {
  const options = {}, pilots = known.runs.filter((run) => ["fit", "analyze"].includes(run.command));
  let pilot = "", model = "hitmiss";
  const pick = (value) => {
    pilot = value;
    for (const id of ["model", "set-a50", "set-a90"]) document.getElementById(id).disabled = !!pilot;
  };
  const first = [
    field("pilot", "Start from", choice({ "": "A guessed curve", ...Object.fromEntries(pilots.map((run) => [run.folder, named(run)])) }, "", pick)),
    field("model", "Kind of data", choice({ hitmiss: "Hits and misses", ahat: "Signal against size (â)", nim: "Images, or NIM" }, model, (value) => (model = value))),
  ];
  const onsubmit = (event) => {
    const { a50, a90, ...rest } = options;
    event.preventDefault();
    runAndShow("plan", pilot ? [`${pilot}/results.json`] : [], pilot ? rest : { model, ...options });
  };
  show("Plan a study", el("p", {}, "How many flaws, of which sizes, give a good chance of meeting the requirement?"),
    card("", el("form", { onsubmit }, settings("plan", options, ["a50", "a90", "required", "chance"], { first, hidden: ["model"] }),
      row(el("button", { class: "primary" }, "Make the plan")))));
}

function screen() {
  const studies = Object.fromEntries(known.runs.filter((run) => run.screens).map((run) => [`${run.folder}/calibration.json`, named(run)]));
  const options = { calibration: Object.keys(studies)[0] }, any = !!options.calibration;
  const go = (path) => runAndShow("screen", [path], options);
  const first = any && field("study", "Study", choice(studies, options.calibration, (value) => (options.calibration = value)));
  onDrop = ({ batch }) => go(batch);
  show("Screen new images", el("p", {}, "Sort images into clear, review and flaw, by a finished study of images like them."),
    columns(card("1. The study", settings("screen", options, any ? [] : ["calibration"], { first, hidden: any ? ["calibration"] : [] })),
      card("2. The new images", row(chooser("Choose images", false, onDrop), chooser("Choose a folder", true, onDrop)), browser(go, go))));
}

function earlier() {
  const rows = known.runs.map((run) => [run.created, KINDS[run.command], run.inputs.map(fileName).join(", "), button("Open", () => openResult(run.folder))]);
  show("Earlier results", card("", rows.length ? table(["Made", "Job", "Input", ""], rows) : "Results will be listed here, also after a restart."));
}

for (const [name, draw] of Object.entries({ study, plan, screen, earlier })) {
  const tab = document.getElementById(`go-${name}`);
  tab.addEventListener("click", () => attempt("Opening", async () => {
    document.querySelector("[aria-current]")?.removeAttribute("aria-current");
    tab.setAttribute("aria-current", "page");
    onDrop = openUpload;
    await refresh();
    draw();
  }));
}
addEventListener("change-settings", ({ detail: run }) => openData(run.inputs[0], { ...run.options }));
addEventListener("dragover", (event) => (event.preventDefault(), document.body.classList.add("dragging")));
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  const files = await dropped(event.dataTransfer);
  if (files.length) send(files, onDrop);
});
history.replaceState(null, "", "/"); // the cookie has the token now
document.getElementById("go-study").click();
