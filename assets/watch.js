// Asks every few seconds whether this tab may go on showing its page, and says whether anyone is using it.

const ASK_EVERY = 4000; // milliseconds
const ENDED = 410;

export default function ({ data }) {
  let active = false;
  const events = ["pointerdown", "pointermove", "keydown", "wheel"];
  const used = () => (active = true);
  events.forEach((name) => addEventListener(name, used, { capture: true, passive: true }));
  const timer = setInterval(async () => {
    const address = data.address + (active ? "?active" : "");
    active = false;
    const answer = await fetch(address).catch(() => null);
    if (answer?.status === ENDED) location.reload();
  }, ASK_EVERY);
  return () => {
    clearInterval(timer);
    events.forEach((name) => removeEventListener(name, used, { capture: true }));
  };
}
