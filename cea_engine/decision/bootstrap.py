"""A conventional estimate of incremental cost and effect, with a bootstrap interval at any κ."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from cea_engine.core.arrays import Floats


@dataclass(frozen=True)
class BootstrapEstimate:
    """Pairs are (gain in effect, extra cost). The moments are of the patients' influence values."""

    method: str
    strategy: str
    description: str
    point: Floats
    replicates: Floats
    second_moments: Floats
    third_moments: Floats
    caution: str = ""

    @classmethod
    def of(
        cls, method: str, strategy: str, description: str, point: Floats, replicates: Floats, influence: Floats
    ) -> Self:
        centred = influence - influence.mean(axis=0)
        third = np.einsum("ia,ib,ic->abc", centred, centred, centred)
        return cls(method, strategy, description, point, replicates, centred.T @ centred, third)

    def interval(self, weights: Floats) -> tuple[float, float, float]:
        """Estimate and 95% BCa interval of a weighted sum of the pair.

        Its ends are the replicates' quantiles Φ(z₀ + z/(1 − az)), where z = z₀ ± 1.96 and z₀ is the normal score of the
        estimate among them. The acceleration a = Σu³ / 6(Σu²)^1.5 comes from influence values u, which spares a
        jackknife's refit for every patient.
        """
        estimate, replicates = float(self.point @ weights), self.replicates @ weights
        spread = float(weights @ self.second_moments @ weights)
        skew = float(np.einsum("abc,a,b,c", self.third_moments, weights, weights, weights))
        acceleration = skew / (6 * spread**1.5) if spread > 0 else 0.0
        bias = ndtri(((replicates < estimate).sum() + 0.5) / (len(replicates) + 1))
        z = bias + ndtri([0.025, 0.975])
        lower, upper = np.quantile(replicates, ndtr(bias + z / (1 - acceleration * z)), method="weibull")
        return estimate, float(lower), float(upper)

    def nmb(self, wtp: float) -> tuple[float, float, float]:
        return self.interval(np.array([wtp, -1.0]))

    def summary(self, wtp: float) -> dict[str, object]:
        fields: dict[str, object] = {"method": self.method, "strategy": self.strategy, "description": self.description}
        fields["caution"] = self.caution or None
        for name, weights in {"effect": (1.0, 0.0), "cost": (0.0, 1.0), "nmb": (wtp, -1.0)}.items():
            mean, lower, upper = self.interval(np.array(weights))
            fields[name] = {
                "mean": mean,
                "sd": float((self.replicates @ weights).std(ddof=1)),
                "lower": lower,
                "upper": upper,
            }
        return fields
