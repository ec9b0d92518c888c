"""Binder's loss from contingency tables, with no patient × patient matrix.

A partition's loss against a draw is the number of pairs that one puts together and the other apart:
(Σₐ nₐ² + Σᵦ mᵦ² − 2 Σₐᵦ nₐᵦ²) / 2.
"""

import numpy as np
from numpy.typing import NDArray

from cea_engine.arrays import Ints
from cea_engine.inference.kernels import kernel

Labels = NDArray[np.int16]


@kernel
def cross_tabulate(draws: Labels, partition: Labels, tables: Ints) -> None:
    """Add to tables[draw, cluster in the draw, cluster in the partition]."""
    for draw in range(len(draws)):
        for patient in range(len(partition)):
            tables[draw, draws[draw, patient], partition[patient]] += 1


@kernel
def improve_partition(draws: Labels, partition: Labels, tables: Ints, size: Ints, together: Ints) -> int:
    """Move each patient to the cluster that lowers the mean loss most, and return how many moved."""
    moved = 0
    for patient in range(len(partition)):
        own = partition[patient]
        size[own] -= 1
        for cluster in range(len(size)):
            together[cluster] = 0
        for draw in range(len(draws)):
            row = tables[draw, draws[draw, patient]]
            row[own] -= 1
            for cluster in range(len(size)):
                together[cluster] += row[cluster]
        best = own
        for cluster in range(len(size)):
            if 2 * together[cluster] - len(draws) * size[cluster] > 2 * together[best] - len(draws) * size[best]:
                best = cluster
        moved += best != own
        partition[patient] = best
        size[best] += 1
        for draw in range(len(draws)):
            tables[draw, draws[draw, patient], best] += 1
    return moved
