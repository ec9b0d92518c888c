"""The loss of a partition against draws, from contingency tables, with no patient × patient matrix.

Against one draw it is Σₐ f(nₐ) + Σᵦ f(mᵦ) − 2 Σₐᵦ f(nₐᵦ). Binder's loss has f(n) = n²/2, and counts the pairs that
one puts together and the other apart. The variation of information has f(n) = n log n.
"""

import numpy as np
from numpy.typing import NDArray

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.kernels import kernel

Labels = NDArray[np.int16]


@kernel
def cross_tabulate(draws: Labels, partition: Labels, tables: Ints) -> None:
    """Add to tables[draw, cluster in the draw, cluster in the partition]."""
    for draw in range(len(draws)):
        for patient in range(len(partition)):
            tables[draw, draws[draw, patient], partition[patient]] += 1


@kernel
def improve_partition(draws: Labels, partition: Labels, tables: Ints, size: Ints, rise: Floats, loss: Floats) -> int:
    """Move each patient to the cluster that lowers the mean loss most, and return how many moved.

    rise[n] is f(n + 1) − f(n).
    """
    moved = 0
    for patient in range(len(partition)):
        own = partition[patient]
        size[own] -= 1
        for cluster in range(len(size)):
            loss[cluster] = len(draws) * rise[size[cluster]]
        for draw in range(len(draws)):
            row = tables[draw, draws[draw, patient]]
            row[own] -= 1
            for cluster in range(len(size)):
                loss[cluster] -= 2 * rise[row[cluster]]
        best = own
        for cluster in range(len(size)):
            if loss[cluster] < loss[best]:
                best = cluster
        moved += best != own
        partition[patient] = best
        size[best] += 1
        for draw in range(len(draws)):
            tables[draw, draws[draw, patient], best] += 1
    return moved
