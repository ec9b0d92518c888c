"""All that a decision tree's run finds."""

from dataclasses import dataclass

from cea_engine.cohort.findings import TimedFindings
from cea_engine.formulas.spec import FormulaAnalysis
from cea_engine.models.tree.model import TreeModel
from cea_engine.models.tree.spec import TreeAnalysis


@dataclass(frozen=True, kw_only=True)
class TreeFindings(TimedFindings):
    def rebuilt(self, analysis: FormulaAnalysis) -> TreeModel:
        assert isinstance(analysis, TreeAnalysis)
        assert self.people is not None
        return TreeModel(analysis, self.people)
