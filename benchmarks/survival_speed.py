"""Time and memory of EDP-GP: compilation, the paper's workload, and ten times the patients.

python -m benchmarks.survival_speed
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

from benchmarks.calibration import default_analysis
from benchmarks.study import print_table
from cea_engine.api import fit, load_and_prepare
from cea_engine.inference.compilation import compile_here
from cea_engine.inference.monitor import Monitor
from cea_engine.survival.simulate import registry

PAPER = {"chains": 3, "iterations": 5000}
WORKLOADS = [
    *((4072, seed, "lognormal", PAPER) for seed in range(3)),
    (4072, 0, "auto", PAPER),
    *((4072, seed, "auto", {}) for seed in range(3)),
    *((patients, 0, "lognormal", {"chains": 2, "iterations": 1500}) for patients in (4072, 40_720)),
]


class Stopwatch(Monitor):
    def __init__(self) -> None:
        self.began: list[float] = []

    def stage(self, description: str) -> None:
        self.began.append(time.perf_counter())


def measure(patients: int, seed: int, family: str, sampler: dict[str, int]) -> list[object]:
    compile_here("survival")
    data = registry(seed, patients).observed
    analysis = default_analysis("registry", data) | {
        "model": {"horizon": 24, "cost_family": family},
        "sampler": sampler,
    }
    result = fit(load_and_prepare(analysis, data), watch := Stopwatch())
    iterations = result.details["sampling"]["iterations"]
    return [
        f"{patients:,}", seed, family, f"{result.chains} × {iterations:,}{'' if sampler else ' (until converged)'}",
        f"{result.seconds:.1f}", f"{1000 * (watch.began[-1] - watch.began[-2]) / iterations / result.chains:.2f}",
        f"{result.diagnostics.rhat_max:.3f}", f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}",
    ]  # fmt: skip


def main() -> None:
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    # A process each, so that each has its own peak memory.
    command = [sys.executable, "-m", __spec__.name]
    rows = [json.loads(subprocess.check_output([*command, json.dumps(work)], env=environment)) for work in WORKLOADS]
    print_table(
        ["Patients", "Data set", "Family", "Iterations", "Seconds", "ms an iteration", "R-hat", "Peak MB"], rows
    )
    with tempfile.TemporaryDirectory() as empty:
        began = time.perf_counter()
        subprocess.check_call(
            [sys.executable, "-m", "cea_engine.inference.compilation", "survival"],
            env=environment | {"CEA_CACHE_DIR": empty},
        )
    print(f"First compilation: {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    print(json.dumps(measure(*json.loads(sys.argv[1])))) if sys.argv[1:] else main()
