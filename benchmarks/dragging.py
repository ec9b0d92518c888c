"""How closely the explorer and the decision room follow a drag, in Chromium on the server's own cores.

python -m benchmarks.dragging MODEL.toml

An explorer's update is timed from the slider's move until the server's answer has been painted.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import cea_engine
from benchmarks.study import print_table
from cea_engine.runs.saved.file import write_saved
from tests.pages.driver import Server, Visitor, launched_browser

MOVES, USERS = 40, 16
MOVE_AN_INPUT = """async (slider, [share, event]) => {
  const root = slider.closest(".explorer"), turn = root.dataset.turn, frame = () => new Promise(requestAnimationFrame);
  slider.value = Number(slider.min) + share * (slider.max - slider.min);
  const began = performance.now();
  slider.dispatchEvent(new Event(event));
  do await frame(); while (root.dataset.turn === turn);
  await frame();
  return performance.now() - began;
}"""
# Moves κ in every frame, and counts the frames and what is sent to the server.
SWEEP = """(slider, seconds) => {
  const send = WebSocket.prototype.send, began = performance.now();
  let [frames, sent] = [0, 0];
  WebSocket.prototype.send = function (message) { sent++; send.call(this, message); };
  window.swept = new Promise((done) => requestAnimationFrame(function step() {
    slider.value = (++frames % 100) * slider.step;
    slider.dispatchEvent(new Event("input"));
    const elapsed = (performance.now() - began) / 1000;
    elapsed < seconds ? requestAnimationFrame(step) : done([frames / elapsed, sent]);
  }));
}"""


def reader(browser: object, url: str, saved: Path) -> Visitor:
    visitor = Visitor(browser, url)
    visitor.upload(saved)
    visitor.answer()
    return visitor


def sweeps(visitors: list[Visitor], seconds: float) -> list[str]:
    for visitor in visitors:
        visitor.page.locator(".room #wtp").evaluate(SWEEP, seconds)
    rates, sent = np.transpose([visitor.page.evaluate("window.swept") for visitor in visitors])
    return [f"κ, {len(visitors)} dragging", f"{np.median(rates):.0f} frames a second, {sent.sum():.0f} messages"]


def explorer_waits(visitor: Visitor) -> list[list[str]]:
    visitor.go("Explorer")
    sliders, rng, rows = visitor.page.locator(".explorer .slider [type=range]").all(), np.random.default_rng(1), []
    for what, event in (("the base case", "input"), ("the simulations, on release", "change")):
        waits = [
            sliders[move % len(sliders)].evaluate(MOVE_AN_INPUT, [rng.uniform(0.3, 0.7), event])
            for move in range(MOVES)
        ]
        rows.append(
            [f"Explorer, {what}", "median {:.0f} ms, 95% within {:.0f}".format(*np.quantile(waits, [0.5, 0.95]))]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    result = cea_engine.run(parser.parse_args().model)
    with tempfile.TemporaryDirectory() as name, Server(folder := Path(name)) as server, launched_browser() as browser:
        with (saved := folder / "model.cea").open("wb") as file:
            write_saved(file, result, patient_level=False)
        first = reader(browser, server.url, saved)
        rows = [sweeps([first], 5), *explorer_waits(first)]
        first.context.close()
        rows.append(sweeps([reader(browser, server.url, saved) for _ in range(USERS)], 20))
    print_table(["Drag", "Measured"], rows)


if __name__ == "__main__":
    main()
