"""The sections that give times to events, and say which curves to fit to them."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cea_engine.core.errors import suggestion
from cea_engine.core.spec import Label, Positive, Section, TimeUnit
from cea_engine.curves.splines import TITLES
from cea_engine.data.spec import FileSection, PatientSection

OVERALL, PROGRESSION_FREE, ON_TREATMENT = "overall", "progression_free", "on_treatment"
PROGRESSION, DEATH_BEFORE, AFTER_PROGRESSION = "progression", "death_before_progression", "after_progression"
RECORDED, TRANSITIONS = (OVERALL, PROGRESSION_FREE, ON_TREATMENT), (PROGRESSION, DEATH_BEFORE, AFTER_PROGRESSION)
ENDPOINTS = {
    OVERALL: "Overall survival",
    PROGRESSION_FREE: "Progression-free survival",
    ON_TREATMENT: "Time on treatment",
    PROGRESSION: "Time to progression",
    DEATH_BEFORE: "Death before progression",
    AFTER_PROGRESSION: "Survival after progression",
}
AVERAGE = "average"


def _known(name: str) -> str:
    if name != AVERAGE and name not in TITLES:
        raise ValueError(f'there is no curve "{name}". {suggestion(name, [AVERAGE, *TITLES]).removesuffix(".")}')
    return name


CurveName = Annotated[str, AfterValidator(_known)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Endpoint(Section):
    """`value` is the one that means the event, if that is not plain."""

    time: Label
    event: Label
    value: Label | None = None


class PatientTimes(PatientSection):
    time_unit: TimeUnit
    overall: Endpoint
    progression_free: Endpoint | None = None
    on_treatment: Endpoint | None = None


class Published(FileSection):
    """Points read from Kaplan–Meier curves. Columns that are not named are found by their usual names."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("file", "at_risk_file")

    at_risk_file: str | None = None
    patients: dict[str, Annotated[int, Field(ge=2, le=100_000)]] = {}
    time_unit: TimeUnit
    control: Label | None = None
    treatment: Label | None = None
    endpoint: Label | None = None
    time: Label | None = None
    survival: Label | None = None


class Waning(Section):
    start_year: float = Field(ge=0)
    end_year: float = Field(ge=0)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.end_year < self.start_year:
            raise ValueError("end_year must not come before start_year")
        return self


class Belief(Section):
    """An expert's estimate and 95% interval for the share of those alive at `from_year` who reach `to_year`."""

    arm: Label | None = None
    from_year: float = Field(0.0, ge=0)
    to_year: Positive
    survival: Share
    lower: Share
    upper: Share

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not self.lower < self.survival < self.upper or self.to_year <= self.from_year:
            raise ValueError("survival must lie between lower and upper, and to_year come after from_year")
        return self


class MSpline(Section):
    """Knots are in years. `log_scale` is the mean and SD of log η, and `smoothness` the rate of σ's gamma prior."""

    knots: list[Positive] | None = Field(None, min_length=2, max_length=20)
    extra_knots: list[Positive] | None = Field(None, max_length=20)
    log_scale: tuple[float, Positive] | None = None
    smoothness: Positive = 2.0
    beliefs: list[Belief] = Field([], max_length=50)


class CurveChoices(Section):
    overall: CurveName = AVERAGE
    progression_free: CurveName = AVERAGE
    on_treatment: CurveName = AVERAGE
    progression: CurveName = AVERAGE
    death_before_progression: CurveName = AVERAGE
    after_progression: CurveName = AVERAGE
    fit: Literal["by_arm", "joint"] = "by_arm"


class PartitionedChoices(CurveChoices):
    population_mortality: Literal["floor", "additive"] | None = None
    waning: Waning | None = None
    mspline: MSpline = MSpline()


class Registry(FileSection):
    """Counts from outside the trial: of `at_risk` alive at `start`, in years, `survivors` were alive at `stop`."""

    start: Label = "start"
    stop: Label = "stop"
    at_risk: Label | None = None
    survivors: Label | None = None
    arm: Label | None = None  # that they are like; otherwise the comparator
