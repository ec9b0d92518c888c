"""Could every kind of patient have had either treatment, and been followed to the horizon?"""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import quoted
from cea_engine.curves.kaplan_meier import survival_at
from cea_engine.models.survival.corrected.censoring import FEW_FOLLOWED
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.spec import SurvivalAnalysis

# A patient is poorly matched whose odds of an arm are under this share of the overall odds.
RARE_ODDS = 0.05
DOUBTFUL_SHARE = 0.02


@dataclass(frozen=True)
class Overlap:
    edges: Floats  # of the propensity score's histogram
    shares: Floats  # arm × bin
    poorly_matched: float
    times: Floats
    followed: Floats  # arm × time: the chance of not having been censored
    censored: Floats  # by arm, the share censored before the horizon
    doubts: list[str]

    @property
    def arms_are_apart(self) -> bool:
        return self.poorly_matched > DOUBTFUL_SHARE


def assess_overlap(patients: Patients, analysis: SurvivalAnalysis, score: Floats) -> Overlap:
    """`score` is each patient's chance of treatment e, and their odds e/(1 − e) are set against the overall odds."""
    overall = patients.treated.mean()
    relative_odds = score / (1 - score) * (1 - overall) / overall
    poorly_matched = float(np.mean((relative_odds < RARE_ODDS) | (relative_odds > 1 / RARE_ODDS)))
    doubts = []
    if poorly_matched > DOUBTFUL_SHARE:
        doubts.append(
            f"Positivity is doubtful: for {poorly_matched:.0%} of patients, almost nobody like them had the other "
            "treatment. Their outcomes under it are extrapolated; consider leaving such patients out."
        )

    horizon, arms = analysis.model.horizon, [patients.treated == index for index in range(2)]
    times = np.linspace(0, horizon * (1 - 1e-6), 101)
    followed = np.array([survival_at(patients.time[arm], ~patients.died[arm], times) for arm in arms])
    for name, curve in zip(patients.arms, followed, strict=True):
        if 0 < curve[-1] < FEW_FOLLOWED:
            doubts.append(
                f"Positivity is doubtful: a patient in arm {quoted(name)} had only a {curve[-1]:.0%} chance of being "
                "followed to the horizon. Consider a shorter one."
            )
    edges = np.linspace(0, min(1.0, np.ceil(score.max() * 10.5) / 10), 31)
    shares = np.array([np.histogram(score[arm], edges)[0] / arm.sum() for arm in arms])
    censored = np.array([np.mean(~patients.died[arm] & (patients.time[arm] < times[-1])) for arm in arms])
    return Overlap(edges, shares, poorly_matched, times, followed, censored, doubts)
