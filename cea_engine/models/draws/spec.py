"""The analysis file of `kind = "draws"`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cea_engine.core import limits
from cea_engine.core.spec import Analysis, Label, Section
from cea_engine.data.spec import FileSection


class DrawsData(FileSection):
    """Costs, effects and parameters are columns of `file`, or each a table of its own: a file, or a part of one.

    Without `parameters`, they are all the columns of their own table, or else this file's spare numeric ones.
    """

    FILE_KEYS = ("file", "costs_file", "effects_file", "parameters_file")

    costs_file: str | None = None
    costs_sheet: Label | None = None
    effects_file: str | None = None
    effects_sheet: Label | None = None
    parameters_file: str | None = None
    parameters_sheet: Label | None = None
    parameters: list[Label] | None = None
    higher_is_better: bool | None = None
    effect_unit: str | None = Field(None, min_length=1, max_length=40)

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if bool(self.costs_file or self.costs_sheet) != bool(self.effects_file or self.effects_sheet):
            raise ValueError("say where both the costs and the effects are, or give one file that has both")
        return self


class Columns(Section):
    effect: Label
    cost: Label


class DrawsAnalysis(Analysis):
    kind: Literal["draws"] = "draws"
    data: DrawsData = DrawsData()
    strategies: dict[str, Columns] = Field({}, max_length=limits.STRATEGIES)
