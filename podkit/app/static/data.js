// The table as podkit read it, and the settings of the run.
import { api, attempt, known, question } from "./api.js";
import { scatter } from "./charts.js";
import { button, card, columns, el, fileName, list, put, row, show, table } from "./dom.js";
import { choice, field, settings } from "./forms.js";
import { runAndShow } from "./result.js";
import { showRow } from "./row.js";

const MODELS = { ahat: "Signal against size (â)", hitmiss: "Hits and misses", nim: "Signal and noise (NIM)", images: "Images" };
const ROLES = {
  "": "not used", size: "size", response: "response", flaw: "flaw", inspector: "inspector", specimen: "specimen",
  growing: "growing flaw", covariate: "covariate", by: "method", trials: "trials", count: "count",
};
const IMAGE_ROLES = { "": "by its heading", size: "size", group: "group", specimen: "specimen", covariate: "covariate" };
const SEVERAL = { response: "response", covariate: "covariates" };
const PAGE = 100;

export const openData = (path, options = {}) =>
  attempt("Reading", async () => showData(path, options, await api("look", { path, options })),
    (answer) => openData(path, { ...options, ...answer }));

function withRole(options, roles, column, role) {
  const next = { ...options }, was = roles[column];
  for (const own of new Set([was, role])) {
    const others = Object.keys(roles).filter((name) => roles[name] === own && name !== column);
    if (SEVERAL[own]) next[SEVERAL[own]] = own === role ? [...others, column] : others;
    else if (own === role && role) next[role] = column;
    else if (["size", "trials", "group", "growing"].includes(own)) delete next[own];
    else if (ROLES[own] && own) next[own] = "none";
  }
  return next;
}



function cells(read, options, again) {
  const images = read.model === "images", roles = { ...read.roles }, box = el("div");
  for (const role of Object.keys({ ...ROLES, group: 0 })) {
    for (const name of [options[SEVERAL[role] ?? role] ?? []].flat()) if (read.columns.includes(name)) roles[name] ??= role;
  }
  const left = new Set(read.rows_left_out);
  const headings = read.columns.map((name, k) => [name, ["image", "truth"].includes(roles[name]) ? el("small", {}, roles[name])
    : choice(images ? IMAGE_ROLES : ROLES, roles[name] ?? "", (role) => again(withRole(options, roles, name, role)),
      { id: `role-${k}`, "aria-label": `Role of ${name}` })]);
  const action = (number) => {
    const kept = (options.exclude ?? []).filter((item) => !item.startsWith(`${number}=`));
    if (kept.length < (options.exclude ?? []).length) return button("Put back", () => again({ ...options, exclude: kept }));
    return button("Leave out", () => showRow(read, number, options, again), { "aria-label": `Leave out row ${number}` });
  };
  const draw = (most) => put(box,
    table(["Row", ...headings, ...(images ? [] : [""])], read.rows.slice(0, most).map((own, k) =>
      Object.assign([String(read.numbers[k]), ...own, ...(images ? [] : [action(read.numbers[k])])], { left: left.has(read.numbers[k]) }))),
    row(el("small", {}, `${Math.min(most, read.rows.length)} of ${read.count} rows shown`),
      most < read.rows.length && button("Show more", () => draw(most * 5))));
  draw(PAGE);
  return box;
}

function showData(path, options, read) {
  const again = (next) => openData(path, next), images = read.model === "images", command = images ? "analyze" : "fit";
  const usual = images ? ["polarity", "required", "max_pfa", "unit"] : [...(read.model === "hitmiss" ? [] : ["threshold"]), "required", "max_pfa", "unit"];
  const model = field("model", "Kind of data", choice(MODELS, read.model, (model) => again({ ...options, model })));
  const onsubmit = (event) => {
    event.preventDefault();
    const allowed = [...known.fields[command].map((own) => own.name), ...(images ? [] : ["exclude"])];
    const given = Object.entries({ ...options, model: read.model }).filter(([name]) => allowed.includes(name));
    runAndShow(command, [path], Object.fromEntries(given));
  };
  const changed = (own) => ["Columns", "Design", "Reading files"].includes(own.group) && again(options);
  const form = el("form", { onsubmit }, settings(command, options, usual, { first: model, hidden: ["model"], changed }),
    read.needs_threshold && el("small", {}, "The table has no flawless rows, so give the threshold at which a signal is called."),
    row(el("button", { class: "primary", disabled: !!read.question }, "Run")));
  show(fileName(path),
    read.question ? question(read.question, (answer) => again({ ...options, ...answer })) : el("p", {}, read.reading),
    columns(card("Settings", form),
      read.points && card("The data, before any fit", scatter(read.points, read.unit, null, (label) => showRow(read, read.row_of[label], options, again)))),
    card("The table as podkit read it", list(read.notes),
      list(read.left_out?.slice(0, 50), "warning"), cells(read, options, again)));
}
