"""The conventional estimates: doubly robust with a super learner (DR-SL), and unadjusted.

Both use only patients whose outcome to the horizon is known, weighted by the inverse of their chance
of not being censored before then.
"""

import math

import numpy as np
from scipy.special import expit

from cea_engine.arrays import Bools, Floats
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.errors import InputError, quoted
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.resampling import bootstrap
from cea_engine.spec import YEARS_PER_UNIT
from cea_engine.survival.cautions import FEW_SURVIVORS
from cea_engine.survival.kaplan_meier import kaplan_meier
from cea_engine.survival.overlap import logistic, propensity, standardised
from cea_engine.survival.patients import Patients
from cea_engine.survival.spec import SurvivalAnalysis
from cea_engine.survival.super_learner import SuperLearner

PERIODS = 12
REPLICATES = 400
FEWEST_COMPLETE = 10


def _cut_back(amount: Floats, patients: Patients, horizon: float) -> Floats:
    """Totals to the horizon. What accrued later is taken off by a regression on time and death in each arm."""
    amount, late = amount.copy(), patients.time > horizon
    for arm in (patients.treated, ~patients.treated):
        x = np.column_stack([patients.time, patients.died, np.ones(len(late)), standardised(patients.covariates)])
        per_time, for_death = np.linalg.lstsq(x[arm], amount[arm])[0][:2]
        amount[arm & late] -= (per_time * (patients.time - horizon) + for_death * patients.died)[arm & late]
    return amount


class _CensoringModel:
    """A discrete-time logistic model of being censored, with an effect for each period."""

    def __init__(self, time: Floats, censored: Bools, covariates: Floats) -> None:
        self.censored, self.covariates = censored, covariates
        inner: Floats | list[float] = (
            np.quantile(time[self.censored], np.arange(1, PERIODS) / PERIODS)
            if self.censored.sum() > 2 * PERIODS
            else []
        )
        cuts = np.unique(np.concatenate([[0.0], inner, [time.max()]]))
        # The share of each period that each patient was at risk for.
        self.share = np.clip((time[:, None] - cuts[:-1]) / np.diff(cuts), 0, 1)
        last = np.maximum((self.share > 0).sum(axis=1) - 1, 0)
        self.share[self.censored, last[self.censored]] = 1.0
        self.patient, period = np.nonzero(self.share)
        self.event = self.censored[self.patient] & (period == last[self.patient])
        self.exposure = self.share[self.patient, period]
        self.x = np.column_stack([np.eye(len(cuts) - 1)[period], covariates[self.patient]])

    def chance_followed(self, counts: Floats) -> Floats:
        weights = counts[self.patient] * self.exposure
        used = weights > 0
        if not self.event[used].any():
            return np.ones(len(counts))
        model = logistic(self.x[used], self.event[used], weights[used])
        by_period, by_covariate = np.split(model.coef_[0], [self.share.shape[1]])
        stays = expit(-(model.intercept_ + by_period + (self.covariates @ by_covariate)[:, None]))
        return np.prod(stays**self.share, axis=1).clip(1e-6)


class _Estimator:
    """Augmented inverse-probability weighting. Without covariates it is the unadjusted estimate."""

    def __init__(self, patients: Patients, outcomes: Floats, horizon: float, covariates: Floats) -> None:
        self.treated, self.covariates, self.outcomes = patients.treated, covariates, outcomes
        self.complete = patients.died | (patients.time >= horizon)
        time, self.arms = np.minimum(patients.time, horizon), (~patients.treated, patients.treated)
        self.censoring: list[tuple[slice | Bools, _CensoringModel]]
        if covariates.shape[1]:
            self.censoring = [
                (slice(None), _CensoringModel(time, ~self.complete, np.column_stack([self.treated, covariates])))
            ]
        else:
            self.censoring = [
                (arm, _CensoringModel(time[arm], ~self.complete[arm], covariates[arm])) for arm in self.arms
            ]
        weights = self._uncensored(np.ones(len(time)))
        self.learners = [
            [SuperLearner(covariates, outcome, arm & self.complete, weights) for outcome in outcomes]
            for arm in self.arms
        ]

    def _uncensored(self, counts: Floats) -> Floats:
        weights = counts * self.complete
        for rows, model in self.censoring:
            weights[rows] /= model.chance_followed(counts[rows])
        return weights

    def influence(self, counts: Floats) -> Floats:
        """patient × (gain, extra cost), whose sum is the estimate with each patient counted so many times."""
        weights, score = self._uncensored(counts), propensity(self.covariates, self.treated, counts)
        terms = np.zeros((len(counts), 2))
        for sign, arm, chance, learners in zip((-1, 1), self.arms, (1 - score, score), self.learners, strict=True):
            inverse = weights * arm / chance
            for index, learner in enumerate(learners):
                predicted = learner.predict(weights)
                correction = inverse / inverse.sum() * (self.outcomes[index] - predicted)
                terms[:, index] += sign * (counts / counts.sum() * predicted + correction)
        return terms

    def __call__(self, counts: Floats) -> Floats:
        return self.influence(counts).sum(axis=0)


def conventional_estimates(
    analysis: SurvivalAnalysis,
    patients: Patients,
    monitor: Monitor,
    replicates: int = REPLICATES,
    unadjusted: bool = True,
) -> list[BootstrapEstimate]:
    horizon, year = analysis.model.horizon, YEARS_PER_UNIT[analysis.data.time_unit]
    complete = patients.died | (patients.time >= horizon)
    for index, arm in enumerate(patients.arms):
        members = patients.treated == index
        times, survival = kaplan_meier(patients.time[members], patients.died[members])
        unfinished = times[-1] < horizon and survival[-1] > FEW_SURVIVORS
        if (members & complete).sum() < FEWEST_COMPLETE or unfinished:
            raise InputError(
                f"Too few patients in arm {quoted(arm)} were followed to death or the horizon for weighting to work. "
                "Shorten the horizon."
            )
    force, years = math.log1p(analysis.model.discount.effect), np.minimum(patients.time, horizon) * year
    lived = -np.expm1(-force * years) / force if force else years
    effect = lived if patients.qaly is None else _cut_back(patients.qaly, patients, horizon)
    outcomes = np.array([effect, _cut_back(patients.cost, patients, horizon)])
    note = (
        " Totals that run past the horizon were cut back to it by regression."
        if (patients.time > horizon).any()
        else ""
    )
    methods = {
        "Doubly robust (DR-SL)": (
            standardised(patients.covariates),
            "Adjusted by a super learner and by weights for treatment and censoring.",
        ),
        "Unadjusted": (
            patients.covariates[:, :0],
            "Weighted for censoring in each arm, with no allowance for confounding.",
        ),
    }
    estimates = []
    for method, (covariates, description) in list(methods.items())[: 1 + unadjusted]:
        estimator = _Estimator(patients, outcomes, horizon, covariates)
        influence = estimator.influence(np.ones(len(years)))
        # Resampling within arms keeps both in every resample, however small one is.
        resampled = bootstrap(
            estimator, patients.treated.astype(np.int64), replicates, analysis.sampler.seed, monitor, method, complete
        )
        description += f" 95% bias-corrected (BCa) interval from {replicates} resamples.{note}"
        estimates.append(
            BootstrapEstimate.of(method, patients.arms[1], description, influence.sum(axis=0), resampled, influence)
        )
    return estimates
