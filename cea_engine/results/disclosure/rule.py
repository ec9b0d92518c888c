"""The rule for counts, shares, histograms, percentiles, curves and groups."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError
from cea_engine.decision.groups import Groups
from cea_engine.inference.predictive import PERCENTILES, Percentiles

ROUNDING = 1e-6
TIME_STEPS = 50
WITH_OTHERS = "{}, with rarer groups"


def rough(values: ArrayLike, digits: int = 2) -> Floats:
    """
    >>> rough([12_345.6, 0.04567, 0.0]).tolist()
    [12000.0, 0.046, 0.0]
    """
    exact = np.asarray(values, float)
    return np.reshape([float(f"{value:.{digits}g}") for value in exact.ravel()], exact.shape)


def round_step(span: float, steps: int = TIME_STEPS) -> float:
    """The least of 1, 2 or 5 times a power of ten that covers the span in so many steps.

    >>> round_step(365), round_step(5)
    (10.0, 0.1)
    """
    power = 10.0 ** math.floor(math.log10(span / steps))
    return next(step * power for step in (1, 2, 5, 10) if step * power * steps >= span * (1 - ROUNDING))


@dataclass
class Rule:
    """`smallest` is k. `notes` say, by the title of an exhibit, what was done to it."""

    smallest: int
    notes: dict[str, str] = field(default_factory=dict)
    rare_labels: set[str] = field(default_factory=set)  # of the baseline table's rows that were pooled

    @property
    def few(self) -> str:
        return f"fewer than {self.smallest}"

    @property
    def rounding(self) -> str:
        return f"Shares are rounded to the nearest {self.smallest} patients, but never to none or all."

    def is_small(self, counts: ArrayLike) -> Bools:
        return (np.asarray(counts) > ROUNDING) & (np.asarray(counts) < self.smallest - ROUNDING)

    def require(self, counts: Iterable[int]) -> None:
        """For what no coarsening could hide, such as an arm's own mean."""
        if self.is_small(list(counts)).any():
            raise InputError(
                f"An arm has {self.few} patients, or events, so these results cannot leave without the data.",
                "Save the analysis with its data, and keep it as safely.",
            )

    def shares(self, shares: ArrayLike, sizes: ArrayLike) -> Floats:
        """
        >>> Rule(5).shares([0, 0.01, 0.22, 0.99], 100).tolist()
        [0.0, 0.05, 0.2, 0.95]
        """
        exact, step = np.asarray(shares, float), np.minimum(self.smallest / np.asarray(sizes), 0.5)
        rounded = np.clip(np.round(exact / step) * step, step, 1 - step)
        return np.where((exact > ROUNDING) & (exact < 1 - ROUNDING), rounded.round(6), exact)

    def pooled(self, counts: ArrayLike) -> Bools:
        """Which rows of row × column to pool: the small ones, then the next smallest until the pool is not small.

        Totals are pooled first, so that a table by arm never shows a row that a table of totals has pooled.

        >>> Rule(5).pooled([[1], [200], [30]]).tolist()
        [True, False, True]
        """
        cells = np.asarray(counts, float)
        totals, pool = cells.sum(axis=1, keepdims=True), np.zeros(len(cells), bool)
        for table in (totals, cells):
            pool |= self.is_small(table).any(axis=1)
            for row in np.argsort(totals[:, 0], kind="stable"):
                pool[row] |= self.is_small(table[pool].sum(axis=0)).any()
        return pool

    def breaks(self, counts: Floats) -> Ints:
        """From column × interval: the ends, from 0, of runs of intervals in which no column's count is small.

        >>> Rule(5).breaks(np.array([[3, 3, 9, 6, 1]])).tolist()
        [0, 2, 3, 5]
        """
        ends, last = [0], counts.shape[1]
        for end in range(1, last):
            within, later = counts[:, ends[-1] : end].sum(axis=1), counts[:, end:].sum(axis=1)
            if within.any() and later.any() and not (self.is_small(within) | self.is_small(later)).any():
                ends.append(end)
        return np.array([*ends, last])

    def histogram(self, shares: Floats, size: int) -> Floats:
        """Thin bins share their patients evenly with their neighbours."""
        levelled = np.array(shares, float)
        for start, stop in pairwise(self.breaks(size * shares[None])):
            levelled[start:stop] = shares[start:stop].mean()
        return levelled

    def percentiles(self, check: Percentiles, sizes: list[int]) -> Percentiles:
        """Each becomes the mean of a band of them that spans at least k patients. Simulated ones are banded alike."""
        observed, predicted = np.array(check.observed, float), np.array(check.predicted, float)
        for arm, size in enumerate(sizes):
            if size < self.smallest:
                return Percentiles(np.nan * observed, np.nan * predicted)
            width = max(self.smallest, math.ceil(100 * self.smallest / max(size - 1, 1)) + 1)
            for band in np.array_split(np.arange(len(PERCENTILES)), max(len(PERCENTILES) // width, 1)):
                observed[arm, band] = rough(observed[arm, band].mean(), 3)
                predicted[:, arm, band] = rough(predicted[:, arm, band].mean(axis=1, keepdims=True), 3)
        self.notes["Could the model have produced these data?"] = (
            f"Percentiles are averaged in bands of at least {self.smallest} patients."
        )
        return Percentiles(observed, predicted)

    def groups(self, groups: Groups) -> Groups:
        """The pool takes the place of its largest member, and has the mean of its members' effects."""
        sizes = np.array(groups.sizes)
        if not (pool := self.pooled(sizes[:, None])).any():
            return groups
        largest = int((sizes * pool).argmax())
        names, judged, effects = list(groups.names), list(groups.judged), groups.effects.copy()
        names[largest] = "Rarer groups" if self.is_small(sizes[largest]) else WITH_OTHERS.format(names[largest])
        effects[:, largest] = np.average(effects[:, pool], axis=1, weights=sizes[pool])
        sizes[largest], pool[largest] = sizes[pool].sum(), False
        kept = np.flatnonzero(~pool)
        return Groups([names[at] for at in kept], sizes[kept].tolist(), effects[:, kept], [judged[at] for at in kept])
