"""The analysis file of `kind = "trial"`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cea_engine.core.spec import Analysis, Discount, Label, Sampler, Section, TimeUnit
from cea_engine.data.spec import FileSection, MissingCovariates, PatientSection

MOST_VISITS, MOST_PARTS = 40, 200
VisitTime = Annotated[float, Field(ge=0)]
Visits = Annotated[dict[str, VisitTime], Field(max_length=MOST_VISITS)]
Factorisation = Literal["cost_given_effect", "effect_given_cost", "independent"]
PriorScale = Annotated[float, Field(ge=0.01, le=100)]


class TrialData(PatientSection):
    """`utilities` and `costs` map columns to the times of their visits. With `visit`, there is a row a visit."""

    cost: Label | None = None
    costs: Visits | None = None
    effect: Label | None = None
    utilities: Visits | None = None
    visit: Label | None = None
    utility: Label | None = None
    time_unit: TimeUnit | None = None
    higher_is_better: bool = True
    effect_unit: str | None = Field(None, max_length=40)
    already_discounted: bool = False
    missing_covariates: MissingCovariates = "impute"
    resources: Annotated[dict[str, VisitTime], Field(max_length=MOST_PARTS)] | list[Label] | None = None
    visit_times: Visits | None = None
    baseline_cost: Literal["include", "exclude", "adjust"] | None = None
    cluster: Label | None = None
    death_time: Label | None = None
    imputation: Label | None = None
    randomised: bool = True
    subgroups: list[Label] = Field([], max_length=30)

    @property
    def resource_times(self) -> dict[str, float]:
        return dict.fromkeys(self.resources, 0.0) if isinstance(self.resources, list) else self.resources or {}

    @model_validator(mode="after")
    def _has_one_layout(self) -> Self:
        if (self.cost and self.costs) or not (self.cost or self.costs or self.resources):
            raise ValueError("give either cost (one column) or costs (a column a visit), or resources to be priced")
        if sum(map(bool, (self.effect, self.utilities, self.utility))) != 1:
            raise ValueError("give one of effect (one column), utilities (a column a visit) or utility (a row a visit)")
        if bool(self.visit) != bool(self.utility) or (self.visit and (not self.id or self.costs)):
            raise ValueError("with a row a visit, give id, visit, utility and cost")
        if not self.time_unit and (self.costs or any(self.resource_times.values()) or not self.effect):
            raise ValueError("give time_unit, the unit of the visits' times")
        if self.utilities and not 2 <= len(set(self.utilities.values())) == len(self.utilities):
            raise ValueError("utilities needs at least two visits, each at a different time")
        if self.visit_times and not self.visit:
            raise ValueError("visit_times is for a file with a row a visit; leave it out")
        if not self.effect and not self.higher_is_better:
            raise ValueError("higher utilities are better, so leave out higher_is_better")
        return self


class Eq5d(FileSection):
    """`answers` names each utility to be worked out, and gives its five columns or its one column of profiles.

    The file, if there is one, is a value set: a row a health state.
    """

    answers: dict[str, Label | Annotated[list[Label], Field(min_length=5, max_length=5)]] = Field(
        {}, max_length=MOST_VISITS
    )
    state: Label | None = None
    value: Label | None = None


class UnitCosts(FileSection):
    """The keys name the table's columns. Without them they are found by their usual names."""

    item: Label | None = None
    cost: Label | None = None
    category: Label | None = None


class TrialSampler(Sampler):
    wait_for_model: bool = False

    def lengthened(self, cap: int) -> Self:
        return super().lengthened(cap).model_copy(update={"wait_for_model": True})


class TrialModel(Section):
    estimator: Literal["auto", "model", "corrected"] = "auto"
    effect_family: Literal["auto", "normal", "gamma", "beta", "bernoulli"] = "auto"
    cost_family: Literal["auto", "normal", "gamma", "lognormal"] = "auto"
    cost_link: Literal["identity", "log"] | None = None
    factorisation: Factorisation = "cost_given_effect"
    hurdles: Literal["auto", "always", "never"] = "auto"
    effect_min: float | None = None
    effect_max: float | None = None
    missing: Literal["at_random", "complete_cases"] = "at_random"
    discount: Discount = Discount()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.cost_family, self.cost_link) in (("normal", "log"), ("lognormal", "identity")):
            raise ValueError("cost_link is for gamma costs; leave it out")
        if self.effect_min is not None and self.effect_max is not None and self.effect_min >= self.effect_max:
            raise ValueError("effect_min must be below effect_max")
        return self


class TrialPriors(Section):
    """SDs of normal priors, on the standardised scale."""

    intercept_sd: PriorScale = 2.5
    slope_sd: PriorScale = 2.5
    dispersion_sd: PriorScale = 2.5


class TrialAnalysis(Analysis):
    kind: Literal["trial"] = "trial"
    data: TrialData
    model: TrialModel = TrialModel()
    priors: TrialPriors = TrialPriors()
    eq5d: Eq5d | None = None
    unit_costs: UnitCosts | None = None
    sampler: TrialSampler = TrialSampler()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.data.imputation and self.model.missing == "complete_cases":
            raise ValueError("imputed data have no incomplete cases to leave out; leave out missing in [model]")
        return self
