"""Bias, coverage and width of the default answer and DR-SL in the paper's eight settings and a registry-like one.

python -m benchmarks.calibration [--data-sets N] [--corrected N] [--doubly-robust N]
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import cea_engine
from benchmarks.oracle import oracle_nmb
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.api import load_and_prepare
from cea_engine.decision.draws import Estimate
from cea_engine.inference.influence import draw_around
from cea_engine.inference.monitor import Monitor
from cea_engine.models.survival.conventional.doubly_robust import conventional_estimates
from cea_engine.models.survival.corrected.estimator import Corrected
from cea_engine.models.survival.simulate import Simulation, appendix_c, registry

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
LARGE_REGISTRY = "40,000-patient register"
SETTINGS = [*PAPER, "registry", LARGE_REGISTRY]
REGISTRY_WTP = 50_000
RESAMPLES, ORACLE_SETS = 200, 2000


def simulate(setting: str, seed: int, **size: int) -> Simulation:
    seed += 100_000 * (1 + SETTINGS.index(setting))
    if setting not in PAPER:
        return registry(seed, **{"patients": 40_000} | size if setting == LARGE_REGISTRY else size)
    family, clusters, censoring = setting.split()
    return appendix_c(seed, family, clusters == "bimodal", censoring, **size)


def default_analysis(setting: str, data: pd.DataFrame) -> dict[str, Any]:
    """Roles and the horizon, and nothing else."""
    if "months" in data:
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
    return simulate(setting, 99_999, patients=4_000_000).nmb(REGISTRY_WTP / 12 if setting not in PAPER else 1)


def default_answer(setting: str, seed: int) -> dict[str, Any]:
    data = simulate(setting, seed).observed
    result = cea_engine.run(default_analysis(setting, data), data)
    summary = result.summary()
    return {
        **summary["comparisons"][0]["nmb"],
        **summary["diagnostics"],
        "family": summary["cost_family"],
        "iterations": result.sampling.iterations,
        "model leads": summary["estimator"] == "model",
        "model converged": summary["estimators"]["model"]["diagnostics"]["converged"],
        "model mean": summary["estimators"]["model"]["comparisons"][0]["nmb"]["mean"],
        "hidden censoring": result.findings.hidden_censoring,
        "reason": summary["estimators"]["reason"],
    }


def corrected_differences(analysis: dict[str, Any], data: pd.DataFrame, seed: int) -> np.ndarray:
    """draw × (extra cost, gain): the default's answer wherever the corrected estimate leads, without the mixture."""
    prepared = load_and_prepare(analysis, data)
    means, errors = Corrected(prepared.inputs, prepared.analysis, Monitor()).estimate()
    draws = draw_around(means.ravel(), errors, 4000, np.random.default_rng(seed))
    return draws[:, 2:] - draws[:, :2]


def corrected_alone(setting: str, seed: int) -> dict[str, Any]:
    data = simulate(setting, seed).observed
    analysis = default_analysis(setting, data)
    return Estimate.of(corrected_differences(analysis, data, seed) @ [-1, analysis["decision"]["wtp"]]).as_dict()


def doubly_robust(setting: str, seed: int) -> dict[str, Any]:
    data = simulate(setting, seed).observed
    prepared = load_and_prepare(default_analysis(setting, data), data)
    estimate = conventional_estimates(prepared.analysis, prepared.inputs, Monitor(), RESAMPLES, unadjusted=False)[0]
    return dict(zip(("mean", "lower", "upper"), estimate.nmb(prepared.analysis.decision.wtp), strict=True))


def report(results: pd.DataFrame, method: int | None) -> None:
    """Each figure with its Monte Carlo standard error."""
    rows = []
    for setting in SETTINGS:
        runs, true = results[results["setting"] == setting], truth(setting)
        if runs.empty:
            continue
        error, width = (runs["mean"] - true) / abs(true), runs["upper"] - runs["lower"]
        coverage = ((runs["lower"] <= true) & (true <= runs["upper"])).mean()
        places = 3 if setting in PAPER else 0
        rows.append([
            setting, len(runs), f"{true:,.{places}f}", f"{error.mean():+.3f} ± {error.sem():.3f}",
            f"{coverage:.3f} ± {np.sqrt(coverage * (1 - coverage) / len(runs)):.3f}",
            f"{width.mean():,.{places}f} ± {width.sem():,.{places}f}",
            ", ".join(map(str, PAPER[setting][method])) if setting in PAPER and method is not None else "",
        ])  # fmt: skip
    print_table(["Setting", "Data sets", "Truth", "Bias", "Coverage", "Width", "Paper: bias, coverage, width"], rows)


def report_leaders(results: pd.DataFrame) -> None:
    counted = ("converged", "model converged", "model leads", "hidden censoring")
    rows = []
    for setting, runs in results.groupby("setting", sort=False):
        error = (runs["model mean"] - truth(setting)) / abs(truth(setting))
        rows.append([
            setting, len(runs), *(int(runs[key].sum()) for key in counted), int((runs["family"] == "lognormal").sum()),
            f"{runs['iterations'].median():,.0f}", f"{error.mean():+.3f} ± {error.sem():.3f}",
        ])  # fmt: skip
    print_table(
        ["Setting", "Data sets", "Answer converged", "Mixture converged", "Model led", "Hidden censoring found",
         "Log-normal chosen", "Median iterations", "Bias of the model alone"],
        rows,
    )  # fmt: skip


def report_sharper_bias(results: pd.DataFrame) -> None:
    """Where the truth is small beside the noise. The oracle's luck on each data set is taken off the answer's error."""
    rows = []
    for setting in ("lognormal bimodal low", "lognormal bimodal high"):
        runs, true = results[results["setting"] == setting], truth(setting)
        if len(runs):
            usual = pd.Series([oracle_nmb(simulate(setting, seed)) for seed in range(50_000, 50_000 + ORACLE_SETS)])
            gap = runs["mean"] - [oracle_nmb(simulate(setting, seed)) for seed in runs["seed"]]
            bias, error = gap.mean() + usual.mean() - true, np.hypot(gap.sem(), usual.sem())
            rows.append([setting, len(runs), f"{bias / true:+.3f} ± {error / true:.3f}"])
    print_table(["Setting", "Data sets", "Bias, with a control variate"], rows)


def main() -> None:
    parser = study_arguments(__doc__, data_sets=200)
    parser.add_argument("--doubly-robust", type=int, default=40, help="data sets a setting for DR-SL")
    parser.add_argument("--corrected", type=int, default=200, help="the same for the corrected estimate alone")
    options = parser.parse_args()
    ours = resume(options.folder / "default.jsonl", default_answer, SETTINGS, options.data_sets, options.only)
    theirs = resume(options.folder / "dr-sl.jsonl", doubly_robust, SETTINGS[:-1], options.doubly_robust, options.only)
    weighted = resume(options.folder / "corrected.jsonl", corrected_alone, SETTINGS, options.corrected, options.only)
    if len(ours):
        report(ours, 0)
        report_leaders(ours)
        report_sharper_bias(ours)
    if len(weighted):
        report(weighted, None)
    if len(theirs):
        report(theirs, 1)


if __name__ == "__main__":
    main()
