"""The EDP-GP model written out again, slowly and plainly, for a handful of patients.

It shares no code with the kernels, so the two can be held against each other.
"""

from types import SimpleNamespace

import numpy as np
from scipy.special import expit

from cea_engine.models.survival.sampler.chain import State, SurvivalChain, clusters_from_labels
from cea_engine.models.survival.sampler.kernels.state import (
    COST,
    HAZARD,
    MARKER,
    QALY,
    ZERO,
    Data,
    Estimand,
    Prior,
    Shared,
)

CUTS = np.array([0.0, 0.3, 0.8, 1.4])
WIDTH = np.array([4, 6, 8, 6, 2])
RARE_ZEROS_WIDTH = np.array([4, 6, 8, 2, 2])
SLOTS = 14
B, XI, SHAPE, MARKER_CHANCE = 1.5, 2.0, 3, 0.6
LIMIT = np.array([100.0, 0.9, 100.0, 100.0, 100.0])  # cost's cuts off much of its prior
TYPICAL = np.array([0.2, 0.8])
MEAN = np.outer([1, 1, 1, 1, 0], np.linspace(-0.3, 0.3, 8))
SD = np.tile([0.9, 0.7, 0.6, 1.2, 0.5, 0.5, 0.4, 0.4], (5, 1))
POOLED = np.outer(np.arange(5) != MARKER, np.arange(8) == 1)
SHRUNK = np.outer(np.arange(5) != MARKER, np.arange(8) == 3) | POOLED
PRIOR = Prior(MEAN, SD, SHRUNK, POOLED, SHAPE, LIMIT, TYPICAL, B, XI, MARKER_CHANCE)
NO_ESTIMAND = Estimand(
    CUTS, np.zeros(2), np.zeros(0, np.int64), np.zeros((2, 5, 2)), np.zeros(5), np.ones(5), False, 0.0
)


def draw_shared(rng):
    hazard, counts, strengths = [rng.gamma(B, 1 / B)], [], rng.exponential(XI, len(CUTS) - 2)
    for c in strengths:
        counts.append(rng.poisson(c * hazard[-1]))
        hazard.append(rng.gamma(B + counts[-1], 1 / (B + c)))
    coef_sd = np.where(SHRUNK, SD / 2.0 ** rng.integers(6, size=SD.shape), SD)
    coef_mean = np.where(POOLED, rng.normal(MEAN, SD), MEAN)
    variance_scale = SHAPE * np.exp(rng.uniform(*np.log(TYPICAL), (5, 2)))
    return Shared(
        np.array(hazard),
        np.array(counts, float),
        strengths,
        rng.exponential(size=2),
        coef_mean,
        coef_sd,
        variance_scale,
    )


def draw_parameters(rng, shared, count):
    coef = shared.coef_mean + shared.coef_sd * rng.standard_normal((count, 5, 8))
    coef[:, MARKER] *= rng.random((count, 8)) < MARKER_CHANCE
    variance = np.full((count, 5, 2), np.inf)
    while (beyond := variance > LIMIT[:, None]).any():
        variance[beyond] = (shared.variance_scale / rng.gamma(SHAPE, size=variance.shape))[beyond]
    return coef, variance


def draw_partition(rng, shared, patients):
    """The nested Chinese restaurant process."""
    subcluster, parent = [], []
    for _ in range(patients):
        outers = [parent[k] for k in subcluster]
        join = rng.random() * (len(outers) + shared.concentration[0])
        outer = outers[int(join)] if join < len(outers) else max(parent, default=-1) + 1
        inners = [k for k in subcluster if parent[k] == outer]
        join = rng.random() * (len(inners) + shared.concentration[1])
        if join >= len(inners):
            parent.append(outer)
        subcluster.append(inners[int(join)] if join < len(inners) else len(parent) - 1)
    return np.array(subcluster), np.array(parent + [0] * (SLOTS - len(parent)))


def draw_state(rng, patients):
    shared = draw_shared(rng)
    labels = draw_partition(rng, shared, patients)
    return State(shared, clusters_from_labels(*labels, *draw_parameters(rng, shared, SLOTS)))


def cumulative_hazard(shared, time):
    return np.interp(time, CUTS, np.append(0, np.cumsum(shared.baseline_hazard * np.diff(CUTS))))


def draw_data(rng, state, width=WIDTH):
    clusters, count = state.clusters, len(state.clusters.subcluster)
    own = clusters.coef[clusters.parent[clusters.subcluster]]
    treated, level = np.arange(count) % 2 == 1, np.arange(count) % 3 == 0
    x = np.array([np.ones(count), treated - 0.5, level - 0.4, (treated - 0.5) * (level - 0.4)])
    risk = np.exp((clusters.coef[clusters.subcluster, HAZARD, :4] * x.T).sum(axis=1))
    death = np.interp(rng.exponential(size=count) / risk, cumulative_hazard(state.shared, CUTS), CUTS, right=np.inf)
    time = np.minimum(death, np.where(np.arange(count) % 4 == 0, 0.6, CUTS[-1]))
    died = death == time
    x = np.vstack([x, died - 0.4, time - 0.5])
    sd = np.sqrt(clusters.variance[clusters.parent[clusters.subcluster], :, died.astype(int)])
    zero = rng.random(count) < expit((own[:, ZERO, :6] * x.T)[:, : width[ZERO]].sum(axis=1))
    x = np.vstack([x, ~zero * rng.normal((own[:, COST, :6] * x.T).sum(axis=1), sd[:, COST]), zero])
    x = np.vstack(
        [x, rng.normal((own[:, QALY] * x.T).sum(axis=1), sd[:, QALY]), ~zero, rng.normal(own[:, MARKER, :2]).T]
    )
    interval = np.searchsorted(CUTS, time) - 1
    return Data(
        columns=np.ascontiguousarray(x), width=width, response=np.array([4, 6, 8, 7, 10]),
        informs=np.array([0, 9, 0, 0, 0]), dead_variance=1,
        swappable=np.array([treated, level]), swap_odds=np.array([0.6, 0.4]), died=died, interval=interval,
        remainder=time - CUTS[interval], widths=np.diff(CUTS),
    )  # fmt: skip


def log_likelihoods(data, shared, coef, variance):
    """(survival, cost and the rest) of every patient under each set of parameters: 2 × set × patient."""
    x, died = data.columns, data.died
    eta = {part: coef[:, part, :width] @ x[:width] for part, width in enumerate(data.width[:MARKER])}
    exposure = cumulative_hazard(shared, CUTS[data.interval] + data.remainder)
    survival = died * (eta[HAZARD] + np.log(shared.baseline_hazard[data.interval])) - exposure * np.exp(eta[HAZARD])
    cost = x[7] * eta[ZERO] - np.logaddexp(0, eta[ZERO])
    cost -= ((x[10:12] - coef[:, MARKER, :2, None]) ** 2).sum(axis=1) / 2
    for part, y, counts in ((COST, x[6], x[9]), (QALY, x[8], 1)):
        phi = variance[:, part, died.astype(int)]
        cost = cost - counts * (np.log(phi) + (y - eta[part]) ** 2 / phi) / 2
    return np.array([survival, cost])


def chain_at(state, data, rng):
    chain = object.__new__(SurvivalChain)
    chain.design = SimpleNamespace(data=data, estimand=NO_ESTIMAND, within_reach=NO_ESTIMAND)
    chain.prior, chain.rng = PRIOR, rng
    chain.state, chain.log_predictive, chain._memory = state.copy(), np.zeros(0), None
    return chain
