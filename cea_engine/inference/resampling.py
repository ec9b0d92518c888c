"""The ordinary bootstrap, with progress and cancellation."""

from collections.abc import Callable

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.inference.monitor import Monitor


def bootstrap(
    statistic: Callable[[Floats], Floats],
    arm: Ints,
    replicates: int,
    seed: int,
    monitor: Monitor,
    name: str,
    usable: Bools,
) -> Floats:
    """`statistic` of how many times each patient is drawn, resampling within arms.

    A resample is drawn again if it leaves an arm with under two `usable` patients.
    """
    rng, values = np.random.default_rng([seed, 4]), list[Floats]()
    members = [np.flatnonzero(arm == index) for index in range(arm.max() + 1)]
    monitor.stage(f"Resampling: {name}")
    while len(values) < replicates:
        monitor.check()
        counts = np.bincount(np.concatenate([rng.choice(rows, len(rows)) for rows in members]), minlength=len(arm))
        if all(np.count_nonzero(counts[rows] * usable[rows]) >= 2 for rows in members):
            values.append(statistic(counts.astype(float)))
            monitor.fraction(len(values) / replicates)
    return np.array(values)
