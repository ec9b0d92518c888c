"""Each patient's expected cost, life-years and QALYs up to the horizon, under each arm.

Within an interval of the grid the hazard is constant and the predictors are linear in time, so the
integrals over the time of death have closed forms. With x = hazard × width, and s the share of the
interval lived by someone alive at its start:

    m(x) = E[s] = (1 − e⁻ˣ) / x         E[s; dies] = m(x) − e⁻ˣ
    E[eᵈˢ; dies] = x m(x − d)           E[s²; dies] = 2 (m(x) − e⁻ˣ) / x − e⁻ˣ

Those alive at the horizon get the prediction for the living at that time.
"""

import math

from cea_engine.arrays import Floats
from cea_engine.inference.kernels import inlined, step
from cea_engine.inference.kernels.vector_math import copy, dot, exp, fill, predict
from cea_engine.survival.kernels.state import (
    BLOCK,
    COST,
    HAZARD,
    PARTS,
    QALY,
    ZERO,
    Clusters,
    Data,
    Estimand,
    Scratch,
    Shared,
    Sorted,
)

COST_OUTCOME, TIME_OUTCOME, QALY_OUTCOME = range(3)
OUTCOMES = 3
# Rows of scratch.by_block, after one for each part's patient-level predictor.
ALIVE, SURVIVES, SHARE, PAYS, TOTALS = PARTS, PARTS + 1, PARTS + 2, PARTS + 3, PARTS + 4
LANES = 8


@inlined
def _mean_share(x: float, decay: float) -> float:
    """m(x), given e⁻ˣ."""
    series = 1 - x * (1 / 2 - x * (1 / 6 - x / 24))
    return series if abs(x) < 1e-3 else (1 - decay) / x


@step
def _predictors(
    data: Data,
    estimand: Estimand,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    subcluster: int,
    arm: int,
    start: int,
    stop: int,
) -> None:
    """Split each part's predictor, in natural units, into a patient's level and a curve in time."""
    death = data.width[HAZARD]
    plain = death - len(estimand.modifiers)
    for part in range(PARTS):
        if data.width[part] == 0:
            continue
        coef = clusters.coef[subcluster if part == HAZARD else clusters.parent[subcluster], part]
        scale, under_arm = estimand.scale[part], scratch.by_coef[0, :plain]
        for a in range(plain):
            under_arm[a] = scale * coef[a]
        under_arm[0] += estimand.centre[part] + under_arm[1] * estimand.arm_value[arm]
        under_arm[1] = 0.0
        for index, covariate in enumerate(estimand.modifiers):
            under_arm[covariate] += scale * coef[plain + index] * estimand.arm_value[arm]
        predict(by_cluster.columns, start, stop, under_arm, scratch.by_block[part])
        if part != HAZARD:
            for v in range(len(estimand.cuts) + 1):
                scratch.by_interval[part, v] = scale * dot(estimand.course[arm, v], coef[death:])


