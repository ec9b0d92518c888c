"""Who gains and who loses: the clusters and covariate groups of a fit, and their net benefit at any κ."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cea_engine.arrays import Floats, Ints, evenly
from cea_engine.formats import number
from cea_engine.spec import YEARS_PER_UNIT
from cea_engine.survival.clustering import binder_partition, co_clustering, crossed_at_death, scatter_matrices
from cea_engine.survival.patients import Patients
from cea_engine.survival.posterior import Individuals
from cea_engine.survival.profiles import profile_clusters
from cea_engine.survival.spec import SurvivalAnalysis

SMALLEST_SHARE, SMALLEST_SIZE, MOST_CLUSTERS = 0.05, 20, 7
SHOWN_PATIENTS = 400
CROSSED = (
    "The dead cost much more than the living in one cluster and much less in another, so the clusters may each mix "
    "two kinds of patient. This happens when a covariate marks a hidden group. Do not rely on the subgroups, and "
    "compare with a run that leaves such covariates out."
)
POOLED = "Small clusters, pooled"
# Groups differ materially if, with this probability, their mean net benefits are further apart than
# this many SDs of one patient's monetary value within an arm.
SURE, MATERIAL_SDS = 0.975, 0.2


@dataclass(frozen=True)
class Groups:
    """A division of the patients. `effects` is draw × group × (gain, extra cost)."""

    names: list[str]
    sizes: list[int]
    effects: Floats

    def nmb(self, wtp: float) -> Floats:
        return self.effects @ [wtp, -1.0]

    def widest_gap(self, wtp: float, margin: float) -> tuple[int, int] | None:
        """The better and worse of the two sizeable groups furthest apart, if surely more than the margin."""
        nmb, smallest = self.nmb(wtp), max(SMALLEST_SIZE, SMALLEST_SHARE * sum(self.sizes))
        ranked = [
            g for g in np.argsort(-nmb.mean(axis=0)).tolist() if self.sizes[g] >= smallest and self.names[g] != POOLED
        ]
        sure = [pair for pair in combinations(ranked, 2) if np.mean(nmb[:, pair[0]] - nmb[:, pair[1]] > margin) >= SURE]
        return max(sure, key=lambda pair: np.mean(nmb[:, pair[0]] - nmb[:, pair[1]]), default=None)


@dataclass(frozen=True)
class Subgroups:
    """Holds no patient's data. The `shown_` arrays are model output for a stratified sample."""

    sizes: list[int]  # of every cluster of Binder's partition
    scatter: Floats
    outcome_covariance: Floats  # of patients' observed (effect, cost), within arms
    by_cluster: dict[str, Any]
    by_covariate: dict[str, dict[str, Any]]
    profiles: dict[str, list[str]]
    shown_cluster: Ints
    shown_effects: Floats  # draw × patient × (gain, extra cost)
    shown_together: Floats
    crossed: bool

    @property
    def clusters(self) -> Groups:
        return Groups(**self.by_cluster)

    def covariate(self, name: str) -> Groups:
        return Groups(**self.by_covariate[name])

    def variances(self, wtp: float) -> Floats:
        """draw × (between clusters, total), of individual net benefit."""
        weights = np.array([wtp, -1.0])
        return np.maximum(self.scatter @ weights @ weights, 0.0)

    def dsi(self, wtp: float) -> Floats:
        between, total = self.variances(wtp).T
        return np.minimum(np.divide(between, total, out=np.zeros_like(total), where=total > 0), 1.0)

    def between_sd(self, wtp: float) -> Floats:
        return np.sqrt(self.variances(wtp)[:, 0])

    def margin(self, wtp: float) -> float:
        weights = np.array([wtp, -1.0])
        return MATERIAL_SDS * float(np.sqrt(max(weights @ self.outcome_covariance @ weights, 0.0)))

    def material(self, wtp: float) -> bool:
        return self.clusters.widest_gap(wtp, self.margin(wtp)) is not None

    def effect_modifiers(self, wtp: float) -> list[str]:
        """The covariates whose groups differ materially."""
        return [name for name in self.by_covariate if self.covariate(name).widest_gap(wtp, self.margin(wtp))]


