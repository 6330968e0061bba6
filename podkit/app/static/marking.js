// The images before the run: look at them, draw the area to inspect, and mark the flaws.
import { allStored, api, report, store } from "./api.js";
import { button, card, choice, el, labelled, put, redraw, row, small, svg, table } from "./dom.js";
import { ARROWS, Viewer } from "./viewer.js";

const TOOLS = {
  move: "Move the view or a flaw",
  flaw: "Draw a flaw",
  area: "Draw the area to inspect",
};
const FIRST_RADIUS = 4; // pixels
const LEAST_RADIUS = 0.5;
const AREA_SIDES = ["Left", "Top", "Right", "Bottom"];

/** @param {number} value */
const rounded = (value) => Math.round(10 * value) / 10;

/**
 * @param {string} label
 * @param {string} id
 * @param {number | null | undefined} value
 * @param {(value: number) => void} set
 */
function numberBox(label, id, value, set) {
  const input = el("input", {
    id,
    type: "number",
    step: "any",
    min: 0,
    value,
    "aria-label": label,
  });
  input.addEventListener("change", () =>
    input.reportValidity() ? set(input.valueAsNumber) : null,
  );
  return input;
}

export class Marking {
  /** @type {StudyImage[]} */
  #images = [];
  /** @type {(number | null)[]} */
  #sizes = [];
  #position = 0;
  /** @type {Flaw[]} */
  #flaws = [];
  /**
   * Left, top, right and bottom.
   * @type {number[] | null}
   */
  #area = null;
  #selected = -1;
  #tool = "move";
  #ready = false;
  #viewer = new Viewer();
  #chooser = el("div");
  #lists = el("div");

