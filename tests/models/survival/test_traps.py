"""Ways in which a plain version of the paper's model gives a confident wrong answer."""

import numpy as np
import pandas as pd
import pytest

import cea_engine
from benchmarks.calibration import default_analysis
from cea_engine.api import load_and_prepare
from cea_engine.models.survival.findings import doubts
from cea_engine.models.survival.findings.clustering import arm_imbalance
from cea_engine.models.survival.sampler.chain import EVERY_ITERATION, State, SurvivalChain, clusters_from_labels
from cea_engine.models.survival.sampler.design import build_design
from cea_engine.models.survival.sampler.kernels import iteration as steps
from cea_engine.models.survival.sampler.kernels.state import COST
from cea_engine.models.survival.sampler.priors import build_prior
from cea_engine.models.survival.simulate import appendix_c, registry
from tests import support
from tests.support import changed, patients, within

SURVIVAL = changed(support.SURVIVAL, model={"estimator": "model"})
LONGER = {"chains": 2, "iterations": 800}


def accruing(seed, count=2000):
    """Treatment costs more at first and less each year; dying costs 8,000; follow-up runs past the horizon."""
    rng = np.random.default_rng(seed)
    treated = rng.random(count) < 0.5
    death, lost = rng.exponential(np.where(treated, 12, 8)), rng.uniform(0.5, 14, count)
    years, died = np.minimum(death, lost), death < lost
    cost = np.where(treated, 12_000 + 200 * years, 4000 + 1200 * years) + 8000 * died + rng.normal(0, 900, count)
    qaly = years * (np.where(treated, 0.8, 0.6) + rng.normal(0, 0.05, count))
    arm = np.where(treated, "New", "Usual care")
    return pd.DataFrame({"treatment": arm, "years": years, "died": died, "cost": cost, "qaly": qaly})


def accruing_truth(horizon, force=0.0):
    hazard = 1 / np.array([8, 12])
    years = (1 - np.exp(-(hazard + force) * horizon)) / (hazard + force)
    dead = hazard * years
    return np.array([4000, 12_000]) + np.array([1200, 200]) * years + 8000 * dead, years


@pytest.mark.parametrize("estimator", ["model", "corrected"])
def test_cost_accrues_at_each_arms_own_rate_and_survivors_are_not_charged_for_dying(estimator):
    model = {"horizon": 10, "estimator": estimator}
    settings = changed(SURVIVAL, data={"covariates": [], "qaly": "qaly"}, model=model, sampler=LONGER)
    summary = cea_engine.run(settings, accruing(1)).summary()
    cost, years = accruing_truth(10)
    assert within(summary["strategies"][0]["cost"], cost[0])
    assert within(summary["comparisons"][0]["cost"], cost[1] - cost[0])
    assert summary["comparisons"][0]["cost"]["sd"] < 300
    assert within(summary["comparisons"][0]["effect"], years @ [-0.6, 0.8])
    assert within(summary["life_years"]["gain"], years[1] - years[0])
    assert summary["effect_unit"] == "QALY"


@pytest.mark.parametrize("estimator", ["model", "corrected"])
def test_per_period_amounts_are_discounted(estimator):
    frame, rate = accruing(2), 0.08
    treated, starts = frame["treatment"] == "New", np.arange(56) / 4
    for index, start in enumerate(starts):
        lived = (frame["years"] - start).clip(0, 0.25)
        dies = frame["died"] & (lived > 0) & (frame["years"] <= start + 0.25)
        frame = frame.copy()
        frame[f"c{index}"] = lived * np.where(treated, 200, 1200) + 8000 * dies
        frame[f"q{index}"] = lived * frame["qaly"] / frame["years"]
    frame["c0"] += frame["cost"] - frame.filter(regex=r"c\d").sum(axis=1)
    columns = {key: [f"{key[0]}{index}" for index in range(56)] for key in ("cost", "qaly")}
    model = {"horizon": 10, "estimator": estimator, "discount": {"cost": rate, "effect": rate}}
    settings = changed(SURVIVAL, data={"covariates": [], "period": 0.25, **columns}, model=model, sampler=LONGER)
    summary = cea_engine.run(settings, frame).summary()
    cost, years = accruing_truth(10, np.log1p(rate))
    for arm, utility in enumerate((0.6, 0.8)):
        assert summary["strategies"][arm]["cost"]["mean"] == pytest.approx(cost[arm], rel=0.025)
        assert within(summary["strategies"][arm]["effect"], utility * years[arm])
    assert within(summary["life_years"]["strategies"]["New"], years[1])


@pytest.mark.parametrize("preset", ["standardised", "paper"])
@pytest.mark.parametrize("family", ["auto", "lognormal"])
def test_currency_and_time_unit_change_nothing_but_units(preset, family):
    settings, frame = changed(SURVIVAL, model={"cost_family": family}, priors={"preset": preset}), patients()
    rescaled = frame.assign(cost=frame["cost"] * 187.3, years=frame["years"] * 365.25, age=frame["age"] * 12)
    in_days = changed(settings, data={"time_unit": "days"}, model={"horizon": 4 * 365.25})
    first = cea_engine.run(changed(settings, model={"horizon": 4}), frame).opinions.in_order()
    for name, second in cea_engine.run(in_days, rescaled).opinions.in_order().items():
        np.testing.assert_allclose(second.draws.cost, first[name].draws.cost * 187.3, rtol=1e-6)
        np.testing.assert_allclose(second.draws.effect, first[name].draws.effect, rtol=1e-6)


