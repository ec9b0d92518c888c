"""Regressions refitted many times at once, each without some patients, and the error that their spread shows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cea_engine.core.arrays import Floats, Ints

CELLS_AT_ONCE = 4_000_000
FEWEST_DEGREES = 3.0


@dataclass(frozen=True)
class Refits:
    """`omitted` is refit × patient, 1 for those whom a refit leaves out."""

    omitted: csr_array

    @classmethod
    def without(cls, sets: list[Ints], patients: int) -> Self:
        rows, columns = np.repeat(np.arange(len(sets)), [len(each) for each in sets]), np.concatenate(sets)
        return cls(csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(sets), patients)))

    def among(self, patients: Ints) -> Self:
        return type(self)(self.omitted[:, patients])

    def sums(self, values: Floats) -> Floats:
        """refit × column: over the patients kept, of patient × column."""
        return values.sum(axis=0) - self.omitted @ values

    def kept(self) -> Floats:
        return 1 - self.omitted.toarray()

    def grams(self, x: Floats, weights: Floats) -> Floats:
        """X'WX of each refit, as the whole less the part left out."""
        width, left_out = x.shape[1], np.zeros((self.omitted.shape[0], x.shape[1] ** 2))
        step = max(1, CELLS_AT_ONCE // width**2)
        for start in range(0, len(x), step):
            part = np.s_[start : start + step]
            products = (x[part] * weights[part, None])[:, :, None] * x[part, None, :]
            left_out += self.omitted[:, part] @ products.reshape(len(products), -1)
        return (x.T * weights) @ x - left_out.reshape(-1, width, width)


def pooled_units(unit: Ints, stratum: Ints, at_most: int) -> Ints:
    """Each patient's unit, numbered from 0. If there are too many, those of a stratum are dealt into fewer."""
    _, first, unit = np.unique(unit, return_index=True, return_inverse=True)
    if len(first) <= at_most:
        return unit
    each, dealt = max(at_most // (stratum.max() + 1), 10), np.empty(len(first), np.int64)
    for index in range(stratum.max() + 1):
        own = np.flatnonzero(stratum[first] == index)
        dealt[own] = index * each + np.random.default_rng(index).permutation(len(own)) % each
    return np.unique(dealt[unit], return_inverse=True)[1]


def contributions(estimates: Floats, stratum: Ints) -> Floats:
    """√((G − 1)/G) (θ̄ − θ₋g) for each unit g, among the G of its stratum. Their products sum to the covariance."""
    found = np.empty_like(estimates)
    for index in np.unique(stratum):
        own = estimates[stratum == index]
        found[stratum == index] = (own.mean(axis=0) - own) * np.sqrt((len(own) - 1) / len(own))
    return found


def welch_degrees(differences: Floats, stratum: Ints, sizes: Floats) -> float:
    """Satterthwaite's (Σv)² / Σ(v²/ν) over the strata, at its least over the columns of `differences`.

    A stratum's ν is its effective number of units less one, (Σs)²/Σs² − 1, from their sizes s.
    """
    strata = stratum == np.unique(stratum)[:, None]
    own = ((strata @ sizes) ** 2 / (strata @ sizes**2).clip(1e-300) - 1).clip(1.0)
    variances = (strata @ differences**2)[:, (differences != 0).any(axis=0)]
    shares = variances / variances.sum(axis=0)
    return max(float((1 / ((1 / own) @ shares**2)).min(initial=np.inf)), FEWEST_DEGREES)
