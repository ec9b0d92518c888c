"""Chained equations with local residual draws, in one arm.

Each variable with gaps is regressed on all the others. A gap gets its own prediction, plus the residual of one of the
few patients whose predictions lie nearest. The donor's value alone would be biased where those with gaps are unlike
anyone observed. A value at either end of the range is taken as it is, so heaps at zero and full health stay heaps.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from cea_engine.core.arrays import Bools, Floats
from cea_engine.inference.kernels import kernel, step
from cea_engine.inference.kernels.vector_math import add_gram, cholesky, clear, dot, predict, solve_lower, solve_upper

DONORS = 5
RIDGE = 0.05
LOW, HIGH = range(2)
OBSERVED, FITTED, DRAWN = range(3)  # rows of by_patient
PREDICTION, VALUE = range(2)  # rows of by_donor


class Imputer(NamedTuple):
    values: Floats  # variable × patient, standardised; the first variable is the constant
    missing: Bools
    donors: Bools
    bounds: Floats  # variable × (LOW, HIGH), of the values that are shifted and of where they may go
    by_patient: Floats  # working memory, as are the rest
    by_donor: Floats
    gram: Floats
    coef: Floats


@step
def _predictions(rng: Generator, imputer: Imputer, target: int) -> None:
    """By the fitted coefficients, for donors, and by a draw from their posterior, for the gaps."""
    values, gram, observed = imputer.values, imputer.gram, imputer.by_patient[OBSERVED]
    width, patients = values.shape
    for i in range(patients):
        observed[i] = imputer.donors[target, i]
    clear(gram)
    add_gram(values, 0, patients, width, observed, gram)
    fitted, drawn, squares, count = imputer.coef[0], imputer.coef[1], gram[target, target], gram[0, 0]
    for a in range(width):
        fitted[a] = gram[max(a, target), min(a, target)]
        gram[max(a, target), min(a, target)] = 0.0
        gram[a, a] += RIDGE
    fitted[target] = 0.0
    cholesky(gram, width)
    solve_lower(gram, fitted)
    sd = math.sqrt(max(squares - dot(fitted, fitted), 1e-9) / (2 * rng.standard_gamma(max(count - width + 1, 2.0) / 2)))
    for a in range(width):
        drawn[a] = fitted[a] + sd * rng.standard_normal() * (a != target)
    for index in range(2):
        solve_upper(gram, imputer.coef[index])
        predict(values, 0, patients, imputer.coef[index], imputer.by_patient[FITTED + index])


@step
def _sort_by_prediction(rows: Floats, count: int) -> None:
    """Shell sort, carrying the values along."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            key, value, place = rows[PREDICTION, i], rows[VALUE, i], i
            while place >= gap and rows[PREDICTION, place - gap] > key:
                rows[PREDICTION, place], rows[VALUE, place] = rows[PREDICTION, place - gap], rows[VALUE, place - gap]
                place -= gap
            rows[PREDICTION, place], rows[VALUE, place] = key, value
        gap //= 3


@step
def _match(rng: Generator, imputer: Imputer, target: int) -> None:
    values, missing, donors, count = imputer.values[target], imputer.missing[target], imputer.by_donor, 0
    for i in range(len(values)):
        if imputer.donors[target, i]:
            # A trace of noise orders ties at random, or a few donors would stand for all their like.
            donors[PREDICTION, count], donors[VALUE, count] = (
                imputer.by_patient[FITTED, i] + 1e-9 * rng.random(),
                values[i],
            )
            count += 1
    _sort_by_prediction(donors, count)
    for i in range(len(values)):
        if missing[i]:
            wanted, above, end = imputer.by_patient[DRAWN, i], 0, count
            while above < end:
                middle = (above + end) // 2
                above, end = (middle + 1, end) if donors[PREDICTION, middle] < wanted else (above, middle)
            below, chosen = above - 1, 0
            for _ in range(1 + int(rng.random() * min(DONORS, count))):
                if above == count or (
                    below >= 0 and wanted - donors[PREDICTION, below] < donors[PREDICTION, above] - wanted
                ):
                    chosen, below = below, below - 1
                else:
                    chosen, above = above, above + 1
            first = last = chosen
            while first > 0 and donors[PREDICTION, chosen] - donors[PREDICTION, first - 1] <= 1e-9:
                first -= 1
            while last + 1 < count and donors[PREDICTION, last + 1] - donors[PREDICTION, chosen] <= 1e-9:
                last += 1
            chosen = first + int(rng.random() * (last - first + 1))
            values[i], low, high = donors[VALUE, chosen], imputer.bounds[target, LOW], imputer.bounds[target, HIGH]
            if low <= values[i] < high:
                values[i] = min(max(values[i] + wanted - donors[PREDICTION, chosen], low), high)


@kernel
def impute(rng: Generator, imputer: Imputer, sweeps: int) -> None:
    for _ in range(sweeps):
        for target in range(len(imputer.values)):
            gaps = 0
            for absent in imputer.missing[target]:
                gaps += absent
            if gaps:
                _predictions(rng, imputer, target)
                _match(rng, imputer, target)
