"""The conventional analysis: baseline-adjusted linear regressions of the complete cases, with a bootstrap."""

from dataclasses import replace

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.resampling import bootstrap
from cea_engine.models.trial.reading.patients import Trial
from cea_engine.results.result import Result

REPLICATES, METHOD = 2000, "Regression and bootstrap"


def add_conventional(result: Result, trial: Trial, monitor: Monitor) -> Result:
    complete, arms = trial.keep(trial.complete), len(trial.arms)
    x = np.column_stack([np.ones(len(complete.arm)), np.eye(arms)[complete.arm, 1:], complete.covariates.T])
    y = np.column_stack([complete.effect.total * (1 if result.draws.higher_is_better else -1), complete.cost.total])

    def coefficients(counts: Floats) -> Floats:
        return np.linalg.lstsq((x.T * counts) @ x, (x.T * counts) @ y)[0]

    point, leverage = coefficients(np.ones(len(x))), np.linalg.pinv(x)
    resampled = bootstrap(
        coefficients, complete.arm, REPLICATES, result.analysis.sampler.seed, monitor, METHOD, complete.complete
    )
    description = (
        f"Least squares on the {len(x):,} complete cases, adjusted for the covariates. 95% bias-corrected "
        f"(BCa) interval from {REPLICATES:,} resamples."
    )
    estimates = [
        BootstrapEstimate.of(
            METHOD,
            trial.arms[arm],
            description,
            point[arm],
            resampled[:, arm],
            leverage[arm, :, None] * (y - x @ point),
        )
        for arm in range(1, arms)
    ]
    return replace(result, conventional=estimates)
