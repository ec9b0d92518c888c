import re

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time

import cea_engine
from cea_engine.api import load_and_prepare
from cea_engine.curves.kaplan_meier import survival_at
from cea_engine.data.balance import standardised_difference
from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.results import net_benefit
from cea_engine.inference.monitor import Monitor
from cea_engine.models.survival.conventional.doubly_robust import conventional_estimates
from cea_engine.models.survival.conventional.super_learner import SuperLearner
from cea_engine.models.survival.exhibits.checks import check_exhibits
from cea_engine.models.survival.simulate import two_groups
from tests.models.survival.cohorts import accruing_patients, ended_at
from tests.support import SURVIVAL, changed, patients


def test_kaplan_meier_matches_lifelines_with_ties():
    frame, at = patients().round({"years": 1}), np.linspace(0, 5, 23)
    expected = KaplanMeierFitter().fit(frame["years"], frame["died"]).survival_function_at_times(at)
    np.testing.assert_allclose(survival_at(frame["years"].to_numpy(), frame["died"].to_numpy(bool), at), expected)


def test_standardised_differences_follow_the_usual_formulas():
    members = np.arange(8) < 4
    assert standardised_difference(pd.Series([1, 2, 3, 4, 0, 0, 2, 2]), members) == pytest.approx(1.5 / np.sqrt(1.5))
    assert standardised_difference(pd.Series([1, 1, 1, 0, 1, 0, 0, 0]), members) == pytest.approx(0.5 / np.sqrt(3 / 16))


def test_a_true_model_reproduces_its_data_in_the_analysts_units():
    frame = patients(1200, share=0).assign(years=lambda frame: 12 * frame["years"])
    result = cea_engine.run(
        changed(SURVIVAL, data={"time_unit": "months"}, model={"horizon": 60}, sampler={"iterations": 500}), frame
    )
    checks = result.findings.checks
    assert np.nanmax(np.abs(checks.survival.mean(axis=0) - checks.kaplan_meier)) < 0.04
    assert (checks.cost.share_within + checks.time.share_within) / 2 > 0.9
    crude = frame["died"].sum() / frame["years"].sum()
    for hazard in (checks.hazard.mean(axis=0), checks.empirical_hazard):
        assert np.average(hazard, weights=np.diff(checks.cuts)) == pytest.approx(crude, rel=0.2)
    assert not any(exhibit.warnings for exhibit in check_exhibits(result))


def test_a_model_that_cannot_fit_the_costs_fails_the_predictive_check():
    frame = patients(1200, share=0).assign(cost=np.random.default_rng(1).lognormal(8, 1.2, 1200))
    result = cea_engine.run(changed(SURVIVAL, priors={"preset": "paper"}), frame)
    assert any("reproduces the costs poorly" in " ".join(exhibit.warnings) for exhibit in check_exhibits(result))


def test_doubtful_positivity_is_warned_of():
    def doubts(frame):
        return " ".join(cea_engine.run(changed(SURVIVAL, sampler={"iterations": 20}), frame).warnings)

    frame = patients(1000)
    assert "Positivity" not in doubts(frame)
    assert "nobody like them" in doubts(frame[(frame["sex"] == "Male") | (frame["treatment"] == "Usual care")])
    assert "followed to the horizon" in doubts(frame.assign(years=frame["years"] * np.where(frame.index % 20, 0.6, 1)))


def test_the_doubly_robust_estimate_removes_confounding_that_the_unadjusted_keeps():
    simulation = two_groups(5, 20_000, share=0)
    prepared = load_and_prepare(SURVIVAL, frame := simulation.observed)
    robust, unadjusted = conventional_estimates(prepared.analysis, prepared.inputs, Monitor(), replicates=3)
    truth = [(pair[1] - pair[0]).mean() for pair in (simulation.time, simulation.cost)]
    assert np.all(np.abs(robust.point - truth) < [0.06, 100])
    assert np.all(np.abs(unadjusted.point - truth) > [0.1, 100])
    areas = [
        restricted_mean_survival_time(KaplanMeierFitter().fit(arm["years"], arm["died"]), 5)
        for _, arm in frame.groupby("treatment")
    ]
    assert unadjusted.point[0] == pytest.approx(areas[0] - areas[1], abs=0.01)


def test_the_super_learner_finds_a_curve_that_a_line_misses():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(800, 2))
    y = x[:, 0] ** 2 + rng.normal(0, 0.3, 800)
    learner = SuperLearner(x, y, np.ones(800, bool), np.ones(800))
    assert learner.blend["additive splines"] > 0.7
    assert np.mean((learner.predict(np.ones(800), y) - x[:, 0] ** 2) ** 2) < 0.05 * np.var(x[:, 0] ** 2)


def test_survival_is_judged_only_where_patients_are_at_risk():
    frame = patients(600, share=0)
    # Two are followed long after the rest, and one dies, which halves the Kaplan–Meier curve.
    late = frame.index[frame["treatment"] == "Usual care"][:2]
    frame.loc[late, "years"], frame.loc[late, "died"] = [9, 12], [1, 0]
    result = cea_engine.run(SURVIVAL, frame)
    checks = result.findings.checks
    assert np.isnan(checks.kaplan_meier[:, checks.cuts > 5.01]).all()
    assert not np.isnan(checks.kaplan_meier[:, checks.cuts < 5.01]).any()
    assert float(re.search(r"widest gap is ([\d.]+)", check_exhibits(result)[0].caption)[1]) < 6


def test_the_doubly_robust_interval_includes_the_noise_of_cutting_costs_back():
    errors, spreads, uncut = [], [], []
    for seed in range(24):
        frame = accruing_patients(seed, 500, lost_by=None)
        settings = changed(SURVIVAL, data={"covariates": []}, model={"horizon": 2})
        for found, rows in ((spreads, frame), (uncut, ended_at(frame, 2))):
            prepared = load_and_prepare(settings, rows)
            estimate = conventional_estimates(prepared.analysis, prepared.inputs, Monitor(), 40, unadjusted=False)[0]
            found.append(estimate.replicates[:, 1].std())
            errors += [estimate.point[1]] * (rows is frame)
    assert np.mean(spreads) > 1.5 * np.mean(uncut)
    assert np.mean(spreads) == pytest.approx(np.std(errors, ddof=1), rel=0.35)


@pytest.mark.parametrize("hidden", [True, False])
def test_the_overlay_warns_where_censoring_depends_on_a_hidden_group(hidden):
    simulation, rng = two_groups(7, 1000), np.random.default_rng(1)
    frame = simulation.observed
    lost = np.where(simulation.group * hidden > 0, rng.uniform(0.5, 6, 1000), np.inf)
    cut = lost < frame["years"]
    frame["cost"] -= cut * (1500 * (frame["years"] - lost.clip(max=5)) + 3000 * frame["died"])
    frame["years"], frame["died"] = np.minimum(frame["years"], lost), frame["died"] * ~cut
    result = cea_engine.run(changed(SURVIVAL, sampler={"iterations": 600}), frame, conventional=True)
    warnings = net_benefit(result, viewpoint(result), overlay=True).warnings
    assert any("may depend on a hidden group" in warning for warning in warnings) == hidden
    assert bool(result.summary()["conventional"][0]["caution"]) == hidden
