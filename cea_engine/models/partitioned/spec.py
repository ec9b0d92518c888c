"""The analysis file of `kind = "partitioned"`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cea_engine.cohort.spec import AtStart, TimedAnalysis
from cea_engine.core import limits
from cea_engine.core.spec import Label, Positive, Section
from cea_engine.curves.spec import PartitionedChoices, PatientTimes, Published, Registry
from cea_engine.formulas.spec import Cell, Cells

Ratio = Cell | tuple[Positive, Positive, Positive]


class Comparator(Section):
    """A strategy that is no arm. Its hazards are an arm's, times ratios: each a cell, or [estimate, lower, upper]."""

    versus: Label
    overall: Ratio = 1.0
    progression_free: Ratio = 1.0
    on_treatment: Ratio = 1.0


class PartitionedOneOff(AtStart):
    death_cost: Cell = 0.0


class PartitionedAnalysis(TimedAnalysis):
    """A strategy has the curves of the arm or comparator with its name. Without `strategies`, each of those is one."""

    kind: Literal["partitioned"] = "partitioned"
    data: PatientTimes | None = None
    published: Published | None = None
    registry: Registry | None = None
    curves: PartitionedChoices = PartitionedChoices()
    comparators: dict[str, Comparator] = Field({}, max_length=limits.STRATEGIES)
    one_off: PartitionedOneOff = PartitionedOneOff()
    strategies: dict[str, Cells] = Field({}, max_length=limits.STRATEGIES)

    @model_validator(mode="after")
    def _has_evidence(self) -> Self:
        if not self.data and not self.published:
            raise ValueError("give patients' times in [data], or published curves in [published]")
        return self
