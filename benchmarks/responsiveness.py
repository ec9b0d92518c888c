"""What a user waits for outside a fit: pages, a move of κ, EVPPI, reading a file, cancelling, and --help.

python -m benchmarks.responsiveness

Pages are timed in the server, by Streamlit's test runner, without the browser's drawing.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from streamlit.testing.v1 import AppTest

from benchmarks.calibration import default_analysis
from benchmarks.study import median_seconds, print_table
from cea_engine.api import prepare
from cea_engine.command.server import dashboard_script
from cea_engine.data.readers.files import read_table
from cea_engine.data.source import Source
from cea_engine.models.analysis_file import validate
from cea_engine.models.registry import KINDS, load_kind
from cea_engine.models.survival.simulate import registry
from cea_engine.runs.drafts import Draft
from cea_engine.runs.jobs import QUEUE
from cea_engine.runs.launch import start_run
from cea_engine.runs.lookup import new_workspace
from pages.frame.navigation import offered_routes
from pages.frame.routes import RESULTS, SUBGROUPS, Route
from pages.frame.session import Tab

Rows = Iterator[tuple[str, str]]


def started(settings: dict[str, Any], files: dict[str, bytes]) -> Tab:
    workspace = new_workspace()
    work = workspace.begin(
        Draft(settings, {name: workspace.storage.add_upload(name, data) for name, data in files.items()})
    )
    return Tab(workspace, work, start_run(workspace, work).number)


def finished(settings: dict[str, Any], files: dict[str, bytes]) -> Tab:
    tab = started(settings, files)
    tab.work.job.wait()
    assert tab.work.job.status == "done", tab.work.job.error
    return tab


def page_seconds(tab: Tab, route: Route) -> float:
    """κ moves before each draw, so that nothing worked out for the last one helps."""
    app, steps = AppTest.from_file(str(dashboard_script()), default_timeout=60), count()
    app.query_params["w"] = tab.workspace.id
    app.run().switch_page(str(route.script))

    def draw() -> None:
        tab.work.draft.put("decision.wtp", 20_000.0 + 100 * next(steps))
        app.run()
        assert [error.value for error in app.error if "Not converged" not in error.value] == []
        assert app.session_state["page"] == route.title

    return median_seconds(draw, repeats=3)


def registry_case(patients: int, **sections: dict[str, Any]) -> tuple[dict[str, Any], dict[str, bytes]]:
    frame = registry(0, patients).observed
    settings = default_analysis("registry", frame) | sections
    settings["data"]["file"] = "patients.csv"
    return settings, {"patients.csv": frame.to_csv(index=False).encode()}


def simulations() -> Rows:
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.standard_normal((10_000, 50))).add_prefix("input")
    inputs = frame.to_numpy()
    for index, name in enumerate("ABCDE"):
        frame[f"effect {name}"] = 5 + index / 10 + inputs @ rng.normal(0, 0.02, 50)
        frame[f"cost {name}"] = 9000 + 2000 * index + inputs @ rng.normal(0, 200, 50)
    tab = finished({"kind": "draws", "data": {"file": "d.csv"}}, {"d.csv": frame.to_csv(index=False).encode()})
    yield "Moving κ on Results: 10,000 draws, 5 strategies", f"{page_seconds(tab, RESULTS):.2f} s"
    result, steps = tab.work.result(tab.run), count(20_000)
    yield "Ranking 50 parameters by EVPPI", f"{median_seconds(lambda: result.research(next(steps)).summary(1)):.2f} s"


def slowest_pages() -> Rows:
    for kind in KINDS:
        example = [example for example in load_kind(kind).examples if example.story][-1]
        tab = finished(example.settings, example.contents())
        seconds, title = max((page_seconds(tab, route), route.title) for route in offered_routes(tab))
        yield f"Slowest page of the {example.name} example ({title})", f"{seconds:.2f} s"


def large_cohorts() -> Rows:
    for patients in (4072, 40_000):
        model, sampler = {"horizon": 24, "cost_family": "lognormal"}, {"chains": 2, "iterations": 600}
        tab = finished(*registry_case(patients, model=model, sampler=sampler))
        seconds, peak = page_seconds(tab, SUBGROUPS), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield f"Subgroups page, {patients:,} patients", f"{seconds:.2f} s, {peak:,.0f} MB at most, fit included"
        job = started(*registry_case(patients, model=model)).work.job
        while job.latest is None or min(job.latest.done) < 30:
            time.sleep(0.05)
        began = time.perf_counter()
        QUEUE.cancel(job)
        job.wait()
        yield f"Cancelling, {patients:,} patients", f"{time.perf_counter() - began:.2f} s"


def reading() -> Rows:
    settings, files = registry_case(400_000)
    source = Source(lambda options, section: read_table(files[options.file], options.file, options, section))
    yield (
        "Reading and checking 400,000 rows of CSV",
        f"{median_seconds(prepare, validate(settings), source, repeats=2):.1f} s",
    )
    command = [sys.executable, "-m", "cea_engine", "--help"]
    yield "`cea --help`", f"{median_seconds(subprocess.check_output, command):.2f} s"


def main() -> None:
    with tempfile.TemporaryDirectory() as os.environ["CEA_DATA_DIR"]:
        print_table(["Wait", "Measured"], [*simulations(), *slowest_pages(), *large_cohorts(), *reading()])


if __name__ == "__main__":
    main()
