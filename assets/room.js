// The decision room. Every position of willingness to pay has been worked out, so a drag only picks one to show.

const DASHES = ["none", "8 5", "2 4", "9 4 2 4", "14 5", "14 4 2 4"];
const TELL_AFTER = 350; // milliseconds since the last key or release
const GIVE_UP_AFTER = 4000;
const CAUTIONS_SHOWN = 3;

const stroke = ({ colour, pattern }) => ({ stroke: colour, "stroke-dasharray": DASHES[pattern % DASHES.length], "stroke-width": 3, fill: "none" });
const setText = (node, text) => node.textContent !== text && (node.textContent = text);

function cautionList(cautions) {
  const item = ({ level, brief, whole }) => html("details", { class: level }, html("summary", {}, brief), html("p", {}, whole));
  const [first, rest] = cautions.length > CAUTIONS_SHOWN ? [cautions.slice(0, CAUTIONS_SHOWN - 1), cautions.slice(CAUTIONS_SHOWN - 1)] : [cautions, []];
  const more = rest.length > 0 && html("details", { class: rest[0].level }, html("summary", {}, `${rest.length} more`), rest.map(({ whole }) => html("p", {}, whole)));
  return [...first.map(item), more].filter(Boolean);
}

class Room {
  constructor(parent) {
    this.root = parent.appendChild(html("div", { class: "live room" }));
    Object.assign(this, { told: new Set(), asked: 0 });
    onResize(this.root, () => this.layout && this.measure());
  }

  receive({ data, setStateValue, setTriggerValue }) {
    Object.assign(this, { tell: setTriggerValue, ask: setStateValue });
    const [isNew, isMoved] = [data.key !== this.key, data.now.wtp !== this.now?.wtp];
    const isRedrawn = isNew || data.scene.change !== this.scene.change;
    Object.assign(this, { key: data.key, layout: data.layout, scene: data.scene, now: data.now, asked: 0 });
    if (isNew) this.build(data);
    // An echo of our own last release must not pull the slider back from where it has gone since.
    if (isNew || (isMoved && !this.told.delete(data.now.wtp))) this.slider.value = this.wtp = data.now.wtp;
    if (this.written !== (this.written = JSON.stringify(data.cautions))) this.cautions.replaceChildren(...cautionList(data.cautions));
    isRedrawn ? this.measure() : this.draw();
    if (this.price && this.wanted !== data.scene.change) this.askPrice();
  }

  askPrice() {
    if (this.asked && performance.now() - this.asked < GIVE_UP_AFTER) return;
    this.asked = performance.now();
    this.ask("price", { change: this.wanted, key: this.key, at: this.asked });
  }

  release() {
    clearTimeout(this.telling);
    this.telling = setTimeout(() => {
      if (!this.tell || !this.root.isConnected) return;
      this.told.add(this.wtp);
      this.tell("chose", this.wtp);
    }, TELL_AFTER);
  }

  priceControl() {
    const { label, low, high, step } = this.layout.price;
    const move = (change) => {
      this.price.value = this.wanted = Number(change.toPrecision(12));
      this.askPrice();
    };
    this.price = html("input", { type: "range", id: "price", min: low, max: high, step });
    this.price.value = this.wanted = this.scene.change;
    this.price.oninput = () => move(Math.round(this.price.valueAsNumber / step) * step);
    this.priced = html("output");
    this.reset = html("button", { onclick: () => move(0) }, "Reset");
    return html("div", { class: "control" }, html("label", { for: "price" }, label), this.price, html("span", { class: "row" }, this.priced, this.reset));
  }

