"""Penalised regressions that learn how much to shrink each kind of term.

Coefficient j has the prior N(0, 1/λⱼ), in units of the residual SD if there is one. The precisions follow
MacKay's updates, λ = γ / β², where γⱼ = 1 − λⱼ Var(βⱼ) is the share of a parameter that the data determine.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy.special import expit

from cea_engine.core.arrays import Bools, Floats, Ints

LEVEL, LINEAR, CURVE, PAIR, BY_ARM = range(5)
FIRST_PRECISION = np.array([1e-6, 10.0, 100.0, 400.0, 100.0])  # by kind of term
# A term's own precision is pulled towards its kind's as if by so many coefficients, so that the few
# confounders that matter among hundreds are not shrunk with the rest.
PULL = np.array([np.inf, 1.0, 8.0, 4.0, 2.0])
MOST_KNOTS, MOST_TERMS, MOST_CELLS = 5, 300, 30_000_000
ROWS_AT_ONCE = 8192
LINEAR_ROUNDS, LATER_ROUNDS, NEWTON_ROUNDS = 6, 2, 20


@dataclass(frozen=True)
class Terms:
    """`values` is patient × term, and `kind` says what each term is: LEVEL, LINEAR, …"""

    values: Floats
    kind: Ints

    @classmethod
    def flexible(cls, covariates: Floats) -> Self:
        """A constant, the standardised covariates, broken lines in the continuous ones and, if few, their products."""
        patients, count = covariates.shape
        z = ((covariates - covariates.mean(axis=0)) / covariates.std(axis=0)).T
        spare = min(MOST_TERMS, patients // 4, MOST_CELLS // patients) - count
        continuous = [row for row in z if ((row != row.min()) & (row != row.max())).any()]
        knots = int(np.clip(spare // max(len(continuous), 1), 1, MOST_KNOTS))
        curves = [curve for row in continuous for curve in _bends(row, knots)]
        few = count * (count - 1) // 2 <= spare - len(curves)
        products = [left * right for left, right in combinations(z.clip(-2.5, 2.5), 2)] if few else []
        pairs = [product - product.mean() for product in products]
        kind = np.repeat([LEVEL, LINEAR, CURVE, PAIR], [1, count, len(curves), len(pairs)])
        return cls(np.column_stack([np.ones(patients), *z, *curves, *pairs]), kind)

    def with_arm(self, arm: Floats) -> Self:
        """The arm and its products with the linear terms are added at the end."""
        crossed = self.kind <= LINEAR
        kind = np.where(self.kind[crossed] == LEVEL, LEVEL, BY_ARM)
        values = np.hstack([self.values, arm[:, None] * self.values[:, crossed]])
        return type(self)(values, np.append(self.kind, kind))


def _bends(z: Floats, knots: int) -> list[Floats]:
    """|z − k| at quantiles k, less the straight line that fits each best."""
    at = np.unique(np.quantile(z, (np.arange(knots) + 0.5) / knots, method="lower"))
    bends = [np.abs(z - knot) for knot in at if z.min() < knot < z.max()]
    return [bend - bend.mean() - z * (bend @ z) / len(z) for bend in bends]


def _in_parts(rows: Ints) -> Iterator[Ints]:
    """So that a large matrix is never copied whole."""
    return (rows[start : start + ROWS_AT_ONCE] for start in range(0, len(rows), ROWS_AT_ONCE))


def _gram(values: Floats, weights: Floats) -> Floats:
    """X'WX"""
    total = np.zeros((values.shape[1],) * 2)
    for rows in _in_parts(np.flatnonzero(weights)):
        scaled = values[rows] * np.sqrt(weights[rows])[:, None]
        total += scaled.T @ scaled
    return total


def _relearned(precision: Floats, kind: Ints, variance: Floats, squares: Floats, outcomes: int = 1) -> Floats:
    """The next λ, from each coefficient's posterior variance and its squared mean summed over the outcomes."""
    determined, learned = outcomes * (1 - precision * variance).clip(0), precision.copy()
    for each in set(kind.tolist()) - {LEVEL}:
        terms, pull = kind == each, PULL[each]
        # Squares count for less where a term's own precision is low, so that a few large ones do not set the rest's.
        typical = np.median(precision[terms])
        common = (determined[terms].sum() + 0.1) / (
            squares[terms] @ precision[terms] / typical + 0.1 / FIRST_PRECISION[each]
        )
        learned[terms] = (determined[terms] + pull) / (squares[terms] + pull / common)
    return learned.clip(min=FIRST_PRECISION[LEVEL])


