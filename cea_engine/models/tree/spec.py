"""The analysis file of `kind = "tree"`."""

from typing import Literal

from pydantic import Field

from cea_engine.cohort.spec import StatesAnalysis, StatesModel
from cea_engine.core import limits
from cea_engine.core.spec import Label, Section
from cea_engine.formulas.spec import Arithmetic, Cell, Cells


class Node(Section):
    """Its amounts count for everyone who reaches it. A leaf's patients may `start` in a state of the cohort model.

    `year` is when it is reached, if that is later than the node before.
    """

    cost: Cell | Cells = 0.0
    effect: Cell = 0.0
    next: Cells = {}
    start: Label | Cells | None = None
    year: Arithmetic | None = Field(None, ge=0, le=150)


class TreeSettings(StatesModel):
    @property
    def has_cycles(self) -> bool:
        return bool(self.states)


class TreeAnalysis(StatesAnalysis):
    """The first node is the root."""

    kind: Literal["tree"] = "tree"
    model: TreeSettings = TreeSettings()
    nodes: dict[str, Node] = Field(min_length=1, max_length=limits.NODES)
