// The little that the live charts need. Text only ever enters the page as text.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value !== null && value !== undefined && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const written = (value) => value.toLocaleString("en-GB", { maximumSignificantDigits: 6 }).replace("-", "−");
const percentage = (share) => `${(100 * share).toFixed(share > 0 && share < 0.095 ? 1 : 0)}%`;
const shortened = (text, most) => (text.length > most ? `${text.slice(0, Math.max(most - 1, 1))}…` : text);

function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, at) => Number(((first + at) * step).toPrecision(10)));
}

// Axes that fill `holder`, and a layer to draw on that is clipped to them.
function plot(holder, { x, y, titles = ["", ""], formatY = written, label }) {
  const [width, height] = [holder.clientWidth, holder.clientHeight];
  const em = parseFloat(getComputedStyle(holder).fontSize);
  const ups = ticks(y, height / (3.4 * em));
  const left = em * (0.7 + 0.58 * Math.max(...ups.map((value) => formatY(value).length)) + (titles[1] ? 1.4 : 0));
  const widest = 0.62 * em * Math.max(...ticks(x, 5).map((value) => written(value).length));
  const [right, top, bottom] = [width - Math.max(widest / 2, em), 0.6 * em, height - em * (titles[0] ? 2.9 : 1.6)];
  const across = (value) => left + ((value - x[0]) / (x[1] - x[0])) * (right - left);
  const up = (value) => bottom - ((value - y[0]) / (y[1] - y[0])) * (bottom - top);
  const box = { x: left, y: top, width: Math.max(right - left, 1), height: Math.max(bottom - top, 1) };
  const layer = shape("svg", { ...box, viewBox: `${box.x} ${box.y} ${box.width} ${box.height}` });
  const rule = (x1, y1, x2, y2, value) => shape("line", { x1, y1, x2, y2, class: value === 0 ? "zero" : "grid" });
  const middle = { "text-anchor": "middle" };
  const canvas = shape(
    "svg",
    { width, height, role: "img", "aria-label": label },
    ups.flatMap((value) => [
      rule(left, up(value), right, up(value), value),
      shape("text", { x: left - 0.4 * em, y: up(value) + 0.35 * em, "text-anchor": "end" }, formatY(value)),
    ]),
    ticks(x, (right - left) / (widest + 1.6 * em)).flatMap((value) => [
      value === 0 && rule(across(0), top, across(0), bottom, 0),
      shape("text", { x: across(value), y: bottom + 1.25 * em, ...middle }, written(value)),
    ]),
    shape("text", { x: (left + right) / 2, y: height - 0.3 * em, ...middle }, titles[0]),
    shape("text", { transform: `translate(${em},${(top + bottom) / 2}) rotate(-90)`, ...middle }, titles[1]),
    layer,
  );
  holder.replaceChildren(canvas);
  const path = (xs, ys) => xs.map((value, at) => `${across(value).toFixed(1)},${up(ys[at]).toFixed(1)}`).join(" ");
  return { canvas, layer, across, up, path, top, bottom, left, right };
}

const legend = (entries) =>
  html(
    "div",
    { class: "legend" },
    entries.map(({ name, colour }) => {
      const swatch = html("i");
      swatch.style.background = colour;
      return html("span", {}, swatch, name);
    }),
  );

const tile = ({ label, value, change }) =>
  html("div", { class: "tile" }, html("span", {}, label), html("b", {}, value), html("small", {}, change || "\u00a0"));

// Calls back now and whenever the node's size changes.
const onResize = (node, redraw) => new ResizeObserver(() => node.clientWidth && redraw()).observe(node);
