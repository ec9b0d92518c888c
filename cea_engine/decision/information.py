"""The value of partial and sample information, by regression (Strong, Oakley and Brennan).

Regressing net benefit on what would be learned estimates its conditional mean, and the value is the
mean of the best conditional mean, less the best overall mean.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from cea_engine.core.arrays import Floats

WAVES, PENALTIES = 10, np.geomspace(1e-4, 1e4, 33)
MOST_TERMS, ENOUGH_DRAWS = 500, 3000


@dataclass(frozen=True)
class Value:
    """Per person, with its Monte Carlo standard error."""

    value: float
    se: float


def _standardised(x: Floats) -> Floats:
    centred = x - x.mean(axis=0)
    centred = centred / np.abs(centred).max(axis=0).clip(1e-300)
    return centred / centred.std(axis=0).clip(1e-300)


def _curves(x: Floats, waves: int) -> Floats:
    """A square, and cosines of the rank that are damped so that a ridge penalty prefers smooth ones."""
    frequencies = np.arange(1, waves + 1)
    rank = (rankdata(x) - 0.5) / len(x)
    return np.column_stack([_standardised(x**2) / 2, np.cos(np.pi * np.outer(rank, frequencies)) / frequencies])


def _flexible_terms(x: Floats) -> Floats:
    """A curve in each variable and as many interactions as the draws can bear."""
    draws, count = x.shape
    room, pairs = min(MOST_TERMS, max(draws // 10, 3)), list(combinations(range(count), 2))
    curves = [_curves(column, int(np.clip(room // (2 * count) - 1, 0, WAVES))) for column in x.T]
    terms = list(curves)
    if len(pairs) <= room / 2:
        depth = int(np.clip(np.sqrt(room / 2 / max(len(pairs), 1)), 1, 5))
        factors = [np.column_stack([column, curve])[:, :depth] for column, curve in zip(x.T, curves, strict=True)]
        terms += [(factors[a][:, :, None] * factors[b][:, None]).reshape(draws, -1) for a, b in pairs]
    return np.hstack(terms)


def _orthonormal(terms: Floats) -> tuple[Floats, Floats]:
    """A basis for the terms, and the variance along each of its directions."""
    variances, directions = np.linalg.eigh(terms.T @ terms)
    kept = variances > 1e-9 * max(variances[-1], len(terms))
    return terms @ (directions[:, kept] / np.sqrt(variances[kept])), variances[kept] / len(terms)


class _Smoother:
    """Linear terms are free. The rest are shrunk by a ridge penalty chosen by generalised cross-validation.

    That minimises RSS / (n − linear terms − 1.4 Σs)², where a direction of variance v is shrunk by s = v/(v + λ).
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        x = _standardised(x)
        linear = _orthonormal(np.column_stack([np.ones(len(x)), x]))[0]
        flexible = _flexible_terms(x)
        curved, variances = _orthonormal(flexible - linear @ (linear.T @ flexible))
        shrinkage = variances / (variances + PENALTIES[:, None] / 10)
        along = ((curved.T @ y) ** 2).sum(axis=1)
        squares = ((y - linear @ (linear.T @ y)) ** 2).sum() - (shrinkage * (2 - shrinkage)) @ along
        freedom = np.maximum(len(y) - linear.shape[1] - 1.4 * shrinkage.sum(axis=1), 1)
        self.basis = np.hstack([linear, curved])
        self.weights = np.append(np.ones(linear.shape[1]), shrinkage[np.argmin(squares / freedom**2)])[:, None]

    def __call__(self, y: Floats) -> Floats:
        return self.basis @ (self.weights * (self.basis.T @ y))


def share_explained(outcomes: Floats, inputs: Floats) -> float | None:
    """The greatest adjusted R² = 1 − (RSS/(n − p)) / (TSS/(n − 1)) among the outcomes. Both are draw × variable.

    None if no outcome varies, or there are too few draws for so many inputs.
    """
    outcomes, inputs = outcomes[:ENOUGH_DRAWS], inputs[:ENOUGH_DRAWS]
    outcomes = outcomes[:, outcomes.std(axis=0) > 1e-9 * np.abs(outcomes).max(axis=0)]
    if not outcomes.size or inputs.shape[1] > len(inputs) / 2:
        return None
    outcomes = _standardised(outcomes)
    smooth = _Smoother(inputs, outcomes)
    freedom = len(inputs) - (smooth.weights * (2 - smooth.weights)).sum()
    unexplained = ((outcomes - smooth(outcomes)) ** 2).sum(axis=0) / freedom
    return float(1 - (unexplained / outcomes.var(axis=0, ddof=1)).min())


def partial_value(nmb: Floats, learned: Floats) -> Value:
    """EVPPI = E[max E(NB | φ)] − max E[NB], the maxima being over strategies and φ what would be learned.

    `nmb` is draw × strategy and `learned` is draw × variable.
    """
    gain = nmb - nmb[:, [nmb.mean(axis=0).argmax()]]
    smooth = _Smoother(learned, gain)
    fitted = smooth(gain)
    switches = (fitted == fitted.max(axis=1, keepdims=True)) & (fitted > 0)
    # Each draw's influence: its own gain, and its pull on the fitted curve wherever the choice switches.
    influence = fitted.max(axis=1) + (
        smooth(switches / switches.sum(axis=1, keepdims=True).clip(1)) * (gain - fitted)
    ).sum(axis=1)
    return Value(
        float(np.clip(fitted.max(axis=1).mean(), 0, gain.max(axis=1).mean())),
        float(influence.std() / np.sqrt(len(gain))),
    )


def sample_value(nmb: Floats, parameter: Floats, sizes: list[int], patient_sd: float | None, seed: int) -> list[Value]:
    """EVSI = E[max E(NB | X)] − max E[NB], for the finding X of a study of each size n.

    X is Normal(θ, SD²/n) for the parameter θ or, without an SD, Binomial(n, θ).
    """
    rng = np.random.default_rng([seed, 5])
    noise = rng.standard_normal(len(parameter))
    findings = (
        rng.binomial(size, parameter) if patient_sd is None else parameter + patient_sd / np.sqrt(size) * noise
        for size in sizes
    )
    return [partial_value(nmb, finding[:, None].astype(float)) for finding in findings]


def people_affected(each_year: float, years: int, discount_rate: float) -> float:
    """N Σ (1 + r)⁻ᵗ for t from 0 to years − 1, so the first year's patients have full weight."""
    return float(each_year * np.sum((1 + discount_rate) ** -np.arange(years, dtype=float)))
