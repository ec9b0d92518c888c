"""The sections of a model that follows people over time."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cea_engine.core import limits
from cea_engine.core.spec import Discount, Label, Section
from cea_engine.curves.life_tables import LifeTable
from cea_engine.data.spec import FileSection
from cea_engine.formulas.spec import Arithmetic, Cell, Cells, FormulaAnalysis

Counting = Literal["trapezoid", "start", "end", "simpson"]
Discounting = Literal["each_count", "cycle_start"]


class TimeModel(Section):
    """The length of the model is `cycles`, or `horizon` in years. `male` is the share of men."""

    cycles: int | None = Field(None, ge=1, le=limits.CYCLES)
    horizon: Arithmetic | None = Field(None, gt=0, le=1e6)
    cycle_years: Arithmetic = Field(1.0, gt=0, le=100)
    counting: Counting = "trapezoid"
    discounting: Discounting = "each_count"
    discount: Discount = Discount()
    age: float | None = Field(None, ge=0, le=150)
    male: float | None = Field(None, ge=0, le=1)
    draws: int = Field(4000, ge=100, le=limits.SIMULATIONS)
    effect_unit: str = Field("QALY", min_length=1, max_length=40)
    higher_is_better: bool = True
    cost_categories: list[Label] = Field([], max_length=30)
    utility_norms: Literal["ara_brazier", "table"] | None = None
    severity: bool = False

    @property
    def has_cycles(self) -> bool:
        return True

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.has_cycles and (self.cycles is None) == (self.horizon is None):
            raise ValueError("give either horizon, in years, or cycles")
        if self.horizon and not 0.5 < self.horizon / self.cycle_years < limits.CYCLES + 0.5:
            raise ValueError(f"the horizon must be from 1 to {limits.CYCLES:,} cycles long")
        return self


class StatesModel(TimeModel):
    states: list[Label] = Field([], max_length=limits.STATES)
    tunnels: dict[str, Annotated[int, Field(ge=2, le=limits.STAGES)]] = {}


class Population(FileSection):
    """Its other columns can be used in formulas. `male` is the code for men in the column `sex`."""

    age: Label = "age"
    weight: Label = "weight"
    sex: Label | None = None
    male: Label | None = None
    unused: list[Label] = []


class Norms(FileSection):
    """The general population's utility by age and, if it has such a column, by sex."""

    age: Label = "age"
    value: Label | None = None
    sex: Label | None = None
    male: Label | None = None


class AtStart(Section):
    start_cost: Cell = 0.0
    start_effect: Cell = 0.0


class OneOff(AtStart):
    """Amounts at the start, and by state left and state entered."""

    costs: dict[str, Cells] = {}
    effects: dict[str, Cells] = {}


class TimedAnalysis(FormulaAnalysis):
    """A state's cost is a cell, or a cell for each category."""

    model: TimeModel
    population: Population | None = None
    life_table: LifeTable | None = None
    norms: Norms | None = None
    costs: dict[str, Cell | Cells] = {}
    utilities: Cells = {}


class StatesAnalysis(TimedAnalysis):
    model: StatesModel
    transitions: dict[str, Cells] = {}
    one_off: OneOff = OneOff()
