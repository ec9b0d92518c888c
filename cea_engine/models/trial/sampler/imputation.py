"""Completes a trial's missing costs and utilities, afresh for each block of draws."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.models.trial.reading.patients import Trial
from cea_engine.models.trial.sampler.kernels.imputation import Imputer, impute

FIRST_SWEEPS, SWEEPS = 20, 3


class Completer:
    """Each arm is imputed apart, from the covariates and every cost and utility."""

    def __init__(self, trial: Trial, rng: np.random.Generator) -> None:
        self.trial, self.recorded = trial, np.vstack([trial.cost.values, trial.effect.values])
        self.centre, spread = (summary(self.recorded, axis=1, keepdims=True) for summary in (np.nanmean, np.nanstd))
        self.scale = np.where(spread > 0, spread, 1.0)
        variables = np.vstack([np.ones(len(trial.arm)), trial.covariates, (self.recorded - self.centre) / self.scale])
        self.imputers = []
        for arm in range(len(trial.arms)):
            values = np.ascontiguousarray(variables[:, trial.arm == arm])
            missing, (width, patients) = np.isnan(values), values.shape
            for row, gaps in zip(values, missing, strict=True):
                row[gaps] = rng.choice(row[~gaps], gaps.sum())
            memory = np.zeros((3, patients)), np.zeros((2, patients)), np.zeros((width, width)), np.zeros((2, width))
            self.imputers.append(Imputer(values, missing, *memory))
            impute(rng, self.imputers[-1], FIRST_SWEEPS)

    def changing(self) -> Arrays:
        return {f"imputed.{arm}": imputer.values for arm, imputer in enumerate(self.imputers)}

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """(cost, effect) × patient, and the part of each patient's cost that was imputed."""
        filled, costs = np.empty_like(self.recorded), len(self.trial.cost.names)
        for arm, imputer in enumerate(self.imputers):
            impute(rng, imputer, SWEEPS)
            filled[:, self.trial.arm == arm] = imputer.values[-len(filled) :]
        # A donor's zero must come back as exactly zero, for the hurdle to see it.
        filled = np.where(filled == -self.centre / self.scale, 0.0, self.centre + self.scale * filled)
        gaps = np.isnan(self.recorded)
        filled = np.where(gaps, filled, self.recorded)
        totals = np.array([self.trial.cost.weights @ filled[:costs], self.trial.effect.weights @ filled[costs:]])
        return totals, self.trial.cost.weights @ (filled * gaps)[:costs]
