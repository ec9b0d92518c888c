"""The base measure G0: centred on a fit that ignores clusters, with spreads on the standardised scale."""

import math

import numpy as np
from scipy.special import expit

from cea_engine.core.arrays import Floats
from cea_engine.models.survival.sampler.design import Design
from cea_engine.models.survival.sampler.kernels.state import (
    COST,
    HAZARD,
    MARKER,
    PARTS,
    QALY,
    REGRESSIONS,
    ZERO,
    Data,
    Prior,
)
from cea_engine.models.survival.sampler.timeline import settled
from cea_engine.models.survival.spec import SurvivalPriors

# How far a cluster's coefficient may plausibly lie from the pooled one: in SDs of the outcome for
# cost and QALYs, and as a share of `hazard_sd` for the hazard. Tiny clusters are nearly prior draws
# and log-normal ones are exponentiated, which is why these are no wider.
OUTCOME_SD = {
    "constant": 1.0, "arm": 0.5, "covariate": 0.5, "arm × covariate": 1.0, "death": 0.5,
    "time": 1.0, "arm × time": 0.5, "curve": 0.5, "arm × curve": 0.5, "cost": 0.5,
    "arm × death": 0.5, "death × time": 0.5, "death × curve": 0.5,
}  # fmt: skip
HAZARD_SD = {"constant": 0.5, "arm": 1.0, "covariate": 0.5, "arm × covariate": 0.5}
LOGNORMAL_INTERACTION = 0.5
ZERO_SD = 2.0  # log odds, times OUTCOME_SD
MARKER_SD = 0.7  # of a cluster's mean marker score, where it is not 0
SHRUNK = ("arm × covariate", "arm × curve", "arm × death")
# Clusters share a learned value of these, so that a cluster need not have a treatment effect of its own.
POOLED = ("arm", "arm × time")
NOT_IN_PAPER = (*SHRUNK, "curve", "death × time", "death × curve")
# Clusters' variances lie around a learned typical value. Left unrelated, they form narrow spikes that trap chains.
VARIANCE_SHAPE, TYPICAL_VARIANCE = 10, (1e-4, 4.0)
PAPER_VARIANCE_SHAPE, PAPER_TYPICAL_VARIANCE = 1000, (0.999, 0.999)
FIXED = 1e-4  # the SD of a term that the paper's model does not have


def _pooled_linear(x: Floats, y: Floats, sd: Floats) -> tuple[Floats, Floats, float]:
    """Ridge regression, β = (X'X/φ + S⁻¹)⁻¹ X'y/φ: coefficients, standard errors and the residual variance φ."""
    variance = 1.0
    for _ in range(3):
        covariance = np.linalg.inv(x @ x.T / variance + np.diag(sd**-2.0))
        coef = covariance @ x @ y / variance
        variance = float((np.sum((y - coef @ x) ** 2) + 0.02) / max(len(y) - len(x), 1))
    return coef, np.sqrt(np.diag(covariance)), variance


def time_at_risk(data: Data, risk: Floats) -> Floats:
    """In each interval, with patients weighted by their relative risk."""
    intervals = len(data.widths)
    leaving = np.bincount(data.interval, risk, intervals)
    staying = np.append(np.cumsum(leaving[::-1])[-2::-1], 0.0)
    return np.bincount(data.interval, risk * data.remainder, intervals) + staying * data.widths


def baseline_given(data: Data, risk: Floats) -> Floats:
    """Breslow's hazard in each interval: deaths / Σ (relative risk × time at risk)."""
    return (np.bincount(data.interval, data.died, len(data.widths)) + 0.01) / (time_at_risk(data, risk) + 0.01)