  build({ look = "page" }) {
    const { x, step, strategies, uncertain } = this.layout;
    const panel = (title, holder, entries) => html("div", { class: "panel" }, html("h2", { class: "heading" }, title), holder, legend(entries));
    this.root.className = `live room ${look}`;
    Object.assign(this, { answer: html("p", { class: "answer" }), cautions: html("div", { class: "cautions" }), written: null });
    Object.assign(this, { whose: html("p", { class: "whose" }), tiles: html("div", { class: "tiles" }), even: html("p", { class: "even" }) });
    Object.assign(this, { benefitHolder: html("div", { class: "chart" }), chanceHolder: html("div", { class: "chart" }), words: html("output", { "aria-live": "off" }) });
    this.slider = html("input", { type: "range", role: "slider", id: "wtp", min: x[0], max: x[1], step });
    this.slider.oninput = () => {
      clearTimeout(this.telling);
      this.wtp = this.scene.frames[Math.round(this.slider.valueAsNumber / step)].wtp;
      this.draw();
    };
    this.slider.onchange = () => this.release();
    const benefit = panel(`Net benefit${uncertain ? ", with its 95% interval" : ""}: above zero, it is worth paying for`, this.benefitHolder, strategies.slice(1));
    const chance = uncertain && panel("How sure are we? The chance that each is the best buy", this.chanceHolder, strategies);
    this.root.replaceChildren(
      html("div", { class: "top" }, this.answer, this.cautions),
      html("div", {}, this.whose, this.tiles),
      html("div", { class: "charts" }, look === "paper" ? (!this.scene.foregone && chance) || benefit : [benefit, chance]),
      html("div", { class: "control" }, html("label", { for: "wtp" }, "Willingness to pay"), this.slider, this.words),
      this.ask ? this.priceControl() : "",
      this.even,
    );
  }

  chart(holder, options, field, first) {
    if (!holder.isConnected) return null;
    const { x, across, strategies } = this.layout;
    const view = plot(holder, { x, ...options, titles: [across, options.title] });
    const wtps = this.scene.frames.map((frame) => frame.wtp);
    const bands = field === "benefit" ? this.scene.bands : [];
    view.layer.append(
      ...bands.map(([lower, upper], at) =>
        shape("polygon", { points: view.path([...wtps, ...wtps.toReversed()], [...upper, ...lower.toReversed()]), fill: strategies[at + 1].colour, opacity: 0.17 }),
      ),
      ...strategies.slice(first).map((each, at) => shape("polyline", { points: view.path(wtps, this.scene.frames.map((frame) => frame[field][at + first])), ...stroke(each) })),
    );
    const cursor = view.canvas.appendChild(shape("line", { y1: view.top, y2: view.bottom, class: "cursor" }));
    const dots = strategies.slice(first).map(({ colour }) => view.canvas.appendChild(shape("circle", { r: 6, fill: colour, stroke: "currentColor" })));
    return (frame) => {
      const place = view.across(frame.wtp);
      filled(cursor, { x1: place, x2: place }, []);
      dots.forEach((dot, at) => filled(dot, { cx: place, cy: clamp(view.up(frame[field][at + first]), view.top, view.bottom) }, []));
    };
  }

  measure() {
    this.movers = [];
    this.draw(); // the charts get the height that the words leave
    const { y, benefit } = this.layout;
    const chance = { y: [-0.03, 1.03], title: "Chance", formatY: percentage, label: "Acceptability curves" };
    if (this.scene.foregone) this.chanceHolder.replaceChildren(html("p", { class: "foregone" }, this.scene.foregone));
    this.chanceHolder.parentNode?.classList.toggle("wordy", Boolean(this.scene.foregone));
    this.movers = [
      this.chart(this.benefitHolder, { y, title: benefit, label: "Net benefit by willingness to pay" }, "benefit", 1),
      !this.scene.foregone && this.chart(this.chanceHolder, chance, "chance", 0),
    ].filter(Boolean);
    this.draw();
  }

  draw() {
    const frame = this.wtp === this.now.wtp ? this.now : this.scene.frames[Math.round(this.wtp / this.layout.step)];
    for (const name of ["answer", "whose", "even", "words"]) setText(this[name], frame[name]);
    this.slider.setAttribute("aria-valuetext", frame.words);
    this.tiles.replaceChildren(...frame.tiles.map(tile));
    this.root.classList.toggle("supposed", this.scene.change !== 0);
    this.cautions.classList.toggle("behind", this.wtp !== this.now.wtp || this.scene.change !== 0);
    this.movers.forEach((move) => move(frame));
    if (!this.price) return;
    setText(this.priced, this.scene.price);
    this.price.setAttribute("aria-valuetext", this.scene.price);
    this.reset.disabled = this.scene.change === 0;
  }
}

export default function show(component) {
  (component.parentElement.room ??= new Room(component.parentElement)).receive(component);
}
