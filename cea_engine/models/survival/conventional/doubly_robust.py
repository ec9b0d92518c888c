"""The conventional estimates: doubly robust with a super learner (DR-SL), and unadjusted.

Both use only patients whose outcome to the horizon is known, weighted by the inverse of their chance
of not being censored before then.
"""

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, quoted
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.regression import Terms
from cea_engine.inference.resampling import bootstrap
from cea_engine.models.survival.conventional.super_learner import SuperLearner
from cea_engine.models.survival.corrected.censoring import FEW_SURVIVORS
from cea_engine.models.survival.corrected.outcomes import Outcomes
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME
from cea_engine.models.survival.spec import SurvivalAnalysis

PERIODS = 12
REPLICATES = 400
FEWEST_COMPLETE = 10


def standardised(matrix: Floats) -> Floats:
    return (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)


def logistic(x: Floats, y: Bools, weights: Floats | None = None) -> LogisticRegression:
    """Barely penalised, so that it has an answer even where a covariate separates the outcomes."""
    return LogisticRegression(C=100.0, solver="newton-cholesky", max_iter=200).fit(x, y, weights)


def propensity(covariates: Floats, treated: Bools, weights: Floats | None = None) -> Floats:
    """P(treated | x), by logistic regression."""
    if covariates.shape[1] == 0:
        return np.full(len(treated), np.average(treated, weights=weights))
    return logistic(covariates, treated, weights).predict_proba(covariates)[:, 1].clip(1e-9, 1 - 1e-9)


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
        """∏ (1 − hₚ)^share over the periods p, where hₚ is a patient's chance of being censored in each."""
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

    def __init__(self, patients: Patients, outcomes: Outcomes, covariates: Floats, rng: np.random.Generator) -> None:
        self.treated, self.covariates, self.outcomes, self.rng = patients.treated, covariates, outcomes, rng
        horizon, self.pair = outcomes.reach, [outcomes.count - 1, COST_OUTCOME]
        self.observed = outcomes.until(horizon)[:, self.pair].T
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
            [SuperLearner(covariates, outcome, arm & self.complete, weights) for outcome in self.observed]
            for arm in self.arms
        ]

    def _uncensored(self, counts: Floats) -> Floats:
        weights = counts * self.complete
        for rows, model in self.censoring:
            weights[rows] /= model.chance_followed(counts[rows])
        return weights

    def _cut_back_afresh(self, counts: Floats) -> Floats:
        """The outcomes had the cut-back been fitted to this resample (to first order), and its prior redrawn."""
        outcomes = self.observed.copy()
        for index, outcome in enumerate(self.pair):
            if cut := self.outcomes.cut_backs.get(outcome):
                error = (counts - 1) @ cut.influence + self.rng.standard_normal(len(cut.doubt)) @ cut.doubt
                outcomes[index] = cut.to_horizon(error)
        return outcomes

    def influence(self, counts: Floats, outcomes: Floats) -> Floats:
        """patient × (gain, extra cost), whose sum is the estimate with each patient counted so many times.

        For an arm it is the mean of m(x), plus Σ w (y − m(x)) / Σ w, with w = 1 / (P(arm) P(followed)).
        """
        weights, score = self._uncensored(counts), propensity(self.covariates, self.treated, counts)
        terms = np.zeros((len(counts), 2))
        for sign, arm, chance, learners in zip((-1, 1), self.arms, (1 - score, score), self.learners, strict=True):
            inverse = weights * arm / chance
            for index, learner in enumerate(learners):
                predicted = learner.predict(weights, outcomes[index])
                correction = inverse / inverse.sum() * (outcomes[index] - predicted)
                terms[:, index] += sign * (counts / counts.sum() * predicted + correction)
        return terms

    def __call__(self, counts: Floats) -> Floats:
        return self.influence(counts, self._cut_back_afresh(counts)).sum(axis=0)


def conventional_estimates(
    analysis: SurvivalAnalysis,
    patients: Patients,
    monitor: Monitor,
    replicates: int = REPLICATES,
    unadjusted: bool = True,
) -> list[BootstrapEstimate]:
    horizon = analysis.model.horizon
    complete = patients.died | (patients.time >= horizon)
    for index, arm in enumerate(patients.arms):
        members = patients.treated == index
        times, survival = kaplan_meier(patients.time[members], patients.died[members])
        unfinished = times[-1] < horizon and survival[-1] > FEW_SURVIVORS
        if (members & complete).sum() < FEWEST_COMPLETE or unfinished:
            raise InputError(
                f"Too few patients in arm {quoted(arm)} were followed to death or the horizon for weighting to work.",
                "Shorten the horizon.",
            )
    terms = Terms.flexible(patients.covariates).with_arm(patients.treated - patients.treated.mean())
    outcomes = Outcomes(patients, analysis, terms, horizon)
    note = " Totals that run past the horizon were cut back to it in each resample." if outcomes.cut_backs else ""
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
        estimator = _Estimator(patients, outcomes, covariates, np.random.default_rng([analysis.sampler.seed, 7]))
        influence = estimator.influence(np.ones(len(complete)), estimator.observed)
        # Resampling within arms keeps both in every resample, however small one is.
        resampled = bootstrap(
            estimator, patients.treated.astype(np.int64), replicates, analysis.sampler.seed, monitor, method, complete
        )
        description += f" 95% bias-corrected (BCa) interval from {replicates} resamples.{note}"
        estimates.append(
            BootstrapEstimate.of(method, patients.arms[1], description, influence.sum(axis=0), resampled, influence)
        )
    return estimates
