// Settings, made from the commands' own options, and the ways to pick files.
import { api, attempt, known, upload } from "./api.js";
import { button, el, put, row } from "./dom.js";

const LABELS = {
  required: "Required size", a50: "Expected a50", a90: "Expected a90", pfa: "False-alarm rate",
  max_pfa: "Most false alarms", chance: "Wanted chance", unit: "Unit of size", title: "Report title",
};

export function field(id, label, control, help) {
  control.id = id;
  if (help) control.setAttribute("aria-describedby", `${id}-help`);
  return el("div", {}, el("label", { for: id }, label), control, help && el("small", { id: `${id}-help` }, help));
}

export const choice = (values, chosen, pick, more = {}) =>
  el("select", { onchange: (event) => pick(event.target.value), ...more },
    Object.entries(values).map(([value, text]) => el("option", { value, selected: value === chosen }, text)));

function setting(own, options, changed) {
  const oninput = ({ target }) => {
    const value = own.switch ? target.checked : target.value.trim();
    if (value) options[own.name] = own.many ? value.split(";").map((part) => part.trim()) : value;
    else delete options[own.name];
  };
  const form = own.switch ? { type: "checkbox", checked: !!options[own.name] } : { value: [options[own.name] ?? []].flat().join("; ") };
  const words = own.flag.slice(2).replaceAll("-", " "), label = LABELS[own.name] ?? words[0].toUpperCase() + words.slice(1);
  const help = own.many ? `${own.help} Separate several with ;` : own.help;
  return field(`set-${own.name}`, label, el("input", { ...form, oninput, onchange: () => changed?.(own) }), help);
}

// The usual settings in view, and the others folded away in their groups.
export function settings(command, options, usual, { first = [], hidden = [], changed } = {}) {
  const all = known.fields[command].filter((own) => !hidden.includes(own.name));
  const grid = (some, before) => el("div", { class: "fields" }, before, some.map((own) => setting(own, options, changed)));
  const groups = Object.groupBy(all.filter((own) => !usual.includes(own.name)), (own) => own.group);
  return [
    grid(usual.flatMap((name) => all.filter((own) => own.name === name)), first),
    el("details", {}, el("summary", {}, "More settings"),
      Object.entries(groups).map(([name, some]) => el("details", {}, el("summary", {}, name), grid(some)))),
  ];
}

export const send = (files, then) => attempt("Copying", async () => then(await upload(files)));

export function chooser(text, folder, then) {
  const onchange = () => send([...input.files].map((file) => [file.webkitRelativePath || file.name, file]), then);
  const input = el("input", { type: "file", hidden: true, multiple: true, webkitdirectory: folder, "aria-label": text, onchange });
  return [button(text, () => input.click(), { class: !folder && "primary" }), input];
}

// The files of a drop, with the contents of its folders.
export async function dropped(transfer) {
  const files = [], entries = [...transfer.items].map((item) => item.webkitGetAsEntry?.());
  if (!entries.every(Boolean)) return [...transfer.files].map((file) => [file.name, file]);
  for (const entry of entries) {
    if (entry.isFile) files.push([entry.fullPath.slice(1), await new Promise((done, fail) => entry.file(done, fail))]);
    const reader = entry.isDirectory && entry.createReader();
    for (let some; reader && (some = await new Promise((done) => reader.readEntries(done))).length; ) entries.push(...some);
  }
  return files;
}

// The app's own folder, from which nothing needs copying.
export function browser(pickFile, pickFolder) {
  const box = el("div");
  async function open(parts, focus) {
    const { entries, more } = await api("list", { path: parts.join("/") });
    const go = (to) => attempt("Opening", () => open(to, true));
    put(box, el("small", {}, [known.name, ...parts].join(" / ")),
      el("div", { class: "files" }, parts.length > 0 && button("↑ Up", () => go(parts.slice(0, -1))),
        entries.map(({ name, folder }) => folder
          ? button(`▸ ${name}`, () => go([...parts, name]))
          : button(name, () => pickFile([...parts, name].join("/")))),
        !entries.length && el("small", {}, "This folder is empty."), more > 0 && el("small", {}, `and ${more} more`)),
      pickFolder && row(button("Use this folder", () => pickFolder(parts.join("/") || "."))));
    if (focus) box.querySelector("button")?.focus();
  }
  open([]).catch((problem) => put(box, problem.error));
  return box;
}
