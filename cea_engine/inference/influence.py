"""Draws of an estimate from what each patient contributes to its error."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats

FEWEST_DEGREES = 4.0


@dataclass(frozen=True)
class ErrorSource:
    """`contributions` is row × quantity, with independent rows, so that their covariance is C'C."""

    contributions: Floats
    degrees_of_freedom: float = np.inf
    skewed: bool = True  # the rows are patients, whose signs mean something


def degrees_of_freedom(weights: Floats) -> float:
    """Satterthwaite's, for the variance of a weighted mean: (Σw²)² / Σw⁴ − 1."""
    squares = weights**2
    return max(float(squares.sum() ** 2 / (squares**2).sum()) - 1, FEWEST_DEGREES) if squares.any() else np.inf


def _errors(source: ErrorSource, scale: Floats, count: int, singled_out: int, rng: np.random.Generator) -> Floats:
    rows = source.contributions / scale
    size = np.einsum("iq,iq->i", rows, rows)
    # Rounded, and then kept in order, so that a change of units cannot change the draws.
    size = np.round(size / (size.max() or 1.0), 7)
    largest = size > np.partition(size, -singled_out - 1)[-singled_out - 1] if len(size) > singled_out else size >= 0
    largest &= source.skewed
    rest = rows[~largest]
    spreads, axes = np.linalg.eigh(rest.T @ rest)
    root = axes * np.sqrt(np.where(spreads > 1e-12, spreads, 0)) @ axes.T
    errors = rng.standard_normal((count, len(scale))) @ root
    if largest.any():
        # The seed is published. With weights that followed from it alone, the draws could be solved for these rows.
        private = np.random.default_rng([rng.integers(2**63), *np.argsort(size, kind="stable")[-largest.sum() :]])
        errors += (private.standard_exponential((count, largest.sum())) - 1) @ rows[largest]
    if np.isfinite(source.degrees_of_freedom):
        errors *= np.sqrt(source.degrees_of_freedom / rng.chisquare(source.degrees_of_freedom, (count, 1)))
    return errors * scale


def draw_around(
    estimate: Floats, sources: list[ErrorSource], count: int, rng: np.random.Generator, singled_out: int = 100
) -> Floats:
    """draw × quantity: estimate + Σ over sources of √(ν/χ²ᵥ) Σᵢ (gᵢ − 1) cᵢ, with gᵢ ~ Exponential(1).

    That is the Bayesian bootstrap to first order, which carries skewness, with Student's allowance for an
    estimated variance. Rows other than the largest are summed as one normal.
    """
    scale = np.sqrt(sum(np.einsum("iq,iq->q", each.contributions, each.contributions) for each in sources))
    scale = np.where(scale > 0, scale, 1.0)
    errors = np.zeros((count, len(estimate)))
    for source in sources:
        if len(source.contributions):
            errors += _errors(source, scale, count, singled_out, rng)
    return estimate + errors - errors.mean(axis=0)
