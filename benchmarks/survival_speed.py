"""Time and memory of a survival analysis, and how fast its mixture mixes on real patients.

python -m benchmarks.survival_speed [SUPPORT.csv] [--only TEXT]

benchmarks/real_patients.py describes the file. Its patients are given an arm by the toss of a coin.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import cea_engine
from benchmarks import real_patients
from benchmarks.calibration import default_analysis
from benchmarks.study import print_table
from cea_engine.models.survival.simulate import registry

REGISTRY_TERMS = 6
MODEL_ALONE = {"estimator": "model", "cost_family": "lognormal"}


class Workload(NamedTuple):
    patients: int | None  # of the simulated registry, or None for the real ones
    terms: int = REGISTRY_TERMS
    model: dict[str, str] = {}
    sampler: dict[str, int] = {}


WORKLOADS = {
    "Real patients, default": Workload(None),
    **{
        f"Real patients, mixing, seed {seed}": Workload(
            None, model=MODEL_ALONE, sampler={"iterations": 1500, "seed": seed}
        )
        for seed in (1, 2)
    },
    **{f"Registry, {terms} terms": Workload(4072, terms) for terms in (6, 46, 200)},
    **{
        f"Registry, {terms} terms, fixed length": Workload(4072, terms, sampler={"iterations": 500})
        for terms in (6, 46)
    },
    "Registry, the paper's workload": Workload(4072, model=MODEL_ALONE, sampler={"chains": 3, "iterations": 5000}),
    "Registry, 250,000 patients": Workload(250_000),
}


def case(work: Workload, path: str) -> tuple[dict[str, Any], pd.DataFrame]:
    rng = np.random.default_rng(1)
    if work.patients is None:
        data = pd.read_csv(path)
        analysis, data["treated"] = real_patients.ANALYSIS, rng.integers(2, size=len(data))
    else:
        data = registry(0, work.patients).observed
        more = pd.DataFrame(rng.normal(size=(len(data), work.terms - REGISTRY_TERMS))).add_prefix("x")
        more.iloc[:, ::2] = (more.iloc[:, ::2] > 0.8).astype(float)
        analysis, data = default_analysis("registry", data), pd.concat([data, more], axis=1)
        analysis["data"]["covariates"] += list(more)
    return analysis | {"model": analysis["model"] | work.model, "sampler": work.sampler}, data


def measure(name: str, path: str) -> list[object]:
    small, data = case(Workload(300, sampler={"iterations": 20}), path)
    cea_engine.run(small, data)  # loads the libraries and kernels
    analysis, data = case(WORKLOADS[name], path)
    began = time.perf_counter()
    result = cea_engine.run(analysis, data)
    seconds, sizes = time.perf_counter() - began, list(result.diagnostics.ess.values())
    return [
        name, f"{result.chains} × {result.sampling.iterations:,}", f"{seconds:.1f}",
        f"{result.diagnostics.rhat_max:.3f}", f"{min(sizes):,.0f}", f"{np.exp(np.log(sizes).mean()):,.0f}",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}",
    ]  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patients", nargs="?", default="")
    parser.add_argument("--only", default="", help="run the workloads whose name contains this")
    parser.add_argument("--here", help=argparse.SUPPRESS)
    options, environment = parser.parse_args(), {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    if options.here:
        print(json.dumps(measure(options.here, options.patients)))
        return
    # A process each, so that each has its own peak memory.
    command = [sys.executable, "-m", __spec__.name, options.patients, "--here"]
    names = [name for name, work in WORKLOADS.items() if options.only in name and (work.patients or options.patients)]
    print_table(
        ["Work", "Iterations", "Seconds", "R-hat", "Least ESS", "Geometric mean ESS", "Peak MB"],
        (json.loads(subprocess.check_output([*command, name], env=environment)) for name in names),
    )
    if options.only in "compilation":
        with tempfile.TemporaryDirectory() as empty:
            began = time.perf_counter()
            compiler = [sys.executable, "-m", "cea_engine.models.compilation", "survival"]
            subprocess.check_call(compiler, env=environment | {"CEA_CACHE_DIR": empty})
        print(f"First compilation: {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()
