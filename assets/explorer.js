// The explorer. It asks the server for each position, one question at a time, and draws what comes back.

const FORGET_AFTER = 3000; // milliseconds without an answer
const LETTER = 6.6; // pixels
const PLAY_STEP = 110;

function drawPlane(view, layout, frame, cloud) {
  const { x, y, wtp, base } = layout.plane;
  const at = ([across, up]) => ({ cx: view.across(clamp(across, ...x)), cy: view.up(clamp(up, ...y)) });
  if (view.cloud !== cloud) {
    view.cloud = cloud;
    const dotted = (own) => own.map(([across, up]) => `M${view.across(across).toFixed(1)} ${view.up(up).toFixed(1)}h0`).join("");
    const style = { "stroke-width": 3.5, "stroke-linecap": "round", opacity: 0.4 };
    view.dots.replaceChildren(
      ...(cloud?.dots ?? []).map((own, index) => shape("path", { d: dotted(own), stroke: layout.strategies[index].colour, ...style })),
    );
  }
  view.marks.replaceChildren(
    wtp === null ? "" : shape("polyline", { points: view.path(x, x.map((across) => wtp * across)), class: "cursor", fill: "none" }),
    ...frame.points.flatMap((point, index) => {
      const [before, now, { colour }] = [at(base[index]), at(point), layout.strategies[index]];
      return [
        shape("line", { x1: before.cx, y1: before.cy, x2: now.cx, y2: now.cy, stroke: "currentColor" }),
        shape("circle", { ...before, r: 5, fill: "none", stroke: "currentColor" }),
        shape("circle", { ...now, r: 7, fill: colour, stroke: "currentColor", "stroke-width": 1.5 }),
      ];
    }),
  );
}

function drawTrace(view, layout, years, trace, time) {
  let below = years.map(() => 0);
  const bands = layout.states.map(({ colour }, state) => {
    const above = below.map((value, at) => value + trace[at][state]);
    const points = view.path([...years, ...years.toReversed()], [...above, ...below.toReversed()]);
    below = above;
    return shape("polygon", { points, fill: colour, "fill-opacity": 0.75 });
  });
  const x = view.across(years[time]);
  view.layer.replaceChildren(...bands, shape("line", { x1: x, x2: x, y1: view.top, y2: view.bottom, class: "cursor" }));
}

