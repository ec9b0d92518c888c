// Reads a curve from a figure by clicks. The figure stays in the browser; only the points are sent.

const PROMPTS = [
  "Click where the axes meet: time 0, survival 0.",
  "Click the last labelled mark on the time axis, and type its time.",
  "Click the mark for 100% on the survival axis.",
  "Click the foot of each step of one curve, and its end. Then name it and add it.",
];
const WIDTH = 1000;

// The axes need not be square to the page, as in a scan.
function inAxes([origin, across, up], [x, y]) {
  const [a, b, p] = [across, up, [x, y]].map(([px, py]) => [px - origin[0], py - origin[1]]);
  const area = a[0] * b[1] - a[1] * b[0];
  return [(p[0] * b[1] - p[1] * b[0]) / area, (a[0] * p[1] - a[1] * p[0]) / area];
}

function digitiser(parent) {
  const state = { image: null, clicks: [], added: [] };
  const field = (label, input, attributes = {}) => html("label", attributes, label, input);
  const text = (placeholder) => html("input", { type: "text", placeholder });
  const [canvas, prompt] = [html("canvas", { role: "img", "aria-label": "The figure" }), html("p", { role: "status" })];
  const [last, arm, times, atRisk] = [html("input", { type: "number", step: "any" }), text(""), text("0 12 24 36"), text("213 122 80 51")];
  const endpoint = html("select", {}, ["Overall survival", "Progression-free survival", "Time on treatment"].map((name) => html("option", {}, name)));
  const file = html("input", { type: "file", accept: "image/*" });
  const [undo, add] = [html("button", {}, "Undo a click"), html("button", {}, "Add this curve")];

  function draw(problem) {
    const { image, clicks, added } = state;
    prompt.textContent = problem ?? (image ? PROMPTS[Math.min(clicks.length, 3)] : "Choose a picture of the figure.");
    canvas.hidden = !image;
    undo.disabled = !clicks.length;
    add.disabled = clicks.length < 6;
    if (!image) return;
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(image, 0, 0, canvas.width, canvas.height);
    for (const [points, colour] of [[added, "#858c96"], [clicks.slice(0, 3), "#2b83c4"], [clicks.slice(3), "#d5473a"]]) {
      pen.fillStyle = colour;
      for (const [x, y] of points) pen.fillRect(x - 3, y - 3, 6, 6);
    }
  }

  file.onchange = async () => {
    try {
      Object.assign(state, { image: await createImageBitmap(file.files[0]), clicks: [], added: [] });
    } catch {
      return draw("That file cannot be shown. Save the figure as PNG or JPEG.");
    }
    Object.assign(canvas, { width: WIDTH, height: (WIDTH * state.image.height) / state.image.width });
    draw();
  };
  canvas.onpointerdown = (event) => {
    state.clicks.push([event.offsetX, event.offsetY].map((value) => (value * WIDTH) / canvas.clientWidth));
    draw();
  };
  undo.onclick = () => (state.clicks.pop(), draw());
  add.onclick = () => {
    if (!(last.valueAsNumber > 0)) return draw("Type the time at the mark that you clicked on the time axis.");
    if (!arm.value.trim()) return draw("Name the arm.");
    const points = state.clicks.slice(3).map((click) => inAxes(state.clicks, click)).map(([x, y]) => [x * last.valueAsNumber, y]);
    if (!points.flat().every(Number.isFinite)) return draw("The three points of the axes lie on one line. Undo them.");
    state.send("curve", { arm: arm.value, endpoint: endpoint.value, points, times: times.value, at_risk: atRisk.value });
  };
  // The clicks are kept until the server has taken them.
  state.taken = (count) => {
    if (count > state.count) {
      state.added.push(...state.clicks.splice(3));
      arm.value = atRisk.value = "";
      draw();
    }
    state.count = count;
  };

  const wide = { class: "wide" };
  parent.append(
    html(
      "div",
      { class: "live digitiser" },
      html("div", { class: "row" }, field("Picture of the figure", file), field("Time at that mark", last), undo),
      prompt,
      canvas,
      html("div", { class: "row" }, field("Arm", arm), field("Endpoint", endpoint), field("Times in the at-risk table", times, wide), field("Numbers at risk", atRisk, wide), add),
    ),
  );
  draw();
  return state;
}

export default function ({ parentElement, data, setTriggerValue }) {
  parentElement.digitiser ??= digitiser(parentElement);
  parentElement.digitiser.send = setTriggerValue;
  parentElement.digitiser.taken(data.taken);
}
