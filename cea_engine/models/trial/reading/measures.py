"""Cost and effect as weighted sums of what was recorded."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Measure:
    """A patient's total is Σ weight × exposure × value over the components. Arrays are component × patient."""

    names: list[str]
    values: Floats  # NaN where missing
    weights: Floats  # by component
    times: Floats  # by component
    categories: list[str]  # by component
    exposure: Floats  # under 1 where a death cuts the component's period short
    informs: Bools  # recorded for a patient who lived through it, and so a guide to others' gaps

    @classmethod
    def of(
        cls, names: list[str], values: Floats, weights: Floats, times: Floats, categories: list[str] | None = None
    ) -> Self:
        return cls(
            names, values, weights, times, categories or [""] * len(names), np.ones_like(values), ~np.isnan(values)
        )

    def total_of(self, values: Floats) -> Floats:
        return self.weights @ (values * self.exposure)

    @property
    def total(self) -> Floats:
        return self.total_of(self.values)

    @property
    def complete(self) -> Bools:
        return ~np.isnan(self.total)

    def observed_range(self) -> tuple[Floats, Floats]:
        """Each component's least and greatest value among the living, as columns."""
        guides = self.informs | ~self.informs.any(axis=1, keepdims=True)
        values = np.nan_to_num(self.values)
        return (
            values.min(axis=1, keepdims=True, where=guides, initial=np.inf),
            values.max(axis=1, keepdims=True, where=guides, initial=-np.inf),
        )

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and most that each total can be once its gaps are filled."""
        low, high = (np.where(np.isnan(self.values), end, self.values) for end in self.observed_range())
        return self.total_of(low), self.total_of(high)

    def keep(self, wanted: Bools | Ints) -> Self:
        return replace(
            self, values=self.values[:, wanted], exposure=self.exposure[:, wanted], informs=self.informs[:, wanted]
        )

    def components(self, wanted: Bools) -> Self:
        names, categories = (np.array(labels)[wanted].tolist() for labels in (self.names, self.categories))
        return type(self).of(names, self.values[wanted], self.weights[wanted], self.times[wanted], categories)
