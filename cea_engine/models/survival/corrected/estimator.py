"""Augmented inverse-probability weighting, for everyone or for any group known at baseline.

With V the outcomes completed for censoring, m their regression on arm and covariates, and e the chance of an arm,

    mean under the arm = mean of m(arm, x) + Σ (V − m) / e ÷ Σ 1 / e, the sums being over that arm's patients.

It is right if either m or e is, and their errors enter only as a product.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Bools, Floats, evenly
from cea_engine.inference.influence import ErrorSource, degrees_of_freedom
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.regression import LINEAR, LinearFit, Terms, logistic_fit
from cea_engine.models.survival.corrected.censoring import Censoring, reach_of_follow_up
from cea_engine.models.survival.corrected.outcomes import SAME_TIME, Outcomes
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME
from cea_engine.models.survival.spec import SurvivalAnalysis

CURVE_POINTS = 20


@dataclass(frozen=True)
class CostBreakdown:
    """Means and standard errors, as (comparator, treatment, difference) × time or category."""

    times: Floats
    cumulative: Floats
    cumulative_se: Floats
    categories: list[str]
    by_category: Floats
    by_category_se: Floats
    payers: Floats  # arm × interval: the patients with a cost in it
    category_payers: Floats  # arm × category


class Corrected:
    """Means are up to `reach`, which is the horizon unless follow-up gives out before it."""

    def __init__(self, patients: Patients, analysis: SurvivalAnalysis, monitor: Monitor) -> None:
        self.arms = ~patients.treated, patients.treated
        self.arm_value = np.array([0.0, 1.0]) - patients.treated.mean()
        end, horizon = reach_of_follow_up(patients, analysis.model.horizon), analysis.model.horizon
        self.reach = horizon if end * SAME_TIME >= horizon else end
        self.terms = Terms.flexible(patients.covariates)
        self.propensity = logistic_fit(self.terms, patients.treated)
        monitor.check()
        self.censoring = Censoring(patients, self.terms, end)
        monitor.check()
        self.crossed = np.flatnonzero(self.terms.kind <= LINEAR)
        self.terms = self.terms.with_arm(self.arm_value[patients.treated.astype(int)])
        self.outcomes = outcomes = Outcomes(patients, analysis, self.terms, end)

        self.history = history = patients.cost_history
        self.times = _curve_times(end, history.period) if history else np.zeros(0)
        cumulative = np.column_stack([history.until(time) for time in self.times]) if history else np.zeros(0)

        def accrued(time: float) -> Floats:
            """After the outcomes come the terms of each cut-back, then parts of cost. As every step is linear, the
            first tell how the answer depends on the cut-back, and the second add up to it."""
            monitor.check()
            columns = [outcomes.until(time), *(cut.late * (time >= end) for cut in outcomes.cut_backs.values())]
            if history:
                columns.append(np.where(self.times <= time, cumulative, columns[0][:, [COST_OUTCOME]]))
                columns += [history.by_category(time)] if history.categories else []
            return np.hstack(columns)

        completed = self.censoring.completed(accrued, self.terms, self.censoring.cuts(outcomes.period), outcomes.count)
        self.fit = LinearFit(self.terms, completed, np.ones(len(completed)), outcomes.count)
        self.predicted = [self._predictions(arm) for arm in range(2)]
        self.followed = ~self.censoring.lost * self.censoring.weights(end)
        self.weights = 1 / np.where(patients.treated, self.propensity, 1 - self.propensity)
        self.capped = 0
        for arm in self.arms:
            # Ionides' bound on importance weights: its bias vanishes as fast as the standard error.
            cap = len(arm) / np.sqrt(arm.sum())
            self.capped += int((self.weights[arm] > cap).sum())
            self.weights[arm] = self.weights[arm].clip(max=cap)

    def _predictions(self, arm: int) -> Floats:
        """Under one arm, the coefficients of its products with the covariates join those of the covariates."""
        coef, products = self.fit.coef.copy(), slice(-len(self.crossed), None)
        coef[self.crossed] += self.arm_value[arm] * coef[products]
        coef[products] = 0
        return self.terms.values @ coef

    def _group_weights(self, arm: int, shares: Floats) -> tuple[Floats, Floats]:
        """group × patient: the weights on residuals, and those on outcomes once the regression has made up for
        whatever imbalance the first leave.

        With w ∝ 1/e within the arm and x̄ the group's mean terms, the second are w + (x̄ − w'X)(X'X + Λ)⁻¹X'.
        """
        values, weights = self.terms.values, shares * (self.weights * self.arms[arm])
        weights /= weights.sum(axis=1, keepdims=True).clip(1e-300)
        target = shares @ values
        target[:, -len(self.crossed) :] = self.arm_value[arm] * target[:, self.crossed]
        return weights, weights + (target - weights @ values) @ self.fit.inverse @ values.T

    def _errors(self, contributions: Floats, wanted: list[int], means: Floats, overall: Floats) -> list[ErrorSource]:
        """`contributions` is patient × arm × outcome, and is completed here by the cut-backs' own errors."""
        dependence, doubts = means[:, self.outcomes.count :], []
        for outcome, cut in self.outcomes.cut_backs.items():
            on_coef, dependence = np.split(dependence, [len(cut.coef)], axis=1)
            if outcome in wanted:
                contributions[:, :, wanted.index(outcome)] -= cut.influence @ on_coef.T
                doubt = np.zeros((len(cut.doubt), 2, len(wanted)))
                doubt[:, :, wanted.index(outcome)] = cut.doubt @ on_coef.T
                doubts.append(ErrorSource(doubt.reshape(len(doubt), -1), skewed=False))
        by_arm = [
            ErrorSource(contributions[arm].reshape(arm.sum(), -1), degrees_of_freedom((weights * self.followed)[arm]))
            for arm, weights in zip(self.arms, overall, strict=True)
        ]
        return by_arm + doubts

    def estimates(self, groups: Bools, wanted: list[int]) -> Iterator[tuple[Floats, list[ErrorSource]]]:
        """For each row of group × patient: the means as arm × wanted outcome, and the sources of their error with
        those two axes flattened."""
        shares, left_out = groups / groups.sum(axis=1, keepdims=True), self.fit.left_out[:, wanted]
        weights, overall = np.stack([self._group_weights(arm, shares) for arm in range(2)], axis=2)
        means = np.stack([shares @ self.predicted[arm] + weights[:, arm] @ self.fit.residuals for arm in range(2)], 1)
        predicted = [by_arm[:, wanted] for by_arm in self.predicted]
        for index, share in enumerate(shares):
            contributions = np.empty((len(share), 2, len(wanted)))
            for arm in range(2):
                own = overall[index, arm][:, None] * left_out
                own -= weights[index, arm][:, None] * (overall[index, arm] @ left_out)
                contributions[:, arm] = own + share[:, None] * (predicted[arm] - share @ predicted[arm])
            yield means[index][:, wanted], self._errors(contributions, wanted, means[index], overall[index])

    def estimate(self, wanted: list[int] | None = None) -> tuple[Floats, list[ErrorSource]]:
        """The same for all patients, and by default for cost, life-years and any QALYs."""
        everyone = np.ones((1, len(self.weights)), bool)
        return next(self.estimates(everyone, wanted or list(range(self.outcomes.count))))

    def breakdown(self) -> CostBreakdown:
        """Cost over time and by category, where it is known when it accrued."""
        assert self.history is not None
        parts, total = len(self.times) + len(self.history.categories), self.fit.coef.shape[1]
        means, sources = self.estimate(wanted=list(range(total - parts, total)))
        contrasts = np.array([[1, 0], [0, 1], [-1, 1]])
        squares = [((contrasts @ each.contributions.reshape(-1, 2, parts)) ** 2).sum(axis=0) for each in sources]
        (curve, by_category), (curve_se, by_category_se) = (
            np.split(values, [len(self.times)], axis=1) for values in (contrasts @ means, np.sqrt(sum(squares)))
        )
        history, arms = self.history, np.array(self.arms, float)
        payers = arms @ (np.diff([history.until(time) for time in self.times], axis=0) != 0).T
        users = arms @ (history.by_category(self.times[-1]) != 0) if history.categories else np.zeros((2, 0))
        return CostBreakdown(
            self.times, curve, curve_se, list(history.categories), by_category, by_category_se, payers, users
        )


def _curve_times(end: float, period: float | None) -> Floats:
    """Within a period, how cost built up is not known."""
    if period is None:
        return np.linspace(0, end, CURVE_POINTS + 1)
    ends = np.append(np.arange(0, end / SAME_TIME, period), end)
    return ends[evenly(len(ends), CURVE_POINTS + 1)]
