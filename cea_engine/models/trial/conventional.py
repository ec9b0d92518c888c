"""The conventional analysis: baseline-adjusted linear regressions of the complete cases, with a bootstrap."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.resampling import bootstrap
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.results.result import Result

REPLICATES, METHOD = 2000, "Regression and bootstrap"


def _regression(trial: Trial, sign: int) -> tuple[Floats, Floats]:
    """The regressors, and (effect, cost)."""
    x = np.column_stack([np.ones(len(trial.arm)), np.eye(len(trial.arms))[trial.arm, 1:], trial.covariates.T])
    return x, np.column_stack([sign * trial.effect.total, trial.cost.total])


def add_conventional(result: Result, trial: Trial, monitor: Monitor) -> Result:
    """β = (X'X)⁻¹X'y. Whole clusters are resampled, and each resample takes the next of any imputations."""
    rows, arms = np.all([version.complete for version in trial.versions], axis=0), len(trial.arms)
    versions = [_regression(each.keep(rows), 1 if result.draws.higher_is_better else -1) for each in trial.versions]
    _, first, unit = np.unique(trial.independent_units[rows], return_index=True, return_inverse=True)
    crossed, turns = (
        trial.cluster is not None and trial.clusters and not trial.clusters.randomised_whole,
        cycle(versions),
    )

    def coefficients(counts: Floats) -> Floats:
        x, y = next(turns)
        return np.linalg.lstsq((x.T * counts[unit]) @ x, (x.T * counts[unit]) @ y)[0]

    point, (x, y) = np.mean([coefficients(np.ones(len(first))) for _ in versions], axis=0), versions[0]
    strata, leverage = trial.arm[rows][first] * (not crossed), np.linalg.pinv(x)
    resampled = bootstrap(
        coefficients, strata, REPLICATES, result.analysis.sampler.seed, monitor, METHOD, np.ones(len(first), bool)
    )
    description = (
        f"Least squares on the {len(x):,} complete cases, adjusted for the covariates. 95% bias-corrected "
        f"(BCa) interval from {REPLICATES:,} resamples{' of clusters' * (trial.cluster is not None)}."
    )
    estimates = [
        BootstrapEstimate.of(
            METHOD,
            trial.arms[arm],
            description,
            point[arm],
            resampled[:, arm],
            np.column_stack([np.bincount(unit, leverage[arm] * residual) for residual in (y - x @ point).T]),
        )
        for arm in range(1, arms)
    ]
    return replace(result, conventional=estimates)
