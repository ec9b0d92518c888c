"""The posterior predictive check: an outcome's percentiles as observed, and in data simulated from the model."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats

PERCENTILES = np.arange(1, 100)
POOR_FIT = 0.5


@dataclass(frozen=True)
class Percentiles:
    observed: Floats  # arm × percentile
    predicted: Floats  # replicate × arm × percentile

    @property
    def share_within(self) -> float:
        """Of the observed percentiles, the share inside the central 95% of the simulated ones."""
        lower, upper = np.quantile(self.predicted, [0.025, 0.975], axis=0)
        slack = 1e-3 * (np.abs(self.observed) + upper - lower)
        return float(np.mean((lower - slack <= self.observed) & (self.observed <= upper + slack)))

    @property
    def fits_poorly(self) -> bool:
        return self.share_within < POOR_FIT