  /**
   * `marked` is told when a flaw is first marked.
   * @param {Draft} draft
   * @param {() => void} marked
   */
  constructor(draft, marked) {
    this.draft = draft;
    this.marked = marked;
    this.#viewer.onPress = (event, at) => (this.#ready ? this.#press(event, at) : null);
    this.#viewer.panes[0].element.addEventListener("keydown", (event) => this.#key(event), true);
    const tools = Object.entries(TOOLS).map(([tool, words]) => {
      const input = el("input", { type: "radio", name: "tool", checked: tool === this.#tool });
      input.addEventListener("change", () => {
        this.#tool = tool;
      });
      return el("label", { class: "inline" }, input, words);
    });
    this.element = card(
      "See and mark the images",
      this.#chooser,
      row(tools),
      this.#viewer.element,
      small(
        "Drag from a flaw's centre to its edge. With the image in focus, the arrow keys move the",
        " chosen flaw, + and − size it, Delete removes it and Escape lets it go.",
      ),
      this.#lists,
    );
  }

  /** @param {ImageStudy} study */
  async update({ images, sizes }) {
    this.element.hidden = !images.length;
    this.#images = images;
    this.#sizes = sizes ?? this.#sizes;
    if (images.length) await this.#open(Math.min(this.#position, images.length - 1));
  }

  get #image() {
    return this.#images[this.#position];
  }

  /** @param {number} position */
  async #open(position) {
    this.#position = (position + this.#images.length) % this.#images.length;
    this.#ready = false;
    this.#flaws = [];
    this.#area = null;
    this.#selected = -1;
    this.#draw();
    const image = this.#image;
    const { name: draft, options } = this.draft;
    const { model, exclude, ...settings } = options;
    /** @param {Look} look */
    const load = (look) => api("image", { path: image.path, options: settings, look });
    await allStored();
    const [shown, marks] = await Promise.all([
      this.#viewer.open(image.name, load, image.frame),
      api("marks", { draft, image }).catch(() => null), // the study's own question says why
    ]);
    if (!shown || !marks || image !== this.#image) return;
    this.#flaws = marks.flaws;
    this.#area = marks.area;
    this.#ready = true;
    this.#draw();
  }

  #draw() {
    /** @param {number} position */
    const open = (position) => this.#open(position).catch(report);
    /** @type {[string, string][]} */
    const names = this.#images.map(({ name, frame, marked }, k) => [
      String(k),
      `${name}${frame == null ? "" : `, frame ${frame}`}${marked ? " ✓" : ""}`,
    ]);
    const size = this.#sizes[this.#position];
    redraw(
      this.#chooser,
      row(
        button("Previous image", () => open(this.#position - 1), { id: "previous-image" }),
        choice(names, String(this.#position), (k) => open(+k), {
          id: "image",
          "aria-label": "Image to see",
        }),
        button("Next image", () => open(this.#position + 1), { id: "next-image" }),
        size != null &&
          el(
            "span",
            {},
            size ? `The sheet gives it the size ${size}.` : "The sheet says that it is flawless.",
          ),
      ),
    );
    this.#drawShapes();
    redraw(this.#lists, this.#ready && [this.#flawList(), this.#areaFields()]);
  }

  #drawShapes() {
    const shapes = this.#flaws.map(({ x, y, radius, outline, label }, k) => {
      const style = [label === "ignore" ? "ignored" : "flaw", k === this.#selected && "chosen"];
      const about = { class: style.filter(Boolean).join(" "), "data-flaw": k };
      if (!outline) return svg("circle", { cx: x, cy: y, r: radius, ...about });
      const parts = outline.map(
        (part) =>
          `M${part.map(([across, down]) => [x + radius * across, y + radius * down]).join(" ")}Z`,
      );
      return svg("path", { d: parts.join(""), ...about });
    });
    const [left, top, right, bottom] = this.#area ?? [];
    const area =
      this.#area &&
      svg("rect", { class: "area", x: left, y: top, width: right - left, height: bottom - top });
    put(this.#viewer.panes[0].overlay, area, shapes);
  }

  #flawList() {
    const rows = this.#flaws.map((flaw, k) => {
      /**
       * @param {string} words
       * @param {number | null | undefined} value
       * @param {(value: number) => Partial<Flaw>} change
       */
      const box = (words, value, change) =>
        numberBox(`${words} of flaw ${k + 1}`, `flaw-${k}-${words}`, value, (given) =>
          this.#edit(k, change(given), false),
        );
      const label = el("input", {
        id: `flaw-${k}-class`,
        value: flaw.label,
        "aria-label": `Class of flaw ${k + 1}`,
      });
      label.addEventListener("change", () =>
        this.#edit(k, { label: label.value.trim() || "flaw" }, false),
      );
      return [
        button(String(k + 1), () => this.#choose(k), { "aria-label": `Choose flaw ${k + 1}` }),
        box("Column", rounded(flaw.x), (x) => ({ x: x || 0 })),
        box("Row", rounded(flaw.y), (y) => ({ y: y || 0 })),
        box("Width", rounded(2 * flaw.radius), (width) => ({
          radius: Math.max(width / 2 || 0, LEAST_RADIUS),
        })),
        box("Measured size", flaw.size, (size) => ({ size: size || null })),
        label,
        button("Delete", () => this.#delete(k), { "aria-label": `Delete flaw ${k + 1}` }),
      ];
    });
    const add = () => {
      this.#add(this.#viewer.view);
      this.#saveFlaws();
      this.#choose(this.#selected);
    };
    const headings = ["Flaw", "Column", "Row", "Width (pixels)", "Measured size", "Class", ""];
    return [
      rows.length > 0 &&
        table(headings, rows, { styleOf: (k) => k === this.#selected && "chosen" }),
      row(
        button("Add a flaw", add, { id: "add-flaw" }),
        small("Without a measured size, a flaw has the sheet's size, or else that of its outline."),
      ),
    ];
  }

  #areaFields() {
    const { width = 0, height = 0 } = this.#viewer.picture ?? {};
    const sides = AREA_SIDES.map((side, k) => {
      /** @param {number} value */
      const set = (value) => {
        this.#area = (this.#area ?? [0, 0, width, height]).with(k, value || 0);
        this.#saveArea(false);
      };
      const shown = rounded((this.#area ?? [0, 0, width, height])[k]);
      return labelled(side, numberBox(`${side} of the area`, `area-${side}`, shown, set));
    });
    const clear = () => {
      this.#area = null;
      this.#saveArea(false);
      this.#draw();
    };
    return row(
      el("strong", {}, "Area to inspect"),
      sides,
      button("Use it for every image", () => this.#saveArea(true)),
      button("Inspect all of this image", clear, { id: "clear-area" }),
    );
  }

  /**
   * @param {PointerEvent} event
   * @param {DOMPoint} start
   * @returns {((at: DOMPoint, done: boolean) => void) | null}
   */
  #press(event, start) {
    if (this.#tool === "area") {
      return (at, done) => {
        const [across, down] = [
          [start.x, at.x],
          [start.y, at.y],
        ].map((ends) => ends.map(rounded).sort((a, b) => a - b));
        if (across[0] === across[1] || down[0] === down[1]) return;
        this.#area = [Math.max(across[0], 0), Math.max(down[0], 0), across[1], down[1]];
        this.#drawShapes();
        if (done) this.#saveArea(false);
        if (done) this.#draw();
      };
    }
    const pressed = event.target instanceof SVGElement ? event.target.dataset.flaw : undefined;
    if (pressed === undefined && this.#tool !== "flaw") return null;
    if (pressed === undefined) this.#add(start);
    else this.#selected = +pressed;
    const k = this.#selected;
    const { x, y } = this.#flaws[k];
    return (at, done) => {
      const reach = Math.hypot(at.x - start.x, at.y - start.y);
      const moved = { x: x + at.x - start.x, y: y + at.y - start.y };
      this.#flaws[k] = this.#changed(
        k,
        pressed === undefined ? { radius: reach < 1 ? FIRST_RADIUS : reach } : moved,
      );
      this.#drawShapes();
      if (done && (reach > 0 || pressed === undefined)) this.#saveFlaws();
      if (done) this.#draw();
    };
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const k = this.#selected;
    if (k < 0) return;
    const { x, y, radius } = this.#flaws[k];
    const step = event.shiftKey ? 10 : 1;
    if (event.key in ARROWS)
      this.#edit(k, { x: x + step * ARROWS[event.key][0], y: y + step * ARROWS[event.key][1] });
    else if (["+", "="].includes(event.key)) this.#edit(k, { radius: radius + 0.5 });
    else if (event.key === "-") this.#edit(k, { radius: Math.max(radius - 0.5, LEAST_RADIUS) });
    else if (["Delete", "Backspace"].includes(event.key)) this.#delete(k);
    else if (event.key === "Escape") this.#choose(-1);
    else return;
    event.preventDefault();
  }

  /** @param {{x: number, y: number}} place */
  #add({ x, y }) {
    const label = this.#flaws.find((flaw) => flaw.label !== "ignore")?.label ?? "flaw";
    this.#selected = this.#flaws.push({ x, y, radius: FIRST_RADIUS, label }) - 1;
  }

  /**
   * A flaw's centre stays on the image.
   * @param {number} k
   * @param {Partial<Flaw>} change
   */
  #changed(k, change) {
    const flaw = { ...this.#flaws[k], ...change };
    const { width = 0, height = 0 } = this.#viewer.picture ?? {};
    return {
      ...flaw,
      x: Math.min(Math.max(flaw.x, 0), width - 0.5),
      y: Math.min(Math.max(flaw.y, 0), height - 0.5),
    };
  }

  /**
   * A change that was typed leaves the list alone, so that the focus moves on as usual.
   * @param {number} k
   * @param {Partial<Flaw>} change
   */
  #edit(k, change, listToo = true) {
    this.#flaws[k] = this.#changed(k, change);
    this.#saveFlaws();
    if (listToo) this.#draw();
    else this.#drawShapes();
  }

  /** @param {number} k */
  #choose(k) {
    this.#selected = k;
    this.#draw();
    this.#viewer.panes[0].element.focus();
  }

  /** @param {number} k */
  #delete(k) {
    this.#flaws.splice(k, 1);
    this.#saveFlaws();
    this.#choose(-1);
  }

  #saveFlaws() {
    const { width, height } = this.#viewer.picture ?? {};
    this.#image.marked = true;
    store("mark", {
      draft: this.draft.name,
      image: this.#image,
      shape: [height, width],
      flaws: this.#flaws,
    });
    this.marked();
  }

  /** @param {boolean} every */
  #saveArea(every) {
    store("area", { draft: this.draft.name, image: this.#image, area: this.#area, every });
    this.#drawShapes();
  }
}
