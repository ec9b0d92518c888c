"""Runs pieces of work side by side through joblib."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed

Outcome = TypeVar("Outcome")


def side_by_side(function: Callable[..., Outcome], tasks: Sequence[tuple[Any, ...]]) -> list[Outcome]:
    """`function(*task)` for each task, in order.

    Threads suffice because kernels release the GIL, and unlike loky's shared pool they keep one
    job's failure from another. A few more threads than cores let three chains share two cores evenly.
    """
    threads = max(1, min(len(tasks), 2 * cpu_count()))
    return list(Parallel(n_jobs=threads, backend="threading")(delayed(function)(*task) for task in tasks))
