"""The driver that advances chains in chunks until they have converged.

Chunks are sized by the clock, to keep progress live and cancellation quick. Decisions to stop are
taken at fixed iterations, so the draws never depend on the clock, the backend or the workers.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol, TypeVar

import numpy as np

from cea_engine.core import settings
from cea_engine.core.arrays import Arrays, Floats
from cea_engine.core.errors import InputError
from cea_engine.core.spec import Sampler
from cea_engine.inference.diagnostics import Diagnostics, Sampling, diagnose
from cea_engine.inference.monitor import Monitor, Progress, Running
from cea_engine.inference.workers import side_by_side

ROUND_SECONDS = 0.3
CLUSTER_ROUND_SECONDS = 2.0  # the chains have to travel, and cancelling need not wait for them
Quantities = Callable[[Floats], dict[str, Floats]]


class Chain(Protocol):
    """A picklable sampler state, its random number generator included."""

    def advance(self, iterations: int) -> Floats:
        """One row of tracked values an iteration."""

    def export(self) -> Arrays: ...

    def restore(self, state: Arrays) -> None: ...


ChainType = TypeVar("ChainType", bound=Chain)


@dataclass(frozen=True)
class Plan:
    """When a run may stop, and how much of it is warm-up. `first_look` is an early check, before the usual warm-up
    is over, for a fit whose answer may not need the chains to converge."""

    sampler: Sampler
    usual_warmup: int = 500
    first_draws: int = 1000
    first_look: int = 0

    @property
    def cap(self) -> int:
        return self.sampler.iterations or self.sampler.max_iterations

    @property
    def least_warmup(self) -> int:
        return min(self.usual_warmup, self.cap // 2) if self.sampler.warmup is None else self.sampler.warmup

    def warmup(self, iterations: int) -> int:
        """Unless it is given, a quarter of the run, so that a longer run forgets a slow start."""
        if self.sampler.warmup is not None:
            return self.sampler.warmup
        return max(min(self.least_warmup, iterations // 2), iterations // 4)

    def next_check(self, done: int) -> int:
        if done < self.first_look and self.sampler.warmup is None:
            return min(self.first_look, self.cap)
        check = self.least_warmup + self.first_draws
        while check <= done:
            check += 250 * max(2, check // 1000)
        return min(check, self.cap)


@dataclass(frozen=True)
class Sample(Generic[ChainType]):
    chains: list[ChainType]
    trace: Floats  # chain × iteration × tracked value, warm-up included
    warmup: int
    diagnostics: Diagnostics

    @property
    def kept(self) -> Floats:
        return self.trace[:, self.warmup :]

    @property
    def pooled(self) -> Floats:
        """The kept rows, chain after chain."""
        return self.kept.reshape(-1, self.trace.shape[2])

    def record(self, traces: dict[str, Floats] | None = None) -> Sampling:
        return Sampling(self.trace.shape[1], self.warmup, self.diagnostics, traces or {})

    def unfinished(self, finished: bool = True) -> Arrays | None:
        """The chains, if they may have to be extended."""
        return None if finished and self.diagnostics.converged else export_chains(self.chains, self.trace)

    def description(self) -> str:
        chains, iterations, _ = self.trace.shape
        return (
            f"Sampling: {chains} × {iterations:,} iterations, of which the first {self.warmup:,} of each chain were "
            "warm-up."
        )


def chain_generators(seed: int, chains: int, purpose: int = 0) -> list[np.random.Generator]:
    return [np.random.default_rng([seed, purpose, chain]) for chain in range(chains)]


def export_generator(rng: np.random.Generator) -> Arrays:
    state = rng.bit_generator.state
    words = [*divmod(state["state"]["state"], 2**64), *divmod(state["state"]["inc"], 2**64)]
    return {"rng": np.array([*words, state["has_uint32"], state["uinteger"]], np.uint64)}


def restore_generator(rng: np.random.Generator, state: Arrays) -> None:
    high, low, step_high, step_low, has_spare, spare = (int(word) for word in state["rng"])
    rng.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": {"state": high << 64 | low, "inc": step_high << 64 | step_low},
        "has_uint32": has_spare,
        "uinteger": spare,
    }


def export_chains(chains: Sequence[Chain], trace: Floats) -> Arrays:
    states = {f"{index}.{name}": array for index, chain in enumerate(chains) for name, array in chain.export().items()}
    return {"trace": trace, **states}


def _restore(chains: Sequence[Chain], state: Arrays) -> Floats:
    try:
        for index, chain in enumerate(chains):
            prefix = f"{index}."
            chain.restore({key.removeprefix(prefix): array for key, array in state.items() if key.startswith(prefix)})
        return state["trace"].reshape(len(chains), *state["trace"].shape[1:])
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(
            "The saved chains are damaged or belong to another model.", "Run the analysis afresh."
        ) from None


def _advance(chain: ChainType, iterations: int) -> tuple[ChainType, Floats]:
    rows = chain.advance(iterations)
    return chain, rows


def advance_together(
    chains: list[ChainType], iterations: int, monitor: Monitor
) -> tuple[list[ChainType], list[Floats]]:
    """Advance chains of different models, without judging convergence. Also returns each one's rows."""
    pace, rounds = _Pace(monitor), []
    while iterations > 0:
        monitor.check()
        chains, rows = pace.advance(chains, iterations)
        rounds.append(rows)
        iterations -= len(rows[0])
    return chains, [np.concatenate(rows) for rows in zip(*rounds, strict=True)]


