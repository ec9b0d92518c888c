"""The practices, hospitals or centres whose patients may be alike."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Bools, Ints
from cea_engine.core.errors import InputError, quoted
from cea_engine.data.labels import labels
from cea_engine.data.table import Table

FEWEST_IN_AN_ARM, FEW_IN_AN_ARM, FEWEST_CENTRES, MOST = 3, 6, 5, 1000


@dataclass(frozen=True)
class Clusters:
    """`member` is each patient's cluster, or `count` for one who is in none."""

    member: Ints
    count: int
    randomised_whole: bool  # no cluster has patients of two arms

    @property
    def sampled(self) -> bool:
        """A handful of centres say nothing about centres in general, and are adjusted for as covariates."""
        return self.randomised_whole or self.count >= FEWEST_CENTRES

    @property
    def units(self) -> Ints:
        """The independent units: a patient in no cluster is one alone."""
        alone = self.member == self.count
        return np.where(alone, self.count + np.cumsum(alone) - 1, self.member)

    def keep(self, wanted: Bools | Ints) -> Self:
        return replace(self, member=self.member[wanted])


def read_clusters(table: Table, column: str, arms: pd.Series, warnings: list[str]) -> Clusters:
    named, where = labels(table, column).cat.remove_unused_categories(), f"{table.name}, column {quoted(column)}"
    count, codes, arm = len(named.cat.categories), named.cat.codes.to_numpy(np.int64), arms.cat.codes.to_numpy()
    blank = codes < 0
    if not 2 <= count <= MOST:
        raise InputError(
            f"{where} names {count:,} clusters.", f"It needs 2 to {MOST:,}; choose the column of centres or practices."
        )
    for name in np.unique(arm[blank]):
        if not blank[arm == name].all():
            remedy = "Fill it in. It may be blank only for a whole arm whose patients were treated singly."
            raise table.fault(column, blank & (arm == name), "the cluster is missing", remedy)
        table.note(f"The patients of arm {quoted(arms.cat.categories[name])} are in no cluster.")
    whole = len(np.unique(np.column_stack([codes, arm])[~blank], axis=0)) == count
    for index, name in enumerate(arms.cat.categories if whole else ()):
        own = len(np.unique(codes[(arm == index) & ~blank]))
        if 0 < own < FEWEST_IN_AN_ARM:
            raise InputError(
                f"{where}: arm {quoted(name)} has only {own} cluster{'s' * (own > 1)}, so the treatment cannot be "
                "told from them.",
                f"An honest interval needs at least {FEWEST_IN_AN_ARM} in each arm.",
            )
        if 0 < own < FEW_IN_AN_ARM:
            warnings.append(f"Arm {quoted(name)} has only {own} clusters, so how much clusters differ is barely known.")
    return Clusters(np.where(blank, count, codes), count, whole)
