"""All that a partitioned model's run finds."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from cea_engine.cohort.findings import TimedFindings
from cea_engine.core.arrays import Floats
from cea_engine.curves.in_use import CurvesInUse
from cea_engine.decision.draws import Draws
from cea_engine.decision.incremental import ratio
from cea_engine.decision.summary import summarise
from cea_engine.formulas.spec import FormulaAnalysis
from cea_engine.models.partitioned.catalogue import EndpointFits
from cea_engine.models.partitioned.model import PartitionedModel
from cea_engine.models.partitioned.spec import PartitionedAnalysis
from cea_engine.results.result import Result


@dataclass(frozen=True, kw_only=True)
class PartitionedFindings(TimedFindings):
    """Totals are of the base case, as strategy × (cost, effect) × 1."""

    curves: CurvesInUse
    fits: dict[str, EndpointFits]
    follow_up: float
    within_follow_up: Floats
    three_states: Floats | None = None
    rebuilt_patients: pd.DataFrame | None = None  # from a published curve, and so nobody real

    def rebuilt(self, analysis: FormulaAnalysis) -> PartitionedModel:
        assert isinstance(analysis, PartitionedAnalysis)
        assert self.people is not None
        return PartitionedModel(analysis, self.people, self.curves.arms, list(self.curves.members), self.curves)

    def topics(self) -> set[str]:
        return super().topics() | {"curves"}

    def compared(self, result: Result, totals: Floats) -> Draws:
        return self.base.unit.draws(self.base.strategies, totals).versus(result.compared.strategies[0])

    def shares_beyond(self, result: Result) -> dict[str, float | None]:
        """By strategy: the share of its gain that comes after the last patient was seen."""
        whole, within = (
            self.base.draws.versus(result.compared.strategies[0]),
            self.compared(result, self.within_follow_up),
        )
        return {
            name: float(1 - within.gain[0, at] / gain) if abs(gain := whole.gain[0, at]) > 1e-9 else None
            for at, name in enumerate(whole.strategies)
            if at
        }

    def fragility(self, result: Result, wtp: float) -> list[str]:
        sentences = []
        for name, share in self.shares_beyond(result).items():
            if share is not None and self.follow_up < self.base.years[-1]:
                amount = f"{share:.0%}" if 0 <= share <= 1 else "All" if share > 1 else "None"
                sentences.append(
                    f"{amount} of the difference that {name} makes to health lies beyond the data, which end at "
                    f"{self.follow_up:.1f} years."
                )
        return sentences + super().fragility(result, wtp)

    def _candidates(self, result: Result, endpoint: str) -> list[dict[str, Any]]:
        own, used = (
            self.fits[endpoint],
            {each.candidate.family: each.candidate.weight for each in self.curves.members[endpoint]},
        )
        rows = []
        for each in own.candidates:
            row: dict[str, Any] = {
                "name": each.family,
                "weight": used.get(each.family, 0.0),
                "problem": each.problem or None,
            }
            if each.parameters:
                row |= {"log_likelihood": each.log_likelihood, "aic": each.aic, "bic": each.bic(own.patients)}
            if each.family in own.totals:
                draws = self.compared(result, own.totals[each.family])
                row["icer"] = {name: ratio(draws, at).icer for at, name in enumerate(draws.strategies) if at}
            rows.append(row)
        return rows

    def stored_summary(self, result: Result, wtp: float) -> dict[str, Any]:
        curves = {
            endpoint: {
                "candidates": self._candidates(result, endpoint),
                "hazard_ratios": {
                    arm: test and asdict(test) for arm, test in zip(self.curves.arms[1:], own.proportional, strict=True)
                },
            }
            for endpoint, own in self.fits.items()
        }
        fields = {"curves": curves, "follow_up": self.follow_up, "share_beyond_data": self.shares_beyond(result)}
        if self.three_states is not None:
            fields["three_states"] = summarise(self.compared(result, self.three_states), wtp)["comparisons"]
        return super().stored_summary(result, wtp) | fields
