"""The No-U-Turn sampler, with multinomial sampling, a dense metric and adaptation during warm-up.

`make_sampler(log_density)` builds it for one model, where `log_density(model, position, gradient)`
is a kernel step that fills the gradient. Momentum lives in whitened coordinates: with covariance
R R', a leap moves the position by R × momentum.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import inlined, step
from cea_engine.inference.kernels.vector_math import cholesky, clear, copy, dot, fill

MOST_DOUBLINGS = 10
DIVERGENCE = 1000.0
# Shares of the warm-up at which the metric is estimated afresh from the draws since the last.
WINDOW_ENDS = (0.15, 0.4, 0.8)
# Entries of Nuts.tuning.
STEP_SIZE, TARGET, DONE, WARMUP, DIVERGED, ADAPTED, SHORTFALL, AVERAGE, CENTRE, WINDOW, DENSE = range(11)
# Rows of the working memory. An end of the trajectory is three: position, momentum and force.
MOMENTUM, FORCE, END_ROWS = 1, 2, 3
ENDS, GRADIENT, CANDIDATE, TOTAL, SUBTOTAL, CHECKPOINTS = 0, 6, 7, 8, 9, 10


class Nuts(NamedTuple):
    position: Floats
    root: Floats  # R, lower triangular
    tuning: Floats
    window_mean: Floats
    window_squares: Floats
    memory: Floats


def new_nuts(position: Floats, scales: Floats, warmup: int, target: float = 0.8, dense: int | None = None) -> Nuts:
    """`scales` is a first guess at the posterior SDs, and `target` the acceptance rate to tune for.

    Only the first `dense` parameters have their correlations learned, if that is given.
    """
    size, tuning = len(position), np.zeros(DENSE + 1)
    tuning[[STEP_SIZE, TARGET, WARMUP, CENTRE]] = 0.3, target, warmup, math.log(1.0)
    tuning[DENSE] = size if dense is None else dense
    memory = np.zeros((CHECKPOINTS + 2 * MOST_DOUBLINGS, size))
    return Nuts(np.array(position, float), np.diag(scales), tuning, np.zeros(size), np.zeros((size, size)), memory)


@inlined
def _first(nuts: Nuts, row: int) -> int:
    """The first column in use in a row of the metric."""
    return 0 if row < nuts.tuning[DENSE] else row


@step
def _adapt(nuts: Nuts, acceptance: float) -> None:
    """Dual averaging of the step size (Hoffman and Gelman), and the covariance of the window's draws."""
    tuning, size = nuts.tuning, len(nuts.position)
    tuning[ADAPTED] += 1
    count = tuning[ADAPTED]
    tuning[SHORTFALL] += (tuning[TARGET] - acceptance - tuning[SHORTFALL]) / (count + 10)
    log_step = tuning[CENTRE] - math.sqrt(count) / 0.1 * tuning[SHORTFALL]
    tuning[AVERAGE] += (log_step - tuning[AVERAGE]) * count**-0.75
    tuning[STEP_SIZE] = math.exp(tuning[AVERAGE] if tuning[DONE] == tuning[WARMUP] else log_step)

    tuning[WINDOW] += 1
    draws, deviation = tuning[WINDOW], nuts.memory[GRADIENT]
    for a in range(size):
        deviation[a] = nuts.position[a] - nuts.window_mean[a]
        nuts.window_mean[a] += deviation[a] / draws
        for b in range(_first(nuts, a), a + 1):
            nuts.window_squares[a, b] += deviation[a] * deviation[b] * (draws - 1) / draws
    for share in WINDOW_ENDS:
        if tuning[DONE] == int(share * tuning[WARMUP]) and draws >= 10:
            for a in range(size):
                previous = dot(nuts.root[a], nuts.root[a])
                for b in range(a):
                    nuts.root[a, b] = nuts.window_squares[a, b] / (draws + size)
                nuts.root[a, a] = (nuts.window_squares[a, a] + 0.1 * previous) / draws
            cholesky(nuts.root, size)
            clear(nuts.window_squares)
            tuning[WINDOW] = tuning[ADAPTED] = tuning[SHORTFALL] = 0.0
            tuning[CENTRE] = 0.5 * tuning[AVERAGE]


@step
def _turned(first: Floats, last: Floats, total: Floats) -> bool:
    """Has a stretch whose momenta sum to `total` begun to double back?"""
    return dot(first, total) <= 0 or dot(last, total) <= 0


