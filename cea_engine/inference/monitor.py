"""How a fit tells whoever is watching how it is going, and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import Estimator
from cea_engine.inference.diagnostics import Diagnostics


@dataclass(frozen=True)
class Running:
    """The answer so far. `model` has every iteration, warm-up included, chain after chain."""

    model: Draws
    chains: int
    corrected: Draws | None = None
    leads: Estimator = "model"  # unless the finished fit decides otherwise

    def versus(self, comparator: str) -> "Running":
        corrected = self.corrected and self.corrected.versus(comparator)
        return replace(self, model=self.model.versus(comparator), corrected=corrected)

    def model_after(self, iterations: int) -> Draws:
        """From the second half of that many."""
        rows = np.arange(len(self.model.cost)).reshape(self.chains, -1)[:, iterations // 2 : iterations].ravel()
        return replace(self.model, cost=self.model.cost[rows], effect=self.model.effect[rows])


@dataclass(frozen=True)
class Progress:
    """`planned` is the next point at which the run may stop, and `cap` the last."""

    done: tuple[int, ...]  # by chain
    planned: int
    cap: int
    warmup: int
    seconds_left: float
    traces: dict[str, Floats]  # each chain × iteration
    diagnostics: Diagnostics | None
    running: Running | None = None


class Monitor:
    """Ignores everything; the command line and the job runner override what they need."""

    def stage(self, description: str) -> None:
        """A new step of the fit begins."""

    def progress(self, progress: Progress) -> None:
        """The chains have advanced."""

    def fraction(self, done: float) -> None:
        """A step without chains is this far along."""

    def checkpoint(self, state: Callable[[], Arrays]) -> None:
        """The fit could be resumed from `state()`, which is computed only if wanted."""

    def check(self) -> None:
        """Raise Cancelled if the fit should stop."""
