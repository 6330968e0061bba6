// One row's cells, and the only way to leave it out: with a reason.
import { dialog, el, row, table } from "./dom.js";

export function showRow(read, number, options, then) {
  const cells = read.rows[read.numbers.indexOf(number)];
  if (!cells) return dialog("Row", el("p", {}, "This row lies beyond those that the page shows."));
  const reason = el("input", { id: "reason", required: true, pattern: ".*[^\\s.].*" });
  const onsubmit = (event) => {
    event.preventDefault();
    event.target.closest("dialog").close();
    then({ ...options, exclude: [...(options.exclude ?? []), `${number}=${reason.value}`] });
  };
  dialog(`Row ${number}`, table(["Column", "Value"], cells.map((cell, k) => [read.columns[k], cell])),
    el("form", { onsubmit }, row(el("label", { for: "reason" }, "Reason"), reason, el("button", {}, "Leave this row out")),
      el("small", {}, "The report prints the reason.")));
}
