"""Time and memory of cohort models.

python -m benchmarks.cohort_speed [--heormodel PYTHON]

PYTHON is an interpreter that has heormodel. It is given the same draws, and both cores.
"""

import argparse
import json
import subprocess
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import cea_engine
from benchmarks.heterogeneity import cohort_model, prepared_scenario
from benchmarks.study import median_seconds, print_table
from cea_engine.api import fit
from cea_engine.inference.monitor import Monitor
from cea_engine.models.markov.extrapolation.risk_curves import CurveChain, OutcomeModels

SURVIVES = "(1 - rate_to_prob(3 * death_rate))"
SICK_SICKER = {
    "kind": "markov",
    "model": {
        "states": ["Healthy", "Sick", "Sicker", "Dead"], "start": {"Healthy": 1}, "cycles": 75, "draws": 10_000,
        "discount": {"cost": 0.03, "effect": 0.03},
    },
    "parameters": {
        "death_rate": "gamma(20, 0.0001)", "onset_rate": "gamma(30, 0.005)", "recovery_rate": "gamma(60, 0.00833)",
        "b_hr": "lognormal(-0.51, 0.02)", "sick_cost": "gamma(177.8, 22.5)", "untreated_utility": "beta(130, 45)",
        "a": 0, "b": 0, "treatment": "12000 * a + 13000 * b",
    },
    "transitions": {
        "Healthy": {
            "Healthy": "rest", "Sick": "(1 - rate_to_prob(death_rate)) * rate_to_prob(onset_rate)",
            "Dead": "rate_to_prob(death_rate)",
        },
        "Sick": {
            "Healthy": f"{SURVIVES} * rate_to_prob(recovery_rate)", "Sick": "rest",
            "Sicker": f"{SURVIVES} * rate_to_prob(0.105 * b_hr ^ b)", "Dead": f"1 - {SURVIVES}",
        },
        "Sicker": {"Sicker": "rest", "Dead": "rate_to_prob(10 * death_rate)"},
    },
    "costs": {"Healthy": 2000, "Sick": "sick_cost + treatment", "Sicker": "15000 + treatment"},
    "utilities": {"Healthy": 1, "Sick": "ifelse(a, 0.95, untreated_utility)", "Sicker": 0.5},
    "strategies": {"Standard of care": {}, "A": {"a": 1}, "B": {"b": 1}, "AB": {"a": 1, "b": 1}},
}  # fmt: skip


def ageing_cohorts() -> list[list[str]]:
    model, rows = cohort_model(7), []
    models = OutcomeModels(model.trial.trial, model.trial.span)
    drawn = CurveChain(models, np.random.default_rng(1), 200).advance(4200)[200:]
    for draws in (4000, 40_000):
        risk = models.risk("unrestricted_spline", np.tile(drawn, (draws // 4000, 1)))
        seconds = median_seconds(model.on(risk).simulated, {}, draws, Monitor(), repeats=3)
        tracemalloc.start()
        model.on(risk).simulated({}, draws, Monitor())
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        rows.append([f"{draws:,} draws × 41 cohorts × 40 cycles × 2 arms", f"{seconds:.2f} s, {peak:.0f} MB"])
    return rows


def in_heormodel(python: str, result: cea_engine.Result) -> float:
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(result.parameters).to_csv(file := Path(folder) / "draws.csv", index=False)
        output = subprocess.check_output([python, Path(__file__).with_name("cohort_in_heormodel.py"), file])
    seconds, costs = json.loads(output)
    np.testing.assert_allclose(result.draws.cost.mean(axis=0), costs, rtol=1e-9)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heormodel")
    python, prepared = parser.parse_args().heormodel, prepared_scenario(7)
    ours = median_seconds(cea_engine.run, SICK_SICKER)
    rows = [
        *ageing_cohorts(),
        ["Five outcome models and their cohort runs", f"{median_seconds(fit, prepared, Monitor(), repeats=3):.1f} s"],
        ["Sick-Sicker, 10,000 runs and the one-way analysis", f"{ours:.2f} s"],
    ]
    if python:
        theirs = in_heormodel(python, cea_engine.run(SICK_SICKER))
        rows.append(["The same runs in heormodel", f"{theirs:.1f} s, {theirs / ours:.0f}× as long"])
    print_table(["Work", "Measured"], rows)


if __name__ == "__main__":
    main()
