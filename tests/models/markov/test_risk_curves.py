import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.interpolate import BSpline
from scipy.optimize import approx_fprime
from scipy.special import expit, softmax

import cea_engine
from cea_engine import InputError, exhibits
from cea_engine.core.spec import Sampler
from cea_engine.formulas.exhibits import model_exhibits
from cea_engine.inference.monitor import Monitor
from cea_engine.models.markov.extrapolation.exhibits import heterogeneity_exhibits
from cea_engine.models.markov.extrapolation.heterogeneity import sample_curves
from cea_engine.models.markov.extrapolation.kernels.curves import log_posterior
from cea_engine.models.markov.extrapolation.risk_curves import OutcomeModels
from cea_engine.models.markov.extrapolation.simulate import scenario_example, simulate_trial
from cea_engine.models.markov.extrapolation.trial_data import TrialData
from tests.exhibits.test_exhibits import MARKUP, assert_valid_and_escaped
from tests.support import changed

AGES = np.array([40.0, 50, 60, 70, 80])


def trial_of(frame):
    return TrialData(
        ("C", "T"),
        (frame["arm"] == "Treatment").to_numpy(),
        frame["event"].to_numpy(bool),
        frame["age"].to_numpy(float),
    )


def posterior(trial, direction="either"):
    models = OutcomeModels(trial, (40, 80), direction)
    return models, sample_curves(models, Sampler(chains=2, iterations=6500, warmup=500), Monitor()).pooled


@pytest.mark.parametrize("direction", ["either", "falling"])
def test_gradients_match_finite_differences(direction):
    models = OutcomeModels(trial_of(simulate_trial(7, True, 1)), (40, 80), direction)
    for terms, curve in zip(models.terms, models.curves, strict=True):
        position = np.random.default_rng(1).normal(0, 0.5, terms.parameters)
        gradient = np.empty_like(position)
        numerical = approx_fprime(position, lambda at, curve=curve: log_posterior(curve, at, 0 * at), 1e-7)
        log_posterior(curve, position, gradient)
        np.testing.assert_allclose(gradient, numerical, rtol=1e-4, atol=1e-4)


def test_the_linear_model_extrapolates_as_statsmodels_does():
    trial = trial_of(simulate_trial(7, False, 1))
    models, rows = posterior(trial)
    fitted = sm.Logit(trial.event[trial.treated], sm.add_constant(trial.modifier[trial.treated])).fit(disp=0)
    expected, ours = (
        fitted.get_prediction(sm.add_constant(AGES), which="linear"),
        models.log_odds("linear_interaction", rows, AGES, 1),
    )
    assert np.all(np.abs(ours.mean(axis=1) - expected.predicted) < 0.15 * expected.se)
    np.testing.assert_allclose(ours.std(axis=1), expected.se, rtol=0.05)


def prior_curves(name, direction, modifier, at, rng, count=600_000):
    """Written from the paper's appendix, with integrals of B-splines where the product sums them."""
    quantiles = np.arange(20, 96, 15) if name == "unrestricted_spline" else np.arange(5, 96, 10)
    inner = np.unique(np.percentile(modifier, quantiles))
    knots = np.concatenate([[40] * 4, inner[inner > 40], [80] * 4])
    if name == "unrestricted_spline":
        basis = BSpline.design_matrix(at, knots, 3).toarray()
        size = basis.shape[1]
        walk = np.minimum.outer(np.arange(1, size + 1), np.arange(1, size + 1)).astype(float)
        given_sum = walk - np.outer(walk.sum(axis=0), walk.sum(axis=0)) / (walk.sum() + (0.01 * size) ** 2)
        coef = rng.exponential(size=(count, 1)) * rng.multivariate_normal(np.zeros(size), given_sum, count)
    else:
        integrals = BSpline(knots[1:-1], np.eye(len(knots) - 5), 2).antiderivative()
        basis, scale = integrals(at) / integrals(80.0), rng.normal(0, 3, (count, 1))
        shares = softmax(np.insert(rng.logistic(0, 0.5, (count, basis.shape[1] - 1)), 0, 0, axis=1), axis=1)
        coef = (scale if direction == "either" else -np.abs(scale)) * shares
    return rng.normal(0, 3, (count, 1)) + coef @ basis.T