def test_the_papers_priors_are_surer_than_the_data_allow():
    frame = registry(1).observed
    settings = changed(
        default_analysis("registry", frame),
        model={"cost_family": "lognormal", "estimator": "model"},
        sampler={"chains": 2, "iterations": 400},
    )
    ours, papers = (cea_engine.run(changed(settings, priors={"preset": p}), frame) for p in ("standardised", "paper"))
    population = registry(2, 400_000)
    standard_error = population.cost[1].std() / np.sqrt((frame["treatment"] == "Chemotherapy").sum())
    assert ours.draws.extra_cost[:, 1].std() > 0.75 * standard_error
    assert papers.draws.extra_cost[:, 1].std() < ours.draws.extra_cost[:, 1].std()
    assert any("too narrow" in warning for warning in papers.warnings)


@pytest.mark.parametrize("hidden_by", ["arm", "x2"])
def test_only_the_exchange_move_escapes_a_wrong_pairing(hidden_by):
    simulation = appendix_c(1, "lognormal", True, "low")
    frame = simulation.observed
    prepared = load_and_prepare(default_analysis("", frame), frame)
    design = build_design(prepared.inputs, prepared.analysis, "lognormal")

    def agreement_after(moves):
        chain = SurvivalChain(design, build_prior(design, prepared.analysis.priors), np.random.default_rng(1), index=2)
        shared, (_, parent, _, _, coef, variance) = chain.state
        wrong = (simulation.group != frame[hidden_by]).to_numpy(np.int64)
        chain.state = State(shared, clusters_from_labels(wrong, parent, coef, variance))
        chain.run(np.full(50, EVERY_ITERATION & ~steps.ALLOCATE))
        chain.run(np.full(400, EVERY_ITERATION | moves))
        clusters = chain.state.clusters
        cost_cluster = clusters.parent[clusters.subcluster]
        return pd.crosstab(cost_cluster, simulation.group).max(axis=1).sum() / len(frame)

    assert agreement_after(0) < 0.6
    assert agreement_after(steps.EXCHANGE) > 0.99


@pytest.mark.parametrize(("family", "truth"), [("normal", 3.0), ("lognormal", 0.154)])
def test_default_settings_pick_the_family_converge_and_cover_on_bimodal_data(family, truth):
    frame = appendix_c(2, family, True, "high").observed
    summary = cea_engine.run(default_analysis("", frame), frame).summary()
    assert (summary["cost_family"], summary["estimator"]) == (family, "model")
    assert "predicted left-out patients better" in " ".join(summary["methods"])
    assert summary["diagnostics"]["converged"]
    assert within(summary["comparisons"][0]["nmb"], truth)
    assert summary["comparisons"][0]["nmb"]["sd"] < 0.035


def test_a_steep_hazard_and_a_strong_effect_are_not_biased_by_the_grid():
    simulation = appendix_c(3, "lognormal", False, "low", patients=12_000)
    settings = changed(
        default_analysis("", simulation.observed),
        model={"cost_family": "lognormal", "estimator": "model"},
        sampler={"chains": 2, "iterations": 250},
    )
    gain = cea_engine.run(settings, simulation.observed).draws.gain[:, 1].mean()
    assert gain == pytest.approx((simulation.time[1] - simulation.time[0]).mean(), rel=0.02)


def test_cluster_membership_that_follows_the_arm_is_measured_and_warned_of(monkeypatch):
    rng, treated = np.random.default_rng(1), np.arange(3000) % 10 == 0
    for gap in (0.0, 0.3):
        labels = (rng.random((200, 3000)) < 0.4 + gap * treated).astype(np.int16)
        assert arm_imbalance(labels, treated, np.ones(3000)) == pytest.approx(gap, abs=0.03)
    assert "on the arm" not in " ".join(cea_engine.run(SURVIVAL, patients()).warnings)
    monkeypatch.setattr(doubts, "arm_imbalance", lambda labels, treated, weights: 0.3)
    assert "depends strongly on the arm (30%" in " ".join(cea_engine.run(SURVIVAL, patients()).warnings)


def test_tiny_lognormal_clusters_do_not_explode():
    frame, rng = patients(400, share=0), np.random.default_rng(1)
    frame["cost"] = rng.lognormal(8, 1.2, len(frame)) * np.where(frame.index < 4, 30, 1)
    frame.loc[0, "age"] = 140
    result = cea_engine.run(changed(SURVIVAL, model={"cost_family": "lognormal"}, sampler={"iterations": 3000}), frame)
    assert result.sampling.traces["Cost clusters"].max() > 3
    assert result.draws.cost.max() < 10 * frame["cost"].mean()
    assert result.draws.cost.mean() == pytest.approx(frame["cost"].mean(), rel=0.25)


def test_the_lognormal_variance_prior_has_a_ceiling():
    prepared = load_and_prepare(SURVIVAL, patients())
    design = build_design(prepared.inputs, prepared.analysis, "lognormal")
    assert build_prior(design, prepared.analysis.priors).variance_limit[COST] < 3


@pytest.mark.parametrize("estimator", ["model", "corrected"])
def test_zero_costs_get_the_two_part_model(estimator):
    frame, rng = patients(2000, share=0), np.random.default_rng(1)
    treated = frame["treatment"] != "Usual care"
    frame["cost"] = rng.lognormal(7 + 0.5 * treated, 0.6) * (rng.random(2000) > np.where(treated, 0.1, 0.4))
    settings = changed(SURVIVAL, model={"cost_family": "auto", "estimator": estimator}, sampler=LONGER)
    summary = cea_engine.run(settings, frame).summary()
    assert (summary["cost_family"], summary["two_part"]) == ("lognormal", True)
    for arm, truth in enumerate((0.6 * np.exp(7.18), 0.9 * np.exp(7.68))):
        assert within(summary["strategies"][arm]["cost"], truth)
        assert summary["strategies"][arm]["cost"]["sd"] < 0.06 * truth
