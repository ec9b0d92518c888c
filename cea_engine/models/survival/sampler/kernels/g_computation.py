"""Each patient's expected cost, life-years and QALYs up to the horizon, under each arm.

Within an interval of the grid the hazard is constant and the predictors are linear in time, so the
integrals over the time of death have closed forms. With x = hazard × width, and s the share of the
interval lived by someone alive at its start:

    m(x) = E[s] = (1 − e⁻ˣ) / x         E[s; dies] = m(x) − e⁻ˣ
    E[eᵈˢ; dies] = x m(x − d)           E[s²; dies] = 2 (m(x) − e⁻ˣ) / x − e⁻ˣ

Those alive at the horizon get the prediction for the living at that time.

Within a subcluster and arm, each integral depends on a patient only through their log risk, and linearly on their
levels of cost and QALYs. So in a large subcluster it is worked out on a lattice of log risks, and interpolated.
"""

import math

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import inlined, step
from cea_engine.inference.kernels.vector_math import copy, dot, exp, fill, predict
from cea_engine.models.survival.sampler.kernels.state import (
    BLOCK,
    COST,
    HAZARD,
    LIVING,
    QALY,
    REGRESSIONS,
    START,
    STOP,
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
ALIVE, SURVIVES, SHARE, PAYS, PAYS_RISE, TOTALS = range(REGRESSIONS, REGRESSIONS + 6)
LANES = 8
GAUSS_POINT = 1 / math.sqrt(12)  # of an interval, either side of its middle
LATTICE_STEP = 1 / 8  # of log risk; cubic interpolation is then good to about 1 part in 100,000


@inlined
def _mean_share(x: float, decay: float) -> float:
    """m(x), given e⁻ˣ."""
    series = 1 - x * (1 / 2 - x * (1 / 6 - x / 24))
    return series if abs(x) < 1e-3 else (1 - decay) / x


@inlined
def _mean_square_share(x: float, decay: float, share: float) -> float:
    """E[s²; dies], given e⁻ˣ and m(x)."""
    return x * (1 / 3 - x * (1 / 4 - x / 10)) if x < 1e-3 else 2 * (share - decay) / x - decay


@step
def _levels(
    data: Data,
    estimand: Estimand,
    coef: Floats,
    by_cluster: Sorted,
    scratch: Scratch,
    part: int,
    arm: int,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """A part's predictor under one arm, in natural units, without its curve in time."""
    plain, scale = data.width[HAZARD] - len(estimand.modifiers), estimand.scale[part]
    under_arm = scratch.by_coef[0, :plain]
    for a in range(plain):
        under_arm[a] = scale * coef[a]
    under_arm[0] += estimand.centre[part] + under_arm[1] * estimand.arm_value[arm]
    under_arm[1] = 0.0
    for index, covariate in enumerate(estimand.modifiers):
        under_arm[covariate] += scale * coef[plain + index] * estimand.arm_value[arm]
    predict(by_cluster.columns, start, stop, under_arm, out)


@step
def _curves(data: Data, estimand: Estimand, coef: Floats, scratch: Scratch, arm: int) -> None:
    """The rest of a cost cluster's predictors, at each cut."""
    for part in range(COST, REGRESSIONS):
        for v in range(len(estimand.cuts) + 1 if data.width[part] > 0 else 0):
            course = dot(estimand.course[arm, v], coef[part, data.width[HAZARD] :])
            scratch.by_interval[part, v] = estimand.scale[part] * course


@inlined
def _add_outcomes(
    data: Data, estimand: Estimand, clusters: Clusters, scratch: Scratch, slot: int, count: int, v: int, exposure: float
) -> None:
    """Add the cost and QALYs of those who die in interval v or, past the last, live to the horizon."""
    rows, curves, coef = scratch.by_block, scratch.by_interval, clusters.coef[slot]
    alive, survives, share, pays = rows[ALIVE, :count], rows[SURVIVES], rows[SHARE], rows[PAYS]
    risk, cost_level, cost, pays_rise = rows[HAZARD], rows[COST], rows[TOTALS + COST_OUTCOME], rows[PAYS_RISE]
    survivors = v == len(estimand.cuts) - 1
    before, after = v + survivors, v + 1
    cost_start, cost_rise = curves[COST, before], curves[COST, after] - curves[COST, before]

    if data.width[ZERO] > 0:
        # The chance of any cost is taken as straight within the interval, through its two Gauss points.
        zero_level, middle = rows[ZERO], (curves[ZERO, before] + curves[ZERO, after]) / 2
        spread = math.exp(GAUSS_POINT * (curves[ZERO, after] - curves[ZERO, before]))
        for i in range(count):
            odds = exp(zero_level[i] + middle)
            early, late = 1 / (1 + odds / spread), 1 / (1 + odds * spread)
            pays[i], pays_rise[i] = (early + late) / 2, (late - early) / (2 * GAUSS_POINT)

    half_variance = (
        clusters.variance[slot, COST, LIVING if survivors else data.dead_variance] * estimand.scale[COST] ** 2 / 2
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

    if data.width[ZERO] > 2 and not survivors:
        # What that line's slope adds: E[(s − ½) × cost; dies].
        at_start, growth = exp(cost_start + half_variance), exp(cost_rise)
        for i in range(count):
            x, first = risk[i] * exposure, share[i] - survives[i]
            if estimand.lognormal:
                net, decay = x - cost_rise, survives[i] * growth
                mean = _mean_share(net, decay)
                tilted = at_start * x * (-net / 12 if abs(net) < 1e-3 else (mean - decay) / net - mean / 2)
            else:
                tilted = (cost_level[i] + cost_start) * (first - (1 - survives[i]) / 2)
                tilted += cost_rise * (_mean_square_share(x, survives[i], share[i]) - first / 2)
            cost[i] += alive[i] * pays_rise[i] * tilted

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
            second = _mean_square_share(x, survives[i], share[i])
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


@inlined
def _in_lanes(count: int) -> int:
    """Whole vectors are quicker than a scalar remainder; the surplus is never read."""
    return -(-count // LANES) * LANES


@inlined
def _cubic(table: Floats, node: int, s: float) -> float:
    """Lagrange's interpolation at a share s of the way from a node to the next."""
    outer = (s + 1) * table[node + 2] - (s - 2) * table[node - 1]
    inner = (s - 1) * table[node] - s * table[node + 1]
    return s * (s - 1) * outer / 6 + (s + 1) * (s - 2) * inner / 2


@step
def _interpolate(
    data: Data,
    estimand: Estimand,
    shared: Shared,
    clusters: Clusters,
    by_cluster: Sorted,
    scratch: Scratch,
    subcluster: int,
    arm: int,
    out: Floats,
) -> bool:
    """Fill out[outcome, patient] for one subcluster from the lattice; False if that would not be quicker."""
    start, stop = by_cluster.subcluster_span[subcluster, START], by_cluster.subcluster_span[subcluster, STOP]
    slot, count, rows, levels = clusters.parent[subcluster], stop - start, scratch.by_block, scratch.by_patient
    log_risk, cost_level, qaly_level, coef = levels[HAZARD, :count], levels[COST], levels[QALY], clusters.coef[slot]
    _levels(data, estimand, clusters.coef[subcluster, HAZARD], by_cluster, scratch, HAZARD, arm, start, stop, log_risk)
    lowest = highest = log_risk[0]
    for value in log_risk:
        lowest, highest = min(lowest, value), max(highest, value)
    if not (highest - lowest) / LATTICE_STEP + 4 < min(BLOCK, count) // 2:
        return False

    # With QALYs there is a second lattice, at a level of 1, which gives the slope on that level.
    nodes, has_qalys, has_zeros = int((highest - lowest) / LATTICE_STEP) + 4, data.width[QALY] > 0, data.width[ZERO] > 0
    zero_level = coef[ZERO, 0] + coef[ZERO, 1] * estimand.arm_value[arm]
    size = _in_lanes(2 * nodes if has_qalys else nodes)
    for i in range(size):
        rows[HAZARD, i] = lowest + (i % nodes - 1) * LATTICE_STEP
        rows[COST, i], rows[QALY, i], rows[ZERO, i] = 0.0, i // nodes, zero_level
    _integrate(data, estimand, shared, clusters, scratch, slot, size)

    for part in range(COST, QALY + has_qalys):
        _levels(data, estimand, coef[part], by_cluster, scratch, part, arm, start, stop, levels[part])
    pays = 1 / (1 + math.exp(zero_level)) if has_zeros else 1.0
    on_cost = pays * estimand.scale[QALY] * coef[QALY, data.response[COST]] / estimand.scale[COST] if has_qalys else 0.0
    cost, lived, qalys = out[COST_OUTCOME, start:stop], out[TIME_OUTCOME, start:stop], out[QALY_OUTCOME, start:stop]
    cost_table, time_table, qaly_table = rows[TOTALS], rows[TOTALS + TIME_OUTCOME], rows[TOTALS + QALY_OUTCOME]
    for i in range(count):
        place = (log_risk[i] - lowest) / LATTICE_STEP
        node, s = int(place) + 1, place - int(place)
        cost[i], lived[i], qalys[i] = _cubic(cost_table, node, s), _cubic(time_table, node, s), 0.0
        if has_qalys:
            base = _cubic(qaly_table, node, s)
            qalys[i] = base + (qaly_level[i] + on_cost * cost_level[i]) * (_cubic(qaly_table, nodes + node, s) - base)
    for i in range(count):
        cost[i] = cost[i] * exp(cost_level[i]) if estimand.lognormal else cost[i] + pays * cost_level[i]
    return True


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
    rows, zeros_are_alike = scratch.by_block, data.width[ZERO] <= 2
    for subcluster in range(len(clusters.parent)):
        span, slot = by_cluster.subcluster_span[subcluster], clusters.parent[subcluster]
        for arm in range(2 if clusters.subcluster_size[subcluster] > 0 else 0):
            _curves(data, estimand, clusters.coef[slot], scratch, arm)
            if zeros_are_alike and _interpolate(
                data, estimand, shared, clusters, by_cluster, scratch, subcluster, arm, out[arm]
            ):
                continue
            for start in range(span[START], span[STOP], BLOCK):
                stop = min(start + BLOCK, span[STOP])
                for part in range(REGRESSIONS):
                    if data.width[part] > 0:
                        coef = clusters.coef[subcluster if part == HAZARD else slot, part]
                        _levels(data, estimand, coef, by_cluster, scratch, part, arm, start, stop, rows[part])
                _integrate(data, estimand, shared, clusters, scratch, slot, _in_lanes(stop - start))
                for outcome in range(OUTCOMES):
                    copy(rows[TOTALS + outcome, : stop - start], out[arm, outcome, start:stop])
