"""Runs pieces of work side by side through joblib."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed

from cea_engine.core import settings
from cea_engine.inference.cluster import on_cluster, on_worker
from cea_engine.inference.monitor import Monitor

Outcome = TypeVar("Outcome")


def side_by_side(function: Callable[..., Outcome], tasks: Sequence[tuple[Any, ...]], monitor: Monitor) -> list[Outcome]:
    """`function(*task)` for each task, in order: on the cluster if there is one, and otherwise in threads.

    Threads suffice because kernels release the GIL, and unlike loky's shared pool they keep one
    job's failure from another. A few more threads than cores let three chains share two cores evenly.
    """
    if settings.scheduler() and not on_worker():
        return on_cluster(settings.scheduler(), function, tasks, monitor)
    threads = max(1, min(len(tasks), 2 * cpu_count()))
    return list(Parallel(n_jobs=threads, backend="threading")(delayed(function)(*task) for task in tasks))
