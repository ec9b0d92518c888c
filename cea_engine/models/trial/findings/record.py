"""All that a trial's fit finds."""

from dataclasses import dataclass, replace
from typing import Any

from cea_engine.decision.draws import Amounts, Draws
from cea_engine.decision.summary import summarise
from cea_engine.inference.predictive import Percentiles
from cea_engine.models.trial.findings.missingness import Missingness, missing_summary
from cea_engine.results.result import Findings, Result


@dataclass(frozen=True)
class Contestant:
    """One candidate model. Its criteria are on the deviance scale."""

    name: str
    mean_deviance: float
    dic: float
    waic: float
    loo: float
    loo_unreliable: int  # patients
    loo_difference_se: float  # against the best
    converged: bool
    means: Amounts  # draw × arm

    def draws(self, like: Draws) -> Draws:
        return replace(like, cost=self.means.cost, effect=self.means.effect)

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        compared = self.draws(result.draws).versus(result.compared.strategies[0])
        return {
            "name": self.name,
            "mean_deviance": self.mean_deviance,
            "dic": self.dic,
            "waic": self.waic,
            "loo": self.loo,
            "loo_unreliable": self.loo_unreliable,
            "converged": self.converged,
            "loo_difference_se": self.loo_difference_se,
            "comparisons": summarise(compared, wtp)["comparisons"],
        }


@dataclass(frozen=True)
class Contest:
    models: list[Contestant]  # from the best fit to the worst
    patients: int


@dataclass(frozen=True)
class TrialFindings(Findings):
    cost_family: str  # with any link, as in "gamma-log"
    effect_family: str
    model_name: str
    cost_check: Percentiles
    effect_check: Percentiles
    missing: Missingness | None = None
    contest: Contest | None = None

    def topics(self) -> set[str]:
        return {"families"} | ({"missing"} if self.missing else set())

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        cost_family, _, link = self.cost_family.partition("-")
        return {
            "cost_family": cost_family,
            "cost_link": link or None,
            "effect_family": self.effect_family.partition("-")[0],
            **({"missing": missing_summary(self.missing, result.draws, wtp)} if self.missing else {}),
            **({"models": [model.summary(result, wtp) for model in self.contest.models]} if self.contest else {}),
        }
