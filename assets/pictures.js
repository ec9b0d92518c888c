// Draws the report's figures with the server's own copy of Plotly, and sends them back as pictures.

const loaded = (address) =>
  (window.ceaPlotly ??= new Promise((done, fail) => {
    document.head.append(html("script", { src: address, onload: () => done(window.Plotly), onerror: fail }));
  }));

export default function ({ parentElement, data, setTriggerValue }) {
  if (parentElement.drawing === data.turn) return;
  parentElement.drawing = data.turn;
  (async () => {
    const [plotly, pictures] = [await loaded(data.plotly), []];
    for (const figure of JSON.parse(data.figures)) {
      const { width, height } = figure.layout;
      pictures.push(await plotly.toImage(figure, { format: "png", width, height, scale: data.sharpness }));
    }
    return pictures;
  })().then(
    (pictures) => setTriggerValue("drawn", { pictures }),
    () => {
      delete window.ceaPlotly;
      setTriggerValue("drawn", { pictures: null });
    },
  );
}
