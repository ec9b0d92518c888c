"""All that a survival fit finds."""

from dataclasses import dataclass, replace
from typing import Any

from cea_engine.core.arrays import Floats
from cea_engine.decision.draws import Estimate
from cea_engine.models.survival.corrected.estimator import CostBreakdown
from cea_engine.models.survival.findings.checks import Checks
from cea_engine.models.survival.findings.costs import cost_summary
from cea_engine.models.survival.findings.overlap import Overlap
from cea_engine.models.survival.findings.subgroup_verdict import as_fitted, for_whom, subgroup_summary
from cea_engine.models.survival.findings.subgroups import Subgroups
from cea_engine.models.survival.methods import describe_discounting
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.result import Findings, Result


@dataclass(frozen=True)
class SurvivalFindings(Findings):
    cost_family: str
    two_part: bool  # some costs are zero
    log_predictive: dict[str, float]  # by family, if one was chosen
    life_years: Floats  # draw × arm
    hidden_censoring: bool
    subgroups: Subgroups
    checks: Checks
    overlap: Overlap
    costs: CostBreakdown | None

    def topics(self) -> set[str]:
        return {"subgroups"}

    def for_whom(self, result: Result) -> str:
        return for_whom(self.subgroups, as_fitted(result))

    def basis(self, result: Result) -> tuple[str, str]:
        analysis = result.analysis
        assert isinstance(analysis, SurvivalAnalysis)
        return f"{analysis.model.horizon:g} {analysis.data.time_unit}", describe_discounting(analysis)

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        arms, (control, treated) = result.draws.strategies, self.life_years.T
        by_arm = {name: Estimate.of(years).as_dict() for name, years in zip(arms, (control, treated), strict=True)}
        return {
            "cost_family": self.cost_family,
            "two_part": self.two_part,
            "life_years": {"strategies": by_arm, "gain": Estimate.of(treated - control).as_dict()},
            "subgroups": subgroup_summary(self.subgroups, replace(as_fitted(result), wtp=wtp)),
            **(cost_summary(self.costs, arms) if self.costs else {}),
        }
