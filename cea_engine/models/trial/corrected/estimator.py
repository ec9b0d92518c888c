"""Least squares in each arm, averaged over all patients, with a jackknife's error and Student's t.

With y the expected totals, m their regression on the covariates in an arm and w the weights of that arm's patients,

    mean under the arm, in a group = mean of m(x) over the group + Σ w (y − m) / Σ w over its patients in the arm.

Weights are 1 in a randomised trial, where the estimate is right whatever the distribution. Otherwise they are inverse
probabilities of treatment, and it is right if either they or m are. Every step but the weights is refitted without
each patient, or each cluster, in turn.
"""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.inference.influence import ErrorSource, draw_around
from cea_engine.inference.jackknife import Refits, contributions, pooled_units, welch_degrees
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.regression import LINEAR, LinearFit, Terms
from cea_engine.models.trial.corrected.filling import COST, RIDGE, expected_totals
from cea_engine.models.trial.corrected.weighting import inverse_weights, propensities
from cea_engine.models.trial.reading.trial import Trial

MOST_REFITS, FEWEST_REFITS, MOST_CELLS = 500, 40, 4_000_000
DEAREST = 2
EVERYONE = 0  # the first of the groups


@dataclass(frozen=True)
class Corrected:
    """The axes of `means` are group, arm and outcome: cost, effect, then each category of cost."""

    means: Floats
    within: Floats  # unit × those axes: the jackknife's contributions
    between: Floats  # imputation × those axes
    stratum: Ints  # by unit
    sizes: Floats  # group × unit: how much each has to say
    categories: list[str]
    without_dearest: Floats  # whose arm × how many, from 1 × arm: the change in mean cost on leaving them out

    def draws(self, group: int, outcomes: list[int], count: int, rng: np.random.Generator) -> Floats:
        """draw × arm × outcome. Imputations add (1 + 1/M) times their variance, on M − 1 degrees (Rubin)."""
        means, within, between = (
            each[..., group, :, :][..., outcomes] for each in (self.means, self.within, self.between)
        )
        differences = (within[:, 1:] - within[:, :1]).reshape(len(within), -1)
        degrees = welch_degrees(differences, self.stratum, self.sizes[group])
        sources = [ErrorSource(within.reshape(len(within), -1), degrees, skewed=False)]
        if (versions := len(between)) > 1:
            spread = between.reshape(versions, -1) * np.sqrt((1 + 1 / versions) / (versions - 1))
            sources.append(ErrorSource(spread, max(versions - 1, 3), skewed=False))
        return draw_around(means.ravel(), sources, count, rng).reshape(count, *means.shape)


def group_members(trial: Trial) -> Bools:
    """group × patient: everyone, then each level of each subgroup."""
    levels = [groups == level for _, groups in trial.subgroups.items() for level in groups.cat.categories]
    return np.array([np.ones(len(trial.arm), bool), *levels])


def _penalty(terms: Terms, members: Ints, totals: Floats, weights: Floats) -> Floats:
    """Straight lines are all but free. Curves and products are shrunk as far as the data suggest."""
    penalty: Floats = np.append(1e-9, np.full(len(terms.kind) - 1, RIDGE))
    if (terms.kind > LINEAR).any():
        learned = LinearFit(Terms(terms.values[members], terms.kind), totals, weights, judged=2).precision
        penalty = np.where(terms.kind > LINEAR, learned, penalty)
    return penalty


def _refitted_means(trial: Trial, refits: Refits, randomised: bool, categories: list[str]) -> tuple[Floats, Floats]:
    """refit × group × arm × outcome, and the patients' weights. The first refit leaves nobody out."""
    weights: Floats
    if randomised:
        kinds = np.minimum(np.arange(len(trial.covariates) + 1), LINEAR)
        terms, weights = Terms(np.vstack([np.ones(len(trial.arm)), trial.covariates]).T, kinds), np.ones(len(trial.arm))
    else:
        terms, weights = Terms.flexible(trial.covariates.T), inverse_weights(trial, propensities(trial))
    groups, means = group_members(trial), []
    targets = [refits.sums(terms.values * members[:, None]) for members in groups]
    for arm in range(len(trial.arms)):
        members = np.flatnonzero(trial.arm == arm)
        own, x, w = refits.among(members), terms.values[members], weights[members]
        totals = expected_totals(trial, members, own, categories)
        weighted = totals * (own.kept() * w)
        gram = own.grams(x, w) + np.diag(_penalty(terms, members, totals[:, 0].T, w))
        coef = np.linalg.solve(gram, np.moveaxis(weighted @ x, 0, 2))  # refit × term × outcome
        for inside, target in zip(groups[:, members], targets, strict=True):
            # The first term is the constant, so its sum is the size.
            seen = own.sums(x * (w * inside)[:, None])
            residual = (weighted @ inside).T - np.einsum("rt,rto->ro", seen, coef)
            predicted = np.einsum("rt,rto->ro", target, coef) / target[:, :1].clip(1e-9)
            means.append(predicted + np.where(seen[:, :1] > 1e-9, residual / seen[:, :1].clip(1e-9), 0.0))
    return np.reshape(means, (len(trial.arms), len(groups), *means[0].shape)).transpose(2, 1, 0, 3), weights


def _dearest(trial: Trial) -> list[Ints]:
    """For each arm, its dearest patient, and its two dearest."""
    spent = trial.cost.total_of(np.nan_to_num(trial.cost.values))
    order = np.argsort(-spent, kind="stable")
    return [order[trial.arm[order] == arm][:count] for arm in range(len(trial.arms)) for count in range(1, DEAREST + 1)]


def correct(trial: Trial, randomised: bool, monitor: Monitor) -> Corrected:
    patients, crossed = (
        len(trial.arm),
        trial.cluster is not None and trial.clusters and not trial.clusters.randomised_whole,
    )
    strata = np.zeros(patients, np.int64) if crossed else trial.arm
    room = MOST_CELLS // max(patients * len(trial.versions), len(trial.covariates) ** 2)
    unit = pooled_units(trial.independent_units, strata, int(np.clip(room, FEWEST_REFITS, MOST_REFITS)))
    units, first = np.unique(unit, return_index=True)
    dearest, categories = _dearest(trial), list(dict.fromkeys(trial.cost.categories))
    categories *= len(categories) > 1
    nobody = np.zeros(0, np.int64)
    refits = Refits.without([nobody, *dearest, *(np.flatnonzero(unit == each) for each in units)], patients)
    found = []
    for version in trial.versions:
        monitor.check()
        refitted, weights = _refitted_means(version, refits, randomised, categories)
        found.append(refitted)
    whole, trimmed, left_out = np.split(np.array(found), [1, 1 + len(dearest)], axis=1)
    means, informative = whole.mean(axis=(0, 1)), weights * trial.as_recorded().complete
    within = np.concatenate([contributions(each, strata[first]) for each in left_out]) / np.sqrt(len(found))
    # Every imputation has the same units, so only one set counts towards the degrees of freedom.
    sizes = np.array([np.bincount(unit, informative * members) for members in group_members(trial)])
    return Corrected(
        means=means,
        within=within,
        between=whole[:, 0] - means,
        stratum=np.tile(strata[first], len(found)),
        sizes=np.pad(sizes, ((0, 0), (0, len(within) - len(units)))),
        categories=categories,
        without_dearest=(trimmed.mean(axis=0) - means)[:, EVERYONE, :, COST].reshape(len(trial.arms), DEAREST, -1),
    )
