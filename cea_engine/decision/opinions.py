"""Two estimates of one answer, of which one leads: the model's own, and one that assumes less."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import listing
from cea_engine.core.formats import money, number, percent
from cea_engine.decision.draws import Draws
from cea_engine.decision.net_benefit import probability_best, recommended
from cea_engine.decision.statements import opening
from cea_engine.decision.summary import summarise

Estimator = Literal["model", "corrected"]
NAMES: dict[Estimator, str] = {"corrected": "Corrected estimate", "model": "Model alone"}


@dataclass(frozen=True)
class Opinion:
    draws: Draws
    rhat_max: float | None
    ess_min: float | None
    converged: bool


def _far_apart(first: Floats, second: Floats) -> bool:
    """Is |m₁ − m₂| beyond the wider SD, and beyond 2√|v₁ − v₂|?

    From the same data, the difference of a precise and a less precise estimate has the difference of their
    variances (Hausman).
    """
    by_chance = 2 * np.sqrt(abs(first.var() - second.var()))
    return bool(abs(first.mean() - second.mean()) > max(by_chance, first.std(), second.std()))


@dataclass(frozen=True)
class Opinions:
    leads: Estimator
    reason: str  # a sentence
    model: Opinion
    corrected: Opinion

    def in_order(self) -> dict[Estimator, Opinion]:
        """The leader first."""
        both: dict[Estimator, Opinion] = {"corrected": self.corrected, "model": self.model}
        return {self.leads: both.pop(self.leads), **both}

    def _disagreements(self, currency: str) -> list[str]:
        corrected, model, found = self.corrected.draws, self.model.draws, []
        for index in range(1, len(model.strategies)):
            whose = f" of {model.strategies[index]}" * (len(model.strategies) > 2)
            costs = corrected.extra_cost[:, index], model.extra_cost[:, index]
            if _far_apart(*costs):
                found.append(f"extra cost{whose} is {' against '.join(money(each.mean(), currency) for each in costs)}")
            gains = corrected.gain[:, index], model.gain[:, index]
            if _far_apart(*gains):
                found.append(
                    f"the gain{whose} is {' against '.join(number(each.mean()) for each in gains)} {model.units}"
                )
        return found

    def _same_decision(self, wtp: float) -> bool:
        return recommended(self.corrected.draws, wtp) == recommended(self.model.draws, wtp)

    def warnings(self, wtp: float, currency: str) -> list[str]:
        def choice(draws: Draws) -> str:
            best = recommended(draws, wtp)[0]
            return f"{best} ({percent(probability_best(draws, np.array([wtp]))[0, draws.strategies.index(best)])})"

        found, unsettled = [], "" if self.model.converged else " The model has not converged."
        if disagreements := self._disagreements(currency):
            found.append(f"The corrected estimate and the model alone disagree: {listing(disagreements)}.{unsettled}")
        if not self._same_decision(wtp):
            found.append(
                f"{opening(self.model.draws, wtp, currency)} the two estimates give different decisions: the corrected "
                f"one favours {choice(self.corrected.draws)}, and the model alone {choice(self.model.draws)}."
            )
        return found

    def summary(self, wtp: float, comparator: str) -> dict[str, Any]:
        def of(opinion: Opinion) -> dict[str, Any]:
            decision = summarise(opinion.draws.versus(comparator), wtp)
            return {
                "strategies": decision["strategies"],
                "comparisons": decision["comparisons"],
                "diagnostics": {
                    "rhat_max": opinion.rhat_max,
                    "ess_min": opinion.ess_min,
                    "converged": opinion.converged,
                    "draws": len(opinion.draws.cost),
                },
            }

        return {
            "leads": self.leads,
            "reason": self.reason,
            "agree": not self._disagreements(""),
            "same_decision": self._same_decision(wtp),
            **{name: of(opinion) for name, opinion in self.in_order().items()},
        }
