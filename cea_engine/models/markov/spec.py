"""The analysis file of `kind = "markov"`. A cell is a number or a formula."""

from typing import Annotated, Literal

from pydantic import Field

from cea_engine.core import limits
from cea_engine.core.spec import Analysis, Discount, Label, Section
from cea_engine.data.spec import FileSection, PatientSection

Cell = float | str
Cells = dict[str, Cell]
OutcomeModel = Literal["unadjusted", "adjusted", "linear_interaction", "unrestricted_spline", "monotonic_spline"]


class CohortModel(Section):
    states: list[Label] = Field(min_length=2, max_length=limits.STATES)
    start: Cells
    cycles: int = Field(ge=1, le=limits.CYCLES)
    cycle_years: float = Field(1.0, gt=0, le=100)
    counting: Literal["trapezoid", "start", "end"] = "trapezoid"
    discount: Discount = Discount()
    age: float | None = Field(None, ge=0, le=150)
    tunnels: dict[str, Annotated[int, Field(ge=2, le=limits.STATES)]] = {}
    draws: int = Field(4000, ge=100, le=limits.SIMULATIONS)


class Population(FileSection):
    age: Label = "age"
    weight: Label = "weight"


class LifeTable(FileSection):
    """Annual death rates in the column `rate`, or probabilities of dying within the year in `probability`."""

    age: Label = "age"
    rate: Label | None = None
    probability: Label | None = None


class TrialEvidence(PatientSection):
    outcome: Label
    event: Label | None = None
    modifier: Label = "age"
    model: OutcomeModel = "unrestricted_spline"
    direction: Literal["either", "rising", "falling"] = "either"
    true_risk: str | None = None


class OneOff(Section):
    """Amounts at the start, and by state left and state entered."""

    start_cost: Cell = 0.0
    start_effect: Cell = 0.0
    costs: dict[str, Cells] = {}
    effects: dict[str, Cells] = {}


class MarkovAnalysis(Analysis):
    kind: Literal["markov"] = "markov"
    model: CohortModel
    population: Population | None = None
    life_table: LifeTable | None = None
    trial: TrialEvidence | None = None
    parameters: Cells = Field({}, max_length=limits.PARAMETERS)
    ranges: dict[str, tuple[float, float]] = {}
    transitions: dict[str, Cells] = {}
    costs: Cells = {}
    utilities: Cells = {}
    one_off: OneOff = OneOff()
    strategies: dict[str, Cells] = Field(min_length=1, max_length=limits.STRATEGIES)
