"""The closed forms against brute-force integration over the time of death."""

import numpy as np
import pytest
from scipy.special import expit

from cea_engine.api import load_and_prepare
from cea_engine.models.survival.sampler.chain import State, SurvivalChain, clusters_from_labels, with_slots
from cea_engine.models.survival.sampler.design import build_design
from cea_engine.models.survival.sampler.kernels.state import COST, HAZARD, QALY, ZERO
from cea_engine.models.survival.sampler.priors import build_prior
from tests.support import SURVIVAL, changed, patients

HORIZON, RATE = 3.7, 0.06


def by_brute_force(design, state, patient, arm):
    data, estimand, clusters = design.data, design.estimand, state.clusters
    subcluster = clusters.subcluster[patient]
    coef, variance = clusters.coef[clusters.parent[subcluster]], clusters.variance[clusters.parent[subcluster]]
    a, covariates = estimand.arm_value[arm], data.columns[2:4, patient]
    baseline = np.concatenate([[1, a], covariates, a * covariates])

    edges = np.linspace(0, HORIZON / design.years, 40_001)
    cumulative = np.interp(edges, design.cuts, np.append(0, np.cumsum(state.shared.baseline_hazard * data.widths)))
    alive = np.exp(-cumulative * np.exp(baseline @ clusters.coef[subcluster, HAZARD, :6]))
    time, chance = np.append((edges[1:] + edges[:-1]) / 2, edges[-1]), np.append(-np.diff(alive), alive[-1])
    died = time < edges[-1]
    x = np.vstack([np.outer(baseline, np.ones(len(time))), *design.timeline.course(a, died, time).values()])

    y = coef[COST, : len(x)] @ x
    zero = expit(coef[ZERO, : len(x)] @ x) if data.width[ZERO] else 0 * y
    cost = estimand.centre[COST] + estimand.scale[COST] * y
    if estimand.lognormal:
        cost = np.exp(cost + variance[COST, died.astype(int)] * estimand.scale[COST] ** 2 / 2)
    on_average = np.vstack([x, (1 - zero) * y, zero])[: data.width[QALY]]
    rate = estimand.centre[QALY] + estimand.scale[QALY] * coef[QALY, : len(on_average)] @ on_average
    years = time * design.years
    return chance @ np.column_stack([(1 - zero) * cost, (1 - (1 + RATE) ** -years) / np.log1p(RATE), years * rate])


@pytest.mark.parametrize("family", ["normal", "lognormal"])
@pytest.mark.parametrize("zeros", [0, 0.02, 0.2])
@pytest.mark.parametrize("small_clusters", [False, True])
def test_expected_outcomes_match_numerical_integration(family, zeros, small_clusters):
    frame, rng = patients(600), np.random.default_rng(1)
    frame["qaly"] = frame["years"] * rng.uniform(0.3, 0.9, len(frame))
    frame["cost"] *= rng.random(len(frame)) > zeros
    settings = changed(
        SURVIVAL,
        data={"qaly": "qaly", "already_discounted": True},
        model={"horizon": HORIZON, "discount": {"effect": RATE}},
    )
    prepared = load_and_prepare(settings, frame)
    design = build_design(prepared.inputs, prepared.analysis, family)
    assert design.data.width[ZERO] == {0: 0, 0.02: 2, 0.2: 14}[zeros]
    chain = SurvivalChain(design, build_prior(design, prepared.analysis.priors), rng, index=1)
    chain.advance(3)
    if small_clusters:  # too small for the lattice, so each patient is integrated on their own
        _, parent, _, _, coef, variance = with_slots(chain.state.clusters, 100)
        first = chain.state.clusters.subcluster[0]
        coef[:, HAZARD], parent[:] = coef[first, HAZARD], parent[first]
        chain.state = State(chain.state.shared, clusters_from_labels(np.arange(600) % 100, parent, coef, variance))
    outcomes = chain.individual_outcomes(chain.state) * np.array([1, design.years, design.years])[:, None]
    for patient in range(0, 600, 41):
        precision = 5e-4 if zeros > 0.1 else 1e-7 if small_clusters else 2e-5
        for arm in range(2):
            # The chance of a zero cost is taken as straight within each interval, so it is not exact.
            expected = by_brute_force(design, chain.state, patient, arm)
            np.testing.assert_allclose(outcomes[arm, :, patient], expected, rtol=precision)
