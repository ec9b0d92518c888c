"""Have the chains converged? Rank-normalised R-hat and effective sample size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import capital

RHAT_LIMIT = 1.01
ESS_TARGET = 400


@dataclass(frozen=True)
class Diagnostics:
    """By quantity. The effective sample size is the smaller of the bulk's and the tails'."""

    rhat: dict[str, float]
    ess: dict[str, float]

    @property
    def rhat_max(self) -> float | None:
        return max(self.rhat.values(), default=None)

    @property
    def ess_min(self) -> float | None:
        return min(self.ess.values(), default=None)

    @property
    def converged(self) -> bool:
        return all(value <= RHAT_LIMIT for value in self.rhat.values()) and all(
            value >= ESS_TARGET for value in self.ess.values()
        )


@dataclass(frozen=True)
class Sampling:
    """How a model's chains ran. `traces` are chain × draw, of quantities other than costs and effects."""

    iterations: int  # a chain, warm-up included
    warmup: int
    diagnostics: Diagnostics
    traces: dict[str, Floats]


def reported_quantities(strategies: Sequence[str], cost: Floats, effect: Floats, units: str) -> dict[str, Floats]:
    """Each strategy's cost and effect, and their differences from the first's. Strategies are the last axis."""
    quantities = {}
    for name, values in (("Cost", cost), (capital(units), effect)):
        for index, strategy in enumerate(strategies):
            quantities[f"{name}: {strategy}"] = values[..., index]
        for index, strategy in enumerate(strategies[1:], 1):
            quantities[f"{name}: {strategy} minus {strategies[0]}"] = values[..., index] - values[..., 0]
    return quantities


def diagnose(quantities: dict[str, Floats]) -> Diagnostics:
    """Each quantity is chain × draw. A lone chain is judged by its two halves.

    On the normal scores of ranks, in half-chains of n draws with mean variance W and variance of means B/n,
    R-hat = √((n − 1)/n + B/(nW)) and ESS = draws / (1 + 2 Σ autocorrelations) (Vehtari and others).
    """
    from arviz_stats.base import array_stats

    rhat, ess = {}, {}
    for name, draws in quantities.items():
        if np.ptp(draws) == 0:
            continue
        half = draws.shape[1] // 2
        chains = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half)
        with np.errstate(all="ignore"):
            sizes = array_stats.ess(chains, method="bulk"), array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
            # A figure that cannot be computed must fail the test, and JSON has no infinity.
            rhat[name] = float(np.nan_to_num(array_stats.rhat(chains), nan=99.0, posinf=99.0))
        ess[name] = float(np.nan_to_num(np.min(sizes)))
    return Diagnostics(rhat, ess)
