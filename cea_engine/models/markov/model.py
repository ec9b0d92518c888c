"""A cohort that starts in some states and moves among them."""

import numpy as np

from cea_engine.cohort.evaluation import Entry, Evaluator, Supply, no_evidence
from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.people import People
from cea_engine.cohort.runner import Accrued, run_cohorts
from cea_engine.cohort.structure import build_structure, starting_shares
from cea_engine.inference.monitor import Monitor
from cea_engine.models.markov.spec import MarkovAnalysis


class MarkovModel(TimedModel):
    analysis: MarkovAnalysis

    def __init__(
        self,
        analysis: MarkovAnalysis,
        people: People,
        supply: Supply = no_evidence,
        supplied: frozenset[str] = frozenset(),
    ) -> None:
        super().__init__(analysis, people, supply, supplied)
        self.structure = build_structure(analysis, self.parameters)
        self.states, self.moves, self.compartments = (
            self.structure.states,
            self.structure.moves,
            self.structure.spans[-1].stop,
        )
        self.start = starting_shares(self.parameters, self.states, analysis.model.start)

    def entries(self) -> list[Entry]:
        return [*self.start.values(), *self.structure.entries()]

    def accrue(self, cells: Evaluator, monitor: Monitor, detailed: bool) -> Accrued:
        start = np.zeros((len(self.states), cells.grid.age.shape[1], cells.draws))
        for state, share in cells.shares(self.start, "The starting shares").items():
            start[state] = share.at(0)[0]
        return run_cohorts(self.structure, cells, start, monitor, detailed)