def _covariate_groups(column: pd.Series) -> tuple[Ints, list[str]]:
    """A category's levels, a number's few values, or else its quarters."""
    if column.dtype == "category" or column.nunique() <= 6:
        group, levels = pd.factorize(column, sort=True)
        return group, [level if isinstance(level, str) else f"{level:g}" for level in levels]
    values = column.to_numpy()
    group = np.unique(
        np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75], method="lower"), values), return_inverse=True
    )[1]
    ranges = [(values[group == index].min(), values[group == index].max()) for index in range(group.max() + 1)]
    return group, [
        " to ".join(dict.fromkeys(f"{end:,.0f}" if end % 1 == 0 else number(end) for end in ends)) for ends in ranges
    ]


def _group_means(each: Individuals, group: Ints, names: list[str], weights: Floats) -> Groups:
    members = (group[:, None] == np.arange(len(names))).astype(np.float32)
    effects = np.empty((len(weights), len(names), 2))
    for start in range(0, len(weights), 50):
        draws = slice(start, start + 50)
        for index, values in enumerate((each.gain, each.extra_cost)):
            effects[draws, :, index] = (weights[draws] * values[draws]) @ members / (weights[draws] @ members)
    return Groups(names, np.bincount(group).tolist(), effects)


def _stratified_sample(group: Ints, rng: np.random.Generator) -> Ints:
    share = min(1.0, SHOWN_PATIENTS / len(group))
    members = (rng.permutation(np.flatnonzero(group == index)) for index in range(group.max() + 1))
    return np.concatenate([patients[: max(5, round(share * len(patients)))] for patients in members])


def find_subgroups(
    each: Individuals, patients: Patients, analysis: SurvivalAnalysis
) -> tuple[Subgroups, dict[str, Any]]:
    """Also returns what is kept about each patient, for the download and for details on hover."""
    rng = np.random.default_rng([analysis.sampler.seed, 3])
    partition = binder_partition(each.subcluster)
    sizes = np.bincount(partition)
    named = min(int((sizes >= max(SMALLEST_SIZE, SMALLEST_SHARE * len(partition))).sum()), MOST_CLUSTERS)
    group = np.minimum(partition, named)
    names = [*(f"Cluster {index + 1}" for index in range(named)), POOLED][: group.max() + 1]

    weights = rng.standard_exponential(each.gain.shape, np.float32) + np.float32(1e-20)  # the Bayesian bootstrap
    by_covariate = {
        name: vars(_group_means(each, *_covariate_groups(column), weights))
        for name, column in patients.baseline.items()
    }
    years = np.minimum(patients.time, analysis.model.horizon) * YEARS_PER_UNIT[analysis.data.time_unit]
    observed = pd.DataFrame({"effect": years if patients.qaly is None else patients.qaly, "cost": patients.cost})
    shown = _stratified_sample(group, rng)
    some_draws = each.cost_cluster[evenly(len(each.states), 16)]
    subgroups = Subgroups(
        sizes=sizes.tolist(),
        scatter=scatter_matrices(each.subcluster, each.gain, each.extra_cost),
        outcome_covariance=(observed - observed.groupby(patients.treated).transform("mean")).cov().to_numpy(),
        by_cluster=vars(_group_means(each, group, names, weights)),
        by_covariate=by_covariate,
        profiles=profile_clusters(group, names, patients, analysis),
        shown_cluster=group[shown],
        shown_effects=np.stack([each.gain[:, shown], each.extra_cost[:, shown]], axis=2),
        shown_together=co_clustering(each.subcluster[evenly(len(each.states), 300)][:, shown]).astype(np.float32),
        crossed=sum(crossed_at_death(draw, patients.died, patients.cost) for draw in some_draws) >= len(some_draws) / 4,
    )
    described = pd.DataFrame({"Arm": np.array(patients.arms)[patients.treated[shown].astype(int)]})
    for name, column in patients.baseline.iloc[shown].items():
        described[name] = [value if isinstance(value, str) else f"{value:g}" for value in column]
    by_patient = {
        "row": patients.baseline.index.to_numpy(np.int64),
        "id": None if patients.ids is None else patients.ids.tolist(),
        "cluster": partition + 1,
        "gain": each.gain,
        "extra_cost": each.extra_cost,
        "shown": shown,
        "shown_details": described.to_dict("list"),
    }
    return subgroups, by_patient
