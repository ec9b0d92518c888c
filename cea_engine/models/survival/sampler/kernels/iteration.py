"""One iteration of the sampler, step by step."""

from numpy.random import Generator

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.kernels import kernel, step
from cea_engine.inference.kernels.vector_math import copy, dot
from cea_engine.models.survival.sampler.kernels.allocation import allocate_patients
from cea_engine.models.survival.sampler.kernels.base_measure import update_concentrations, update_variance_scales
from cea_engine.models.survival.sampler.kernels.baseline_hazard import (
    trade_hazard_level,
    update_baseline_hazard,
    update_exposure,
)
from cea_engine.models.survival.sampler.kernels.event_part import update_event_part
from cea_engine.models.survival.sampler.kernels.g_computation import OUTCOMES, expected_outcomes
from cea_engine.models.survival.sampler.kernels.group_moves import move_group
from cea_engine.models.survival.sampler.kernels.linear_part import update_linear_part
from cea_engine.models.survival.sampler.kernels.membership import weigh_markers
from cea_engine.models.survival.sampler.kernels.partition import occupied, sort_patients
from cea_engine.models.survival.sampler.kernels.shrinkage import draw_means, draw_scales, stretch_scales
from cea_engine.models.survival.sampler.kernels.state import (
    HAZARD,
    MARKER,
    PARTS,
    ZERO,
    Clusters,
    Data,
    Estimand,
    Prior,
    Scratch,
    Shared,
    Sorted,
)

# An iteration's steps are a sum of these, so that tests can run each alone.
SPLIT_MERGE, REGROUP, EXCHANGE = 1, 2, 4
ALLOCATE, PARAMETERS, STRETCH, BASELINE = 8, 16, 32, 64
HAZARD_LEVEL, SCALES, CONCENTRATIONS, MEANS = 128, 256, 512, 1024
GROUP_MOVES = 3
# Where a row of the trace holds the means (arm × outcome) to the horizon and within reach, and the counts.
TO_HORIZON, WITHIN_REACH, COST_CLUSTERS, SUBCLUSTERS = 0, 2 * OUTCOMES, 4 * OUTCOMES, 4 * OUTCOMES + 1
TRACKED = SUBCLUSTERS + 1


@kernel
def iterate(
    rng: Generator,
    data: Data,
    prior: Prior,
    estimand: Estimand,
    within_reach: Estimand,
    shared: Shared,
    clusters: Clusters,
    proposal: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    schedule: Ints,
    outcomes: Floats,
    log_predictive: Floats,
    trace: Floats,
) -> bool:
    """Run the steps of each entry of `schedule`; False if the clusters need more slots.

    The means in `trace` are under Bayesian-bootstrap weights. `within_reach` is the estimand cut off where
    follow-up gives out, if it does. `outcomes` is left with the last iteration's to the horizon, by patient.
    """
    slots, everyone = len(clusters.parent), scratch.to_sort
    for row, steps in enumerate(schedule):
        update_exposure(data, shared, scratch)
        for move in range(GROUP_MOVES):
            if steps & (1 << move) and not move_group(
                rng, data, prior, shared, clusters, proposal, by_cluster, scratch, move
            ):
                return False
        if steps & ALLOCATE and not allocate_patients(rng, data, prior, shared, clusters, scratch, log_predictive):
            return False

        for slot in range(slots):
            everyone[slot] = True
        sort_patients(data, clusters, everyone, scratch.exposure, by_cluster)
        for part in range(PARTS if steps & PARAMETERS else 0):
            size = clusters.subcluster_size if part == HAZARD else clusters.cost_cluster_size
            for slot in range(slots):
                if size[slot] == 0 or data.width[part] == 0:
                    continue
                if part == MARKER:
                    weigh_markers(rng, data, prior, clusters, by_cluster, slot, size[slot] > 0)
                elif part in (HAZARD, ZERO):
                    update_event_part(rng, data, prior, shared, clusters, by_cluster, scratch, slot, part)
                else:
                    update_linear_part(rng, data, prior, shared, clusters, by_cluster, scratch, slot, part)
        if steps & STRETCH:
            stretch_scales(rng, data, prior, shared, clusters, by_cluster, scratch)
        if steps & BASELINE:
            update_baseline_hazard(rng, data, prior, shared, clusters, by_cluster, scratch)
        if steps & HAZARD_LEVEL:
            trade_hazard_level(rng, prior, shared, clusters)
        if steps & SCALES:
            draw_means(rng, data, prior, shared, clusters)
            draw_scales(rng, data, prior, shared, clusters, scratch)
            update_variance_scales(rng, data, prior, shared, clusters)
        if steps & CONCENTRATIONS:
            update_concentrations(rng, shared, clusters, scratch)

        if steps & MEANS:
            weights = scratch.by_patient[3]
            _bootstrap_weights(rng, weights)
            cut_short = within_reach.cuts[-1] < estimand.cuts[-1]
            if cut_short:
                expected_outcomes(data, within_reach, shared, clusters, by_cluster, scratch, outcomes)
                _means(outcomes, weights, trace[row, WITHIN_REACH:])
            expected_outcomes(data, estimand, shared, clusters, by_cluster, scratch, outcomes)
            _means(outcomes, weights, trace[row, TO_HORIZON:])
            if not cut_short:
                copy(trace[row, TO_HORIZON:WITHIN_REACH], trace[row, WITHIN_REACH:])
        trace[row, COST_CLUSTERS] = occupied(clusters.cost_cluster_size)
        trace[row, SUBCLUSTERS] = occupied(clusters.subcluster_size)
    return True


@step
def _bootstrap_weights(rng: Generator, weights: Floats) -> None:
    """Dirichlet(1, …, 1), as exponentials over their sum."""
    total = 0.0
    for i in range(len(weights)):
        weights[i] = rng.standard_exponential()
        total += weights[i]
    for i in range(len(weights)):
        weights[i] /= total


@step
def _means(outcomes: Floats, weights: Floats, out: Floats) -> None:
    for arm in range(2):
        for outcome in range(OUTCOMES):
            out[arm * OUTCOMES + outcome] = dot(weights, outcomes[arm, outcome])
