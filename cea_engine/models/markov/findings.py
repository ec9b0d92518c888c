"""All that a cohort model's run finds."""

from dataclasses import dataclass
from typing import Any

from cea_engine.decision.net_benefit import recommended
from cea_engine.decision.summary import summarise
from cea_engine.models.markov.base_case import BaseCase, OneWay
from cea_engine.models.markov.extrapolation.heterogeneity import TRUTH, Heterogeneity
from cea_engine.models.markov.extrapolation.risk_curves import TITLES
from cea_engine.results.result import Findings, Result


def _extrapolation_summary(found: Heterogeneity, result: Result, wtp: float) -> dict[str, Any]:
    fits = {
        key: found.draws(title, result.draws.strategies).versus(result.compared.strategies[0])
        for key, title in {**TITLES, "truth": TRUTH}.items()
        if title in found.totals
    }
    return {
        "share_outside_trial": found.share_outside,
        "depends_on_model": len({tuple(recommended(fits[key], wtp)) for key in TITLES}) > 1,
        "models": {key: summarise(draws, wtp)["comparisons"] for key, draws in fits.items()},
    }


@dataclass(frozen=True)
class MarkovFindings(Findings):
    base: BaseCase
    one_way: OneWay
    heterogeneity: Heterogeneity | None = None

    def topics(self) -> set[str]:
        return {"cohort"} | ({"extrapolation"} if self.heterogeneity else set())

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        base, varied, names = self.base, self.one_way, self.base.strategies
        nmb = varied.nmb(wtp, names.index(result.compared.strategies[0]))
        return {
            "base_case": [
                {
                    "name": name,
                    "cost": float(base.discounted.cost[index].sum()),
                    "effect": float(base.discounted.effect[index].sum()),
                    "undiscounted_cost": float(base.undiscounted.cost[index].sum()),
                    "undiscounted_effect": float(base.undiscounted.effect[index].sum()),
                }
                for index, name in enumerate(names)
            ],
            "one_way": [
                {"parameter": name, "range": ends.tolist(), "nmb": dict(zip(names, own.T.tolist(), strict=True))}
                for name, ends, own in zip(varied.names, varied.ends, nmb, strict=True)
            ],
            **(
                {"extrapolation": _extrapolation_summary(self.heterogeneity, result, wtp)} if self.heterogeneity else {}
            ),
        }
