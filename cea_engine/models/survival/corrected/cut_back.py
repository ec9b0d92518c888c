"""Takes off a total what accrued after the horizon, where nothing records when it accrued.

With s the time past the horizon and d a death in that time,

    total = f(arm, covariates) + b₁s + b₂d + b₃ arm·s + b₄ arm·d + b₅ s² + (b₆ + b₇ arm) level(covariates)·s

and everything but f is taken off. It is fitted to those followed to the horizon, and those last seen alive in its
second half. Earlier deaths are no guide, because they are often the dearest patients.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.inference.regression import BY_ARM, LEVEL, LinearFit, Terms
from cea_engine.models.survival.reading.patients import Patients

# b₃ to b₇ are shares of the pooled b₁ or b₂, with an SD of one of these a priori. The wide ones let strong evidence
# overrule the shrinkage.
SHARES, SHARE_ODDS = np.array([1.0, 2.0, 6.0]), np.array([0.5, 0.4, 0.1])
NEAR_ZERO = 0.1  # of the typical amount
POOLED_TERM = [0, 1, 0, 0, 0]


@dataclass(frozen=True)
class CutBack:
    """The error of `coef` is a sum of independent rows: each patient's `influence`, and `doubt`, which is what
    the data left of the prior."""

    total: Floats
    late: Floats  # patient × term; 0 unless followed past the horizon
    coef: Floats
    influence: Floats  # patient × term
    doubt: Floats  # row × term

    def to_horizon(self, error: Floats | float = 0.0) -> Floats:
        return self.total - self.late @ (self.coef + error)

    @classmethod
    def of(cls, total: Floats, patients: Patients, terms: Terms, horizon: float, pro_rata: Floats | None) -> Self:
        """`terms` are of the covariates and the arm. An amount that accrues steadily, as QALYs do, is first scaled
        to the horizon by `pro_rata`, which leaves the regression only its trend to find."""
        used = (patients.time >= horizon) | (~patients.died & (patients.time >= horizon / 2))
        past, size = patients.time > horizon, np.abs(total).mean() or 1.0
        y = (total if pro_rata is None else total * pro_rata) / size
        span = np.abs(patients.time[used] - horizon).max()
        time, died = used * (patients.time - horizon) / span, patients.died & past
        arm = patients.treated - patients.treated.mean()
        level = _relative_level(y, np.column_stack([time, died]), terms, used)
        regressors = np.column_stack([time, died, arm * time, arm * died, time**2, level * time, arm * level * time])

        # A priori an amount may go on accruing at its average rate or stop, and a death may double it.
        rate = span / patients.time.mean()
        prior = _Prior(rate / 2, rate, 0.0) if pro_rata is None else _Prior(0.0, rate / 4, rate / 20)
        weights, fit = used.astype(float), None
        for _ in range(2):
            # What is left of each once arm and covariates are allowed for (Frisch, Waugh and Lovell).
            fit = LinearFit(terms, np.column_stack([y, regressors]), weights, 3, like=fit)
            left = fit.residuals[used]
            noise = _noise(left[:, 0], left[:, 1:], died[used])
            weights[used] = 1 / noise
        assert fit is not None
        weighted = left[:, 1:] / noise[:, None]
        information = weighted.T @ left[:, 1:]
        coef, covariance, spread = _posterior(information, weighted.T @ left[:, 0], prior)

        pull = weighted @ covariance
        leverage = np.einsum("ia,ia->i", pull, left[:, 1:]).clip(max=0.8)
        influence = np.zeros_like(regressors)
        influence[used] = pull * ((fit.left_out[used] @ np.append(1, -coef)) / (1 - leverage))[:, None]
        variances, axes = np.linalg.eigh(covariance + spread - covariance @ information @ covariance)
        doubt = (axes * np.sqrt(variances.clip(0))) @ axes.T
        whole = np.where(past, size * y, total)
        return cls(whole, regressors * past[:, None], size * coef, size * influence, size * doubt)


class _Prior(NamedTuple):
    """Of b₁, in typical totals. `floor` is the least size of it that the others are taken as shares of."""

    mean: float
    sd: float
    floor: float


def _relative_level(y: Floats, course: Floats, terms: Terms, used: Bools) -> Floats:
    """How far from the mean the covariates alone put each patient, as a share of it, from a fit to the logarithm.

    It allows for the `course` of time and death, and leaves out the patient's own amount.
    """
    fit = LinearFit(terms, np.column_stack([np.log(y.clip(0) + NEAR_ZERO), course]), used.astype(float), 1)
    net = np.append(1, -np.linalg.lstsq(fit.residuals[used, 1:], fit.residuals[used, 0], rcond=1e-8)[0])
    of_covariates = ~np.isin(terms.kind, [LEVEL, BY_ARM])
    predicted = terms.values @ (fit.coef @ net * of_covariates) - (fit.left_out - fit.residuals) @ net
    level = np.exp(of_covariates.any() * (predicted - predicted[used].mean()).clip(-3, 3))
    return level / level[used].mean() - 1


def _noise(y: Floats, z: Floats, died: Bools) -> Floats:
    """By patient, the residual variance of the living or of the dead. With very few patients it tends to 1."""
    coef, _, rank, _ = np.linalg.lstsq(z, y, rcond=1e-8)
    squares, degrees = (y - z @ coef) ** 2, max(len(y) - int(rank) - 2, 0)
    pooled = (squares.sum() + 1 / (1 + degrees) ** 2) / (degrees + 1)
    by_fate = (np.bincount(died, squares, 2) + 10 * pooled) / (np.bincount(died, minlength=2) * degrees / len(y) + 10)
    return by_fate[died.astype(int)]


def _posterior(information: Floats, score: Floats, prior: _Prior) -> tuple[Floats, Floats, Floats]:
    """Averaged over every choice of SHARES: the mean of b, its covariance given a choice, and that between choices."""
    mean, pooled_sd = np.append(prior.mean, np.zeros(len(score) - 1)), np.array([prior.sd, 1.0])
    score = score - information @ mean
    pooled_covariance = np.linalg.inv(information[:2, :2] + np.diag(pooled_sd**-2.0))
    # Where nothing accrues, the arms cannot differ in it. A third of a standard error keeps an unclear case open.
    pooled, variance = (mean[:2] + pooled_covariance @ score[:2]).clip(0), np.diag(pooled_covariance)
    pooled_size = np.sqrt(np.max([pooled**2 - variance, variance / 9, [prior.floor**2, 0]], axis=0))
    choices = np.array(list(product(range(len(SHARES)), repeat=len(POOLED_TERM))))
    sd = np.column_stack([np.tile(pooled_sd, (len(choices), 1)), SHARES[choices] * pooled_size[POOLED_TERM]])
    precision = information + sd[:, None, :] ** -2.0 * np.eye(len(mean))
    covariances = np.linalg.inv(precision)
    shifts = covariances @ score
    log_evidence = (shifts @ score - np.linalg.slogdet(precision)[1]) / 2 - np.log(sd).sum(axis=1)
    weights = np.exp(log_evidence - log_evidence.max()) * SHARE_ODDS[choices].prod(axis=1)
    weights /= weights.sum()
    apart = shifts - weights @ shifts
    return mean + weights @ shifts, np.einsum("k,kab->ab", weights, covariances), (weights * apart.T) @ apart
