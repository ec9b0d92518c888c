"""Covariates as the mixture takes them: few enough for each cluster to have its own slopes, and as markers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri
from scipy.stats import rankdata

from cea_engine.core.arrays import Floats
from cea_engine.inference.regression import BY_ARM, LEVEL, LINEAR, LinearFit, Terms
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.timeline import settled
from cea_engine.models.survival.spec import SurvivalAnalysis

MOST_TERMS, KEPT_TERMS, FOLDS = 12, 8, 5
FEW_VALUES, COMMON_PATTERN = 10, 0.01
TILTS = np.array([-8, -6, -4, -3, -2, -1, -0.5, 0.5, 1, 2, 3, 4, 6, 8])


def _normal_scores(values: Floats) -> Floats:
    return ndtri(rankdata(values, axis=0) / (len(values) + 1))


def _standardised(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _gain_from_clusters(z: Floats, tilts: Floats) -> Floats:
    """log mean exp(t·z − |t|²/2) for each row t. Above 0, a cluster of mean t would fit the scores better."""
    return np.array([logsumexp(z @ tilt) - np.log(len(z)) - tilt @ tilt / 2 for tilt in tilts])


def marker_scores(covariates: Floats) -> Floats:
    """Uncorrelated normal scores, scaled down where a skewed covariate or a category would make a cluster by itself."""
    z = _standardised(_normal_scores(covariates))
    variances, axes = np.linalg.eigh(z.T @ z / len(z))
    z = z @ (axes / np.sqrt(variances + 0.01)) @ axes.T
    spreads = [2 * (logsumexp(tilt * z, axis=0) - np.log(len(z))) / tilt**2 for tilt in TILTS]
    z /= np.sqrt(np.max(spreads, axis=0).clip(1.0))

    # The levels of a category lie in no one score's direction.
    discrete = np.array([len(np.unique(column)) <= FEW_VALUES for column in covariates.T])
    if discrete.sum() > 1:
        patterns = pd.DataFrame(z[:, discrete]).groupby(list(covariates[:, discrete].T))
        sizes, shrink = patterns.size(), 1.0
        centres = patterns.mean().loc[sizes[sizes >= COMMON_PATTERN * len(z)].index].to_numpy()
        tilts = np.vstack([centres, centres / 2])
        while _gain_from_clusters(shrink * z[:, discrete], shrink * tilts).max(initial=0) > 1e-3:
            shrink *= 0.95
        z[:, discrete] *= shrink
    return z


def _signals(patients: Patients) -> Floats:
    """patient × what a covariate may predict: cost, an early death (the martingale residual) and QALYs a year."""
    _, position, leaving = np.unique(patients.time, return_inverse=True, return_counts=True)
    hazard = np.cumsum(np.bincount(position, patients.died) / np.cumsum(leaving[::-1])[::-1])
    signals = [_normal_scores(patients.cost), patients.died - hazard[position]]
    if patients.qaly is not None:
        rate = np.divide(patients.qaly, patients.time, out=np.zeros(len(position)), where=patients.time > 0)
        signals.append(_normal_scores(settled(rate / (np.abs(rate).max() or 1.0))))
    return np.column_stack(signals)


def condensed(patients: Patients, analysis: SurvivalAnalysis) -> Patients:
    """Beyond MOST_TERMS, the strongest terms are kept and the rest become a score for each outcome and the arm.

    The arm's score is a least-squares fit, so that a linear model's arm coefficient is what all the terms would
    give (Frisch, Waugh and Lovell). The others are predicted from other patients, lest they hold the outcome itself.
    """
    patient_count, count = patients.covariates.shape
    if count <= MOST_TERMS or analysis.priors.preset == "paper":
        return patients
    z, signals = _standardised(patients.covariates), _signals(patients)
    arm = patients.treated - patients.treated.mean()
    linear = Terms(np.column_stack([np.ones(patient_count), z]), np.repeat([LEVEL, LINEAR], [1, count]))
    crossed = linear.with_arm(arm)
    coef = LinearFit(crossed, _standardised(signals), np.ones(patient_count), signals.shape[1]).coef
    strength = (coef[crossed.kind == LINEAR] ** 2 + coef[crossed.kind == BY_ARM] ** 2).sum(axis=1)
    del crossed
    kept = patients.modifies_effect & (analysis.model.effect_modifiers is not None)
    kept[np.argsort(-np.where(kept, np.inf, strength), kind="stable")[:KEPT_TERMS]] = True
    if (~kept).sum() <= signals.shape[1] + 1:
        return patients

    on_arm = np.linalg.solve(z.T @ z, z.T @ arm)
    scores, fold = np.empty_like(signals), np.arange(patient_count) % FOLDS
    with_arm = Terms(np.column_stack([linear.values, arm]), np.append(linear.kind, LEVEL))
    for held_out in range(FOLDS):
        slopes = LinearFit(with_arm, signals, (fold != held_out).astype(float), signals.shape[1]).coef[1:-1]
        scores[fold == held_out] = z[fold == held_out] @ (slopes * ~kept[:, None])
    scores = np.column_stack([scores, z @ (on_arm * ~kept)])
    scores = scores[:, scores.std(axis=0) > 1e-12]
    return replace(
        patients,
        covariates=np.column_stack([patients.covariates[:, kept], scores]),
        modifies_effect=np.append(patients.modifies_effect[kept], np.zeros(scores.shape[1], bool)),
    )
