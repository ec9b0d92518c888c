"""The sections of every model that is written as formulas. A cell is a number or a formula."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from cea_engine.core import limits
from cea_engine.core.errors import InputError
from cea_engine.core.spec import Analysis, Section
from cea_engine.formulas.expressions import fixed_value, parse


def _worked_out(value: Any) -> Any:
    try:
        found = fixed_value(parse(value)) if isinstance(value, str) else value
    except InputError:
        return value
    return value if found is None else found


def _dotted(table: Any) -> Any:
    """TOML reads Drug.price = 1 as a table within a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            {f"{key}.{inner}": each for inner, each in _dotted(value).items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


Cell = float | str
Cells = dict[str, Cell]
Arithmetic = Annotated[float, BeforeValidator(_worked_out)]
Position = dict[str, float]  # the inputs that differ from the base case


class Correlated(Section):
    names: list[str] = Field(min_length=1, max_length=200)
    mean: list[Arithmetic]
    covariance: list[list[Arithmetic]]


class LookUp(Section):
    """A value holds from its point to the next, unless it is to be interpolated."""

    at: list[Arithmetic] = Field(min_length=1, max_length=limits.CYCLES)
    values: list[Arithmetic]
    interpolate: bool = False

    @model_validator(mode="after")
    def _has_a_value_a_point(self) -> Self:
        if not len(self.at) == len(set(self.at)) == len(self.values):
            raise ValueError("give one value for each point of at, and each point once")
        return self


class Described(Section):
    label: str = Field("", max_length=200)
    unit: str = Field("", max_length=40)
    source: str = Field("", max_length=1000)


class Sensitivity(Section):
    """Inputs to show. Where none are named, the most influential are."""

    pinned: list[str] | None = Field(None, max_length=30)
    thresholds: list[str] | None = Field(None, max_length=30)
    two_way: tuple[str, str] | None = None


class FormulaAnalysis(Analysis):
    PRESENTATION: ClassVar[tuple[str, ...]] = (*Analysis.PRESENTATION, "inputs", "scenarios", "sensitivity")

    parameters: Cells = Field({}, max_length=limits.PARAMETERS)
    correlated: dict[str, Correlated] = Field({}, max_length=100)
    tables: dict[str, LookUp] = Field({}, max_length=100)
    strategies: dict[str, Cells] = Field(min_length=1, max_length=limits.STRATEGIES)
    ranges: Annotated[dict[str, tuple[Arithmetic, Arithmetic]], BeforeValidator(_dotted)] = {}
    inputs: dict[str, Described] = {}
    scenarios: dict[str, Annotated[dict[str, Arithmetic], BeforeValidator(_dotted)]] = Field(
        {}, max_length=limits.SCENARIOS
    )
    sensitivity: Sensitivity = Sensitivity()
