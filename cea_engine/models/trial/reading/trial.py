"""A trial's patients as arrays."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.models.trial.reading.clusters import Clusters
from cea_engine.models.trial.reading.measures import Measure


@dataclass(frozen=True)
class Trial:
    """A file of stacked imputations gives the first of them, with all of them in `imputations`."""

    file: str
    arms: tuple[str, ...]  # the comparator first
    arm: Ints
    cost: Measure
    effect: Measure
    baseline: pd.DataFrame  # indexed by the row in the file
    covariates: Floats  # term × patient, standardised over all arms
    unit: str
    units: str
    warnings: list[str]
    death: Floats  # infinite for those who lived
    subgroups: pd.DataFrame  # of categories
    clusters: Clusters | None = None
    imputations: tuple["Trial", ...] = ()

    @property
    def complete(self) -> Bools:
        return self.cost.complete & self.effect.complete

    @property
    def versions(self) -> tuple["Trial", ...]:
        return self.imputations or (self,)

    @property
    def cluster(self) -> Ints | None:
        """Each patient's, where clusters are a source of chance."""
        return self.clusters.member if self.clusters and self.clusters.sampled else None

    @property
    def independent_units(self) -> Ints:
        return self.clusters.units if self.clusters and self.clusters.sampled else np.arange(len(self.arm))

    def auxiliaries(self) -> Floats:
        """term × patient: who had died by each visit, and the subgroups. They help to fill gaps, no more."""
        marks = [self.death <= time for time in np.union1d(self.cost.times, self.effect.times)]
        marks += [groups == level for _, groups in self.subgroups.items() for level in groups.cat.categories[1:]]
        distinct = np.unique(np.array(marks, float), axis=0)
        varying = distinct[np.ptp(distinct, axis=1) > 0]
        return varying - varying.mean(axis=1, keepdims=True)

    def as_recorded(self) -> "Trial":
        """With a gap wherever the imputations differ."""

        def gaps(measures: list[Measure]) -> Measure:
            differs = np.ptp([measure.values for measure in measures], axis=0) != 0
            return replace(measures[0], values=np.where(differs, np.nan, measures[0].values))

        cost, effect = gaps([each.cost for each in self.versions]), gaps([each.effect for each in self.versions])
        return replace(self, cost=cost, effect=effect, imputations=())

    def keep(self, wanted: Bools | Ints) -> "Trial":
        return replace(
            self,
            arm=self.arm[wanted],
            cost=self.cost.keep(wanted),
            effect=self.effect.keep(wanted),
            baseline=self.baseline.iloc[wanted],
            covariates=self.covariates[:, wanted],
            death=self.death[wanted],
            subgroups=self.subgroups.iloc[wanted],
            clusters=self.clusters and self.clusters.keep(wanted),
            imputations=(),
        )
