"""All that a trial's fit finds."""

from dataclasses import dataclass, field, replace
from typing import Any

from cea_engine.core.arrays import Floats
from cea_engine.decision.draws import Amounts, Draws, Estimate
from cea_engine.decision.summary import summarise
from cea_engine.inference.predictive import Percentiles
from cea_engine.models.trial.corrected.weighting import Balance
from cea_engine.models.trial.findings.clustering import Clustering
from cea_engine.models.trial.findings.fragility import Fragility
from cea_engine.models.trial.findings.missingness import Missingness, missing_summary
from cea_engine.models.trial.findings.subgroups import Subgroups, against_control
from cea_engine.models.trial.spec import TrialAnalysis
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


def _category(name: str, draws: Floats, arms: tuple[str, ...]) -> dict[str, Any]:
    by_arm = {arm: Estimate.of(own).as_dict() for arm, own in zip(arms, draws.T, strict=True)}
    return {"name": name, "strategies": by_arm, "extra": Estimate.of(draws[:, 1] - draws[:, 0]).as_dict()}


@dataclass(frozen=True)
class TrialFindings(Findings):
    cost_family: str  # with any link, as in "gamma-log"
    effect_family: str
    model_name: str
    cost_check: Percentiles
    effect_check: Percentiles
    missing: Missingness | None = None
    contest: Contest | None = None
    fragile: Fragility | None = None
    clustering: Clustering | None = None
    balance: Balance | None = None
    subgroups: Subgroups | None = None
    cost_categories: dict[str, Floats] = field(default_factory=dict)  # draw × arm
    category_users: dict[str, list[int]] = field(default_factory=dict)  # by arm

    def topics(self) -> set[str]:
        return {"families"} | {topic for topic in ("missing", "subgroups") if getattr(self, topic)}

    def for_whom(self, result: Result) -> str:
        if (found := self.subgroups) is None:
            return ""
        differing = (name for name in found.by_strategy if found.state(name, result.analysis.decision.wtp) == "differ")
        return " ".join(found.verdict(against_control(result, name)) for name in differing)

    def basis(self, result: Result) -> tuple[str, str]:
        analysis = result.analysis
        assert isinstance(analysis, TrialAnalysis)
        data = analysis.data
        times = [time for own in (data.utilities, data.costs, data.visit_times) if own for time in own.values()]
        horizon = f"{max(times):g} {data.time_unit}" if times and data.time_unit else "The trial's follow-up"
        return (
            horizon,
            "As the analyst discounted them." if data.already_discounted else analysis.model.discount.description(),
        )

    def fragility(self, result: Result, wtp: float) -> list[str]:
        currency = result.analysis.decision.currency
        return self.fragile.sentences(result.draws, self.missing, wtp, currency) if self.fragile else []

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        cost_family, _, link = self.cost_family.partition("-")
        fields: dict[str, Any] = {
            "cost_family": cost_family,
            "cost_link": link or None,
            "effect_family": self.effect_family.partition("-")[0],
        }
        if self.missing:
            fields["missing"] = missing_summary(self.missing, result.draws, wtp)
        if self.contest:
            fields["models"] = [model.summary(result, wtp) for model in self.contest.models]
        if self.fragile:
            fields["fragility"] = {
                "statements": self.fragility(result, wtp),
                "missing_share": self.fragile.missing_share,
                "decided_by": self.fragile.deciding_patients(result.draws, wtp),
            }
        if clustering := self.clustering:
            icc = {name: correlation._asdict() for name, correlation in clustering.correlations.items()}
            fields["clusters"] = {
                "count": clustering.count,
                "randomised_whole": clustering.randomised_whole,
                "icc": icc,
            }
        if balance := self.balance:
            rows = zip(balance.terms, balance.before.tolist(), balance.after.tolist(), strict=True)
            fields["balance"] = {
                "covariates": [{"name": name, "before": before, "after": after} for name, before, after in rows],
                "effective_sizes": dict(zip(result.draws.strategies, balance.effective_sizes.tolist(), strict=True)),
                "poorly_matched": balance.poorly_matched,
            }
        if self.subgroups:
            fields["subgroups"] = self.subgroups.summary(result, wtp)
        if self.cost_categories:
            fields["cost_categories"] = [
                _category(name, draws, result.draws.strategies) for name, draws in self.cost_categories.items()
            ]
        return fields
