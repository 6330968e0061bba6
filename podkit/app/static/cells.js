// The table as podkit read it: each column's role, and the rows that are left out.
import { button, choice, dialog, el, listOf, put, row, small, table } from "./dom.js";

/** @type {Record<string, string>} */
const ROLES = {
  "": "not used",
  size: "size",
  response: "response",
  flaw: "flaw",
  inspector: "inspector",
  specimen: "specimen",
  growing: "growing flaw",
  covariate: "covariate",
  by: "method",
  trials: "trials",
  count: "count",
};
const IMAGE_ROLES = {
  "": "by its heading",
  size: "size",
  group: "group",
  specimen: "specimen",
  covariate: "covariate",
  by: "analysed apart",
};
/**
 * The roles that several columns can have, with their settings.
 * @type {Record<string, string>}
 */
const SEVERAL = { response: "response", covariate: "covariates" };
const NEVER_GUESSED = ["size", "trials", "group", "growing"];
const PAGE = 100;

/**
 * The settings once a column has another role.
 * @param {Options} options
 * @param {Record<string, string>} roles
 * @param {string} column
 * @param {string} role
 */
function withRole(options, roles, column, role) {
  const next = { ...options };
  const was = roles[column];
  /** @param {string} each */
  const others = (each) =>
    Object.keys(roles).filter((name) => roles[name] === each && name !== column);
  if (was in SEVERAL) next[SEVERAL[was]] = others(was);
  else if (NEVER_GUESSED.includes(was)) delete next[was];
  else if (was) next[was] = "none";
  if (role in SEVERAL) next[SEVERAL[role]] = [...others(role), column];
  else if (role) next[role] = column;
  return next;
}

/**
 * One row's cells, and the way to leave it out: with a reason.
 * @param {Preview} read
 * @param {number} number
 * @param {Options} options
 * @param {(options: Options) => unknown} then
 */
export function showRow(read, number, options, then) {
  const shown = read.rows[read.numbers.indexOf(number)];
  if (!shown) return dialog("Row", el("p", {}, "This row lies beyond those that the page shows."));
  const reason = el("input", { id: "reason", required: true, pattern: ".*[^\\s.].*" });
  const form = el(
    "form",
    {},
    row(el("label", { for: "reason" }, "Reason"), reason, el("button", {}, "Leave this row out")),
    small("The report prints the reason."),
  );
  const box = dialog(
    `Row ${number}`,
    table(
      ["Column", "Value"],
      shown.map((cell, k) => [read.columns[k], cell]),
    ),
    form,
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    box.close();
    then({ ...options, exclude: [...listOf(options.exclude), `${number}=${reason.value}`] });
  });
  return box;
}

/**
 * @param {Preview} read
 * @param {Options} options
 * @param {(options: Options) => unknown} change
 */
export function cells(read, options, change) {
  const ofImages = read.model === "images";
  const roles = { ...read.roles };
  for (const role of Object.keys({ ...ROLES, ...IMAGE_ROLES })) {
    for (const name of listOf(options[SEVERAL[role] ?? role])) {
      if (read.columns.includes(name)) roles[name] ??= role;
    }
  }
  const headings = read.columns.map((name, k) => {
    if (["image", "truth"].includes(roles[name])) return [name, small(roles[name])];
    /** @param {string} role */
    const pick = (role) => change(withRole(options, roles, name, role));
    const about = { id: `role-${k}`, "aria-label": `Role of ${name}` };
    return [name, choice(ofImages ? IMAGE_ROLES : ROLES, roles[name] ?? "", pick, about)];
  });

  /** @param {number} number */
  function action(number) {
    const excluded = listOf(options.exclude);
    const others = excluded.filter((item) => !item.startsWith(`${number}=`));
    if (others.length < excluded.length)
      return button("Put back", () => change({ ...options, exclude: others }));
    const about = { "aria-label": `Leave out row ${number}` };
    return button("Leave out", () => showRow(read, number, options, change), about);
  }

  const leftOut = new Set(read.rows_left_out);
  const box = el("div");
  /** @param {number} most */
  function draw(most) {
    const rows = read.rows
      .slice(0, most)
      .map((values, k) => [read.numbers[k], ...values, !ofImages && action(read.numbers[k])]);
    put(
      box,
      table(["Row", ...headings, ""], rows, {
        styleOf: (k) => leftOut.has(read.numbers[k]) && "left",
      }),
      row(
        small(`${rows.length} of ${read.count} rows shown`),
        most < read.rows.length && button("Show more", () => draw(5 * most)),
      ),
    );
  }
  draw(PAGE);
  return box;
}
