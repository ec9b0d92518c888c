"""The object that every kind of analysis ends in."""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import capital


@dataclass(frozen=True)
class Estimate:
    """A mean, its SD and a central 95% interval."""

    mean: float
    sd: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Floats) -> Self:
        lower, upper = np.quantile(draws, [0.025, 0.975])
        return cls(float(draws.mean()), float(draws.std(ddof=1)) if len(draws) > 1 else 0.0, float(lower), float(upper))

    def as_dict(self) -> dict[str, float]:
        return asdict(self)


class Amounts(NamedTuple):
    """Costs and effects, in arrays of one shape."""

    cost: Floats
    effect: Floats

    def nmb(self, wtp: float) -> Floats:
        """Net monetary benefit, κ·E − C."""
        return wtp * self.effect - self.cost


@dataclass(frozen=True)
class Draws:
    """Joint draws of each strategy's mean cost and mean effect, draw × strategy. The comparator is first."""

    strategies: tuple[str, ...]
    cost: Floats
    effect: Floats
    unit: str = "QALY"  # what willingness to pay is per
    units: str = "QALYs"
    higher_is_better: bool = True

    def __post_init__(self) -> None:
        # Sums depend in their last digits on the layout in memory, which saving does not keep.
        for name in ("cost", "effect"):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))

    @property
    def uncertain(self) -> bool:
        """False for a single deterministic run."""
        return len(self.cost) > 1

    @property
    def gain_label(self) -> str:
        return f"{capital(self.units)} {'gained' if self.higher_is_better else 'avoided'}"

    @property
    def benefit(self) -> Floats:
        """The effect, signed so that more is better."""
        return self.effect if self.higher_is_better else -self.effect

    @property
    def extra_cost(self) -> Floats:
        """Each strategy minus the comparator."""
        return self.cost - self.cost[:, :1]

    @property
    def gain(self) -> Floats:
        return self.benefit - self.benefit[:, :1]

    def nmb(self, wtp: float) -> Floats:
        """Incremental net monetary benefit, κ·ΔE − ΔC; the comparator's is 0."""
        return wtp * self.gain - self.extra_cost

    def versus(self, comparator: str) -> Self:
        """The same draws with another comparator first."""
        first = self.strategies.index(comparator)
        order = [first, *(index for index in range(len(self.strategies)) if index != first)]
        names = tuple(self.strategies[index] for index in order)
        return replace(self, strategies=names, cost=self.cost[:, order], effect=self.effect[:, order])

    def thinned(self, at_most: int) -> Self:
        """Evenly spaced draws, for drawing."""
        spacing = -(-len(self.cost) // at_most)
        return replace(self, cost=self.cost[::spacing], effect=self.effect[::spacing])
