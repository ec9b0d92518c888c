"""Who gains and who loses: the clusters and covariate groups of a fit, and their net benefit at any κ."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats, Ints, evenly
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.decision.groups import Groups, effect_modifiers, material_gap, nmb_variance
from cea_engine.decision.opinions import Estimator
from cea_engine.models.survival.findings.clustering import (
    co_clustering,
    scatter_matrices,
    sizeable_clusters,
    summary_partition,
)
from cea_engine.models.survival.findings.covariate_groups import CovariateGroups
from cea_engine.models.survival.findings.profiles import profile_clusters
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.posterior import Individuals
from cea_engine.models.survival.spec import SurvivalAnalysis
from cea_engine.results.patient_level import PatientResults

SHOWN_PATIENTS = 400
CROSSED = (
    "The dead cost much more than the living in one cluster and much less in another, so the clusters may each mix "
    "two kinds of patient. Do not rely on them."
)
POOLED = "Small clusters, pooled"
Verdict = Literal["differ", "alike", "cannot_tell"]


@dataclass(frozen=True)
class Subgroups:
    """The `shown_` arrays are model output for a stratified sample."""

    sizes: list[int]  # of every cluster of the summary partition
    between: Floats  # draw × 2 × 2: the covariance of (gain, extra cost) between clusters
    total: Floats  # and over all patients
    outcome_covariance: Floats  # of patients' observed (effect, cost), within arms
    clusters: Groups
    covariates: dict[str, Groups]  # by the estimator that leads
    second_covariates: dict[str, Groups]  # by the other
    profiles: dict[str, list[str]]
    shown_cluster: Ints
    shown_effects: Floats  # draw × patient × (gain, extra cost)
    shown_together: Floats
    crossed: bool
    settled: bool  # the mixture has converged
    shown_each: int = 1  # patients behind each of those shown

    def dsi(self, wtp: float) -> Floats:
        """The differential subgroup index: the variance of net benefit between clusters, over that between patients."""
        between, total = nmb_variance(self.between, wtp), nmb_variance(self.total, wtp)
        return np.minimum(np.divide(between, total, out=np.zeros_like(total), where=total > 0), 1.0)

    def between_sd(self, wtp: float) -> Floats:
        return np.sqrt(nmb_variance(self.between, wtp))

    def margin(self, wtp: float) -> float:
        return material_gap(self.outcome_covariance, wtp)

    def cluster_gap(self, wtp: float) -> tuple[int, int] | None:
        """The better and worse of two clusters that differ materially, whether or not the mixture has converged."""
        return None if self.crossed else self.clusters.sure_gap(wtp, self.margin(wtp))

    def effect_modifiers(self, wtp: float) -> dict[str, tuple[int, int]]:
        return effect_modifiers(self.covariates, wtp, self.margin(wtp))

    def verdict(self, wtp: float) -> Verdict:
        if self.effect_modifiers(wtp) or (self.settled and self.cluster_gap(wtp)):
            return "differ"
        return "alike" if self.settled and not self.crossed and self.look_alike(wtp) else "cannot_tell"

    def look_alike(self, wtp: float) -> bool:
        """By both estimators, because the model shrinks its groups towards each other."""
        divisions = [*self.covariates.values(), *self.second_covariates.values()]
        divisions += [self.clusters] * (sum(self.clusters.judged) > 1)
        both = len(self.second_covariates) == len(self.covariates)
        return both and bool(divisions) and all(each.alike(wtp, self.margin(wtp)) for each in divisions)


def _stratified_sample(group: Ints, rng: np.random.Generator) -> Ints:
    share = min(1.0, SHOWN_PATIENTS / len(group))
    members = (rng.permutation(np.flatnonzero(group == index)) for index in range(group.max() + 1))
    return np.concatenate([patients[: max(5, round(share * len(patients)))] for patients in members])


def find_subgroups(
    each: Individuals,
    patients: Patients,
    analysis: SurvivalAnalysis,
    covariate_groups: CovariateGroups,
    leads: Estimator,
    *,
    settled: bool,
    crossed: bool,
) -> tuple[Subgroups, PatientResults]:
    """Also returns what is kept about each patient, for the download and for details on hover."""
    partition = summary_partition(each.subcluster, analysis.model.partition, each.cost_partition)
    group, named = sizeable_clusters(partition)
    names = [*(f"Cluster {index + 1}" for index in range(named)), POOLED][: group.max() + 1]
    effects = each.group_means(group == np.arange(len(names))[:, None])
    clusters = Groups(names, np.bincount(group).tolist(), effects, [name != POOLED for name in names])
    first, second = (covariate_groups[name] for name in sorted(covariate_groups, key=lambda name: name != leads))
    between, total = scatter_matrices(each.subcluster, *each.effects)

    years = np.minimum(patients.time, analysis.model.horizon) * YEARS_PER_UNIT[analysis.data.time_unit]
    observed = pd.DataFrame({"effect": years if patients.qaly is None else patients.qaly, "cost": patients.cost})
    shown = _stratified_sample(group, np.random.default_rng([analysis.sampler.seed, 3]))
    subgroups = Subgroups(
        sizes=np.bincount(partition).tolist(),
        between=between,
        total=total,
        outcome_covariance=(observed - observed.groupby(patients.treated).transform("mean")).cov().to_numpy(),
        clusters=clusters,
        covariates=first,
        second_covariates=second,
        profiles=profile_clusters(group, names, patients, analysis),
        shown_cluster=group[shown],
        shown_effects=np.stack([values[:, shown] for values in each.effects], axis=2),
        shown_together=co_clustering(each.subcluster[evenly(len(each.states), 300)][:, shown]).astype(np.float32),
        crossed=crossed,
        settled=settled,
    )
    described = pd.DataFrame({
        "Arm": np.array(patients.arms)[patients.treated[shown].astype(int)],
        **{
            name: [value if isinstance(value, str) else f"{value:g}" for value in column]
            for name, column in patients.baseline.iloc[shown].items()
        },
    })  # fmt: skip
    by_patient = PatientResults(
        row=patients.baseline.index.to_numpy(np.int64),
        ids=None if patients.ids is None else patients.ids.tolist(),
        cluster=partition + 1,
        gain=each.effects.gain,
        extra_cost=each.effects.extra_cost,
        shown=shown,
        described=described.to_dict("list"),
    )
    return subgroups, by_patient
