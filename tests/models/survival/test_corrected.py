"""The corrected estimate, against textbook estimators and against known truths."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from scipy import stats

import cea_engine
from cea_engine.api import load_and_prepare
from cea_engine.inference.influence import ErrorSource, draw_around
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.regression import LEVEL, LINEAR, LinearFit, Terms, logistic_fit
from cea_engine.models.survival.corrected.censoring import Censoring
from cea_engine.models.survival.corrected.estimator import Corrected
from tests.models.survival.cohorts import ANALYSIS, accruing_patients, ended_at, true_means
from tests.support import changed, within

UNADJUSTED = changed(ANALYSIS, data={"covariates": []})


def corrected(frame, settings=ANALYSIS):
    prepared = load_and_prepare(settings, frame)
    return Corrected(prepared.inputs, prepared.analysis, Monitor())


def differences(means, errors, seed=1):
    draws = draw_around(means.ravel(), errors, 2000, np.random.default_rng(seed)).reshape(2000, *means.shape)
    return draws[:, 1] - draws[:, 0]


def test_left_out_residuals_are_those_of_refitting_without_the_patient():
    rng = np.random.default_rng(1)
    terms, weights = Terms.flexible(rng.normal(size=(60, 2))), rng.uniform(0.5, 1.5, 60)
    y = terms.values[:, 1:2] ** 2 + rng.normal(size=(60, 1))
    fit, weights = LinearFit(terms, y, weights, 1), weights / weights.mean()
    for patient in range(0, 60, 7):
        weighted = terms.values.T * np.where(np.arange(60) == patient, 0, weights)
        coef = np.linalg.solve(weighted @ terms.values + np.diag(fit.precision), weighted @ y)
        assert fit.left_out[patient] == pytest.approx(y[patient] - terms.values[patient] @ coef, abs=1e-5)


def test_the_propensity_finds_a_curve_and_ignores_noise():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(3000, 6))
    chance = 1 / (1 + np.exp(1 - np.minimum(x[:, 0] ** 2, 3)))
    assert np.std(logistic_fit(Terms.flexible(x), rng.random(3000) < chance) - chance) < 0.25 * chance.std()
    assert logistic_fit(Terms.flexible(x), rng.random(3000) < 0.3).std() < 0.02


def test_censoring_weights_are_kaplan_meiers_with_ties_and_coxs_with_a_covariate():
    frame = accruing_patients(1, 3000).assign(years=lambda frame: np.ceil(frame["years"] * 4) / 4)
    patients = load_and_prepare(ANALYSIS, frame).inputs
    plain = Censoring(patients, Terms(np.ones((3000, 1)), np.array([LEVEL])), 4.0)
    arm = frame[frame["treatment"] == "New"]
    followed = KaplanMeierFitter().fit(arm["years"] - 0.01 * arm["died"], ~arm["died"]).survival_function_at_times(3.9)
    assert plain.weights(4.0)[patients.treated & (patients.time >= 4)] == pytest.approx(1 / followed.iloc[0])

    frame = accruing_patients(1, 3000)
    age = ((frame["age"] - 65) / 10).to_numpy()
    terms = Terms(np.column_stack([np.ones(3000), age]), np.array([LEVEL, LINEAR]))
    risk = Censoring(load_and_prepare(ANALYSIS, frame).inputs, terms, 99.0).risk
    cox = CoxPHFitter().fit(
        frame[["years", "treatment"]].assign(lost=~frame["died"], age=age), "years", "lost", strata="treatment"
    )
    assert np.polyfit(age, np.log(risk), 1)[0] == pytest.approx(cox.params_["age"], rel=0.02)


def test_without_covariates_or_censoring_it_is_welchs_interval():
    frame = ended_at(accruing_patients(1, 400, lost_by=1e6), 4)
    years = [arm["years"] for _, arm in frame.groupby("treatment")]
    welch, gain = stats.ttest_ind(*years, equal_var=False), differences(*corrected(frame, UNADJUSTED).estimate())[:, 1]
    assert gain.mean() == pytest.approx(years[0].mean() - years[1].mean())
    np.testing.assert_allclose(np.quantile(gain, [0.025, 0.975]), welch.confidence_interval(), atol=0.15 * gain.std())


def test_without_covariates_it_is_the_area_under_kaplan_meier():
    frame = accruing_patients(1, 2000, lost_by=7)
    areas = [
        restricted_mean_survival_time(KaplanMeierFitter().fit(arm["years"], arm["died"]), 4)
        for _, arm in frame.groupby("treatment")
    ]
    np.testing.assert_allclose(corrected(frame, UNADJUSTED).estimate()[0][::-1, 1], areas, atol=0.005)


def test_draws_have_the_covariance_of_their_sources_and_the_skew_of_a_bayesian_bootstrap():
    rng = np.random.default_rng(1)
    values = np.column_stack([cost := rng.lognormal(0, 1.3, 300), cost / 3 + rng.normal(size=300)])
    source = ErrorSource((values - values.mean(axis=0)) / 300)
    ours, bootstrap = (
        draw_around(values.mean(axis=0), [source], 40_000, rng),
        rng.dirichlet(np.ones(300), 40_000) @ values,
    )
    np.testing.assert_allclose(np.cov(ours.T), np.cov(bootstrap.T), rtol=0.05)
    np.testing.assert_allclose(stats.skew(ours), stats.skew(bootstrap), atol=0.08)
    few = draw_around(np.zeros(1), [ErrorSource(np.ones((1, 1)), 5, skewed=False)], 40_000, rng)
    assert np.quantile(few, 0.975) == pytest.approx(stats.t.ppf(0.975, 5), rel=0.04)


@pytest.mark.parametrize("closed", [False, True], ids=["totals past the horizon", "records ended at it"])
def test_intervals_cover_with_curved_confounding_censoring_and_skewed_costs(closed):
    truths = [np.diff(true_means(4, among), axis=0)[0] for among in (lambda f: f, lambda f: f[f["sex"] == "Female"])]
    scores, covered = [], []
    for seed in range(1, 81):
        frame = accruing_patients(seed, 800)
        groups = np.array([np.ones(800, bool), frame["sex"] == "Female"])
        found = corrected(ended_at(frame, 4) if closed else frame).estimates(groups, [0, 1, 2])
        draws = np.stack([differences(*estimate, seed) for estimate in found], axis=1)
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        scores.append((draws.mean(axis=0) - truths) / draws.std(axis=0))
        covered.append((lower <= truths) & (truths <= upper))
    # Three Monte Carlo errors each.
    assert np.abs(np.mean(scores, axis=0)).max() < 0.35
    assert np.mean(covered, axis=0).min() > 0.87
    assert np.std(scores, axis=0).min() > 0.72


def test_ignoring_the_confounders_would_fail_that_test():
    extra_cost = differences(*corrected(accruing_patients(1, 8000), UNADJUSTED).estimate())[:, 0]
    assert extra_cost.mean() - np.diff(true_means(4)[:, 0])[0] > 5 * extra_cost.std()


def test_costs_that_were_all_paid_at_the_start_are_not_cut_back():
    frame = accruing_patients(1, 6000, lost_by=None, confounding=0)
    # Those who die early cost most, which a regression on everyone would take for a refund over time.
    frame["cost"] = frame["first"] + 30_000 * (frame["died"] & (frame["years"] < 0.5))
    means = corrected(frame, changed(ANALYSIS, model={"horizon": 2})).estimate()[0]
    assert means[0, 0] == pytest.approx(frame["cost"][frame["treatment"] == "Usual care"].mean(), rel=0.06)


def test_past_the_end_of_follow_up_the_model_supplies_the_rest_and_says_so():
    frame = ended_at(accruing_patients(1, 1500), 3)
    summary = cea_engine.run(changed(ANALYSIS, sampler={"iterations": 600}), frame).summary()
    cost, years, qalys = true_means(4).T
    assert summary["estimator"] == "corrected"
    assert within(summary["life_years"]["strategies"]["New"], years[1])
    assert within(summary["strategies"][0]["cost"], cost[0])
    assert within(summary["comparisons"][0]["effect"], qalys[1] - qalys[0])
    women = true_means(4, lambda frame: frame[frame["sex"] == "Female"])[:, 2]
    assert within(summary["subgroups"]["by_covariate"]["sex"][0]["effect"], women[1] - women[0])
    assert any("followed past 3 years for weighting" in warning for warning in summary["warnings"])


def test_two_hundred_terms_are_adjusted_for_by_both_estimators():
    frame, rng = ended_at(accruing_patients(1, 1500, lost_by=1e6, confounding=0), 4), np.random.default_rng(1)
    x = pd.DataFrame(rng.normal(size=(1500, 198))).add_prefix("x")
    treated = frame["treatment"] == "New"
    # Too many confounders for each to keep its own slope in the mixture.
    x.iloc[:, :30] += 0.25 * treated.to_numpy()[:, None]
    frame["cost"] = rng.normal(30_000 + 2000 * treated + 400 * x.iloc[:, :30].sum(axis=1), 1500)
    settings = changed(ANALYSIS, data={"covariates": ["age", "sex", *x], "qaly": None})
    summary = cea_engine.run(settings, pd.concat([frame, x], axis=1)).summary()
    for name in ("model", "corrected"):
        assert summary["estimators"][name]["comparisons"][0]["cost"]["mean"] == pytest.approx(2000, abs=400)
    assert len(summary["subgroups"]["by_covariate"]) == 200
    assert summary["subgroups"]["effect_modifiers"] == []
    assert "strongest of the 200 confounder terms" in " ".join(summary["methods"])
