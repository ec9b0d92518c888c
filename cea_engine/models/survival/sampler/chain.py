"""One Markov chain of the EDP-GP model."""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cea_engine.core.arrays import Arrays, Floats, Ints
from cea_engine.inference.chains import export_generator, restore_generator
from cea_engine.models.survival.sampler.design import Design
from cea_engine.models.survival.sampler.kernels import iteration as steps
from cea_engine.models.survival.sampler.kernels.g_computation import OUTCOMES
from cea_engine.models.survival.sampler.kernels.state import (
    COST,
    HAZARD,
    PARTS,
    Clusters,
    Estimand,
    Prior,
    Scratch,
    Shared,
    Sorted,
    new_scratch,
    new_sorted,
)
from cea_engine.models.survival.sampler.priors import baseline_given
from cea_engine.models.survival.sampler.timeline import settled

# Cost clusters, and subclusters in each, that successive chains start from.
STARTS = ((1, 1), (3, 3), (2, 1), (6, 1), (1, 3), (4, 2))
EVERY_ITERATION = (
    steps.ALLOCATE
    | steps.PARAMETERS
    | steps.STRETCH
    | steps.BASELINE
    | steps.HAZARD_LEVEL
    | steps.SCALES
    | steps.CONCENTRATIONS
)
# A group move costs about half as much as the rest of an iteration, so they take turns. They come thicker at the
# start, and again in the warm-up of a run that goes on past its first look.
FIRST_TURNS = np.array([steps.SPLIT_MERGE, steps.EXCHANGE, steps.SPLIT_MERGE, steps.REGROUP])
FIRST_TURNS_UNTIL, ALL_MOVES_FROM, ALL_MOVES_UNTIL = 80, 160, 280
GROUP_MOVE_TURNS = np.array([steps.SPLIT_MERGE, 0, 0, steps.EXCHANGE, 0, 0, steps.REGROUP, 0, 0, steps.EXCHANGE, 0, 0])
SPARE_SLOTS = 8


class State(NamedTuple):
    shared: Shared
    clusters: Clusters

    def copy(self) -> "State":
        return State(Shared._make(map(np.copy, self.shared)), Clusters._make(map(np.copy, self.clusters)))


def with_slots(clusters: Clusters, slots: int) -> Clusters:
    """A copy with that many slots."""

    def resized(array: Any) -> Any:
        grown = np.zeros((slots, *array.shape[1:]), array.dtype)
        grown[: len(array)] = array[:slots]
        return grown

    subcluster, *by_slot = clusters
    result = Clusters(subcluster.astype(np.int64), *map(resized, by_slot))
    result.parent[result.subcluster_size == 0] = 0
    return result


def slots_in_use(clusters: Clusters) -> int:
    return int(np.flatnonzero(clusters.subcluster_size + clusters.cost_cluster_size)[-1]) + 1


def clusters_from_labels(subcluster: Ints, parent: Ints, coef: Floats, variance: Floats) -> Clusters:
    size = np.bincount(subcluster, minlength=len(parent))
    return Clusters(subcluster, parent, size, np.bincount(parent, size, len(parent)).astype(np.int64), coef, variance)


