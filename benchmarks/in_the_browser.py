"""From one click on Home to the answer, and the time for each page to draw, in Chromium on the server's own cores.

python -m benchmarks.in_the_browser [EXAMPLE …]

A page has been drawn when its script has ended and every figure on it is on the screen.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.study import print_table
from cea_engine.models.registry import KINDS, load_kind
from pages.frame.routes import HOME, PRESENT
from tests.pages.driver import FIT_TIMEOUT, Server, Visitor, launched_browser

REPEATS = 2
DRAW = """async ([title, heading]) => {
  const all = selector => [...document.querySelectorAll(selector)];
  const began = performance.now(), frame = () => new Promise(requestAnimationFrame);
  all('[data-testid="stSidebarNavLink"]').find(link => link.innerText.trim() === title).click();
  const drawn = () => all("h1")[0]?.innerText === heading && all('[data-test-script-state="notRunning"]').length
    && all('[class*="st-key-chart-"]').every(chart => chart.querySelector(".infolayer .legend, .xtick, .trace"));
  do await frame(); while (!drawn());
  await frame();
  return (performance.now() - began) / 1000;
}"""


def seconds_to_answer(visitor: Visitor, example: str) -> float:
    began = time.perf_counter()
    visitor.run_example(example)
    visitor.page.locator(".answer").wait_for(timeout=FIT_TIMEOUT)
    return time.perf_counter() - began


def seconds_by_page(visitor: Visitor, home_heading: str) -> dict[str, float]:
    """The mean of two visits, after one that is not timed."""
    titles = [title.strip() for title in visitor.page.get_by_test_id("stSidebarNavLink").all_inner_texts()]
    titles.remove(PRESENT.title)  # it has no sidebar to leave by
    times: dict[str, list[float]] = {title: [] for title in titles}
    for title in titles * (1 + REPEATS):
        visitor.settle()
        times[title].append(visitor.page.evaluate(DRAW, [title, home_heading if title == HOME.title else title]))
    return {title: statistics.mean(seconds[1:]) for title, seconds in times.items()}


def main() -> None:
    examples = sys.argv[1:] or [example.name for kind in KINDS for example in load_kind(kind).examples if example.story]
    rows = []
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, launched_browser() as browser:
        time.sleep(10)  # the server loads its compiled samplers as it starts
        for example in examples:
            visitor = Visitor(browser, server.url)
            heading, waited = visitor.page.locator("h1").inner_text(), seconds_to_answer(visitor, example)
            pages = sorted(seconds_by_page(visitor, heading).items(), key=lambda page: -page[1])
            slowest = ", ".join(f"{title} {seconds:.2f}" for title, seconds in pages[:3])
            rows.append([example, f"{waited:.1f}", f"{statistics.median(dict(pages).values()):.2f}", slowest])
            visitor.context.close()
    print_table(["Example", "Click to answer, s", "Median page, s", "Slowest pages, s"], rows)


if __name__ == "__main__":
    main()
