"""Net monetary benefit and what follows from it. `wtp` is willingness to pay, κ."""

import math

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.decision.draws import Draws

# Net benefits this close, relative to the sums they are differences of, differ only by rounding.
TIE = 1e-12


def _tolerance(draws: Draws, wtp: float | Floats) -> Floats:
    return TIE * (np.abs(draws.cost).max() + wtp * np.abs(draws.effect).max())


def probability_best(draws: Draws, wtps: Floats) -> Floats:
    """wtp × strategy: P(NBₛ = max NB), the chance of having the highest net benefit. Ties share it."""
    gain, extra_cost, rows = draws.gain.T.copy(), draws.extra_cost.T.copy(), []
    for wtp, tolerance in zip(wtps, _tolerance(draws, wtps), strict=True):
        nmb = wtp * gain - extra_cost
        best = nmb >= nmb.max(axis=0) - tolerance
        rows.append(best @ (1 / best.sum(axis=0)) / nmb.shape[1])
    return np.array(rows)


def probability_cost_effective(draws: Draws, wtp: float) -> Floats:
    """By strategy: P(κ·ΔE − ΔC > 0), the chance of beating the comparator, which is not that of being best."""
    nmb = draws.nmb(wtp)
    return np.where(np.abs(nmb) <= _tolerance(draws, wtp), 0.5, nmb > 0).mean(axis=0)


def expected_nmb(draws: Draws, wtps: Floats) -> Floats:
    """wtp × strategy: κ·E[ΔE] − E[ΔC]."""
    return np.outer(wtps, draws.gain.mean(axis=0)) - draws.extra_cost.mean(axis=0)


def recommended(draws: Draws, wtp: float) -> list[str]:
    """The strategy with the highest expected net benefit; more than one only if they tie."""
    expected = draws.nmb(wtp).mean(axis=0)
    return [draws.strategies[index] for index in np.flatnonzero(expected >= expected.max() - _tolerance(draws, wtp))]


def expected_loss(draws: Draws, wtps: Floats) -> Floats:
    """wtp × strategy: E[max NB] − E[NBₛ], what choosing it forgoes against whichever turns out best."""
    gain, extra_cost = draws.gain.T.copy(), draws.extra_cost.T.copy()
    perfect = np.array([(wtp * gain - extra_cost).max(axis=0).mean() for wtp in wtps])
    loss = perfect[:, None] - expected_nmb(draws, wtps)
    return np.where(loss > _tolerance(draws, wtps)[:, None], loss, 0.0)


def evpi(draws: Draws, wtps: Floats) -> Floats:
    """Expected value of perfect information per person, E[max NB] − max E[NB]: the smallest expected loss."""
    return expected_loss(draws, wtps).min(axis=1)


def nmb_bands(draws: Draws, wtps: Floats, strategy: int, levels: tuple[float, ...]) -> Floats:
    """level × (lower, upper) × wtp: the quantiles (1 ± level)/2 of κ·ΔE − ΔC."""
    nmb = np.sort(np.outer(wtps, draws.gain[:, strategy]) - draws.extra_cost[:, strategy], axis=1)
    tails = (1 - np.array(levels)) / 2
    positions = np.round(np.column_stack([tails, 1 - tails]) * (nmb.shape[1] - 1)).astype(int)
    return nmb.T[positions]


def wtp_range(draws: Draws, wtp: float, points: int = 81) -> Floats:
    """From 0 to a round figure past κ and, if they are not far off, the break-even points. Includes κ."""
    gain, extra_cost = draws.gain.mean(axis=0), draws.extra_cost.mean(axis=0)
    even = [cost / effect for cost, effect in zip(extra_cost, gain, strict=True) if cost * effect > 0]
    top = max([2 * wtp, *(1.5 * point for point in even if not wtp or point < 6 * wtp)]) or 50_000.0
    power = 10.0 ** math.floor(math.log10(top))
    top = power * next(step for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15) if step * power >= top)
    return np.union1d(np.linspace(0, top, points), [wtp])