@inlined
def _add_outcomes(
    data: Data, estimand: Estimand, clusters: Clusters, scratch: Scratch, slot: int, count: int, v: int, exposure: float
) -> None:
    """Add the cost and QALYs of those who die in interval v or, past the last, live to the horizon."""
    rows, curves, coef = scratch.by_block, scratch.by_interval, clusters.coef[slot]
    alive, survives, share, pays = rows[ALIVE, :count], rows[SURVIVES], rows[SHARE], rows[PAYS]
    risk, cost_level, cost = rows[HAZARD], rows[COST], rows[TOTALS + COST_OUTCOME]
    survivors = v == len(estimand.cuts) - 1
    before, after = v + survivors, v + 1
    cost_start, cost_rise = curves[COST, before], curves[COST, after] - curves[COST, before]

    if data.width[ZERO] > 0:
        # The chance of a zero cost is taken at the middle of the interval.
        zero_level = rows[ZERO]
        middle = (curves[ZERO, before] + curves[ZERO, after]) / 2
        for i in range(count):
            pays[i] = 1 / (1 + exp(zero_level[i] + middle))

    half_variance = (
        clusters.variance[slot, COST, 0 if survivors else data.dead_variance] * estimand.scale[COST] ** 2 / 2
    )
    if not estimand.lognormal:
        for i in range(count):
            mean = (cost_level[i] + cost_start) * (1 - survives[i]) + cost_rise * (share[i] - survives[i])
            cost[i] += alive[i] * pays[i] * mean
    elif survivors:
        at_start = exp(cost_start + half_variance)
        for i in range(count):
            cost[i] += alive[i] * pays[i] * at_start
    else:
        at_start, growth = exp(cost_start + half_variance), exp(cost_rise)
        for i in range(count):
            x = risk[i] * exposure
            cost[i] += alive[i] * pays[i] * at_start * x * _mean_share(x - cost_rise, survives[i] * growth)

    if data.width[QALY] > 0:
        # The QALY rate is regressed on cost too; averaging over cost passes on cost's own predictor.
        qaly_level, qalys, scale = rows[QALY], rows[TOTALS + QALY_OUTCOME], estimand.scale[QALY]
        on_cost = scale * coef[QALY, data.response[COST]] / estimand.scale[COST]
        on_zero = scale * coef[QALY, data.response[ZERO]] if data.width[ZERO] > 0 else 0.0
        rate_start, rate_rise = curves[QALY, before], curves[QALY, after] - curves[QALY, before]
        centred_cost = cost_start - estimand.centre[COST]
        time, width = estimand.cuts[v], 0.0 if survivors else estimand.cuts[after] - estimand.cuts[v]
        for i in range(count):
            x, first = risk[i] * exposure, share[i] - survives[i]
            second = x * (1 / 3 - x * (1 / 4 - x / 10)) if x < 1e-3 else 2 * first / x - survives[i]
            rate = (
                qaly_level[i]
                + rate_start
                + pays[i] * on_cost * (cost_level[i] + centred_cost)
                + (1 - pays[i]) * on_zero
            )
            rise = rate_rise + pays[i] * on_cost * cost_rise
            mean = time * rate * (1 - survives[i]) + (time * rise + width * rate) * first + width * rise * second
            qalys[i] += alive[i] * mean


@step
def _integrate(
    data: Data, estimand: Estimand, shared: Shared, clusters: Clusters, scratch: Scratch, slot: int, count: int
) -> None:
    rows = scratch.by_block
    risk, alive, survives, share = rows[HAZARD], rows[ALIVE], rows[SURVIVES], rows[SHARE]
    lived, cost_level, cost = rows[TOTALS + TIME_OUTCOME], rows[COST], rows[TOTALS + COST_OUTCOME]
    for i in range(count):
        risk[i] = exp(risk[i])
    for row in range(ALIVE, TOTALS + OUTCOMES):
        fill(rows[row, :count], 1.0 if row < TOTALS else 0.0)

    for v in range(len(estimand.cuts) - 1):
        width = estimand.cuts[v + 1] - estimand.cuts[v]
        exposure, discounting = shared.baseline_hazard[v] * width, estimand.discount_rate * width
        for i in range(count):
            x = risk[i] * exposure
            alive[i] *= survives[i]
            survives[i] = exp(-x)
            share[i] = _mean_share(x, survives[i])
        if discounting == 0:
            for i in range(count):
                lived[i] += width * alive[i] * share[i]
        else:
            worth, fading = width * math.exp(-estimand.discount_rate * estimand.cuts[v]), math.exp(-discounting)
            for i in range(count):
                lived[i] += worth * alive[i] * _mean_share(risk[i] * exposure + discounting, survives[i] * fading)
        _add_outcomes(data, estimand, clusters, scratch, slot, count, v, exposure)

    for i in range(count):
        alive[i] *= survives[i]
        survives[i] = share[i] = 0.0
    _add_outcomes(data, estimand, clusters, scratch, slot, count, len(estimand.cuts) - 1, 0.0)
    if estimand.lognormal:
        for i in range(count):
            cost[i] *= exp(cost_level[i])


@step
def expected_outcomes(
    data: Data,
    estimand: Estimand,
    shared: Shared,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    out: Floats,
) -> None:
    """Fill out[arm, outcome, patient], with patients in the order of `by_cluster`."""
    for subcluster in range(len(clusters.parent)):
        if clusters.subcluster_size[subcluster] == 0:
            continue
        span = by_cluster.subcluster_span[subcluster]
        for start in range(span[0], span[2], BLOCK):
            stop = min(start + BLOCK, span[2])
            for arm in range(2):
                _predictors(data, estimand, clusters, by_cluster, scratch, subcluster, arm, start, stop)
                # Whole vectors are quicker than a scalar remainder; the surplus is never read.
                padded = -(-(stop - start) // LANES) * LANES
                _integrate(data, estimand, shared, clusters, scratch, clusters.parent[subcluster], padded)
                for outcome in range(OUTCOMES):
                    copy(scratch.by_block[TOTALS + outcome, : stop - start], out[arm, outcome, start:stop])
