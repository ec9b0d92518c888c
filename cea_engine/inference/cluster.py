"""Runs pieces of work on the dask cluster of CEA_SCHEDULER, through joblib."""

import pickle
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from joblib import Parallel, delayed, parallel_config

from cea_engine import __version__
from cea_engine.core.errors import InputError
from cea_engine.inference.monitor import Monitor

CONNECT_SECONDS, WORKERLESS_SECONDS, LONGEST_TASK_SECONDS = 5, 30, 3600
REMEDY = "Check the cluster and run again, or unset CEA_SCHEDULER to work on this machine."
_clients: dict[str, Any] = {}
_connecting, _this_thread = threading.Lock(), threading.local()


def on_worker() -> bool:
    return getattr(_this_thread, "working", False)


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("CEA_SCHEDULER is set, but dask is missing.", 'Install the "cluster" extra.') from None
    with _connecting:
        if address not in _clients or _clients[address].status != "running":
            try:
                _clients[address] = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError, TypeError):
                raise InputError(f"The scheduler at {address} cannot be reached.", REMEDY) from None
        return _clients[address]


class _Failed(NamedTuple):
    error: Exception


def _as_outcome(error: Exception) -> bytes:
    """dask logs what a task raises, with its arguments, and both may hold data. So an error goes back as a result."""
    try:
        return pickle.dumps(_Failed(error), protocol=4)
    except Exception:
        return pickle.dumps(_Failed(RuntimeError(type(error).__name__)), protocol=4)


def _work(version: str, task: bytes) -> bytes:
    """Tasks travel as bytes. Otherwise joblib parks large arguments on one worker, and they are lost with it."""
    _this_thread.working = True
    try:
        if version != __version__:
            raise InputError(
                f"A worker has version {__version__} and this program is {version}.", "Install the same on all."
            )
        function, arguments = pickle.loads(task)  # noqa: S301 - made by this program, never by a user
        return pickle.dumps(function(*arguments), protocol=4)
    except Exception as error:
        return _as_outcome(error)
    finally:
        _this_thread.working = False


def _gather(address: str, tasks: list[bytes], outcome: Future[list[bytes]]) -> None:
    try:
        with parallel_config(backend="dask", client=connect(address), wait_for_workers_timeout=LONGEST_TASK_SECONDS):
            run = Parallel(n_jobs=-1, batch_size=1, timeout=LONGEST_TASK_SECONDS)
            outcome.set_result(run(delayed(_work)(__version__, task) for task in tasks))
    except BaseException as error:
        outcome.set_exception(error)


def _watch(address: str, outcome: Future[list[bytes]], monitor: Monitor) -> list[bytes]:
    """joblib would wait for ever for a cluster that has gone, and cannot be cancelled."""
    workers_seen = time.monotonic()
    while not wait([outcome], 0.2).done:
        monitor.check()
        client, waited = _clients.get(address), time.monotonic() - workers_seen
        if client and waited > 2 * CONNECT_SECONDS:
            if client.status != "running":
                raise ConnectionError
            if client.nthreads():
                workers_seen = time.monotonic()
            elif waited > WORKERLESS_SECONDS:
                raise InputError(f"The cluster at {address} has no workers.", REMEDY)
    return outcome.result()


def on_cluster(
    address: str, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], monitor: Monitor
) -> list[Any]:
    """The scheduler gives a dead worker's task to another, which starts from the same state and draws the same."""
    outcome = Future[list[bytes]]()
    packed = [pickle.dumps((function, task), protocol=4) for task in tasks]
    threading.Thread(target=_gather, args=[address, packed, outcome], daemon=True).start()
    try:
        outcomes = [pickle.loads(done) for done in _watch(address, outcome, monitor)]  # noqa: S301
    except Exception as error:
        if isinstance(error, OSError) or type(error).__module__.startswith(("distributed", "tornado")):
            raise InputError(f"The cluster at {address} stopped answering.", REMEDY) from None
        raise
    for each in outcomes:
        if isinstance(each, _Failed):
            raise each.error
    return outcomes
