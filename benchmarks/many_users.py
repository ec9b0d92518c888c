"""Twenty browser sessions while four fits run or wait, and then the server's memory over fifty runs.

python -m benchmarks.many_users

The browser runs on the same cores as the server. An interaction is timed from the key press to the new answer.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect

import cea_engine
from benchmarks.study import print_table
from cea_engine.runs.saved import write_saved
from tests.browser.driver import Server, Visitor, launched_browser
from tests.support import SURVIVAL, changed, patients, write_case

SESSIONS, FITS, ROUNDS, RUNS = 20, 4, 3, 50
WTP = "Willingness to pay, κ (£ per life-year)"


def begin_fit(visitor: Visitor, folder: Path, iterations: int) -> None:
    visitor.go("Home")
    visitor.upload(write_case(folder, changed(SURVIVAL, sampler={"chains": 4, "iterations": iterations})))
    visitor.upload(folder / "patients.csv")
    visitor.go("Run")


def move_wtp(visitor: Visitor, wtp: int, own_arm: str) -> float:
    visitor.field(WTP).fill(str(wtp))
    began = time.perf_counter()
    visitor.field(WTP).press("Enter")
    visitor.page.get_by_text(f"At £{wtp:,} per").first.wait_for()
    seconds = time.perf_counter() - began
    assert own_arm in visitor.page.locator(".answer").inner_text(), "another session's result"
    assert [problem for problem in visitor.problems() if "Not converged" not in problem] == []
    return seconds


def under_load(browser: object, url: str, folder: Path) -> list[float]:
    readers, fitters = {}, [Visitor(browser, url) for _ in range(FITS)]
    for arm in (f"Drug {index:02}" for index in range(SESSIONS - FITS)):
        with (folder / "saved.cea").open("wb") as file:
            write_saved(file, cea_engine.run(SURVIVAL, patients().replace({"New therapy": arm})), patient_level=False)
        readers[arm] = Visitor(browser, url)
        readers[arm].upload(folder / "saved.cea")
        readers[arm].answer()
    for visitor in fitters:
        begin_fit(visitor, folder, 1_000_000)
    for visitor in fitters:
        visitor.page.get_by_role("button", name="Run the analysis").click()
    expect(fitters[-1].main).to_contain_text("in the queue")
    seconds = [move_wtp(visitor, 1000 * turn, arm) for turn in range(1, ROUNDS + 1) for arm, visitor in readers.items()]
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
        seconds = under_load(browser, server.url, folder)
        spread = f"median {np.median(seconds):.2f} s, 95% within {np.quantile(seconds, 0.95):.2f} s"
        print_table(["Interactions", "Time"], [[len(seconds), spread]])
        megabytes = memory_by_run(Visitor(browser, server.url), server, folder)
        print_table(["After run", "MB"], [[run, f"{megabytes[run - 1]:.0f}"] for run in (1, 10, 20, 30, 40, 50)])
        assert "ERROR" not in server.log.read_text()


if __name__ == "__main__":
    main()
