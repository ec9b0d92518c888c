"""What the kernels read and write.

Each patient belongs to a *subcluster* (θ: the hazard regression), and each subcluster to a *cost
cluster* (ω: the regressions of cost, QALY rate and zero cost, and the means of the marker scores).
These five are the model's *parts*. Clusters sit in numbered slots, and a slot of size 0 is free.
"""

from typing import NamedTuple

import numpy as np

from cea_engine.core.arrays import Bools, Floats, Ints

HAZARD, COST, QALY, ZERO, MARKER = range(5)
PARTS, REGRESSIONS = 5, 4
OUTER, INNER = 0, 1  # the two levels: cost clusters and subclusters
BLOCK = 256
NO_SLOT = -1
ARM = 1  # the variable after the constant
LIVING, DEAD = 0, 1  # who each residual variance is for
START, DEATHS_END, STOP = range(3)  # of a cluster's span


class Data(NamedTuple):
    """Standardised patients. Every regression's regressors are the first `width[part]` variables."""

    columns: Floats  # variable × patient: constant, arm, covariates, arm × covariates, death, …; see `padded`
    width: Ints  # by part; 0 where the model has no such part
    response: Ints  # by part, the variable it explains; for MARKER, the first of `width` in a row
    informs: Ints  # by part, the variable that is 1 for the patients who inform it
    dead_variance: int  # 1 if the dead have a residual variance of their own, else 0
    swappable: Bools  # set × patient: those whom two cost clusters may exchange
    swap_odds: Floats  # by set
    died: Bools
    interval: Ints  # of the hazard grid, in which follow-up ends
    remainder: Floats  # time spent in that interval
    widths: Floats  # of the intervals

    @property
    def variables(self) -> Floats:
        """`columns` without their padding."""
        return self.columns[:, : len(self.died)]


def padded(variables: Floats) -> Floats:
    """Rows whose length in bytes is near a multiple of 4,096 compete for one part of the processor's cache."""
    return np.pad(variables, ((0, 0), (0, (264 - variables.shape[1]) % 512)))


class Prior(NamedTuple):
    """The base measure G0, and the dependent gamma process in units where λ* = 1."""

    mean: Floats  # part × coefficient
    sd: Floats
    shrunk: Bools  # part × coefficient: the SD is learned, up to `sd`
    pooled: Bools  # part × coefficient: the mean is learned too, with the prior Normal(`mean`, `sd`²)
    variance_shape: int  # of an inverse gamma that is cut off at `variance_limit`
    variance_limit: Floats  # by part
    typical_variance: Floats  # the range of its scale ÷ shape, which is learned
    hazard_weight: float  # b
    hazard_smoothing: float  # ξ
    marker_chance: float  # that a given covariate marks a given cluster


class Clusters(NamedTuple):
    """A nested partition with its parameters."""

    subcluster: Ints  # by patient
    parent: Ints  # by subcluster, its cost cluster
    subcluster_size: Ints
    cost_cluster_size: Ints
    coef: Floats  # slot × part × coefficient; HAZARD's slot is a subcluster, the others' a cost cluster
    variance: Floats  # cost cluster × part × (the living, the dead)


class Shared(NamedTuple):
    """The parameters common to all clusters."""

    baseline_hazard: Floats  # λ
    link_count: Floats  # u
    link_strength: Floats  # c
    concentration: Floats  # α_ω, α_θ
    coef_mean: Floats  # part × coefficient
    coef_sd: Floats
    variance_scale: Floats  # part × (the living, the dead)


class Sorted(NamedTuple):
    """A copy of the data in which each cluster's patients are adjacent, deaths first."""

    patient: Ints
    columns: Floats
    exposure: Floats
    subcluster_span: Ints  # slot × (START, DEATHS_END, STOP)
    cost_cluster_span: Ints  # the same, without DEATHS_END
    cursor: Ints  # slot × (deaths, the rest)


class Scratch(NamedTuple):
    """Working memory; nothing in it outlives an iteration. A step names the rows that it borrows as it takes them."""

    exposure: Floats  # by patient, the cumulative baseline hazard Λ0(T)
    by_patient: Floats
    members: Ints
    by_block: Floats
    by_coef: Floats
    gram: Floats
    factor: Floats
    by_interval: Floats
    by_slot: Floats
    slots: Ints
    changed: Bools  # (OUTER, INNER) × slot
    to_sort: Bools  # by cost cluster
    likelihood: Floats  # (cost clusters, subclusters) × slot × patient of a block


class Estimand(NamedTuple):
    """What g-computation needs to turn parameters into restricted means."""

    cuts: Floats  # of the hazard grid, up to the horizon
    arm_value: Floats  # the arm variable under control and under treatment
    modifiers: Ints  # for each arm × covariate variable, the covariate's variable
    course: Floats  # arm × (death at each cut, then alive at the last) × the variables of death and time
    centre: Floats  # by part, to undo standardisation
    scale: Floats
    lognormal: bool
    discount_rate: float  # continuous, per unit of scaled time


def new_sorted(data: Data, slots: int) -> Sorted:
    patients = len(data.died)
    return Sorted(
        patient=np.zeros(patients, np.int64),
        columns=np.zeros_like(data.columns),
        exposure=np.zeros(patients),
        subcluster_span=np.zeros((slots, 3), np.int64),
        cost_cluster_span=np.zeros((slots, 3), np.int64),
        cursor=np.zeros((slots, 2), np.int64),
    )


def new_scratch(data: Data, slots: int) -> Scratch:
    variables, patients = data.variables.shape
    return Scratch(
        exposure=np.zeros(patients),
        by_patient=np.zeros((4, patients)),
        members=np.zeros(patients, np.int64),
        by_block=np.zeros((16, BLOCK + 8)),
        by_coef=np.zeros((6, variables)),
        gram=np.zeros((2, variables, variables)),
        factor=np.zeros((variables, variables)),
        by_interval=np.zeros((PARTS, len(data.widths) + 2)),
        by_slot=np.zeros((3, 2 * slots + 1)),
        slots=np.zeros((4, 2 * slots + 1), np.int64),
        changed=np.zeros((2, slots), np.bool_),
        to_sort=np.zeros(slots, np.bool_),
        likelihood=np.zeros((2, slots, BLOCK + 8)),
    )
