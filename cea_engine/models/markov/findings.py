"""All that a cohort model's run finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cea_engine.cohort.findings import TimedFindings
from cea_engine.cohort.people import Cohorts, People
from cea_engine.curves.in_use import CurvesInUse
from cea_engine.decision.net_benefit import recommended
from cea_engine.decision.summary import summarise
from cea_engine.formulas.spec import FormulaAnalysis
from cea_engine.models.markov.extrapolation.heterogeneity import TRUTH, Heterogeneity
from cea_engine.models.markov.extrapolation.risk_curves import TITLES
from cea_engine.models.markov.model import MarkovModel
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.models.markov.supplies import RiskTable, supply_of
from cea_engine.results.result import Result


def _extrapolation_summary(found: Heterogeneity, result: Result, wtp: float) -> dict[str, Any]:
    fits = {
        key: found.draws(title, result.draws).versus(result.compared.strategies[0])
        for key, title in {**TITLES, "truth": TRUTH}.items()
        if title in found.totals
    }
    return {
        "share_outside_trial": found.share_outside,
        "depends_on_model": len({tuple(recommended(fits[key], wtp)) for key in TITLES}) > 1,
        "models": {key: summarise(draws, wtp)["comparisons"] for key, draws in fits.items()},
    }


@dataclass(frozen=True, kw_only=True)
class MarkovFindings(TimedFindings):
    heterogeneity: Heterogeneity | None = None
    risks: RiskTable | None = None
    curves: CurvesInUse | None = None

    def rebuilt(self, analysis: FormulaAnalysis) -> MarkovModel | None:
        assert isinstance(analysis, MarkovAnalysis)
        if self.people is None and (analysis.population or analysis.life_table or analysis.trial):
            return None
        people = self.people or People(Cohorts(np.array([analysis.model.age or 0.0]), np.ones(1)))
        supply = supply_of(self.risks.risk if self.risks else None, self.curves, analysis.model.cycle_years)
        return MarkovModel(analysis, people, supply, frozenset(supply("", None)))

    def topics(self) -> set[str]:
        return super().topics() | ({"extrapolation"} if self.heterogeneity else set())

    def stored_summary(self, result: Result, wtp: float) -> dict[str, Any]:
        spread = (
            {"extrapolation": _extrapolation_summary(self.heterogeneity, result, wtp)} if self.heterogeneity else {}
        )
        return super().stored_summary(result, wtp) | spread
