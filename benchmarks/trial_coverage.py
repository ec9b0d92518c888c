"""Bias and coverage of the trial models, each on data from its own family, and under dropout.

python -m benchmarks.trial_coverage [--data-sets N]
"""

from functools import cache
from typing import Any

import numpy as np

import cea_engine
from benchmarks import trial_truths
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.models.trial.examples import EXAMPLES, MONTHS, simulate_trial

DROPOUT = "dropout, automatic families"
QUANTITIES = ("cost", "effect", "nmb")
SAMPLER = {"sampler": {"chains": 1, "iterations": 1300}}


@cache
def truth(setting: str) -> dict[str, float]:
    if setting != DROPOUT:
        return trial_truths.differences(trial_truths.simulate(setting, 10**6, 4_000_000))
    frame = simulate_trial(10**6, 2_000_000, dropout=False)
    frame["qaly"] = np.trapezoid(frame.filter(like="utility"), np.array(MONTHS) / 12)
    return trial_truths.differences(frame.assign(arm=frame["arm"] != "Usual care"), 25_000)


def analyse(setting: str, seed: int) -> dict[str, Any]:
    if setting == DROPOUT:
        result = cea_engine.run(EXAMPLES[0].settings | SAMPLER, simulate_trial(100 + seed))
    else:
        result = cea_engine.run(trial_truths.analysis(setting) | SAMPLER, trial_truths.simulate(setting, seed))
    found, true = result.summary()["comparisons"][0], truth(setting)
    return {f"{key} error": (found[key]["mean"] - true[key]) / found[key]["sd"] for key in QUANTITIES} | {
        f"{key} covered": bool(found[key]["lower"] <= true[key] <= found[key]["upper"]) for key in QUANTITIES
    }


def main() -> None:
    options = study_arguments(__doc__, data_sets=300).parse_args()
    results = resume(
        options.folder / "trial.jsonl", analyse, [*trial_truths.SETTINGS, DROPOUT], options.data_sets, options.only
    )
    rows = [
        [
            name,
            len(runs),
            *(f"{runs[f'{key} covered'].mean():.3f} ({runs[f'{key} error'].mean():+.2f})" for key in QUANTITIES),
        ]
        for name, runs in results.groupby("setting", sort=False)
    ]
    print_table(["Cost, effect", "Data sets", "Extra cost", "Gain", "NMB"], rows)


if __name__ == "__main__":
    main()
