"""Each patient's cost, life-years and QALYs up to a time, as far as their record shows them."""

import math

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.inference.regression import Terms
from cea_engine.models.survival.corrected.cut_back import CutBack
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME, QALY_OUTCOME, TIME_OUTCOME
from cea_engine.models.survival.spec import SurvivalAnalysis

SAME_TIME = 1.001  # follow-up to day 365 does reach a horizon of 365.25


class Outcomes:
    """Cost, life-years and, if there are any, QALYs, in the order of the model's own outcomes."""

    def __init__(self, patients: Patients, analysis: SurvivalAnalysis, terms: Terms, reach: float) -> None:
        self.patients, self.reach = patients, reach
        self.years = YEARS_PER_UNIT[analysis.data.time_unit]
        self.force = math.log1p(analysis.model.discount.effect)
        self.amounts = {COST_OUTCOME: (patients.cost, patients.cost_history)}
        if patients.qaly is not None:
            self.amounts[QALY_OUTCOME] = patients.qaly, patients.qaly_history
        self.count = len(self.amounts) + 1
        pro_rata = {QALY_OUTCOME: self._lived(np.array(reach)) / self._lived(patients.time).clip(1e-12)}
        self.cut_backs = {
            outcome: CutBack.of(total, patients, terms, reach, pro_rata.get(outcome))
            for outcome, (total, history) in self.amounts.items()
            if history is None and (patients.time > SAME_TIME * reach).any()
        }

    @property
    def period(self) -> float | None:
        return next((history.period for _, history in self.amounts.values() if history and history.period), None)

    def _lived(self, time: Floats) -> Floats:
        """Discounted years."""
        return -np.expm1(-self.force * time * self.years) / self.force if self.force else time * self.years

    def _ended_by(self, time: float) -> Floats:
        """1 for those whose outcome is whole by then: a total without a history counts only from that moment."""
        patients = self.patients
        return ((patients.died & (patients.time <= time)) | (time >= self.reach)).astype(float)

    def until(self, time: float) -> Floats:
        """patient × outcome"""
        values = np.empty((len(self.patients.time), self.count))
        values[:, TIME_OUTCOME] = self._lived(np.minimum(self.patients.time, time))
        for outcome, (total, history) in self.amounts.items():
            cut = self.cut_backs.get(outcome)
            whole = cut.to_horizon() if cut else total
            values[:, outcome] = history.until(time) if history else whole * self._ended_by(time)
        return values
