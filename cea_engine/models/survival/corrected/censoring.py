"""Who was lost to follow-up, and what they would have accrued."""

from collections.abc import Callable

import numpy as np

from cea_engine.core.arrays import Bools, Floats, evenly
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.inference.regression import LinearFit, Terms, relative_risks
from cea_engine.models.survival.reading.patients import Patients

FEW_FOLLOWED, FEW_SURVIVORS, ENOUGH_AT_RISK = 0.1, 0.02, 50
MOST_PERIODS, CENSORED_A_PERIOD = 12, 10
LARGEST_WEIGHT = 50.0


def reach_of_follow_up(patients: Patients, horizon: float) -> float:
    """The horizon, or the earlier time after which too few of an arm's living were followed to speak for the rest."""
    reach = horizon
    for arm in (~patients.treated, patients.treated):
        time, died = patients.time[arm], patients.died[arm]
        times, alive = kaplan_meier(time, died)
        remaining = len(time) - np.searchsorted(np.sort(time), times, side="right")
        thin = (remaining < FEW_FOLLOWED * alive * len(time)) & (remaining < ENOUGH_AT_RISK) & (alive > FEW_SURVIVORS)
        reach = min(reach, times[thin & (times > 0)].min(initial=horizon))
    return float(reach)


class Censoring:
    """Proportional hazards for being lost before `reach`, with a baseline for each arm. A death at the time of
    a loss comes first."""

    def __init__(self, patients: Patients, terms: Terms, reach: float) -> None:
        self.lost: Bools = ~patients.died & (patients.time < reach)
        self.time, self.died, self.reach = np.minimum(patients.time, reach), patients.died, reach
        self.arm = patients.treated.astype(np.int64)
        self.times = np.unique(self.time[self.lost])
        # How many of those times each patient could have been lost at.
        self.passed = np.searchsorted(self.times, self.time) + self.lost
        self.losses = self._by_time(self.lost.astype(float))
        self.risk: Floats = np.ones(len(self.time))
        if self.lost.any() and len(terms.kind) > 1:
            self.risk = relative_risks(terms, self.lost, self._exposure)
        # With this factor on Breslow's steps, patients of equal risk get the Kaplan–Meier estimate.
        share = (self.losses / self._at_risk(np.ones(len(self.time)))).clip(1e-12, 1 - 1e-12)
        self.baseline = self._cumulative(self.risk, -np.log1p(-share) / share)

    def _by_time(self, values: Floats) -> Floats:
        """arm × time: sums over those for whom it was the last chance to be lost."""
        columns = len(self.times) + 1
        return (
            np.bincount(self.arm * columns + self.passed, values, 2 * columns).astype(float).reshape(2, columns)[:, 1:]
        )

    def _at_risk(self, risk: Floats) -> Floats:
        return np.cumsum(self._by_time(risk)[:, ::-1], axis=1)[:, ::-1].clip(1e-300)

    def _cumulative(self, risk: Floats, factor: Floats | float = 1.0) -> Floats:
        """arm × (0, then each time): Λ₀(t) = Σ losses / Σ risk of those at risk."""
        return np.pad(np.cumsum(factor * self.losses / self._at_risk(risk), axis=1), ((0, 0), (1, 0)))

    def _exposure(self, risk: Floats) -> Floats:
        return self._cumulative(risk)[self.arm, self.passed]

    def expected_losses(self) -> Floats:
        """By patient. Summed over any set known at baseline, it should be near the number lost."""
        return self.risk * self._exposure(self.risk)

    def weights(self, time: float) -> Floats:
        """1 / P(not lost before `time`, or before death if that is sooner), up to LARGEST_WEIGHT."""
        passed = np.searchsorted(self.times, np.minimum(self.time, time))
        return np.exp(np.minimum(self.risk * self.baseline[self.arm, passed], np.log(LARGEST_WEIGHT)))

    @property
    def capped(self) -> int:
        return int((~self.lost & (self.weights(self.reach) >= LARGEST_WEIGHT * 0.999)).sum())

    def cuts(self, period: float | None) -> Floats:
        """The starts of periods with about equal numbers lost, then the reach. Amounts known only by `period` are
        not cut within one, where a death's cost would be spread back to times at which the lost lack it."""
        count = min(MOST_PERIODS, 1 + self.lost.sum() // CENSORED_A_PERIOD)
        lost_at = np.sort(self.time[self.lost])
        starts = lost_at[evenly(len(lost_at), count + 1)[:count]] if len(lost_at) else lost_at
        if period:
            starts = np.minimum(np.floor(starts / period + 1e-9) * period, starts)
        return np.unique([0.0, *starts, self.reach])

    def completed(self, accrued: Callable[[float], Floats], terms: Terms, cuts: Floats, judged: int) -> Floats:
        """Outcomes to the reach for everyone, whose mean in any baseline group is as if nobody were lost.

        Going back through the periods, with y what accrues in one plus the V of the next,

            V = m(x) + 1{not lost in it} · w · (y − m(x))

        where m regresses y among those not lost, leaving the patient out, and w is the weight for the period.
        It is right if either m or w is. `accrued(t)` is patient × outcome, up to and including t.
        """
        by_end = accrued(self.reach)
        to_come, fit = np.zeros_like(by_end), None
        for start, end in zip(cuts[-2::-1], cuts[:0:-1], strict=True):
            by_start = accrued(start) if start else np.zeros_like(by_end)
            entering = (self.time > start) | (self.lost & (self.time == start)) | (start == 0)
            staying = entering & ~(self.lost & (self.time < end))
            to_come += by_end - by_start
            if staying.any() and (entering & ~staying).any():
                weights = staying * self.weights(end) / self.weights(start)
                fit = LinearFit(terms, to_come, weights, judged, like=fit)
                residuals = np.where(staying[:, None], fit.left_out, fit.residuals)
                to_come += (entering * (weights - 1))[:, None] * residuals
            by_end = by_start
        return to_come