def _pooled_events(data: Data, part: int, sd: Floats) -> tuple[Floats, Floats]:
    """Penalised proportional-hazards or logistic fit: coefficients and standard errors."""
    x, events = data.variables[: data.width[part]], data.variables[data.response[part]] > 0
    coef = np.zeros(len(x))
    for _ in range(200):
        if part == HAZARD:
            risk = np.exp(coef @ x)
            hazard = baseline_given(data, risk)
            before = np.append(0.0, np.cumsum(hazard * data.widths))
            curvature = expected = risk * (before[data.interval] + hazard[data.interval] * data.remainder)
        else:
            expected = expit(coef @ x)
            curvature = expected * (1 - expected)
        covariance = np.linalg.inv((x * curvature) @ x.T + np.diag(sd**-2.0))
        move = covariance @ (x @ (events - expected) - coef / sd**2)
        coef += move / max(1.0, np.abs(move).max())
        if np.abs(move).max() < 1e-4:
            break
    return coef, np.sqrt(np.diag(covariance))


def build_prior(design: Design, settings: SurvivalPriors) -> Prior:
    data, paper = design.data, settings.preset == "paper"
    mean, sd = np.zeros((PARTS, data.width.max())), np.ones((PARTS, data.width.max()))
    shrunk, pooled = np.zeros((2, *mean.shape), bool)
    limit = np.full(PARTS, 100.0)

    sd[MARKER] = MARKER_SD
    for part in np.flatnonzero(data.width[:REGRESSIONS]).tolist():
        width = data.width[part]
        terms = [*design.terms, "cost", "cost"][:width]
        if part == HAZARD:
            spread = settings.hazard_sd * np.array([HAZARD_SD[term] for term in terms])
        else:
            spread = (ZERO_SD if part == ZERO else settings.cost_sd) * np.array([OUTCOME_SD[term] for term in terms])
        # A patient with an extreme covariate would multiply an uncertain interaction many times over.
        interactions = np.flatnonzero(np.array(terms) == "arm × covariate")
        extremes = np.abs(data.variables[design.estimand.modifiers]).max(axis=1).clip(1.0)
        spread[interactions] /= extremes[: len(interactions)]
        if part == COST and design.estimand.lognormal:
            spread[interactions] *= LOGNORMAL_INTERACTION
            # A tiny cluster's coefficient has this variance twice over: the common value's, and its own around that.
            spread[np.isin(terms, POOLED)] /= math.sqrt(2)
        left_out = np.isin(terms, NOT_IN_PAPER if paper else SHRUNK)
        pooled_sd = np.where(left_out, FIXED, 5 * spread)
        if part in (COST, QALY):
            informs = data.variables[data.informs[part]] > 0
            columns = data.variables[: width + 1, informs]
            coef, errors, variance = _pooled_linear(columns[:-1], columns[-1], pooled_sd)
            if part == COST and design.estimand.lognormal and not paper:
                # Without a ceiling on the variance, a log-normal cluster's mean cost is infinite.
                squares, died = (columns[-1] - coef @ columns[:-1]) ** 2, data.died[informs]
                by_fate = [(squares[fate].sum() + 10 * variance) / (fate.sum() + 10) for fate in (died, ~died)]
                limit[part] = 2 * max(by_fate) + 0.02
        else:
            coef, errors = _pooled_events(data, part, pooled_sd)
        mean[part, :width] = np.where(left_out, 0.0, coef)
        sd[part, :width] = np.where(left_out, FIXED, errors * math.sqrt(settings.nu)) if paper else spread
        pooled[part, :width] = np.isin(terms, POOLED) & (not paper)
        shrunk[part, :width] = (left_out & (not paper)) | pooled[part, :width]

    shape, typical = (PAPER_VARIANCE_SHAPE, PAPER_TYPICAL_VARIANCE) if paper else (VARIANCE_SHAPE, TYPICAL_VARIANCE)
    return Prior(
        settled(mean),
        settled(sd),
        shrunk,
        pooled,
        shape,
        settled(limit),
        np.array(typical),
        settings.hazard_weight,
        settings.hazard_smoothing,
        1 / (1 + max(int(data.width[MARKER]), 1)),
    )
