"""Weights that make the arms of a study without randomisation alike, and how well they do it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import listing
from cea_engine.core.formats import readable
from cea_engine.data.balance import IMBALANCE
from cea_engine.inference.regression import Terms, logistic_fit
from cea_engine.models.trial.reading.trial import Trial

RARE_SHARE = 0.05  # of an arm's overall odds: a patient under it had almost no chance of that arm
DOUBTFUL_SHARE = 0.02
BINS = 25


@dataclass(frozen=True)
class Balance:
    """Standardised differences are the largest of any arm from the comparator."""

    terms: list[str]
    before: Floats
    after: Floats
    edges: Floats  # of the histogram of the chance of not getting the comparator
    shares: Floats  # arm × bin
    effective_sizes: Floats  # by arm
    poorly_matched: float

    def doubts(self) -> list[str]:
        found = []
        if self.poorly_matched > DOUBTFUL_SHARE:
            found.append(
                f"Overlap is doubtful: for {self.poorly_matched:.0%} of patients, almost nobody like them had another "
                "treatment. Their outcomes under it are extrapolated; consider leaving such patients out."
            )
        by_chance = 2 * np.sqrt(2 / self.effective_sizes.min())
        if unlike := [
            name for name, gap in zip(self.terms, self.after, strict=True) if abs(gap) > max(2 * IMBALANCE, by_chance)
        ]:
            found.append(
                f"After weighting, the arms still differ in {listing(unlike)}, so the answer leans on the regression."
            )
        return found


def propensities(trial: Trial) -> Floats:
    """arm × patient: the chance of each arm, by penalised logistic regression with curves and products."""
    terms = Terms.flexible(trial.covariates.T)
    if len(trial.arms) == 2:
        treated = logistic_fit(terms, trial.arm == 1)
        return np.array([1 - treated, treated])
    chances = np.array([logistic_fit(terms, trial.arm == arm) for arm in range(len(trial.arms))])
    return chances / chances.sum(axis=0)


def inverse_weights(trial: Trial, chances: Floats) -> Floats:
    """1 / P(own arm), capped at N/√n (Ionides), and scaled to average 1 in each arm."""
    sizes = np.bincount(trial.arm)
    weights = (1 / chances[trial.arm, np.arange(len(trial.arm))]).clip(max=(sizes.sum() / np.sqrt(sizes))[trial.arm])
    return weights / (np.bincount(trial.arm, weights) / sizes)[trial.arm]


def assess_balance(trial: Trial) -> Balance:
    """A standardised difference is (m₁ − m₀) / √((s₁² + s₀²)/2), with the same unweighted SDs before and after."""
    chances, arms = propensities(trial), trial.arm == np.arange(len(trial.arms))[:, None]
    weights, terms = (
        inverse_weights(trial, chances),
        pd.get_dummies(trial.baseline, prefix_sep=": ") if trial.baseline.size else trial.baseline,
    )
    values = terms.to_numpy(float)
    variances = np.array([values[members].var(axis=0) for members in arms])

    def differences(by_patient: Floats) -> Floats:
        means = (arms * by_patient) @ values / (arms @ by_patient)[:, None]
        gaps = (means[1:] - means[0]) / np.sqrt((variances[1:] + variances[0]) / 2).clip(1e-12)
        return gaps[np.abs(gaps).argmax(axis=0), np.arange(gaps.shape[1])]

    overall, edges = arms.mean(axis=1, keepdims=True), np.linspace(0, 1, BINS + 1)
    relative_odds = chances / (1 - chances) * (1 - overall) / overall
    return Balance(
        terms=[readable(str(name)) for name in terms.columns],
        before=differences(np.ones(len(weights))),
        after=differences(weights),
        edges=edges,
        shares=np.array([np.histogram(1 - chances[0, members], edges)[0] / members.sum() for members in arms]),
        effective_sizes=(arms @ weights) ** 2 / (arms @ weights**2),
        poorly_matched=float((relative_odds < RARE_SHARE).any(axis=0).mean()),
    )