@pytest.mark.parametrize(
    ("name", "direction"),
    [("unrestricted_spline", "either"), ("monotonic_spline", "either"), ("monotonic_spline", "falling")],
)
def test_spline_posteriors_match_importance_sampling_from_the_prior(name, direction):
    trial = trial_of(simulate_trial(5, False, 2).head(160))
    ages, which = np.unique(trial.modifier[trial.treated], return_inverse=True)
    curves = expit(
        prior_curves(name, direction, trial.modifier[trial.treated], np.append(AGES, ages), np.random.default_rng(1))
    )
    events, patients = np.bincount(which, trial.event[trial.treated]), np.bincount(which)
    weights = softmax(stats.binom.logpmf(events, patients, curves[:, 5:]).sum(axis=1))
    assert 1 / (weights**2).sum() > 3000
    mean = weights @ curves[:, :5]
    sd = np.sqrt(weights @ (curves[:, :5] - mean) ** 2)
    models, rows = posterior(trial, direction)
    ours = expit(models.log_odds(name, rows, AGES, 1))
    assert np.all(np.abs(ours.mean(axis=1) - mean) < 0.08 * sd)
    np.testing.assert_allclose(ours.std(axis=1), sd, rtol=0.06)


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = scenario_example(7, False)
    for name, content in example.contents().items():
        (tmp_path / name).write_bytes(content)
    return example.settings


def test_a_trial_is_carried_to_the_population_by_all_five_models(scenario):
    result = cea_engine.run(changed(scenario, trial={"labels": {"Treatment": MARKUP}}, model={"draws": 2000}))
    summary = result.summary()
    models = {name: comparisons[0]["nmb"] for name, comparisons in summary["extrapolation"]["models"].items()}
    assert summary["diagnostics"]["converged"]
    assert summary["extrapolation"]["share_outside_trial"] == pytest.approx(0.4)
    assert models["truth"]["mean"] == pytest.approx(-5610.3, abs=0.5)
    assert models["unrestricted_spline"] == summary["comparisons"][0]["nmb"]
    assert models["unadjusted"]["sd"] < models["unrestricted_spline"]["sd"]
    assert models["unrestricted_spline"]["lower"] < -5610.3 < models["unrestricted_spline"]["upper"]

    view = exhibits.viewpoint(result)
    verdict, shown = heterogeneity_exhibits(result.findings.heterogeneity, view)
    assert "40% of the target population" in verdict
    assert ("decision depends on the model" in verdict) == summary["extrapolation"]["depends_on_model"]
    assert_valid_and_escaped([*shown, *model_exhibits(result)])


def test_with_a_huge_trial_at_every_age_the_splines_find_the_truth(scenario):
    pd.concat([simulate_trial(7, True, seed) for seed in range(200)]).to_csv(scenario["trial"]["file"], index=False)
    models = cea_engine.run(
        changed(scenario, model={"draws": 400}, sampler={"chains": 1, "iterations": 800})
    ).summary()["extrapolation"]["models"]
    errors = {
        name: abs(found[0]["nmb"]["mean"] + 5610.3) / found[0]["nmb"]["sd"]
        for name, found in models.items()
        if name != "truth"
    }
    assert max(errors["unrestricted_spline"], errors["monotonic_spline"]) < 3 < errors["adjusted"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"parameters": {"p": 0.1}}, "no transition uses it"),
        ({"parameters": {"p": "trial_risk(age, 2)"}}, "0 for control or 1 for treated"),
        ({"trial": {"outcome": "age", "modifier": "event"}}, "21 different values"),
    ],
)
def test_misuse_of_a_trial_is_explained(scenario, sections, message):
    with pytest.raises(InputError, match=message):
        cea_engine.run(changed(scenario, **sections))