@step
def _subtree_turned(memory: Floats, momentum: Floats, leaf: int, depth: int) -> bool:
    """Checks each balanced subtree that ends at this leaf, and notes each that begins at it."""
    subtotal, stretch = memory[SUBTOTAL], memory[GRADIENT]
    for level in range(depth):
        span = 2 << level
        first, before = memory[CHECKPOINTS + 2 * level], memory[CHECKPOINTS + 2 * level + 1]
        if leaf % span == 0:
            for a in range(len(momentum)):
                first[a], before[a] = momentum[a], subtotal[a] - momentum[a]
        elif (leaf + 1) % span == 0:
            for a in range(len(momentum)):
                stretch[a] = subtotal[a] - before[a]
            if _turned(first, momentum, stretch):
                return True
    return False


def make_sampler(log_density: Callable[[Any, Floats, Floats], float]) -> Callable[[Generator, Any, Nuts, Floats], bool]:
    @step
    def evaluate(model: Any, nuts: Nuts, end: int) -> float:
        gradient, force = nuts.memory[GRADIENT], nuts.memory[end + FORCE]
        height = log_density(model, nuts.memory[end], gradient)
        fill(force, 0.0)
        for a in range(len(force)):
            for b in range(_first(nuts, a), a + 1):
                force[b] += nuts.root[a, b] * gradient[a]
        return height

    @step
    def leap(model: Any, nuts: Nuts, end: int, size: float) -> float:
        """One leapfrog step; returns the log density of position and momentum."""
        position, momentum, force = nuts.memory[end], nuts.memory[end + MOMENTUM], nuts.memory[end + FORCE]
        for a in range(len(position)):
            momentum[a] += size / 2 * force[a]
            position[a] += size * dot(nuts.root[a, _first(nuts, a) : a + 1], momentum[_first(nuts, a) :])
        height = evaluate(model, nuts, end)
        for a in range(len(position)):
            momentum[a] += size / 2 * force[a]
        return height - dot(momentum, momentum) / 2

    @step
    def transition(rng: Generator, model: Any, nuts: Nuts) -> float:
        """Returns the mean acceptance probability, or NaN if the present position is impossible."""
        memory = nuts.memory
        copy(nuts.position, memory[ENDS])
        for a in range(len(nuts.position)):
            memory[TOTAL, a] = memory[ENDS + MOMENTUM, a] = rng.standard_normal()
        start = evaluate(model, nuts, np.int64(ENDS)) - dot(memory[TOTAL], memory[TOTAL]) / 2  # type: ignore[arg-type]
        if not start > -1e300:
            return math.nan
        for row in range(END_ROWS):
            copy(memory[ENDS + row], memory[ENDS + END_ROWS + row])

        weight, accepted, leaps = 1.0, 0.0, 0
        for depth in range(MOST_DOUBLINGS):
            end = ENDS + END_ROWS * (rng.random() < 0.5)
            size, subtree_weight = nuts.tuning[STEP_SIZE] * (1 if end > ENDS else -1), 0.0
            fill(memory[SUBTOTAL], 0.0)
            for leaf in range(1 << depth):
                rise = leap(model, nuts, end, size) - start
                leaps += 1
                if not rise > -DIVERGENCE:
                    nuts.tuning[DIVERGED] += nuts.tuning[DONE] > nuts.tuning[WARMUP]
                    return accepted / leaps
                odds = math.exp(min(rise, 300.0))
                accepted += min(odds, 1.0)
                subtree_weight += odds
                if rng.random() * subtree_weight <= odds:
                    copy(memory[end], memory[CANDIDATE])
                for a in range(len(nuts.position)):
                    memory[SUBTOTAL, a] += memory[end + MOMENTUM, a]
                if _subtree_turned(memory, memory[end + MOMENTUM], leaf, depth):
                    return accepted / leaps
            if rng.random() * weight < subtree_weight:
                copy(memory[CANDIDATE], nuts.position)
            weight += subtree_weight
            for a in range(len(nuts.position)):
                memory[TOTAL, a] += memory[SUBTOTAL, a]
            if _turned(memory[ENDS + MOMENTUM], memory[ENDS + END_ROWS + MOMENTUM], memory[TOTAL]):
                break
        return accepted / leaps

    @step
    def sample(rng: Generator, model: Any, nuts: Nuts, out: Floats) -> bool:
        """Fill `out` with draws; False, with nothing done, if the density is zero where it stands."""
        for row in range(len(out)):
            nuts.tuning[DONE] += 1
            acceptance = transition(rng, model, nuts)
            if math.isnan(acceptance):
                nuts.tuning[DONE] -= 1
                return False
            if nuts.tuning[DONE] <= nuts.tuning[WARMUP]:
                _adapt(nuts, acceptance)
            copy(nuts.position, out[row])
        return True

    return sample
