"""How alike the patients of a cluster are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import f as f_distribution

from cea_engine.core.arrays import Floats, Ints
from cea_engine.models.trial.reading.trial import Trial


class Correlation(NamedTuple):
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Clustering:
    count: int
    mean_size: float
    randomised_whole: bool
    sampled: bool  # rather than adjusted for
    correlations: dict[str, Correlation]  # of "cost" and "effect"


def intracluster_correlation(values: Floats, cluster: Ints, arm: Ints) -> Correlation | None:
    """(F − 1) / (F + n₀ − 1), from the analysis of variance of clusters within arms, with its 95% interval.

    n₀ is the mean size, less an allowance for unequal ones (Donner and Klar). None if the data cannot give it.
    """
    cell = np.unique(np.column_stack([cluster, arm]), axis=0, return_inverse=True)[1].ravel()
    sizes, arm = np.bincount(cell), np.unique(arm, return_inverse=True)[1]
    cell_mean, arm_mean = (np.bincount(cell, values) / sizes)[cell], (np.bincount(arm, values) / np.bincount(arm))[arm]
    between, within = len(sizes) - arm.max() - 1, len(values) - len(sizes)
    if min(between, within) < 1 or np.allclose(values, cell_mean):
        return None
    ratio = ((cell_mean - arm_mean) ** 2).sum() / between / (((values - cell_mean) ** 2).sum() / within)
    typical = (len(values) - (np.bincount(arm, sizes[cell]) / np.bincount(arm)).sum()) / between
    ratios = ratio / np.append(1, f_distribution.ppf([0.975, 0.025], between, within))
    return Correlation(*((ratios - 1) / (ratios + typical - 1)).clip(0, 1).tolist())


def describe_clustering(trial: Trial) -> Clustering | None:
    if (clusters := trial.clusters) is None:
        return None
    clustered, correlations = clusters.member < clusters.count, {}
    for name, measure in (("cost", trial.cost), ("effect", trial.effect)):
        rows = clustered & measure.complete
        if found := intracluster_correlation(measure.total[rows], clusters.member[rows], trial.arm[rows]):
            correlations[name] = found
    size = float(clustered.sum() / clusters.count)
    return Clustering(clusters.count, size, clusters.randomised_whole, clusters.sampled, correlations)
