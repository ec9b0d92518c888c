// The keys that turn the slides, and the height of the screen that they must fit.

const MEANINGS = { ArrowRight: "next", PageDown: "next", ArrowLeft: "previous", PageUp: "previous", Escape: "leave" };

export default function ({ parentElement, setStateValue, setTriggerValue }) {
  const press = (event) => {
    const isSliding = event.composedPath()[0].type === "range" && event.key.startsWith("Arrow");
    if (!MEANINGS[event.key] || isSliding || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    setTriggerValue("pressed", MEANINGS[event.key]);
  };
  const measure = () => parentElement.told !== innerHeight && setStateValue("height", (parentElement.told = innerHeight));
  addEventListener("keydown", press, true);
  addEventListener("resize", measure);
  measure();
  return () => {
    removeEventListener("keydown", press, true);
    removeEventListener("resize", measure);
  };
}
