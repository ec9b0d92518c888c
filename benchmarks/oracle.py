"""Net benefit in the paper's log-normal settings, as estimated by someone who knows the groups and the true model."""

import numpy as np

from cea_engine.models.survival.simulate import WEIBULL_SHAPE, Simulation

NEWTON_STEPS = 12
EXPONENTIAL_QUANTILES = -np.log((np.arange(16) + 0.5) / 16)


def oracle_nmb(simulation: Simulation) -> float:
    """At κ = 1. It need only be correlated with the answer, so its integrals are rough."""
    total = 0.0
    for _, group in simulation.observed.groupby(simulation.group):
        x = np.column_stack([np.ones(len(group)), group[["arm", "x1", "x2", "x3", "x4", "x5"]]])
        time, died = group["time"].to_numpy(), group["died"].to_numpy()
        exposure = time**WEIBULL_SHAPE
        hazard = np.linalg.lstsq(x, -np.log(exposure))[0]
        for _ in range(NEWTON_STEPS):
            expected = exposure * np.exp(x @ hazard)
            hazard += np.linalg.solve(x.T * expected @ x, (died - expected) @ x)
        cost = np.linalg.lstsq(np.column_stack([x, time]), np.log(group["cost"].to_numpy()))[0]
        for arm, sign in ((0, -1), (1, 1)):
            x[:, 1] = arm
            lived = np.outer(np.exp(-x @ hazard / WEIBULL_SHAPE), EXPONENTIAL_QUANTILES ** (1 / WEIBULL_SHAPE))
            total += sign * (lived - np.exp((x @ cost[:-1])[:, None] + cost[-1] * lived)).mean(axis=1).sum()
    return total / len(simulation.observed)
