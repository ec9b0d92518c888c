"""Completes a trial's missing costs and utilities, afresh for each block of draws."""

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.kernels.imputation import Imputer, impute

FIRST_SWEEPS, SWEEPS = 20, 3
FEW_VALUES = 6  # a variable with no more is given a donor's value as it is


def _cluster_means(trial: Trial) -> list[Floats]:
    """For cost and effect, how the others of each patient's cluster fared, in SDs and shrunk where they are few."""
    means = []
    for measure in (trial.cost, trial.effect) if trial.cluster is not None else ():
        known, unit = measure.complete, trial.independent_units
        z = np.nan_to_num((measure.total - np.nanmean(measure.total)) / np.nanstd(measure.total))
        means.append((np.bincount(unit, z)[unit] - z) / (np.bincount(unit, known)[unit] - known + 2))
    return means


class Completer:
    """Each arm is imputed apart, from the covariates and every cost and utility."""

    def __init__(self, trial: Trial, rng: np.random.Generator) -> None:
        self.trial, self.recorded = trial, np.vstack([trial.cost.values, trial.effect.values])
        self.centre, spread = (summary(self.recorded, axis=1, keepdims=True) for summary in (np.nanmean, np.nanstd))
        self.scale = np.where(spread > 0, spread, 1.0)
        outcomes, informs = (
            (self.recorded - self.centre) / self.scale,
            np.vstack([trial.cost.informs, trial.effect.informs]),
        )
        known = np.vstack([np.ones(len(trial.arm)), trial.covariates, trial.auxiliaries(), *_cluster_means(trial)])
        variables, guides = np.vstack([known, outcomes]), np.vstack([np.ones(known.shape, bool), informs])
        # Above the least value, which is often a heap at zero with a hurdle of its own, and up to the greatest.
        levels = [np.unique(row[own]) for row, own in zip(variables, guides, strict=True)]
        bounds = np.array([(own[1], own[-1]) if len(own) > FEW_VALUES else (np.inf, -np.inf) for own in levels])
        self.imputers = []
        for arm in range(len(trial.arms)):
            values, donors = (np.ascontiguousarray(each[:, trial.arm == arm]) for each in (variables, guides))
            missing, (width, patients) = np.isnan(values), values.shape
            for row, gaps, own in zip(values, missing, donors, strict=True):
                row[gaps] = rng.choice(row[own], gaps.sum())
            memory = np.zeros((3, patients)), np.zeros((2, patients)), np.zeros((width, width)), np.zeros((2, width))
            self.imputers.append(Imputer(values, missing, donors, bounds, *memory))
            impute(rng, self.imputers[-1], FIRST_SWEEPS)

    def changing(self) -> Arrays:
        return {f"imputed.{arm}": imputer.values for arm, imputer in enumerate(self.imputers)}

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The values of cost and of effect, component × patient, with no gaps."""
        filled, costs = np.empty_like(self.recorded), len(self.trial.cost.names)
        for arm, imputer in enumerate(self.imputers):
            impute(rng, imputer, SWEEPS)
            filled[:, self.trial.arm == arm] = imputer.values[-len(filled) :]
        # A donor's zero must come back as exactly zero, for the hurdle to see it.
        filled = np.where(filled == -self.centre / self.scale, 0.0, self.centre + self.scale * filled)
        filled = np.where(np.isnan(self.recorded), filled, self.recorded)
        return filled[:costs], filled[costs:]
