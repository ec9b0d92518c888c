"""The analysis file of `kind = "draws"`."""

from typing import Literal

from pydantic import Field

from cea_engine.core import limits
from cea_engine.core.spec import Analysis, Label, Section
from cea_engine.data.spec import FileSection


class DrawsData(FileSection):
    """Without `parameters`, they are all the columns of `parameters_file`, or else this file's spare numeric ones."""

    FILE_KEYS = ("file", "parameters_file")

    parameters_file: str | None = None
    parameters_sheet: Label | None = None
    parameters: list[Label] | None = None
    higher_is_better: bool = True
    effect_unit: str = Field("QALY", min_length=1, max_length=40)


class Columns(Section):
    effect: Label
    cost: Label


class DrawsAnalysis(Analysis):
    kind: Literal["draws"] = "draws"
    data: DrawsData = DrawsData()
    strategies: dict[str, Columns] = Field({}, max_length=limits.STRATEGIES)
