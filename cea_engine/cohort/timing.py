"""A model's cycles, and what a year's reward in each is worth at the start."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cea_engine.cohort.spec import Counting, Discounting, TimeModel
from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError
from cea_engine.core.spec import Discount
from cea_engine.formulas.model import DISCOUNT_COST, DISCOUNT_EFFECT, HORIZON
from cea_engine.formulas.spec import Position

CYCLE_NAMES = {"a week": (7 / 365.25, 1 / 52), "a month": (1 / 12,), "a quarter": (0.25,), "a year": (1.0,)}
COUNTING_WORDS = {
    "start": "at the start of each cycle",
    "end": "at the end of each cycle",
    "trapezoid": "at the mean of each cycle's start and end (the trapezoid rule)",
    "simpson": "by Simpson's rule",
}


def cycle_name(years: float) -> str | None:
    return next((name for name, lengths in CYCLE_NAMES.items() if np.isclose(years, lengths, rtol=1e-6).any()), None)


def early_shares(counting: Counting, cycles: int) -> Floats:
    """The share of each cycle's reward that goes to those in a state at its start, and not at its end.

    Simpson's rule weights times by ⅓, 4⁄3, ⅔ … ⅓, and ends an odd number of cycles with his three-eighths rule.

    >>> early_shares("simpson", 5).round(3).tolist()
    [0.333, 0.667, 0.375, 0.5, 0.625]
    """
    if counting != "simpson" or cycles == 1:
        return np.full(cycles, {"start": 1.0, "end": 0.0}.get(counting, 0.5))
    ending = [3 / 8, 1 / 2, 5 / 8] * (cycles % 2)
    return np.array([1 / 3, 2 / 3] * ((cycles - len(ending)) // 2) + ending)


class Weights(NamedTuple):
    """Each is (cost, effect) × cycle: discounted years for the counts at a cycle's start and end, and the worth of an
    amount on moving.
    """

    early: Floats
    late: Floats
    moving: Floats


@dataclass(frozen=True)
class Timing:
    cycles: int
    cycle_years: float
    counting: Counting
    discounting: Discounting
    rates: tuple[float, float]

    @classmethod
    def of(cls, model: TimeModel) -> Self:
        cycles = model.cycles or max(round((model.horizon or 0) / model.cycle_years), 1)
        return cls(
            cycles, model.cycle_years, model.counting, model.discounting, (model.discount.cost, model.discount.effect)
        )

    @property
    def years(self) -> Floats:
        return np.arange(self.cycles + 1) * self.cycle_years

    def settings(self) -> Position:
        return {DISCOUNT_COST: self.rates[0], DISCOUNT_EFFECT: self.rates[1], HORIZON: self.cycles * self.cycle_years}

    def changed(self, settings: Position) -> Self:
        wanted = self.settings() | settings
        rates, cycles = (wanted[DISCOUNT_COST], wanted[DISCOUNT_EFFECT]), round(wanted[HORIZON] / self.cycle_years)
        if not 0 <= min(rates) <= max(rates) <= 0.3:
            raise InputError("A discount rate must be from 0 to 0.3.", "Write 3.5% as 0.035.")
        if not wanted[HORIZON] > 0 or cycles > limits.CYCLES:
            raise InputError(f"The horizon must be from 1 to {limits.CYCLES:,} cycles long.")
        return replace(self, cycles=max(cycles, 1), rates=rates)

    def worth(self, years: Floats) -> Floats:
        """(cost, effect) × time: (1 + rate)⁻ᵗ."""
        return (1 + np.array(self.rates)[:, None]) ** -years

    def weights(self) -> Weights:
        worth, share = self.worth(self.years), early_shares(self.counting, self.cycles)
        at_start, at_end = worth[:, :-1], worth[:, 1:] if self.discounting == "each_count" else worth[:, :-1]
        return Weights(self.cycle_years * share * at_start, self.cycle_years * (1 - share) * at_end, at_end)

    def description(self) -> list[str]:
        length = cycle_name(self.cycle_years) or f"{self.cycle_years:.4g} years"
        discount = Discount(cost=self.rates[0], effect=self.rates[1]).description()
        at_start = " Each cycle is discounted whole, at its start." * (
            self.discounting == "cycle_start" and any(self.rates)
        )
        return [
            f"The horizon is {self.years[-1]:.4g} years, in {self.cycles:,} cycles of {length}, counted "
            f"{COUNTING_WORDS[self.counting]}.",
            discount + at_start,
        ]