def _first_state(design: Design, prior: Prior, rng: np.random.Generator, index: int) -> State:
    """Chains start apart: from different numbers of clusters, cut by cost or at random."""
    data, (outer, inner) = design.data, STARTS[index % len(STARTS)]
    patients, slots = len(data.died), outer * inner
    by_cost = np.argsort(np.argsort(data.variables[data.response[COST]], kind="stable")) * outer // patients
    cost_cluster = by_cost if index % 2 else rng.integers(outer, size=patients)
    coef_sd = np.where(prior.shrunk & ~prior.pooled, prior.sd / 8, prior.sd)
    coef = prior.mean + 0.2 * coef_sd * rng.standard_normal((slots, *prior.mean.shape))
    coef *= np.arange(coef.shape[2]) < data.width[:, None]  # g-computation reads past a narrow part's end
    variance = np.ones((slots, PARTS, 2)) * np.minimum(1.0, prior.variance_limit / 2)[:, None]
    subcluster = cost_cluster * inner + rng.integers(inner, size=patients)
    clusters = clusters_from_labels(subcluster, np.arange(slots) // inner, coef, variance)
    risk = np.exp(prior.mean[HAZARD, : data.width[HAZARD]] @ data.variables[: data.width[HAZARD]])
    links = len(data.widths) - 1
    variance_scale = prior.variance_shape * np.clip(variance[0], *prior.typical_variance)
    shared = Shared(
        baseline_hazard=settled(baseline_given(data, risk)) + 1e-6,
        link_count=np.zeros(links),
        link_strength=np.ones(links),
        concentration=np.ones(2),
        coef_mean=prior.mean.copy(),
        coef_sd=coef_sd,
        variance_scale=variance_scale,
    )
    return State(shared, with_slots(clusters, slots + SPARE_SLOTS))


class SurvivalChain:
    """Keeps evenly spaced snapshots of its state, thinning them as the run grows."""

    def __init__(self, design: Design, prior: Prior, rng: np.random.Generator, index: int = 0) -> None:
        self.design, self.prior, self.rng = design, prior, rng
        self.state = _first_state(design, prior, rng, index)
        self.done = 0
        self.spacing = 4
        self.snapshots: dict[int, State] = {}
        self.log_predictive = np.zeros(0)
        self._memory: tuple[Clusters, Sorted, Scratch, Floats] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_memory": None}

    def run(self, schedule: Ints) -> Floats:
        """Run the scheduled steps. If slots run out, add some and run the same steps again."""
        data, trace = self.design.data, np.zeros((len(schedule), steps.TRACKED))
        while True:
            slots = len(self.state.clusters.parent)
            if self._memory is None or len(self._memory[0].parent) != slots:
                outcomes: Floats = np.zeros((2, OUTCOMES, len(data.died)))
                proposal = with_slots(self.state.clusters, slots)
                self._memory = proposal, new_sorted(data, slots), new_scratch(data, slots), outcomes
            proposal, by_cluster, scratch, outcomes = self._memory
            before, rng_before = self.state.copy(), self.rng.bit_generator.state
            model = data, self.prior, self.design.estimand, self.design.within_reach
            arguments = *model, *self.state, proposal, by_cluster, scratch
            if steps.iterate(self.rng, *arguments, schedule, outcomes, self.log_predictive, trace):
                return trace
            self.state = State(before.shared, with_slots(before.clusters, slots + max(SPARE_SLOTS, slots // 2)))
            self.rng.bit_generator.state = rng_before

    def schedule(self, iterations: int) -> Ints:
        at = self.done + np.arange(iterations)
        usual = GROUP_MOVE_TURNS[at % len(GROUP_MOVE_TURNS)]
        turns = np.where(at < FIRST_TURNS_UNTIL, FIRST_TURNS[at % len(FIRST_TURNS)], usual)
        thickest = (at >= ALL_MOVES_FROM) & (at < ALL_MOVES_UNTIL)
        return EVERY_ITERATION | np.where(thickest, np.bitwise_or.reduce(GROUP_MOVE_TURNS), turns)

    def advance(self, iterations: int) -> Floats:
        rows, last = [], self.done + iterations
        while self.done < last:
            count = min(self.spacing - self.done % self.spacing, last - self.done)
            rows.append(self.run(self.schedule(count) | steps.MEANS))
            self.done += count
            if self.done % self.spacing == 0:
                self._take_snapshot()
        return np.concatenate(rows)

    def _take_snapshot(self) -> None:
        clusters = with_slots(self.state.clusters, slots_in_use(self.state.clusters))
        compact = clusters._replace(subcluster=clusters.subcluster.astype(np.int16))
        self.snapshots[self.done] = State(self.state.shared, compact).copy()
        if len(self.snapshots) > np.clip(4_000_000 // len(clusters.subcluster), 40, 256):
            self.spacing *= 2
            self.snapshots = {at: state for at, state in self.snapshots.items() if at % self.spacing == 0}

    def individual_outcomes(self, state: State, estimand: Estimand | None = None) -> Floats:
        """arm × outcome × patient, with time and QALYs in scaled time."""
        probe, estimand = copy.copy(self), estimand or self.design.estimand
        probe.design = replace(self.design, estimand=estimand, within_reach=estimand)
        probe.rng = np.random.default_rng(0)
        slots = max(len(state.clusters.parent), len(self.state.clusters.parent))
        probe.state, probe._memory = State(state.shared, with_slots(state.clusters, slots)), self._memory
        probe.run(np.array([steps.MEANS]))
        assert probe._memory is not None
        _, by_cluster, _, sorted_outcomes = self._memory = probe._memory
        outcomes = np.empty_like(sorted_outcomes)
        outcomes[:, :, by_cluster.patient] = sorted_outcomes
        return outcomes

    def export(self) -> Arrays:
        now = with_slots(self.state.clusters, slots_in_use(self.state.clusters))
        states = [*self.snapshots.values(), State(self.state.shared, now)]
        used = [slots_in_use(state.clusters) for state in states]
        stacked = {name: np.array([getattr(state.shared, name) for state in states]) for name in Shared._fields}
        # This holds the interpreter's lock, and so delays pages: nothing is copied twice.
        for name in ("parent", "coef", "variance"):
            like = getattr(now, name)
            stacked[name] = np.zeros((len(states), max(used), *like.shape[1:]), like.dtype)
            for row, state, slots in zip(stacked[name], states, used, strict=True):
                row[:slots] = getattr(state.clusters, name)[:slots]
        stacked["subcluster"] = np.array([state.clusters.subcluster for state in states], np.int16)
        at = np.array([*self.snapshots, self.done])
        return {**stacked, **export_generator(self.rng), "at": at, "spacing": np.array(self.spacing)}

    def restore(self, state: Arrays) -> None:
        """Raises ValueError unless the arrays fit this model: kernels do not check their indices."""
        fresh, slots = self.export(), state["parent"].shape[1]
        for name in (*Shared._fields, "subcluster", "parent", "coef", "variance"):
            by_slot = name in ("parent", "coef", "variance")
            shape = (
                (len(state["at"]), slots, *fresh[name].shape[2:])
                if by_slot
                else (len(state["at"]), *fresh[name].shape[1:])
            )
            if (
                state[name].shape != shape
                or state[name].dtype != fresh[name].dtype
                or not np.isfinite(state[name]).all()
            ):
                raise ValueError(f"{name} does not fit the model")
        if any(state[name].min() < 0 or state[name].max() >= slots for name in ("subcluster", "parent")):
            raise ValueError("a cluster label is out of range")
        states = [
            State(
                Shared(*(state[name][index].copy() for name in Shared._fields)),
                clusters_from_labels(*(state[name][index] for name in ("subcluster", "parent", "coef", "variance"))),
            )
            for index in range(len(state["at"]))
        ]
        *times, self.done = state["at"].tolist()
        self.snapshots, self.spacing = dict(zip(times, states, strict=False)), max(1, int(state["spacing"]))
        self.state = State(states[-1].shared, with_slots(states[-1].clusters, slots + SPARE_SLOTS))
        restore_generator(self.rng, state)
