"""Bias, coverage and width of EDP-GP and DR-SL in the paper's eight settings and a registry-like one.

python -m benchmarks.calibration [--data-sets N] [--doubly-robust N]
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import cea_engine
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.api import load_and_prepare
from cea_engine.inference.monitor import Monitor
from cea_engine.survival.doubly_robust import conventional_estimates
from cea_engine.survival.simulate import Simulation, appendix_c, registry

# Table 1: bias as a share of the truth, coverage and width, for EDP-GP and then DR-SL.
PAPER = {
    "normal one low": ((-0.002, 0.94, 0.11), (-0.001, 0.95, 0.18)),
    "normal one high": ((-0.002, 0.97, 0.12), (0.003, 0.95, 0.30)),
    "normal bimodal low": ((-0.01, 0.94, 0.13), (0.11, 0.60, 0.64)),
    "normal bimodal high": ((-0.01, 0.94, 0.14), (0.16, 0.40, 0.77)),
    "lognormal one low": ((-0.02, 0.92, 0.13), (-0.001, 0.96, 0.12)),
    "lognormal one high": ((0.004, 0.96, 0.14), (-0.01, 0.96, 0.13)),
    "lognormal bimodal low": ((-0.004, 0.98, 0.11), (0.02, 0.94, 0.18)),
    "lognormal bimodal high": ((0.03, 0.92, 0.12), (0.06, 0.90, 0.20)),
}
SETTINGS = [*PAPER, "registry"]
REGISTRY_WTP = 50_000
RESAMPLES = 200


def simulate(setting: str, seed: int, **size: int) -> Simulation:
    seed += 100_000 * (1 + SETTINGS.index(setting))
    if setting == "registry":
        return registry(seed, **size)
    family, clusters, censoring = setting.split()
    return appendix_c(seed, family, clusters == "bimodal", censoring, **size)


def default_analysis(setting: str, data: pd.DataFrame) -> dict[str, Any]:
    """Roles and the horizon, and nothing else."""
    if setting == "registry":
        roles = {"treatment": "treatment", "control": "Radiotherapy", "time": "months", "time_unit": "months"}
        covariates, horizon, wtp = ["age", "income", "comorbidities", "stage"], 24.0, REGISTRY_WTP
    else:
        roles = {"treatment": "arm", "control": "0", "time": "time", "time_unit": "years"}
        covariates, horizon, wtp = ["x1", "x2", "x3", "x4", "x5"], float(data["time"].max()), 1
    return {
        "kind": "survival",
        "data": {**roles, "cost": "cost", "event": "died", "covariates": covariates},
        "model": {"horizon": horizon},
        "decision": {"wtp": wtp},
    }


@cache
def truth(setting: str) -> float:
    return simulate(setting, 99_999, patients=4_000_000).nmb(REGISTRY_WTP / 12 if setting == "registry" else 1)


def edp_gp(setting: str, seed: int) -> dict[str, Any]:
    data = simulate(setting, seed).observed
    result = cea_engine.run(default_analysis(setting, data), data)
    summary = result.summary()
    return {
        **summary["comparisons"][0]["nmb"],
        **summary["diagnostics"],
        "family": summary["cost_family"],
        "iterations": result.details["sampling"]["iterations"],
        "slowest": max(result.diagnostics.rhat, key=result.diagnostics.rhat.__getitem__),
    }


def doubly_robust(setting: str, seed: int) -> dict[str, Any]:
    data = simulate(setting, seed).observed
    prepared = load_and_prepare(default_analysis(setting, data), data)
    estimate = conventional_estimates(prepared.analysis, prepared.inputs, Monitor(), RESAMPLES, unadjusted=False)[0]
    return dict(zip(("mean", "lower", "upper"), estimate.nmb(prepared.analysis.decision.wtp), strict=True))


def report(results: pd.DataFrame, method: int) -> None:
    """Each figure with its Monte Carlo standard error."""
    rows = []
    for setting in SETTINGS:
        runs, true = results[results["setting"] == setting], truth(setting)
        if runs.empty:
            continue
        error, width = (runs["mean"] - true) / abs(true), runs["upper"] - runs["lower"]
        coverage = ((runs["lower"] <= true) & (true <= runs["upper"])).mean()
        places = 0 if setting == "registry" else 3
        rows.append([
            setting, len(runs), f"{true:,.{places}f}", f"{error.mean():+.3f} ± {error.sem():.3f}",
            f"{coverage:.3f} ± {np.sqrt(coverage * (1 - coverage) / len(runs)):.3f}",
            f"{width.mean():,.{places}f} ± {width.sem():,.{places}f}",
            ", ".join(map(str, PAPER[setting][method])) if setting in PAPER else "",
        ])  # fmt: skip
    print_table(["Setting", "Data sets", "Truth", "Bias", "Coverage", "Width", "Paper: bias, coverage, width"], rows)


def report_mixing(results: pd.DataFrame) -> None:
    rows = [
        [setting, len(runs), int(runs["converged"].sum()), int((runs["rhat_max"] <= 1.05).sum()),
         f"{runs['iterations'].median():,.0f}", int((runs["family"] == "lognormal").sum())]
        for setting, runs in results.groupby("setting", sort=False)
    ]  # fmt: skip
    print_table(["Setting", "Data sets", "Converged", "R-hat ≤ 1.05", "Median iterations", "Log-normal chosen"], rows)


def main() -> None:
    parser = study_arguments(__doc__, data_sets=200)
    parser.add_argument("--doubly-robust", type=int, default=40, help="data sets a setting for DR-SL")
    options = parser.parse_args()
    ours = resume(options.folder / "edp-gp.jsonl", edp_gp, SETTINGS, options.data_sets, options.only)
    theirs = resume(options.folder / "dr-sl.jsonl", doubly_robust, SETTINGS, options.doubly_robust, options.only)
    if len(ours):
        report(ours, 0)
        report_mixing(ours)
    if len(theirs):
        report(theirs, 1)


if __name__ == "__main__":
    main()