class LinearFit:
    """Weighted ridge regression of several outcomes with one penalty, so that it is linear in them:

        β = (X'WX + Λ)⁻¹ X'W y

    Only the first `judged` outcomes have a say in the penalty. Rows of weight 0 are predicted but not fitted.
    A similar fit, `like`, gives the penalty a start that needs fewer rounds.
    """

    def __init__(self, terms: Terms, outcomes: Floats, weights: Floats, judged: int, like: Self | None = None) -> None:
        self.terms, used = terms, weights > 0
        weights = weights / weights[used].mean()
        # Centred, so that the level's slight penalty cannot matter.
        centre = weights @ outcomes / weights.sum()
        centred = outcomes - centre
        gram, products = _gram(terms.values, weights), terms.values.T @ (weights[:, None] * centred)
        totals = weights @ centred[:, :judged] ** 2
        varies = np.flatnonzero(totals > 1e-18 * (weights @ outcomes[:, :judged] ** 2))
        precision, rounds = (like.precision, LATER_ROUNDS) if like else (FIRST_PRECISION[terms.kind], LINEAR_ROUNDS)
        for _ in range(rounds if len(varies) and (terms.kind != LEVEL).any() else 0):
            inverse = np.linalg.inv(gram + np.diag(precision))
            coef = inverse @ products[:, varies]
            left_over = totals[varies] - (coef * products[:, varies]).sum(axis=0)
            noise = np.maximum(left_over, 1e-6 * totals[varies]) / max(used.sum() - 2, 1)
            precision = _relearned(precision, terms.kind, np.diag(inverse), coef**2 @ (1 / noise), len(varies))
        self.precision: Floats = precision
        self.inverse = np.linalg.inv(gram + np.diag(precision))
        self.coef = self.inverse @ products
        self.coef[0] += centre
        self.fitted = terms.values @ self.coef

        leverage = np.zeros(len(weights))
        for rows in _in_parts(np.flatnonzero(used)):
            values = terms.values[rows]
            leverage[rows] = weights[rows] * np.einsum("ia,ia->i", values @ self.inverse, values)
        self.residuals = outcomes - self.fitted
        # What each residual would be had the patient been left out. A lone patient cannot be.
        self.left_out = self.residuals / (1 - leverage.clip(max=0.8))[:, None]


def _newton(terms: Terms, slopes: Callable[[Floats], tuple[Floats, Floats]], level: float) -> Floats:
    """The linear predictor at the mode, by steps of (X'WX + Λ)⁻¹ (X'g − Λβ).

    `slopes` gives the log likelihood's gradient g and curvature W by patient.
    """
    coef, precision = np.zeros(len(terms.kind)), FIRST_PRECISION[terms.kind]
    coef[0] = level
    for round_number in range(NEWTON_ROUNDS):
        gradient, curvature = slopes(terms.values @ coef)
        inverse = np.linalg.inv(_gram(terms.values, curvature) + np.diag(precision))
        move = inverse @ (gradient @ terms.values - precision * coef)
        coef += move / max(1.0, np.abs(terms.values @ move).std())
        if round_number < NEWTON_ROUNDS // 2:
            precision = _relearned(precision, terms.kind, np.diag(inverse), coef**2).clip(min=0.1 * (terms.kind > 0))
        elif np.abs(move).max() < 1e-3:
            break
    return terms.values @ coef


def logistic_fit(terms: Terms, event: Bools) -> Floats:
    """Each patient's probability of the event, 1/(1 + e^−xβ)."""

    def slopes(predictor: Floats) -> tuple[Floats, Floats]:
        chance = expit(predictor)
        return event - chance, chance * (1 - chance)

    return expit(_newton(terms, slopes, float(np.log(event.mean() / (1 - event.mean()))))).clip(1e-9, 1 - 1e-9)


def relative_risks(terms: Terms, event: Bools, exposure: Callable[[Floats], Floats]) -> Floats:
    """e^xβ under proportional hazards, by the Poisson likelihood Σ (d·xβ − Λ₀ e^xβ).

    `exposure` gives each patient's baseline cumulative hazard Λ₀, given everyone's risk.
    """

    def slopes(predictor: Floats) -> tuple[Floats, Floats]:
        risk = np.exp(predictor.clip(-20, 20))
        expected = risk * exposure(risk)
        return event - expected, expected

    return np.exp(_newton(terms, slopes, 0.0).clip(-20, 20))
