"""Which estimate leads, and how long the answer waits for the mixture.

The choice rests on precision and on the model's checks, and never on what either estimate says.
"""

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import listing
from cea_engine.decision.opinions import Estimator
from cea_engine.inference.chains import Plan, Sample
from cea_engine.inference.diagnostics import ESS_TARGET, Diagnostics
from cea_engine.models.survival.estimates import Estimates
from cea_engine.models.survival.sampler.chain import SurvivalChain
from cea_engine.models.survival.spec import SurvivalAnalysis

FAR_MORE_PRECISE, ABOUT_AS_PRECISE = 2.0, 0.75
TRIMMED_SHARE = 0.01
# In patients × chains × iterations: for a mixture that may lead, and for one that can only be a second opinion.
LONG_WAIT, SHORT_WAIT, FIRST_LOOK = 150_000_000, 5_000_000, 160_000_000
LOOK_AT, EARLIEST_LOOK, WARMUP, FIRST_DRAWS = 160, 60, 300, 400


def sampling_plan(analysis: SurvivalAnalysis, patients: int) -> Plan:
    look = int(np.clip(FIRST_LOOK // (patients * analysis.sampler.chains), EARLIEST_LOOK, LOOK_AT))
    return Plan(analysis.sampler, WARMUP, FIRST_DRAWS, look)


class Referee:
    """`faults` are what is known against the model before it is sampled."""

    def __init__(self, analysis: SurvivalAnalysis, estimates: Estimates, patients: int, faults: list[str]) -> None:
        self.chosen, self.sampler = analysis.model.estimator, analysis.sampler
        self.estimates, self.faults = estimates, faults
        self.plan, self.work = sampling_plan(analysis, patients), patients * analysis.sampler.chains
        # A model gains precision cheaply by discounting the dearest patients, and that gain must not count.
        squares = []
        for source in estimates.errors:
            by_row = estimates.differences(source.contributions.reshape(-1, *estimates.means.shape)) ** 2
            squares.append(np.minimum(by_row, np.quantile(by_row, 1 - TRIMMED_SHARE, axis=0, method="lower")))
        self.trimmed_variance = np.concatenate(squares).sum(axis=0)

    def _precision(self, kept: Floats, *, best_chain: bool = False) -> Floats:
        """How many times narrower the model's intervals are, for extra cost and for gain: SD(corrected) / SD(model)."""
        estimates = self.estimates
        own, beyond = estimates.differences(estimates.model(kept)), estimates.differences(estimates.beyond_reach(kept))
        spread = own.std(axis=1).min(axis=0) if best_chain else own.std(axis=(0, 1))
        return np.sqrt(self.trimmed_variance + beyond.var(axis=1).min(axis=0)) / spread.clip(1e-300)

    def _worth_waiting(self, done: int, kept: Floats, mixture: Diagnostics) -> bool:
        if (
            self.chosen == "auto"
            and not self.faults
            and self._precision(kept, best_chain=True).max() >= FAR_MORE_PRECISE
        ):
            return self.plan.next_check(done) * self.work <= LONG_WAIT
        needed = done + kept.shape[1] * (ESS_TARGET / max(mixture.ess_min or ESS_TARGET, 1) - 1)
        return max(needed, self.plan.next_check(done)) * self.work <= SHORT_WAIT

    def _answer_is_ready(self, trace: Floats, mixture: Diagnostics) -> bool:
        estimates, kept = self.estimates, trace[:, self.plan.warmup(trace.shape[1]) :]
        if self.chosen == "model":
            return mixture.converged
        if estimates.extrapolated and not estimates.diagnose(estimates.corrected(kept)).converged:
            return False
        return mixture.converged or not self._worth_waiting(trace.shape[1], kept, mixture)

    def enough(self, trace: Floats, mixture: Diagnostics) -> bool:
        return (mixture.converged or not self.sampler.wait_for_subgroups) and self._answer_is_ready(trace, mixture)

    def _answered_earlier(self, trace: Floats) -> bool:
        """Sampling on for the subgroups must not change an answer that is being read."""
        if self.sampler.iterations or not self.sampler.wait_for_subgroups:
            return False
        check = self.plan.next_check(0)
        while check < trace.shape[1]:
            mixture = self.estimates.diagnose(self.estimates.model(trace[:, self.plan.warmup(check) : check]))
            if self._answer_is_ready(trace[:, :check], mixture):
                return True
            check = self.plan.next_check(check)
        return False

    def decide(self, sample: Sample[SurvivalChain], faults: list[str], has_groups: bool) -> tuple[Estimator, str]:
        """The leader, and why. `faults` are the checks that the sampled model failed."""
        if self.chosen != "auto":
            name = "model alone" if self.chosen == "model" else "corrected estimate"
            return self.chosen, f"The {name} leads, because you chose it."
        precision = self._precision(sample.kept)
        if precision.max() < FAR_MORE_PRECISE or precision.min() < ABOUT_AS_PRECISE:
            why = "the model alone is not far more precise"
        elif not sample.diagnostics.converged:
            why = "the model has not converged"
        elif failed := [*self.faults, *faults]:
            why = f"the model's greater precision is in doubt: {listing(failed)}"
        elif not has_groups:
            why = "the model's greater precision comes from its assumptions, not from finding distinct groups"
        elif self._answered_earlier(sample.trace):
            why = "the model had not converged when the answer was given (it has since, and is far more precise)"
        else:
            return "model", (
                "The model alone leads: it has converged, passes its checks, and by finding distinct groups of "
                f"patients is {precision.max():.1f} times as precise."
            )
        return "corrected", f"The corrected estimate leads: it assumes less, and {why}."
