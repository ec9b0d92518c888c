"""When each patient's costs or QALYs accrued."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats, Ints


@dataclass(frozen=True)
class History:
    """A row an amount, which accrues evenly from `start` to `end`, or at once if they are equal."""

    patients: int
    patient: Ints
    start: Floats
    end: Floats
    amount: Floats
    force: float = 0.0  # of discounting, for a unit of time
    period: float | None = None  # if amounts are known only as totals over periods of this length
    category: Ints | None = None
    categories: tuple[str, ...] = ()

    def _accrued(self, time: float) -> Floats:
        """By row: amount × share accrued × the mean of e^(−force·t) over that share."""
        length = self.end - self.start
        elapsed = np.clip(time - self.start, 0, length)
        share = np.divide(elapsed, length, out=(self.end <= time).astype(float), where=length > 0)
        if self.force:
            fading = np.maximum(self.force * elapsed, 1e-12)
            share *= np.exp(-self.force * self.start) * -np.expm1(-fading) / fading
        return self.amount * share

    def until(self, time: float = np.inf) -> Floats:
        """Each patient's discounted total up to and including that time."""
        totals = np.bincount(self.patient, self._accrued(time), self.patients)
        # A claim and its refund may not cancel to the last digit, and a cost of exactly 0 is modelled apart.
        return np.where(np.abs(totals) < 1e-9 * np.abs(totals).mean(), 0.0, totals)

    def by_category(self, time: float) -> Floats:
        """The same as patient × category."""
        assert self.category is not None
        cells = self.patient * len(self.categories) + self.category
        totals = np.bincount(cells, self._accrued(time), self.patients * len(self.categories))
        return totals.astype(float, copy=False).reshape(self.patients, -1)
