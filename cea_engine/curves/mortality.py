"""Death rates by age, for everyone or for each sex."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats, Ints
from cea_engine.core.errors import InputError


@dataclass(frozen=True)
class Mortality:
    """Each rate holds from its age to the next, and the last one from then on."""

    ages: Floats
    rates: Floats  # age × (everyone,) or age × (female, male)
    ends: float | None = None  # the age at which the table stops, unless its last row is open-ended

    @property
    def by_sex(self) -> bool:
        return self.rates.shape[1] > 1

    def _rows(self, age: Floats) -> Ints:
        if np.any(age < self.ages[0] - 1e-9):
            raise InputError(
                f"mortality is needed at age {np.nanmin(age):g}, but the life table begins at {self.ages[0]:g}.",
                "Extend it.",
            )
        return np.searchsorted(self.ages, np.add(age, 1e-9), side="right") - 1

    def __call__(self, age: Floats, male: Floats | float = 0.0) -> Floats:
        """`male` is 0 or 1."""
        rates = self.rates[self._rows(age)]
        return np.where(np.isnan(age), np.nan, np.where(male, rates[..., -1], rates[..., 0]))

    def survival(self, age: float, years: Floats, male: float = 0.0) -> Floats:
        """S(t) = exp(−∫ rate) from that age. With a share of men it mixes the sexes' curves, not their rates."""
        reached = np.append(age, age + years)
        rows = self._rows(reached)
        at_rows = np.vstack(
            [np.zeros(self.rates.shape[1]), np.cumsum(np.diff(self.ages)[:, None] * self.rates[:-1], axis=0)]
        )
        hazard = at_rows[rows] + (reached - self.ages[rows])[:, None] * self.rates[rows]
        curves = np.exp(hazard[0] - hazard[1:])
        return (1 - male) * curves[:, 0] + male * curves[:, -1]
