"""The distribution of one outcome: a family for most patients, and a hurdle for each value that some share exactly.

`parameters` is a list with one draw × parameter array for each hurdle and then the family's, and `x`
is variable × patient. Results are draw × patient, on the outcome's own scale. With clusters, an array of
parameters has each one's effect after the coefficients, and `cluster` is each patient's.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaln, expit, gammaln, log_expit, logit

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.models.trial.sampler.kernels.regression import (
    BERNOULLI,
    BETA,
    GAMMA_IDENTITY,
    GAMMA_LOG,
    NORMAL,
    Regression,
)
from cea_engine.models.trial.spec import TrialPriors

CODES = {
    "normal": NORMAL,
    "lognormal": NORMAL,
    "gamma-log": GAMMA_LOG,
    "gamma-identity": GAMMA_IDENTITY,
    "beta": BETA,
    "bernoulli": BERNOULLI,
}
NAMES = {
    "normal": "normal",
    "lognormal": "log-normal",
    "gamma-log": "gamma (log link)",
    "gamma-identity": "gamma (identity link)",
    "beta": "beta",
    "bernoulli": "Bernoulli",
}
# A log-normal's mean grows as exp(σ²/2), so a vague prior on σ would make it explode in a small arm.
LOGNORMAL_DISPERSION_SHARE = 0.2


def at_value(values: Floats, spike: float) -> Bools:
    return np.isclose(values, spike, rtol=1e-6, atol=0)


def _predictor(theta: Floats, x: Floats, cluster: Ints | None) -> Floats:
    eta = theta[:, : len(x)] @ x
    return eta if cluster is None else eta + theta[:, len(x) + cluster]


def among(cluster: Ints | None, rows: Bools) -> Ints | None:
    return None if cluster is None else cluster[rows]


@dataclass(frozen=True)
class Outcome:
    """The family describes (value − centre) / scale, or for the log-normal that of the value's logarithm."""

    family: str
    spikes: tuple[float, ...]
    centre: float
    scale: float
    intercepts: tuple[float, ...] = ()  # the centres of the priors: for each hurdle, then the family
    dispersion: float = 0.0

    @classmethod
    def of(cls, family: str, spikes: tuple[float, ...], observed: Floats, bounds: tuple[float, float] = (0, 1)) -> Self:
        *hurdles, (rows, _) = cls(family, spikes, 0.0, 1.0)._responses(observed)
        values = np.log(observed[rows]) if family == "lognormal" else observed[rows]
        if CODES[family] == NORMAL:
            centre, scale = values.mean(), values.std()
        else:
            centre, scale = (0.0, values.mean()) if family.startswith("gamma") else (bounds[0], bounds[1] - bounds[0])
        y = (values - centre) / scale
        mean, shares = y.mean(), [(events.sum() + 0.5) / (len(events) + 1) for _, events in hurdles]
        intercept = logit(mean) if family in ("beta", "bernoulli") else float(family == "gamma-identity")
        dispersion = max(mean * (1 - mean) / y.var() - 1, 0.5) if family == "beta" else 1 / y.var()
        return cls(
            family,
            spikes,
            float(centre),
            float(scale),
            (*logit(shares).tolist(), float(intercept)),
            float(np.log(dispersion)),
        )

    @property
    def linear(self) -> bool:
        return self.family in ("normal", "gamma-identity") and not self.spikes

    def _responses(self, values: Floats) -> list[tuple[Bools, Floats]]:
        """For each regression, who is in it and their response."""
        rows, responses = np.ones(len(values), bool), []
        for spike in self.spikes:
            responses.append((rows, at_value(values[rows], spike).astype(float)))
            rows = rows & ~at_value(values, spike)
        rest = np.log(values[rows]) if self.family == "lognormal" else values[rows]
        return [*responses, (rows, (rest - self.centre) / self.scale)]

    def regressions(
        self, values: Floats, x: Floats, priors: TrialPriors, cluster: Ints | None = None
    ) -> list[Regression]:
        models, codes = [], [BERNOULLI] * len(self.spikes) + [CODES[self.family]]
        dispersion_sd = priors.dispersion_sd * (LOGNORMAL_DISPERSION_SHARE if self.family == "lognormal" else 1)
        for code, intercept, (rows, y) in zip(codes, self.intercepts, self._responses(values), strict=True):
            size = len(x) + (code != BERNOULLI)
            mean = np.array([intercept, *[0.0] * (len(x) - 1), self.dispersion])[:size]
            sd = np.array([priors.intercept_sd, *[priors.slope_sd] * (len(x) - 1), dispersion_sd])[:size]
            log_y, log_rest = y if code in (NORMAL, BERNOULLI) else np.log(y), np.log1p(-y) if code == BETA else y
            models.append(
                Regression(
                    code,
                    np.ascontiguousarray(x[:, rows]),
                    y,
                    log_y,
                    log_rest,
                    mean,
                    sd,
                    np.empty(len(y)),
                    np.zeros(0, np.int64) if cluster is None else cluster[rows],
                )
            )
        return models

    def _location(self, theta: Floats, x: Floats, cluster: Ints | None) -> tuple[Floats, Floats]:
        """The family's mean on its own scale, and its dispersion."""
        eta = _predictor(theta, x, cluster)
        mean = (
            np.exp(eta.clip(max=200))
            if self.family == "gamma-log"
            else expit(eta)
            if self.family in ("beta", "bernoulli")
            else eta
        )
        return mean, np.exp(theta[:, -1:])

    def mean(self, parameters: list[Floats], x: Floats, cluster: Ints | None = None) -> Floats:
        """p·spike + (1 − p)·m for each hurdle in turn, where m is the family's mean: e^(μ + σ²/2) if log-normal."""
        location, dispersion = self._location(parameters[-1], x, cluster)
        mean = self.centre + self.scale * location
        if self.family == "lognormal":
            mean = np.exp((mean + (self.scale * dispersion) ** 2 / 2).clip(max=200))
        for spike, theta in reversed(list(zip(self.spikes, parameters, strict=False))):
            mean = mean + expit(_predictor(theta, x, cluster)) * (spike - mean)
        return mean

    def log_density(self, parameters: list[Floats], x: Floats, values: Floats, cluster: Ints | None = None) -> Floats:
        """With the Jacobian of any transformation, so that families can be compared."""
        density = np.zeros((len(parameters[0]), len(values)))
        *hurdles, (rows, y) = self._responses(values)
        for theta, (members, events) in zip(parameters, hurdles, strict=False):
            density[:, members] += log_expit(
                (2 * events - 1) * _predictor(theta, x[:, members], among(cluster, members))
            )
        mean, phi = self._location(parameters[-1], x[:, rows], among(cluster, rows))
        if self.family == "bernoulli":
            own = log_expit((2 * y - 1) * _predictor(parameters[-1], x[:, rows], among(cluster, rows)))
        elif self.family == "beta":
            a, b = mean * phi, (1 - mean) * phi
            own = (a - 1) * np.log(y) + (b - 1) * np.log1p(-y) - betaln(a, b)
        elif CODES[self.family] == NORMAL:
            own = -0.5 * ((y - mean) / phi) ** 2 - np.log(phi * np.sqrt(2 * np.pi))
            own -= np.log(values[rows]) if self.family == "lognormal" else 0.0
        else:
            rate = phi / mean.clip(1e-300)
            own = phi * np.log(rate) - gammaln(phi) + (phi - 1) * np.log(y) - rate * y
        density[:, rows] += own - np.log(self.scale)
        return density

    def simulate(
        self, rng: np.random.Generator, parameters: list[Floats], x: Floats, cluster: Ints | None = None
    ) -> Floats:
        mean, phi = self._location(parameters[-1], x, cluster)
        if self.family == "bernoulli":
            y = (rng.random(mean.shape) < mean).astype(float)
        elif self.family == "beta":
            y = rng.beta((mean * phi).clip(1e-9), ((1 - mean) * phi).clip(1e-9))
        else:
            y = rng.normal(mean, phi) if CODES[self.family] == NORMAL else rng.gamma(phi, mean.clip(0) / phi)
        values = np.exp(self.centre + self.scale * y) if self.family == "lognormal" else self.centre + self.scale * y
        for spike, theta in reversed(list(zip(self.spikes, parameters, strict=False))):
            values = np.where(rng.random(values.shape) < expit(_predictor(theta, x, cluster)), spike, values)
        return values
