"""The sections that analysis files of every kind share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator

from cea_engine.core.errors import InputError, Setting, quoted
from cea_engine.core.limits import ITERATIONS

TimeUnit = Literal["days", "weeks", "months", "years"]
YEARS_PER_UNIT: dict[str, float] = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1.0}


def _as_label(value: Any) -> Any:
    return str(value) if isinstance(value, bool | int | float) else value


Label = Annotated[str, BeforeValidator(_as_label)]
Positive = Annotated[float, Field(gt=0)]
AnnualRate = Annotated[float, Field(ge=0, le=0.3)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Discount(Section):
    """Annual rates, as fractions: 0.035 is 3.5%."""

    cost: AnnualRate = 0.0
    effect: AnnualRate = 0.0

    def description(self) -> str:
        if not self.cost and not self.effect:
            return "Nothing is discounted."
        return f"Costs are discounted at {100 * self.cost:g}% a year and effects at {100 * self.effect:g}%."


def undiscountable(column: str, instead: str) -> InputError:
    return InputError(
        f"{quoted(column)} is a total, and a total cannot be discounted afterwards.",
        (
            f"Give {instead}, or turn on ",
            Setting("data.already_discounted"),
            " if you have discounted it, or set the rate to 0.",
        ),
    )


class Decision(Section):
    """How results are judged and shown. Nothing here reaches a sampler."""

    wtp: float = Field(25_000.0, ge=0, le=1e15)
    currency: str = Field("£", max_length=12)
    comparator: Label | None = None
    perspective: str = Field("", max_length=200)
    price_year: int | None = Field(None, ge=1900, le=2200)
    prices: dict[str, Annotated[float, Field(ge=0, le=1e15)]] = {}  # by strategy: what its cost includes, per patient
    price_input: str | None = None


CheersItem = Literal[
    "abstract", "background", "plan", "population", "setting", "comparators", "perspective", "horizon", "discount",
    "outcomes", "measurement", "valuation", "resources", "currency", "model", "assumptions", "heterogeneity",
    "distribution", "uncertainty", "engagement", "parameters", "results", "effect_of_uncertainty",
    "effect_of_engagement", "limitations", "funding", "conflicts",
]  # fmt: skip


class Authored(Section):
    """What only the report's authors can say."""

    question: str = Field("", max_length=400)
    cheers: dict[CheersItem, Annotated[str, Field(max_length=4000)]] = {}


class Study(Section):
    """Measures one parameter as the mean of patients with this SD or, without one, as a proportion."""

    parameter: str
    patient_sd: Positive | None = None
    sizes: list[Annotated[int, Field(ge=1, le=10**9)]] = Field(
        [10, 30, 100, 300, 1000, 3000], min_length=1, max_length=30
    )


class Information(Section):
    """`population` is the number of people affected each year."""

    population: float | None = Field(None, ge=0, le=1e10)
    years: int = Field(10, ge=1, le=200)
    discount: AnnualRate = 0.035
    groups: dict[str, list[str]] = Field({}, max_length=100)
    study: Study | None = None


class Sampler(Section):
    """Without `iterations`, sampling goes on until it converges or reaches `max_iterations`."""

    seed: int = Field(1, ge=0, le=2**53 - 1)
    chains: int = Field(4, ge=1, le=16)
    iterations: int | None = Field(None, ge=20, le=ITERATIONS)
    warmup: int | None = Field(None, ge=0, le=500_000)
    max_iterations: int = Field(20_000, ge=100, le=ITERATIONS)

    @model_validator(mode="after")
    def _leaves_draws(self) -> Self:
        key = "iterations" if self.iterations else "max_iterations"
        if self.warmup is not None and self.warmup + 10 > getattr(self, key):
            raise ValueError(f"{key} includes the warm-up, so it must exceed warmup ({self.warmup}) by at least 10")
        return self

    def lengthened(self, cap: int) -> Self:
        """The same chains, run until all of them converge or reach the cap."""
        return self.model_copy(update={"iterations": None, "max_iterations": cap})


class Analysis(Section):
    """A validated analysis file. Each kind adds its own sections."""

    PRESENTATION: ClassVar[tuple[str, ...]] = ("title", "decision", "value_of_information", "report")

    kind: str
    title: str = Field("", max_length=200)
    decision: Decision = Decision()
    value_of_information: Information = Information()
    report: Authored = Authored()
    sampler: Sampler = Sampler()

    _source: Any = PrivateAttr(None)  # where its files come from; set by load_analysis

    def settings(self) -> dict[str, Any]:
        """As plain data, defaults included, so that a later release reads the same analysis."""
        return self.model_dump(mode="json", exclude_none=True)

    def fit_settings(self) -> dict[str, Any]:
        """The settings that the draws depend on."""
        return self.model_dump(mode="json", exclude_none=True, exclude=dict.fromkeys(self.PRESENTATION, True))
