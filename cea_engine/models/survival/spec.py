"""The analysis file of `kind = "survival"`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cea_engine.core.spec import Analysis, Discount, Label, Positive, Sampler, Section, TimeUnit
from cea_engine.data.spec import FileSection, MissingCovariates, PatientSection

Columns = Label | Annotated[list[Label], Field(min_length=1)]
CostFamily = Annotated[
    Literal["auto", "normal", "lognormal"], BeforeValidator(lambda name: "normal" if name == "gaussian" else name)
]
PriorScale = Annotated[float, Field(ge=0.01, le=10)]


class Claims(FileSection):
    """Costs as a row a claim. Without `file`, the claims are the rows of the patient file."""

    id: Label | None = None
    amount: Label
    start: Label
    end: Label | None = None
    category: Label | None = None
    time_unit: TimeUnit | None = None
    origin: Label | None = None


class SurvivalData(PatientSection):
    cost: Columns | None = None
    claims: Claims | None = None
    time: Label | None = None
    start: Label | None = None
    end: Label | None = None
    time_unit: TimeUnit
    event: Label
    death: Label | None = None
    qaly: Columns | None = None
    period: Positive | None = None
    already_discounted: bool = False
    missing_covariates: MissingCovariates = "stop"

    @model_validator(mode="after")
    def _has_follow_up_and_costs(self) -> Self:
        if (self.time is None) != bool(self.start and self.end) or (self.start is None) != (self.end is None):
            raise ValueError("give follow-up either as time, or as the dates start and end")
        if (self.cost is None) == (self.claims is None):
            raise ValueError("give costs either as cost, or as the section [data.claims]")
        if self.claims and self.id is None:
            raise ValueError("claims need id, the column that says which patient is which")
        return self


class SurvivalModel(Section):
    horizon: Positive
    estimator: Literal["auto", "model", "corrected"] = "auto"
    cost_family: CostFamily = "auto"
    discount: Discount = Discount()
    effect_modifiers: list[Label] | None = None
    partition: Literal["information", "binder"] = "information"


class SurvivalPriors(Section):
    preset: Literal["standardised", "paper"] = "standardised"
    cost_sd: PriorScale = 1.0
    hazard_sd: PriorScale = 2.0
    hazard_weight: float = Field(0.1, ge=0.001, le=1000)
    hazard_smoothing: float = Field(5.0, ge=0.001, le=1000)
    intervals: int = Field(20, ge=2, le=100)
    nu: float = Field(1.0, ge=0.01, le=1e6)


class SurvivalSampler(Sampler):
    wait_for_subgroups: bool = False

    def lengthened(self, cap: int) -> Self:
        return super().lengthened(cap).model_copy(update={"wait_for_subgroups": True})


class SurvivalAnalysis(Analysis):
    kind: Literal["survival"] = "survival"
    data: SurvivalData
    model: SurvivalModel
    priors: SurvivalPriors = SurvivalPriors()
    sampler: SurvivalSampler = SurvivalSampler()
