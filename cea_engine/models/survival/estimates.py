"""The two estimates of each arm's means, as draws. Arrays are chain × draw × arm × outcome."""

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import Estimator
from cea_engine.inference.diagnostics import Diagnostics, diagnose, reported_quantities
from cea_engine.inference.influence import draw_around
from cea_engine.models.survival.corrected.estimator import Corrected
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.design import Design
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME, OUTCOMES, QALY_OUTCOME, TIME_OUTCOME
from cea_engine.models.survival.sampler.kernels.iteration import TO_HORIZON, WITHIN_REACH
from cea_engine.models.survival.spec import SurvivalAnalysis

INDEPENDENT_DRAWS, FEWEST_A_CHAIN = 4000, 1000


class Estimates:
    """`kept` is always the chains' trace after warm-up."""

    def __init__(self, analysis: SurvivalAnalysis, patients: Patients, design: Design, corrected: Corrected) -> None:
        self.sampler, self.arms, self.years = analysis.sampler, patients.arms, design.years
        self.effect, self.unit = (TIME_OUTCOME, "life-year") if patients.qaly is None else (QALY_OUTCOME, "QALY")
        self.extrapolated = corrected.reach < analysis.model.horizon
        self.means, self.errors = corrected.estimate()
        self._drawn: Floats = np.zeros(0)

    def _in_years(self, kept: Floats, first: int) -> Floats:
        means = kept[..., first : first + 2 * OUTCOMES].reshape(*kept.shape[:2], 2, OUTCOMES)
        return means * np.where(np.arange(OUTCOMES) == COST_OUTCOME, 1.0, self.years)

    def model(self, kept: Floats) -> Floats:
        return self._in_years(kept, TO_HORIZON)

    def weighted(self, each: int = 0) -> Floats:
        """The corrected means within reach of follow-up: independent draws, `each` a chain if that is given."""
        chains = self.sampler.chains
        each = each or max(FEWEST_A_CHAIN, INDEPENDENT_DRAWS // chains)
        if self._drawn.shape[:2] != (chains, each):
            rng = np.random.default_rng([self.sampler.seed, 5])
            flat = draw_around(self.means.ravel(), self.errors, chains * each, rng)
            self._drawn = flat.reshape(chains, each, *self.means.shape)
        return self._drawn

    def beyond_reach(self, kept: Floats) -> Floats:
        """What the model adds between the end of follow-up and the horizon."""
        return (self.model(kept) - self._in_years(kept, WITHIN_REACH))[..., : self.means.shape[1]]

    def corrected(self, kept: Floats) -> Floats:
        """As many draws as the model has, if it has a part in them or the user has set their number."""
        if self.extrapolated:
            return self.weighted(kept.shape[1]) + self.beyond_reach(kept)
        return self.weighted(kept.shape[1] if self.sampler.iterations else 0)

    def of(self, estimator: Estimator, kept: Floats) -> Floats:
        return self.model(kept) if estimator == "model" else self.corrected(kept)

    def differences(self, means: Floats) -> Floats:
        """… × (extra cost, gain)"""
        return (means[..., 1, :] - means[..., 0, :])[..., [COST_OUTCOME, self.effect]]

    def quantities(self, means: Floats) -> dict[str, Floats]:
        return reported_quantities(self.arms, means[..., COST_OUTCOME], means[..., self.effect], f"{self.unit}s")

    def diagnose(self, means: Floats) -> Diagnostics:
        return diagnose(self.quantities(means))

    def draws(self, means: Floats) -> Draws:
        cost, effect = (means[..., outcome].reshape(-1, 2) for outcome in (COST_OUTCOME, self.effect))
        return Draws(self.arms, cost, effect, self.unit, f"{self.unit}s")