// A state's area is its share of the cohort, and an arrow's width grows with the flow along it.
function drawStates(holder, layout, shares, flows) {
  const [width, height] = [holder.clientWidth, holder.clientHeight];
  const largest = Math.min(26, (1.3 * height) / layout.states.length);
  const spread = (axis) => {
    const values = layout.places.map((place) => place[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => (high - low > 1e-6 ? (value - low) / (high - low) : 0.5));
  };
  const [xs, ys] = [spread(0), spread(1)];
  const letters = Math.min(Math.max(...layout.states.map(({ name }) => name.length), 8), Math.floor((0.38 * width - largest - 5) / LETTER));
  const margin = largest + 5 + LETTER * letters;
  const nodes = shares.map((share, at) => ({
    x: margin + (width - 2 * margin) * xs[at],
    y: height - largest - 2 - ys[at] * (height - 2 * largest - 4),
    r: 4 + (largest - 4) * Math.sqrt(Math.max(share, 0)),
  }));
  const arrows = layout.moves.flatMap(([source, target], move) => {
    if (source === target) return [];
    const [from, to, flow] = [nodes[source], nodes[target], flows?.[move]];
    const thick = flows ? 0.6 + 9 * Math.sqrt(flow) : 1.2;
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    const aside = layout.moves.some(([a, b]) => a === target && b === source) ? 5 : 0;
    const [start, end, head] = [from.r + 3, length - to.r - 3, 6 + thick];
    const outline = [[start, thick / 2], [end - head, thick / 2], [end - head, head / 2], [end, 0]];
    const points = [...outline, ...outline.toReversed().map(([along, off]) => [along, -off])].join(" ");
    const angle = Math.atan2(to.y - from.y, to.x - from.x);
    const transform = `translate(${from.x},${from.y}) rotate(${(angle * 180) / Math.PI}) translate(0,${aside})`;
    const [along, off] = [0.42 * length, aside + thick / 2 + 11];
    const beside = { x: from.x + along * Math.cos(angle) - off * Math.sin(angle), y: from.y + along * Math.sin(angle) + off * Math.cos(angle) + 4 };
    return [
      shape("polygon", { points, transform, fill: "#858c96", opacity: flows && !flow ? 0.3 : 0.9 }),
      flow >= 0.0005 && layout.moves.length < 16 && shape("text", { ...beside, "text-anchor": "middle", "font-size": 11 }, percentage(flow)),
    ];
  });
  const circles = nodes.flatMap(({ x, y, r }, at) => {
    const { name, colour } = layout.states[at];
    const side = xs[at] < 0.5 ? -1 : 1;
    const place = { x: x + side * (r + 5), "text-anchor": side < 0 ? "end" : "start" };
    return [
      shape("circle", { cx: x, cy: y, r, fill: colour }),
      shape("text", { ...place, y: y - 2 }, shortened(name, letters)),
      shape("text", { ...place, y: y + 12, "font-weight": 600 }, percentage(shares[at])),
    ];
  });
  const label = layout.states.map(({ name }, at) => `${name} ${percentage(shares[at])}`).join(", ");
  holder.replaceChildren(shape("svg", { width, height, role: "img", "aria-label": label }, arrows, circles));
}

function drawTree(holder, { nodes, links, places }, chances, reach) {
  const [deepest, last] = [0, 1].map((axis) => Math.max(...places.map((place) => place[axis])));
  const [width, height] = [holder.clientWidth - 4, Math.max(holder.clientHeight - 4, 30 * (last + 1))];
  const step = (width - 44) / (deepest + 0.8);
  const at = places.map(([depth, row]) => [step * (depth + 0.8), (height * (row + 0.55)) / (last + 1)]);
  const small = { "text-anchor": "end", "font-size": 11 };
  holder.replaceChildren(
    shape(
      "svg",
      { width, height, role: "img", "aria-label": "The decision tree" },
      links.flatMap(([from, to], link) => [
        shape("polyline", {
          points: [at[from], [at[from][0] + 10, at[to][1]], at[to]].join(" "),
          fill: "none",
          stroke: "#2b83c4",
          "stroke-width": 0.7 + 5 * reach[from] * chances[link],
        }),
        shape("text", { x: at[to][0] - 6, y: at[to][1] + 14, ...small }, written(Number(chances[link].toPrecision(3)))),
      ]),
      nodes.flatMap((name, node) => [
        shape("circle", { cx: at[node][0], cy: at[node][1], r: 4, fill: "#2b83c4" }, shape("title", {}, name)),
        shape("text", { x: at[node][0] - 6, y: at[node][1] - 5, ...small }, shortened(name, Math.floor(step / 5.6))),
        links.every(([from]) => from !== node) &&
          shape("text", { x: at[node][0] + 7, y: at[node][1] + 4, "font-weight": 600 }, percentage(reach[node])),
      ]),
    ),
  );
}

class Explorer {
  constructor(parent) {
    this.root = parent.appendChild(html("div", { class: "live explorer" }));
    Object.assign(this, { turn: 0, asked: 0, time: 0 });
    onResize(this.root, () => this.layout && this.measure());
  }

  receive({ data, setStateValue, setTriggerValue }) {
    Object.assign(this, { tell: setStateValue, trigger: setTriggerValue });
    if (data.key !== this.key) {
      Object.assign(this, { key: data.key, layout: data.layout, position: data.position, cloud: null, frame: data.base ?? data.frame });
      this.turn = Math.max(this.turn, data.turn);
      this.build();
    }
    const current = data.turn === this.turn && !this.waiting;
    if (data.cloud && current) this.cloud = data.cloud;
    this.stale = !(data.cloud && current);
    this.problem = data.frame.problem ?? (this.stale ? null : data.cloud.problem);
    this.frame = data.frame.problem ? this.frame : data.frame;
    this.draw();
    if (data.turn === this.turn) {
      this.asked = 0;
      Object.assign(this.root.dataset, { turn: data.turn, settled: current && data.settled });
      if (this.waiting) this.ask(this.waiting.settled);
    }
  }

  ask(settled, cohort = this.layout.cohort) {
    this.root.dataset.settled = false;
    this.waiting = performance.now() - this.asked < FORGET_AFTER && this.asked ? { settled } : null;
    if (!this.waiting || cohort !== this.layout.cohort) {
      Object.assign(this, { asked: performance.now(), waiting: null });
      this.tell("asked", { turn: ++this.turn, position: { ...this.position }, settled, cohort });
    }
  }

  goTo(position) {
    this.position = { ...position };
    this.showPosition();
    this.ask(true);
  }

  slider({ name, label, unit, base, low, high, step }, index) {
    const move = (value, settled) => {
      if (!Number.isFinite(value)) return;
      if (value === base) delete this.position[name];
      else this.position[name] = value;
      this.showPosition();
      this.ask(settled);
    };
    const title = unit ? `${label} (${unit})` : label;
    const range = html("input", { type: "range", id: `input-${index}`, min: low, max: high, step, list: `base-${index}` });
    const typed = html("input", { type: "number", step: "any", "aria-label": `${title}, as a number` });
    range.oninput = () => move(range.valueAsNumber, false);
    range.onchange = () => move(range.valueAsNumber, true);
    typed.onchange = () => move(typed.valueAsNumber, true);
    const mark = html("datalist", { id: `base-${index}` }, html("option", { value: Number((Math.round(base / step) * step).toPrecision(12)) }));
    const node = html("div", { class: "slider" }, html("div", { class: "row" }, html("label", { for: range.id, title }, title), typed), range, mark);
    return { name, base, node, range, typed };
  }

  showPosition() {
    for (const { name, base, node, range, typed } of this.sliders) {
      range.value = this.position[name] ?? base;
      typed.value = Number((this.position[name] ?? base).toPrecision(name in this.position ? 8 : 4));
      node.classList.toggle("moved", name in this.position);
    }
    const unpinned = Object.keys(this.position).filter((name) => this.sliders.every((each) => each.name !== name));
    const words = unpinned.map((name) => `${this.layout.labels[name]}: ${written(this.position[name])}`).join("; ");
    this.others.textContent = words && `Also changed: ${words}`;
    this.reset.disabled = this.keep.disabled = !Object.keys(this.position).length;
  }

  choice(label, options, onchange) {
    return html("select", { "aria-label": label, onchange }, options.map((name, at) => html("option", { value: at }, name)));
  }

  inputs() {
    const { sliders, cohorts, cohort, scenarios } = this.layout;
    const name = html("input", { type: "text", maxlength: 80, placeholder: "Name", "aria-label": "Name of the scenario" });
    const keep = () => (name.value.trim() ? this.trigger("kept", { name: name.value, position: this.position }) : name.focus());
    name.onkeydown = (event) => event.key === "Enter" && !this.keep.disabled && keep();
    const whom = this.choice("Cohort", ["Everyone", ...cohorts], () => this.ask(true, whom.selectedIndex ? whom.selectedIndex - 1 : null));
    whom.selectedIndex = (cohort ?? -1) + 1;
    const kept = this.choice("Go to a scenario", ["Scenario", ...Object.keys(scenarios)], () => {
      this.goTo(Object.values(scenarios)[kept.selectedIndex - 1] ?? {});
      kept.selectedIndex = 0;
    });
    this.sliders = sliders.map((each, index) => this.slider(each, index));
    this.others = html("div");
    this.reset = html("button", { onclick: () => this.goTo({}) }, "Reset");
    this.keep = html("button", { onclick: keep }, "Keep as a scenario");
    return html(
      "div",
      { class: "inputs" },
      html("div", { class: "sliders" }, this.sliders.map((each) => each.node), this.others),
      html("div", { class: "row" }, this.reset, cohorts.length > 0 && whom, Object.keys(scenarios).length > 0 && kept),
      html("div", { class: "row" }, name, this.keep),
    );
  }

  play(button) {
    clearInterval(this.playing);
    this.playing = button.textContent === "Play" && setInterval(() => {
      this.clock.value = ++this.time;
      this.draw();
      if (this.time >= this.frame.years.length - 1 || !this.root.isConnected) this.play(button);
    }, PLAY_STEP);
    if (this.playing && this.time >= this.frame.years.length - 1) this.time = 0;
    button.textContent = this.playing ? "Pause" : "Play";
  }

  build() {
    const { strategies, states, tree, rival } = this.layout;
    const [chart, names] = [() => html("div", { class: "chart" }), strategies.map((each) => each.name)];
    clearInterval(this.playing);
    Object.assign(this, { verdict: html("p", { class: "verdict", role: "status" }), tiles: html("div", { class: "tiles" }) });
    Object.assign(this, { planeHolder: chart(), stateHolder: chart(), treeHolder: html("div", { class: "chart tree", tabindex: 0 }) });
    this.traceHolders = tree ? [] : strategies.map(chart);
    this.strategy = this.choice("Strategy drawn", names, () => this.draw());
    this.strategy.selectedIndex = rival;
    this.clock = html("input", { type: "range", min: 0, step: 1, "aria-label": "Time" });
    this.clock.oninput = () => ((this.time = this.clock.valueAsNumber), this.draw());
    this.year = html("output");
    const play = html("button", { onclick: () => this.play(play) }, "Play");
    const panels = this.traceHolders.map((holder, at) => html("div", {}, html("h2", { class: "heading", title: names[at] }, names[at]), holder));
    const course = tree
      ? html("div", { class: `course${states.length ? "" : " alone"}` }, this.strategy, this.treeHolder)
      : html("div", { class: "course" }, html("div", { class: "panels", tabindex: 0 }, panels));
    const controls = html("div", { class: "row" }, play, this.clock, this.year, !tree && this.strategy);
    const note = this.layout.plane.wtp === null ? "Rings mark the base case." : "Below the line is worth its cost. Rings mark the base case, and tiles the change from it.";
    this.root.replaceChildren(
      this.verdict,
      this.tiles,
      html(
        "div",
        { class: "body" },
        this.inputs(),
        course,
        states.length > 0 && html("div", { class: "diagram" }, controls, this.stateHolder),
        html("div", { class: "plane" }, this.planeHolder, legend(strategies), html("div", {}, note)),
      ),
    );
    this.showPosition();
    this.measure();
  }

  measure() {
    this.tiles.replaceChildren(...this.frame.tiles.map(tile)); // the charts get the height that is left
    const plane = (this.plane = plot(this.planeHolder, { ...this.layout.plane, label: "Cost-effectiveness plane" }));
    plane.layer.append((plane.dots = shape("g")), (plane.marks = shape("g")));
    const axes = { x: [0, this.layout.horizon], y: [0, 1], titles: ["Years", ""] };
    this.traces = this.traceHolders.map((holder, at) =>
      plot(holder, { ...axes, formatY: at ? () => "" : percentage, label: `Trace of ${this.layout.strategies[at].name}` }),
    );
    this.draw();
  }

  draw() {
    const { layout, frame, cloud } = this;
    const [strategy, time] = [this.strategy.selectedIndex, Math.min(this.time, frame.years.length - 1)];
    const words = this.problem ? `The model cannot be run here. ${this.problem}` : frame.verdict;
    if (this.verdict.textContent !== words) this.verdict.textContent = words;
    this.verdict.classList.toggle("problem", Boolean(this.problem));
    this.tiles.replaceChildren(...[...frame.tiles, cloud?.tile].filter(Boolean).map(tile));
    this.tiles.classList.toggle("stale", Boolean(this.problem));
    if (cloud?.tile) this.tiles.lastChild.classList.toggle("stale", this.stale);
    drawPlane(this.plane, layout, frame, cloud);
    this.plane.dots.classList.toggle("stale", this.stale);
    this.traces.forEach((view, at) => drawTrace(view, layout, frame.years, frame.trace[at], time));
    if (layout.tree) drawTree(this.treeHolder, layout.tree, frame.tree.chances[strategy], frame.tree.reach[strategy]);
    if (!layout.states.length) return;
    Object.assign(this.clock, { max: frame.years.length - 1, value: time });
    this.year.textContent = `Year ${Number(frame.years[time].toFixed(1))}`;
    drawStates(this.stateHolder, layout, frame.trace[strategy][time], frame.flows?.[strategy][time]);
  }
}

export default function (component) {
  (component.parentElement.explorer ??= new Explorer(component.parentElement)).receive(component);
}
