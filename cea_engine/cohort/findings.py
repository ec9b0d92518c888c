"""What every model that follows people over time finds."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cea_engine.cohort.people import People
from cea_engine.cohort.severity import Severity
from cea_engine.decision.statements import answer
from cea_engine.decision.tables import comparison_table
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.formulas.findings import ModelFindings
from cea_engine.results.result import Result


@dataclass(frozen=True, kw_only=True)
class TimedFindings(ModelFindings):
    people: People | None = None
    severity: Severity | None = None

    def fragility(self, result: Result, wtp: float) -> list[str]:
        if self.severity is None:
            return []
        weighted = answer(self.severity.weighted(result.compared), wtp, result.analysis.decision.currency)
        return [self.severity.sentence() + f" With it: {weighted}" * (self.severity.weight > 1)]

    def stored_summary(self, result: Result, wtp: float) -> dict[str, Any]:
        severity = {"severity": self.severity.summary(result.compared, wtp)} if self.severity else {}
        return super().stored_summary(result, wtp) | severity


def severity_exhibits(result: Result) -> list[Exhibit]:
    found, view = TimedFindings.of(result).severity, viewpoint(result)
    if found is None or len(view.order) < 2:
        return []
    tables = [comparison_table(draws, view.wtp, view.currency) for draws in (view.draws, found.weighted(view.draws))]
    for table, label in zip(tables, ("None", f"× {found.weight:g}"), strict=True):
        table.insert(0, "Weight", label)
    caption = f"{found.sentence()} The shortfall is that of {view.order[0]}, discounted at 3.5%."
    return [Exhibit("With and without the severity weight", caption, tables=[pd.concat(tables)])]
