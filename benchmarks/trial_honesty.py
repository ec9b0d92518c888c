"""Bias and coverage on trials that none of the families generated.

python -m benchmarks.trial_honesty [--data-sets N] [--model N]
"""

from typing import Any

import numpy as np

import cea_engine
from benchmarks.awkward_trials import CASES, Case
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.api import load_and_prepare
from cea_engine.inference.monitor import Monitor
from cea_engine.models.trial.corrected.estimator import EVERYONE, correct
from cea_engine.models.trial.corrected.filling import COST, EFFECT


def corrected_differences(case: Case, seed: int = 1) -> np.ndarray:
    """draw × (extra cost, gain): the default's answer, without its second opinion."""
    prepared = load_and_prepare(case.analysis(), case.frame)
    corrected = correct(prepared.inputs, prepared.analysis.data.randomised, Monitor())
    means = corrected.draws(EVERYONE, [COST, EFFECT], 4000, np.random.default_rng(seed))
    return means[:, 1] - means[:, 0]


def judged(differences: np.ndarray, case: Case) -> dict[str, Any]:
    found = {}
    for name, draws, truth in zip(("cost", "gain"), differences.T, (case.extra_cost, case.gain), strict=True):
        lower, upper = np.quantile(draws, [0.025, 0.975])
        found |= {
            f"{name} error": draws.mean() - truth,
            f"{name} sd": draws.std(),
            f"{name} covered": bool(lower <= truth <= upper),
        }
    return found


def default_answer(setting: str, seed: int) -> dict[str, Any]:
    case = CASES[setting](np.random.default_rng(seed))
    return judged(corrected_differences(case, seed), case)


def model_alone(setting: str, seed: int) -> dict[str, Any]:
    case = CASES[setting](np.random.default_rng(seed))
    sampler = {"sampler": {"chains": 1, "iterations": 1000}}
    draws = cea_engine.run(case.analysis(estimator="model") | sampler, case.frame).draws
    return judged(np.column_stack([draws.extra_cost[:, 1], draws.gain[:, 1]]), case)


def main() -> None:
    parser = study_arguments(__doc__, data_sets=400)
    parser.add_argument("--model", type=int, default=50, help="data sets a setting for the model alone")
    options = parser.parse_args()
    for analyse, count in ((default_answer, options.data_sets), (model_alone, options.model)):
        results = resume(options.folder / f"trial-{analyse.__name__}.jsonl", analyse, CASES, count, options.only)
        rows = [
            [name, len(runs), *(
                f"{runs[f'{key} covered'].mean():.3f} ({runs[f'{key} error'].mean() / runs[f'{key} sd'].mean():+.2f})"
                for key in ("cost", "gain")
            )]
            for name, runs in (results.groupby("setting", sort=False) if len(results) else ())
        ]  # fmt: skip
        print_table([analyse.__name__, "Data sets", "Extra cost", "Gain"], rows)


if __name__ == "__main__":
    main()
