"""NICE's severity weight, from the QALYs that patients lose against the general population."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.people import People, UtilityNorms
from cea_engine.core.errors import InputError, Setting
from cea_engine.decision.draws import Draws
from cea_engine.decision.summary import summarise
from cea_engine.formulas.model import DISCOUNT_EFFECT, EFFECT

RATE, LAST_AGE = 0.035, 100
# The weight, and the absolute or proportional shortfall from which it applies.
WEIGHTS = ((1.7, 18.0, 0.95), (1.2, 12.0, 0.85))


def expected_qalys(people: People, rate: float = RATE) -> float:
    """Σₖ u(x + k)·(l − d/2)(x + k)/(1 + r)ᵏ / l(x), to age 100, averaged over the sexes and cohorts."""
    assert people.mortality is not None
    norms, total = people.norms or UtilityNorms(np.zeros(0), np.zeros((0, 1))), 0.0
    for age, weight, men in zip(people.cohorts.ages, people.cohorts.weights, people.men, strict=True):
        years = np.arange(max(int(LAST_AGE - age), 0) + 2.0)
        for male, share in ((0.0, 1 - men), (1.0, men)):
            alive = people.mortality.survival(age, years, male)
            lived = (alive[:-1] + alive[1:]) / 2 * norms(age + years[:-1], male)
            total += weight * share * lived @ (1 + rate) ** -years[:-1]
    return total


@dataclass(frozen=True)
class Severity:
    """Discounted QALYs of the general population, and of patients under the first strategy."""

    expected: float
    with_condition: float

    @property
    def shortfall(self) -> float:
        return self.expected - self.with_condition

    @property
    def weight(self) -> float:
        reached = (weight for weight, years, share in WEIGHTS if self.shortfall >= min(years, share * self.expected))
        return next(reached, 1.0)

    def weighted(self, draws: Draws) -> Draws:
        return replace(draws, effect=self.weight * draws.effect)

    def sentence(self) -> str:
        return (
            f"Patients fall {self.shortfall:.1f} QALYs ({self.shortfall / self.expected:.0%}) short of the general "
            f"population's {self.expected:.1f}, so NICE's severity weight is {self.weight:g}."
        )

    def summary(self, draws: Draws, wtp: float) -> dict[str, Any]:
        return {
            "expected_qalys": self.expected,
            "absolute_shortfall": self.shortfall,
            "proportional_shortfall": self.shortfall / self.expected,
            "weight": self.weight,
            "comparisons": summarise(self.weighted(draws), wtp)["comparisons"],
        }


def check_severity(model: TimedModel) -> None:
    settings = model.analysis.model
    if settings.severity and (
        model.people.mortality is None or (settings.age is None and not model.analysis.population)
    ):
        raise InputError(
            "The severity weight needs a life table and the patients' age.",
            ("Upload the one, and set ", Setting("model.age"), "."),
        )
    if settings.severity and model.unit != ("QALY", True):
        raise InputError("The severity weight is for QALYs.", "Turn it off.")


def severity(model: TimedModel) -> Severity | None:
    if not model.analysis.model.severity:
        return None
    return Severity(
        float(expected_qalys(model.people)), float(model.course({DISCOUNT_EFFECT: RATE}).totals[0, EFFECT, 0])
    )