class _Pace:
    """Sizes chunks to last about ROUND_SECONDS."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.chunk = monitor, 2
        self.seconds_each = 0.0
        self.round_seconds = CLUSTER_ROUND_SECONDS if settings.scheduler() else ROUND_SECONDS

    def advance(self, chains: list[ChainType], at_most: int) -> tuple[list[ChainType], list[Floats]]:
        iterations, began = min(self.chunk, at_most), time.perf_counter()
        advanced = side_by_side(_advance, [(chain, iterations) for chain in chains], self.monitor)
        if iterations == self.chunk:
            self.seconds_each = (time.perf_counter() - began) / iterations
            self.chunk = max(1, min(8 * self.chunk, int(self.round_seconds / self.seconds_each)))
        return [chain for chain, _ in advanced], [rows for _, rows in advanced]


def run_chains(
    chains: list[ChainType],
    plan: Plan,
    judged: Quantities,
    watched: Quantities,
    monitor: Monitor,
    resume: Arrays | None = None,
    *,
    enough: Callable[[Floats, Diagnostics], bool] = lambda trace, diagnostics: diagnostics.converged,
    running: Callable[[Floats], Running] | None = None,
) -> Sample[ChainType]:
    """Sample until there is `enough`, by default until the `judged` quantities converge.

    Meanwhile the `watched` ones are shown, and the `running` answer.
    """
    pace, diagnostics = _Pace(monitor), None
    if resume:
        trace = _restore(chains, resume)
    else:
        chains, rows = pace.advance(chains, 1)
        trace = np.stack(rows)

    check = plan.next_check(trace.shape[1] - 1)
    while True:
        done = trace.shape[1]
        warmup = plan.warmup(max(done, check))
        if done >= check:
            diagnostics = diagnose(judged(trace[:, warmup:]))
            if done >= plan.cap or (plan.sampler.iterations is None and enough(trace, diagnostics)):
                return Sample(chains, trace, warmup, diagnostics)
            check = plan.next_check(done)
        planned = plan.sampler.iterations or check
        left = (planned - done) * pace.seconds_each
        so_far = watched(trace), diagnostics, running and running(trace)
        monitor.progress(Progress((done,) * len(chains), planned, plan.cap, warmup, left, *so_far))
        monitor.checkpoint(partial(export_chains, chains, trace))
        monitor.check()
        chains, rows = pace.advance(chains, check - done)
        trace = np.concatenate([trace, np.stack(rows)], axis=1)
