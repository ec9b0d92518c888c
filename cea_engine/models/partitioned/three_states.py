"""The illness–death model, as a cross-check: overall survival follows from three moves, and is not fitted itself."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.curves.in_use import CurvesInUse, hazard_between
from cea_engine.curves.spec import AFTER_PROGRESSION, DEATH_BEFORE, OVERALL, PROGRESSION, PROGRESSION_FREE


@dataclass(frozen=True)
class ThreeStates:
    """The clock starts again at progression. Time on treatment is that of `others`."""

    moves: CurvesInUse
    others: CurvesInUse

    def cumulative(self, endpoint: str, arm: int, years: Floats, batch: slice | None) -> Floats:
        """Progressed(t) = Σₛ progressions in cycle s × S_after(t − the middle of s), over evenly spaced years."""
        if endpoint not in (OVERALL, PROGRESSION_FREE):
            return self.others.cumulative(endpoint, arm, years, None)
        progress, die = (
            hazard_between(self.moves.cumulative(name, arm, years, None))[:, 0] for name in (PROGRESSION, DEATH_BEFORE)
        )
        free = np.exp(-np.append(0.0, np.cumsum(progress + die)))
        entering = -np.diff(free) * progress / np.maximum(progress + die, 1e-300)
        lasting = np.exp(-self.moves.cumulative(AFTER_PROGRESSION, arm, years[1:] - years[1] / 2, None))[:, 0]
        progressed = np.append(0.0, np.convolve(entering, lasting)[: len(entering)])
        return -np.log(np.maximum(free + progressed * (endpoint == OVERALL), 1e-300))[:, None]
