"""Bias and coverage on real patients who are given a made-up treatment, so that the truth is known.

python -m benchmarks.real_patients SUPPORT.csv [--data-sets N] [--corrected N]

The file has a row a patient of the SUPPORT study, with the columns cost (of the first stay), stay, days, died, age,
sex, disease, severity, comorbidities and coma.
"""

import os
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import cea_engine
from benchmarks.calibration import corrected_differences
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.decision.draws import Estimate

PATH_VARIABLE = "BENCHMARK_PATIENTS"  # so that a worker, which imports this module afresh, finds the file
HORIZON, PRICE, LONGER_LIFE, MARK_UP = 365, 5000, 1.5, 0.2
SIZES = {"randomised": 1500, "confounded": 1500, "one in ten treated": 3000, "lost to follow-up": 1500}
ANALYSIS = {
    "kind": "survival",
    "data": {
        "treatment": "treated", "control": 0, "cost": "cost", "time": "days", "time_unit": "days", "event": "died",
        "covariates": ["age", "sex", "disease", "severity", "comorbidities", "coma"],
    },
    "model": {"horizon": HORIZON},
}  # fmt: skip


@cache
def cohort() -> pd.DataFrame:
    return pd.read_csv(os.environ[PATH_VARIABLE])


def with_treatment(patients: pd.DataFrame) -> pd.DataFrame:
    """It has a price, adds to the cost of the stay, and lengthens life."""
    return patients.assign(cost=patients["cost"] * (1 + MARK_UP) + PRICE, days=patients["days"] * LONGER_LIFE)


def truth() -> dict[str, float]:
    """Extra cost, then life-years gained."""
    before, after = cohort(), with_treatment(cohort())
    gain = (after["days"].clip(upper=HORIZON) - before["days"].clip(upper=HORIZON)).mean() / 365.25
    return {"cost": (after["cost"] - before["cost"]).mean(), "effect": gain}


def simulate(setting: str, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([seed, list(SIZES).index(setting)])
    patients = cohort().iloc[rng.integers(len(cohort()), size=SIZES[setting])].reset_index(drop=True)
    young, gravely_ill, cancer = patients["age"] < 55, patients["severity"] > 30, patients["disease"] == "Cancer"
    leaning = 0.8 * young + 0.7 * gravely_ill + 0.6 * (young & gravely_ill) - cancer - patients["coma"] / 80
    log_odds = {"confounded": leaning - 0.3, "one in ten treated": leaning - 2.5}.get(setting, 0 * leaning)
    treated = rng.random(len(patients)) < expit(log_odds.to_numpy(float))
    seen = pd.concat([patients[~treated].assign(treated=0), with_treatment(patients[treated]).assign(treated=1)])
    if setting == "lost to follow-up":
        last_seen = np.ceil(rng.uniform(0, np.where(seen["age"] < 55, 700, 1400)))
        lost, price = last_seen < seen["days"], PRICE * seen["treated"]
        seen["cost"] = price + (seen["cost"] - price) * np.where(lost, (last_seen / seen["stay"]).clip(upper=1), 1)
        seen["days"], seen["died"] = np.minimum(seen["days"], last_seen), seen["died"] * ~lost
    return seen


def analyse(setting: str, seed: int) -> dict[str, Any]:
    summary = cea_engine.run(ANALYSIS, simulate(setting, seed)).summary()
    estimators = summary["estimators"]
    answers = {"default": summary["comparisons"][0], "model": estimators["model"]["comparisons"][0]}
    return {
        **{f"{name} {outcome}": answer[outcome] for name, answer in answers.items() for outcome in ("cost", "effect")},
        "converged": summary["diagnostics"]["converged"],
        "model leads": summary["estimator"] == "model",
        "disagree": not estimators["agree"],
    }


def analyse_corrected(setting: str, seed: int) -> dict[str, Any]:
    draws = corrected_differences(ANALYSIS, simulate(setting, seed), seed)
    return {f"corrected {name}": Estimate.of(each).as_dict() for name, each in zip(truth(), draws.T, strict=True)}


def accuracy(runs: pd.DataFrame, estimator: str, outcome: str) -> list[str]:
    found, true = pd.DataFrame(list(runs[f"{estimator} {outcome}"])), truth()[outcome]
    error, places = found["mean"] - true, 0 if outcome == "cost" else 4
    covered = (found["lower"] <= true) & (true <= found["upper"])
    return [f"{error.mean():+,.{places}f} ± {error.sem():,.{places}f}", f"{covered.mean():.2f}"]


def main() -> None:
    parser = study_arguments(__doc__, data_sets=100)
    parser.add_argument("patients")
    parser.add_argument("--corrected", type=int, default=100, help="data sets for the corrected estimate alone")
    options = parser.parse_args()
    os.environ[PATH_VARIABLE] = options.patients
    results = resume(options.folder / "real-patients.jsonl", analyse, SIZES, options.data_sets, options.only)
    print(f"True extra cost {truth()['cost']:,.0f}, and life-years gained {truth()['effect']:.4f}\n")
    alone = resume(options.folder / "real-corrected.jsonl", analyse_corrected, SIZES, options.corrected, options.only)
    print_table(
        ["Setting", "Data sets", "Extra cost: error", "Coverage", "Life-years: error", "Coverage"],
        (
            [setting, len(runs), *accuracy(runs, "corrected", "cost"), *accuracy(runs, "corrected", "effect")]
            for setting, runs in alone.groupby("setting", sort=False)
        ),
    )
    rows = [
        [setting, len(runs), *accuracy(runs, "default", "cost"), *accuracy(runs, "default", "effect"),
         *accuracy(runs, "model", "cost"), *(runs[key].sum() for key in ("converged", "model leads", "disagree"))]
        for setting, runs in results.groupby("setting", sort=False)
    ]  # fmt: skip
    print_table(
        ["Setting", "Data sets", "Extra cost: error", "Coverage", "Life-years: error", "Coverage",
         "Model alone, extra cost: error", "Coverage", "Converged", "Model led", "Said to disagree"],
        rows,
    )  # fmt: skip


if __name__ == "__main__":
    main()
