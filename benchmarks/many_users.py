"""Twenty browser sessions while four fits run or wait, and then the server's memory over fifty runs.

python -m benchmarks.many_users [load | memory]

The browser runs on the same cores as the server. Sessions take turns, and an interaction (a typed κ or a
change of page) is timed from the key press or click until the browser shows the new answer.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect

import cea_engine
from benchmarks.study import print_table
from cea_engine.runs.saved.file import write_saved
from tests.pages.driver import Server, Visitor, launched_browser
from tests.support import SURVIVAL, changed, patients, write_case

SESSIONS, FITS, ROUNDS, RUNS = 20, 4, 3, 50
WTP = "Willingness to pay, κ (£ per life-year)"
PAGES = [("Incremental analysis", "efficiency frontier"), ("Results", "cost-effective against")]
SHOWS = """words => [document, ...document.querySelectorAll("[data-testid=stBidiComponentIsolated]")]
  .some(host => (host.shadowRoot ?? host).querySelector(".answer")?.textContent.includes(words))"""


def prepare_long_fit(visitor: Visitor, folder: Path) -> None:
    settings = changed(SURVIVAL, sampler={"chains": 4, "iterations": 1_000_000})
    visitor.upload(write_case(folder, settings, patients(4000)))
    visitor.upload(folder / "patients.csv")
    visitor.go("Run")


def timed(visitor: Visitor, own_arm: str, act: Callable[[], None], words: str) -> float:
    began = time.perf_counter()
    act()
    visitor.page.wait_for_function(SHOWS, arg=words, polling=20)
    seconds = time.perf_counter() - began
    visitor.settle()  # or its figures would still be using the cores during the next session's turn
    assert own_arm in visitor.page.locator(".answer").inner_text(), "another session's result"
    assert [problem for problem in visitor.problems() if "Not converged" not in problem] == []
    return seconds


def move_wtp(visitor: Visitor, own_arm: str, turn: int) -> float:
    wtp = 1000 * (turn + 1)
    visitor.field(WTP).fill(str(wtp))
    return timed(visitor, own_arm, lambda: visitor.page.keyboard.press("Enter"), f"At £{wtp:,} per")


def change_page(visitor: Visitor, own_arm: str, turn: int) -> float:
    title, words = PAGES[turn % len(PAGES)]
    link = visitor.page.get_by_test_id("stSidebarNavLink").filter(has_text=title).element_handle()
    return timed(visitor, own_arm, lambda: link.evaluate("link => link.click()"), words)


def all_at_once(readers: dict[str, Visitor]) -> float:
    """Until the last of them shows its answer. Their browsers compete for the same cores."""
    wtps = {arm: 50_000 + index for index, arm in enumerate(readers)}
    for arm, visitor in readers.items():
        visitor.field(WTP).fill(str(wtps[arm]))
    began = time.perf_counter()
    for visitor in readers.values():
        visitor.page.keyboard.press("Enter")
    for arm, visitor in readers.items():
        visitor.page.wait_for_function(SHOWS, arg=f"At £{wtps[arm]:,} per", polling=100)
        assert arm in visitor.page.locator(".answer").inner_text(), "another session's result"
    return time.perf_counter() - began


def under_load(browser: object, url: str, folder: Path) -> dict[str, list[float]]:
    readers, fitters = {}, [Visitor(browser, url) for _ in range(FITS)]
    for arm in (f"Drug {index:02}" for index in range(SESSIONS - FITS)):
        with (folder / "saved.cea").open("wb") as file:
            write_saved(file, cea_engine.run(SURVIVAL, patients().replace({"New therapy": arm})), patient_level=False)
        readers[arm] = Visitor(browser, url)
        readers[arm].upload(folder / "saved.cea")
        readers[arm].answer()
    for visitor in fitters:
        prepare_long_fit(visitor, folder)
    for visitor in fitters:
        visitor.page.get_by_role("button", name="Run the analysis").click()
        visitor.page.get_by_role("button", name="Cancel").wait_for()
    expect(fitters[-1].main).to_contain_text("number 2 in the queue")
    seconds: dict[str, list[float]] = {"Moving κ": [], "Changing page": []}
    for turn in range(ROUNDS):
        for times, interact in zip(seconds.values(), (move_wtp, change_page), strict=True):
            times += [interact(visitor, arm, turn) for arm, visitor in readers.items()]
    print(f"All {len(readers)} moving κ at once: {all_at_once(readers):.1f} s for the last\n")
    for visitor in reversed(fitters):
        visitor.page.get_by_role("button", name="Cancel").click()
        expect(visitor.main).to_contain_text("The run was cancelled")
    for visitor in (*fitters, *readers.values()):
        visitor.context.close()
    return seconds


def memory_by_run(visitor: Visitor, server: Server, folder: Path) -> list[float]:
    megabytes = []
    for run in range(RUNS):
        settings = changed(SURVIVAL, sampler={"seed": run})
        visitor.go("Home")
        visitor.upload(write_case(folder, settings))
        if run == 0:
            visitor.upload(folder / "patients.csv")
        visitor.go("Run")
        visitor.page.get_by_role("button", name="Run the analysis").click()
        expect(visitor.page.locator("h1")).to_have_text("Results")
        megabytes.append(psutil.Process(server.process.pid).memory_info().rss / 2**20)
    return megabytes


def main() -> None:
    with tempfile.TemporaryDirectory() as name, Server(folder := Path(name)) as server, launched_browser() as browser:
        if "memory" not in sys.argv:
            seconds = under_load(browser, server.url, folder)
            rows = [
                [name, len(times), *(f"{value:.2f}" for value in np.quantile(times, [0.5, 0.95, 1]))]
                for name, times in {**seconds, "All": np.concatenate(list(seconds.values()))}.items()
            ]
            print_table(["Interaction", "Times", "Median s", "95% within", "Slowest"], rows)
        if "load" not in sys.argv:
            megabytes = memory_by_run(Visitor(browser, server.url), server, folder)
            print_table(
                ["After run", "MB"], [[run, f"{megabytes[run - 1]:.0f}"] for run in (1, *range(10, RUNS + 1, 10))]
            )
        assert "ERROR" not in server.log.read_text()


if __name__ == "__main__":
    main()
