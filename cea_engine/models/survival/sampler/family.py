"""Chooses the local cost family by how well each predicts patients left out."""

from dataclasses import dataclass, replace

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.inference.chains import advance_together, chain_generators
from cea_engine.inference.monitor import Monitor
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.chain import SurvivalChain
from cea_engine.models.survival.sampler.design import build_design
from cea_engine.models.survival.sampler.priors import build_prior
from cea_engine.models.survival.spec import SurvivalAnalysis

FAMILY_NAMES = {"normal": "normal", "lognormal": "log-normal"}
PILOT_WARMUP, PILOT_DRAWS, PILOT_PATIENTS = 80, 60, 1500


@dataclass(frozen=True)
class FamilyChoice:
    family: str
    reason: str
    log_predictive: dict[str, float]


class _Pilot(SurvivalChain):
    """Estimates each patient's leave-one-out density (the conditional predictive ordinate)."""

    def advance(self, iterations: int) -> Floats:
        data = self.design.data
        for _ in range(iterations):
            if self.done == PILOT_WARMUP:
                self.log_predictive = np.zeros(len(data.died))
                self.log_inverse_sum = np.full_like(self.log_predictive, -np.inf)
            # The kernel leaves out the baseline hazard at each death, which no cluster affects.
            at_death = data.died * np.log(self.state.shared.baseline_hazard)[data.interval]
            self.run(self.schedule(1))
            if self.done >= PILOT_WARMUP:
                self.log_inverse_sum = np.logaddexp(self.log_inverse_sum, -self.log_predictive - at_death)
            self.done += 1
        return np.zeros((iterations, 0))

    def score(self) -> float:
        """Σᵢ −log mean(1/p(yᵢ | θ)), on the scale of money so that the families can be compared."""
        return float(np.sum(np.log(PILOT_DRAWS) - self.log_inverse_sum)) + self.design.log_jacobian


def _pilot_sample(patients: Patients, rng: np.random.Generator) -> Patients:
    """Without QALYs, which have no bearing on the choice."""
    patients = replace(patients, qaly=None, cost_history=None, qaly_history=None)
    if len(patients.time) <= PILOT_PATIENTS:
        return patients
    chosen = np.zeros(len(patients.time), bool)
    chosen[rng.choice(len(chosen), PILOT_PATIENTS, replace=False)] = True
    # The model needs both arms, some deaths and some costs, however rare they are.
    for needed in (patients.treated, ~patients.treated, patients.died, patients.cost != 0):
        chosen[np.flatnonzero(needed)[:10]] = True
    chosen[patients.time.argmax()] = True
    varies = np.ptp(patients.covariates[chosen], axis=0) > 0
    return replace(
        patients,
        **{name: getattr(patients, name)[chosen] for name in ("treated", "died", "time", "cost")},
        covariates=patients.covariates[chosen][:, varies],
        modifies_effect=patients.modifies_effect[varies],
    )


def choose_family(patients: Patients, analysis: SurvivalAnalysis, monitor: Monitor) -> FamilyChoice:
    if analysis.model.cost_family != "auto":
        return FamilyChoice(analysis.model.cost_family, "as set", {})
    if (patients.cost < 0).any():
        return FamilyChoice("normal", "chosen because some costs are negative", {})
    monitor.stage("Choosing the cost family")
    *generators, picker = chain_generators(analysis.sampler.seed, len(FAMILY_NAMES) + 1, purpose=1)
    sample, pilots = _pilot_sample(patients, picker), []
    for family, rng in zip(FAMILY_NAMES, generators, strict=True):
        design = build_design(sample, analysis, family)
        pilots.append(_Pilot(design, build_prior(design, analysis.priors), rng))
    pilots, _ = advance_together(pilots, PILOT_WARMUP + PILOT_DRAWS, monitor)
    scores = {family: pilot.score() for family, pilot in zip(FAMILY_NAMES, pilots, strict=True)}
    worse, better = sorted(scores, key=scores.__getitem__)
    reason = (
        f"chosen because in a pilot fit it predicted left-out patients better than the {FAMILY_NAMES[worse]} "
        f"(by {scores[better] - scores[worse]:,.0f} in log predictive density)"
    )
    return FamilyChoice(better, reason, scores)
