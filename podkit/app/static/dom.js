// Elements are built from nodes and text, never from markup, so users' text stays text.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(3).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const button = (text, onclick, more = {}) => el("button", { type: "button", onclick, ...more }, text);
export const card = (title, ...children) => el("section", {}, title && el("h2", {}, title), children);
export const row = (...children) => el("div", { class: "row" }, children);
export const columns = (...children) => el("div", { class: "columns" }, children);
export const put = (node, ...children) => node.replaceChildren(...el("div", {}, children).childNodes);
export const number = (value) => (value == null ? "none" : value >= 1e4 ? value.toFixed(0) : value.toPrecision(4));
export const fileName = (path) => path.split("/").pop();

export function show(title, ...children) {
  const main = document.querySelector("main"), focused = document.activeElement?.id;
  put(document.querySelector("#problem"));
  put(main, el("h1", {}, title), children);
  (main.querySelector(`[id="${focused}"]`) ?? main).focus({ preventScroll: true });
}

export function dialog(title, ...children) {
  const box = el("dialog", { "aria-label": title, onclose: () => box.remove() }, el("h2", {}, title), children);
  box.append(row(button("Close", () => box.close())));
  document.body.append(box);
  box.showModal();
}

export function table(headings, rows, strong) {
  const cells = (own) => own.map((cell, k) => el("td", { class: k === strong && "strong" }, cell));
  return el("div", { class: "scroll", tabindex: 0 }, el("table", {},
    el("thead", {}, el("tr", {}, headings.map((heading) => el("th", { scope: "col" }, heading)))),
    el("tbody", {}, rows.map((own) => el("tr", { class: own.left && "left" }, cells(own))))));
}

export const list = (lines, style) =>
  lines?.length > 0 && el("ul", { class: style }, lines.map((line) => el("li", {}, line)));

// The report's own blocks.
export const blocks = (all) => all.map((block) => ({
  section: () => el("h3", {}, block.text),
  text: () => el("p", { class: block.style }, block.text),
  items: () => list(block.lines, block.style),
  grid: () => table(block.columns, block.rows, block.strong),
})[block.kind]());
