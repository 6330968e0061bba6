// The plots, and the image viewer.
import { button, el, number, row, svg } from "./dom.js";

const W = 560, H = 320, LEFT = 56, BOTTOM = 278;
const extent = (values) => [Math.min(...values), Math.max(...values)];

function ticks(low, high) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((k) => k * power >= rough) * power, first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(8));
}

// Axes with size on a log scale. Size 0 stands at the left edge.
function frame(title, sizes, [low, high], unit) {
  const [small, large] = extent(sizes.filter((size) => size > 0)).map(Math.log), flawless = sizes.includes(0);
  const start = LEFT + (flawless ? 60 : 10), decades = Math.floor(small / Math.LN10);
  const x = (size) => (size > 0 ? start + ((Math.log(size) - small) / (large - small || 1)) * (W - 16 - start) : LEFT + 20);
  const y = (value) => BOTTOM - 10 - ((value - low) / (high - low || 1)) * (BOTTOM - 24);
  const steps = large - small > 5 ? [1] : large - small > 2.2 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const across = Array.from({ length: 12 }, (_, k) => steps.map((step) => +(step * 10 ** (decades + k)).toPrecision(2))).flat()
    .filter((size) => x(size) >= start && x(size) <= W - 10);
  const text = (at, words, anchor = "middle") => svg("text", { ...at, "text-anchor": anchor }, String(words));
  const plot = svg("svg", { class: "chart", viewBox: `0 0 ${W} ${H}`, role: "img", "aria-label": `${title} against size` },
    across.map((size) => [svg("path", { class: "grid", d: `M${x(size)} 8V${BOTTOM}` }), text({ x: x(size), y: BOTTOM + 15 }, size)]),
    flawless && text({ x: x(0), y: BOTTOM + 15 }, "flawless"),
    ticks(low, high).map((value) => [svg("path", { class: "grid", d: `M${LEFT} ${y(value)}H${W}` }), text({ x: LEFT - 6, y: y(value) + 4 }, value, "end")]),
    text({ x: (W + LEFT) / 2, y: H - 5 }, unit ? `size (${unit})` : "size"), text({ transform: `translate(12 ${BOTTOM / 2}) rotate(-90)` }, title));
  return { plot, x, y, text };
}

export function scatter({ size, response, detected, label }, unit, threshold, pick, { sign = 1, flaw_lines: lines } = {}) {
  const values = response ?? detected.map(Number), binary = values.every((value) => value === 0 || value === 1);
  const { plot, x, y } = frame(binary ? "miss (0) or hit (1)" : "response", size, binary ? [-0.1, 1.1] : extent(values), unit);
  for (const line of Object.values(lines ?? {})) {
    const points = line.size.map((at, k) => `${x(at)},${y(line.response[k])}`).join(" ");
    plot.append(svg("polyline", { class: "grid", fill: "none", points }));
  }
  values.forEach((value, k) => {
    const called = binary ? value : threshold == null ? detected?.[k] ?? true : sign * (value - threshold) > 0, aside = ((k * 0.618) % 1) - 0.5;
    const at = { cx: x(size[k]) + (size[k] ? 0 : 30 * aside), cy: y(value) + (binary ? 22 * aside : 0), r: 3.6 };
    plot.append(svg("circle", { ...at, class: called ? "hit" : "miss", onclick: () => label && pick(label[k]) }, svg("title", {}, label?.[k])));
  });
  if (threshold != null && !binary) plot.append(svg("path", { class: "rule", d: `M${LEFT} ${y(threshold)}H${W}` }));
  return plot;
}

// `moved` is a preview's a90, to which the stored curve is carried along the size axis.
export function curve(method, unit, moved) {
  const { curve: fitted, rates, a90, a90_95: bound, required } = method;
  const { plot, x, y, text } = frame("POD", fitted?.size ?? rates.size, [0, 1], unit);
  const shift = (size) => (!moved ? size : method.log_size ? (size * moved) / a90 : size + moved - a90);
  const line = (name) => fitted.size.flatMap((size, k) =>
    fitted[name][k] == null || shift(size) < fitted.size[0] ? [] : `${x(shift(size))},${y(fitted[name][k])}`);
  if (fitted && bound && !moved) plot.append(svg("polygon", { class: "band", points: [...line("lower"), ...line("upper").reverse()].join(" ") }));
  if (fitted) plot.append(svg("polyline", { class: moved ? "curve preview" : "curve", points: line("pod").join(" ") }));
  if (required && x(required) > LEFT) {
    plot.append(svg("path", { class: "rule", d: `M${x(required)} 8V${BOTTOM}` }), text({ x: x(required) - 5, y: y(0.02) }, "required", "end"));
  }
  if (moved) return plot;
  plot.append(...rates.size.map((size, k) => svg("circle", { class: "rate", cx: x(size), cy: y(rates.rate[k]), r: 2.5 })));
  if (bound) {
    plot.append(svg("circle", { class: "bound", cx: x(bound), cy: y(0.9), r: 5.5 }),
      text({ x: W - 6, y: y(0.12) }, `● a90/95 = ${number(bound)}`, "end"));
  }
  return plot;
}

// An image that zooms by wheel or button, and moves by dragging or the arrow keys.
export function viewer({ png, width, height }, mark, name) {
  const placed = mark?.row != null, whole = Math.max(width, height);
  let [x, y, span] = placed ? [mark.col, mark.row, Math.min(whole, 200)] : [width / 2, height / 2, whole];
  const move = (dx, dy, zoom = 1) => {
    [x, y, span] = [x + dx, y + dy, Math.min(2 * whole, Math.max(8, span * zoom))];
    view.setAttribute("viewBox", `${x - span / 2} ${y - span / 2} ${span} ${span}`);
  };
  const view = svg("svg", {
    class: "viewer", tabindex: 0, role: "img", "aria-label": name,
    onwheel: (event) => (event.preventDefault(), move(0, 0, event.deltaY > 0 ? 1.2 : 1 / 1.2)),
    onpointermove: (event) => event.buttons && move(...[event.movementX, event.movementY].map((d) => -d / view.getScreenCTM().a)),
    onkeydown: (event) => {
      const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (step) (event.preventDefault(), move(...step.map((d) => (d * span) / 8)));
    },
  }, svg("image", { href: `data:image/png;base64,${png}`, x: -0.5, y: -0.5, width, height }),
  placed && svg("circle", { cx: mark.col, cy: mark.row, r: 14 }));
  const within = (at, length) => (span < length ? Math.min(Math.max(at, span / 2), length - span / 2) : length / 2);
  move(within(x, width) - x, within(y, height) - y);
  return el("div", {}, view, row(button("Zoom in", () => move(0, 0, 0.6)), button("Zoom out", () => move(0, 0, 1 / 0.6))));
}
