"""The default answer for trials, against other packages and against known truths."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import cea_engine
from benchmarks import awkward_trials as awkward
from benchmarks.trial_honesty import corrected_differences, judged
from cea_engine.api import load_and_prepare
from cea_engine.inference.monitor import Monitor
from cea_engine.models.trial.corrected.estimator import correct
from cea_engine.models.trial.findings.clustering import intracluster_correlation
from tests.support import changed, within

NORMAL = {"cost_family": "normal", "effect_family": "normal"}
QUICK = {"sampler": {"chains": 1, "iterations": 900}}


def case(name, seed=1, *size):
    return awkward.CASES[name](np.random.default_rng(seed), *size)


def corrected(settings, frame):
    return correct(load_and_prepare(settings, frame).inputs, True, Monitor())


def standard_error(found, outcome=0, group=0):
    return np.sqrt(((found.within[:, group, 1, outcome] - found.within[:, group, 0, outcome]) ** 2).sum())


def test_without_covariates_it_is_welchs_interval():
    trial = case("transplants", 1, 30)
    control, treated = (rows["cost"] for _, rows in trial.frame.groupby("arm"))
    welch = stats.ttest_ind(treated, control, equal_var=False).confidence_interval()
    ours = np.quantile(corrected_differences(trial)[:, 0], [0.025, 0.975])
    np.testing.assert_allclose(ours, welch, atol=0.03 * np.ptp(welch))


def test_with_covariates_it_is_least_squares_with_interactions():
    frame = case("confounded", 1, 300).frame.eval("age = age - age.mean()")
    found = corrected(changed(case("transplants").analysis(), data={"covariates": ["age"]}), frame)
    fit = smf.ols("cost ~ arm * age", frame).fit(cov_type="HC3")
    assert found.means[0, 1, 0] - found.means[0, 0, 0] == pytest.approx(fit.params["arm"], rel=1e-4)
    assert standard_error(found) == pytest.approx(fit.bse["arm"], rel=0.02)


def test_with_gaps_the_error_is_that_of_refitting_without_each_patient():
    trial = case("leavers", 1, 160)
    found, whole = corrected(trial.analysis(), trial.frame), []
    for row in (0, 1, 7):
        whole.append(corrected(trial.analysis(), trial.frame.drop(index=row)).means[0, 1, 1])
    # Patients 1 and 7 are in one arm, so their contributions differ by their refits' difference.
    assert found.within[1, 0, 1, 1] - found.within[7, 0, 1, 1] == pytest.approx(
        (whole[2] - whole[1]) * np.sqrt(79 / 80), rel=0.01
    )
    assert whole[0] != found.means[0, 1, 1]


def test_clusters_of_one_size_give_the_t_interval_of_their_means():
    trial = case("centres")
    frame = trial.frame.assign(arm=trial.frame["centre"] % 2)
    control, treated = (rows.groupby("centre")["qaly"].mean() for _, rows in frame.groupby("arm"))
    assert standard_error(corrected(trial.analysis(), frame), 1) == pytest.approx(
        np.hypot(control.sem(), treated.sem())
    )
    by_centre = trial.frame.groupby(["centre", "arm"])["qaly"].mean().unstack().diff(axis=1)[1]
    assert standard_error(corrected(trial.analysis(), trial.frame), 1) == pytest.approx(by_centre.sem())


@pytest.mark.parametrize("name", awkward.CASES)
def test_intervals_are_honest_on_trials_that_no_family_generated(name):
    trials = (case(name, seed) for seed in range(60))
    found = pd.DataFrame([judged(corrected_differences(trial), trial) for trial in trials])
    for key in ("cost", "gain"):
        assert found[f"{key} covered"].mean() >= 0.88
        assert abs(found[f"{key} error"].mean()) < 0.45 * found[f"{key} sd"].mean()
        assert found[f"{key} error"].std() > 0.6 * found[f"{key} sd"].mean()


@pytest.mark.parametrize("name", ["leavers", "deaths"])
def test_the_models_imputation_is_unbiased_too(name):
    trial = case(name, 1, 6000)
    found = cea_engine.run(
        trial.analysis(**NORMAL) | {"sampler": {"chains": 1, "iterations": 300}}, trial.frame
    ).summary()
    assert found["estimator"] == "model"
    assert within(found["comparisons"][0]["effect"], trial.gain)
    assert within(found["comparisons"][0]["cost"], trial.extra_cost)


@pytest.mark.parametrize("name", ["practices", "centres"])
@pytest.mark.parametrize("cost_family", ["normal", "gamma"])
def test_a_model_with_clusters_is_as_unsure_as_the_jackknife(name, cost_family):
    trial = case(name, 1, 30)
    result = cea_engine.run(
        trial.analysis(**NORMAL | {"cost_family": cost_family}) | QUICK, trial.frame, conventional=True
    )
    summary = result.summary()
    model, second = (summary["estimators"][key]["comparisons"][0] for key in ("model", "corrected"))
    # Each arm has its own effect for a centre, so the model does not gain from comparing arms within centres.
    widest = 1.35 if name == "practices" else 1.6
    for key in ("cost", "effect"):
        assert 0.8 < model[key]["sd"] / second[key]["sd"] < widest
        assert summary["conventional"][0][key]["sd"] == pytest.approx(second[key]["sd"], rel=0.2)
        assert within(model[key], second[key]["mean"], 1)
    assert summary["clusters"]["randomised_whole"] == (name == "practices")


def test_the_intracluster_correlation_matches_a_mixed_model():
    frame = case("practices", 1, 120).frame
    mixed = smf.mixedlm("qaly ~ arm", frame, groups="practice").fit()
    found = intracluster_correlation(*(frame[name].to_numpy() for name in ("qaly", "practice", "arm")))
    assert found.estimate == pytest.approx(mixed.cov_re.iloc[0, 0] / (mixed.cov_re.iloc[0, 0] + mixed.scale), abs=0.015)
    assert found.lower < 0.045**2 / (0.045**2 + stats.beta(9, 4).var()) < found.upper


def test_a_named_family_leads_and_is_warned_about_when_it_is_too_sure():
    trial = case("transplants")
    default, named = (
        cea_engine.run(trial.analysis(**model), trial.frame) for model in ({}, {"cost_family": "lognormal"})
    )
    assert (default.summary()["estimator"], named.summary()["estimator"]) == ("corrected", "model")
    assert "as wide for extra cost" in " ".join(named.warnings)
    np.testing.assert_array_equal(default.draws.cost, named.opinions.corrected.draws.cost)


@pytest.mark.parametrize("dear", [0, 1, 2])
def test_it_says_when_one_or_two_patients_decide(dear):
    frame = pd.DataFrame({"arm": np.arange(100) % 2, "qaly": np.arange(100) // 2 / 50, "cost": 900.0 + np.arange(100)})
    frame["cost"] += 100 * frame["arm"]
    frame.loc[[0, 2][:dear], "cost"] = 20_000
    summary = cea_engine.run(case("transplants").analysis(**NORMAL, estimator="corrected") | QUICK, frame).summary()
    assert summary["fragility"]["decided_by"] == (
        {"patients": dear, "arm": "arm 0", "best_without": "arm 0"} if dear else None
    )


def test_weighting_balances_the_arms_and_poor_overlap_is_named():
    trial = case("confounded", 1, 2000)
    result = cea_engine.run(trial.analysis(**NORMAL, estimator="corrected") | QUICK, trial.frame)
    severe = result.summary()["balance"]["covariates"][1]
    assert abs(severe["after"]) < 0.05 < 0.3 < severe["before"]
    assert not [warning for warning in result.cautions if "verlap" in warning]
    apart = trial.frame[(trial.frame["age"] < 1) | (trial.frame["arm"] == 1)]
    assert "Overlap is doubtful" in " ".join(cea_engine.run(trial.analysis(**NORMAL) | QUICK, apart).warnings)


def test_subgroups_match_their_own_means_and_only_a_real_difference_is_claimed():
    frame = case("confounded", 1, 1500).frame.assign(arm=np.arange(1500) % 3)
    frame["qaly"] += 0.15 * frame["severe"] * (frame["arm"] == 2)
    settings = changed(case("transplants").analysis(**NORMAL), data={"subgroups": ["severe", "age"]}) | QUICK
    result = cea_engine.run(settings, frame)
    first = result.summary()["subgroups"]
    [second] = first["other_strategies"]
    assert (first["effect_modifiers"], second["effect_modifiers"]) == ([], ["severe"])
    by_arm = frame[frame["severe"] == 1].groupby("arm")["qaly"]
    found = second["by_covariate"]["severe"][1]["effect"]
    assert found["mean"] == pytest.approx(by_arm.mean()[2] - by_arm.mean()[0])
    assert found["sd"] == pytest.approx(np.hypot(by_arm.sem()[0], by_arm.sem()[2]), rel=0.15)
    assert "for arm 2, groups differ by severe" in result.for_whom()
