import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.special import expit, logsumexp

import cea_engine
from benchmarks import trial_truths as truths
from cea_engine.models.trial.sampler.chain import _with_cluster_effects
from cea_engine.models.trial.sampler.criteria import dic, leave_one_out, waic
from cea_engine.models.trial.sampler.kernels.regression import log_posterior
from cea_engine.models.trial.sampler.outcome import Outcome
from cea_engine.models.trial.spec import TrialPriors
from tests.support import changed, within

FAMILIES = ("normal", "lognormal", "gamma-log", "gamma-identity", "beta", "bernoulli")
QUICK = {"chains": 1, "iterations": 700}


def fixture(family, spikes=()):
    rng = np.random.default_rng(1)
    values = (rng.random(40) < 0.5) * 1.0 if family == "bernoulli" else rng.uniform(0.1, 1.9, 40)
    values[: len(spikes)] = spikes
    x = np.array([np.ones(40), rng.uniform(-1, 1, 40)])
    outcome = Outcome.of(family, spikes, values, (0, 1) if family == "bernoulli" else (-0.5, 2.0))
    models = outcome.regressions(values, x, TrialPriors())
    return (
        outcome,
        x,
        values,
        models,
        [model.prior_mean + rng.uniform(-0.3, 0.3, (2, len(model.prior_mean))) for model in models],
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_gradients_match_finite_differences(family):
    *_, [model], [theta] = fixture(family)
    gradient = np.empty_like(theta[0])
    numerical = approx_fprime(theta[0], lambda at: log_posterior(model, at, gradient), 1e-7)
    log_posterior(model, theta[0], gradient)
    np.testing.assert_allclose(gradient, numerical, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_densities_and_means_match_scipy_on_the_original_scale(family):
    outcome, x, values, [model], [theta] = fixture(family)
    eta, phi, centre, scale = theta[:, :2] @ x, np.exp(theta[:, -1:]), outcome.centre, outcome.scale
    reference = {
        "normal": lambda: stats.norm(centre + scale * eta, scale * phi),
        "lognormal": lambda: stats.lognorm(scale * phi, scale=np.exp(centre + scale * eta)),
        "gamma-log": lambda: stats.gamma(phi, scale=scale * np.exp(eta) / phi),
        "gamma-identity": lambda: stats.gamma(phi, scale=scale * eta / phi),
        "beta": lambda: stats.beta(expit(eta) * phi, expit(-eta) * phi, -0.5, 2.5),
        "bernoulli": lambda: stats.bernoulli(expit(eta)),
    }[family]()
    expected = (reference.logpmf if family == "bernoulli" else reference.logpdf)(values)
    np.testing.assert_allclose(outcome.log_density([theta], x, values), expected)
    np.testing.assert_allclose(outcome.mean([theta], x), reference.mean())
    posterior = expected.sum(axis=1) + stats.norm(model.prior_mean, model.prior_sd).logpdf(theta).sum(axis=1)
    assert np.diff([log_posterior(model, at, 0 * at) for at in theta]) == pytest.approx(np.diff(posterior), abs=1e-6)


@pytest.mark.parametrize("family", ["normal", "gamma-log", "bernoulli"])
def test_cluster_effects_have_the_stated_prior_and_the_right_gradient(family):
    outcome, x, values, *_ = fixture(family)
    rng, cluster = np.random.default_rng(2), np.arange(40) % 4  # the last stands for no cluster
    [model] = outcome.regressions(values, x, TrialPriors(), cluster)
    fixed = len(model.prior_mean)
    positions = np.append(model.prior_mean, np.zeros(4)) + rng.uniform(-0.5, 0.5, (2, fixed + 4))
    gradient = np.empty(fixed + 4)
    numerical = approx_fprime(positions[0], lambda at: log_posterior(model, at, gradient), 1e-7)
    heights = [log_posterior(model, at, gradient) for at in positions[::-1]][::-1]
    np.testing.assert_allclose(gradient, numerical, rtol=1e-4, atol=1e-4)
    expected = outcome.log_density([_with_cluster_effects(positions, model)], x, values, cluster).sum(axis=1)
    expected += stats.norm(model.prior_mean, model.prior_sd).logpdf(positions[:, :fixed]).sum(axis=1)
    expected += stats.halfnorm.logpdf(np.exp(positions[:, fixed])) + positions[:, fixed]
    expected += stats.norm.logpdf(positions[:, fixed + 1 :]).sum(axis=1)
    assert np.diff(heights) == pytest.approx(np.diff(expected), abs=1e-6)


def test_auto_passes_over_a_family_that_diverges():
    setting = "gamma identity, gamma"
    settings = changed(truths.analysis(setting), model={"cost_family": "auto", "cost_link": None}, sampler=QUICK)
    frame = truths.simulate(setting, 1, 300)
    frame["cost"] = np.random.default_rng(1).gamma(0.7, 1 + 1000 * (frame["x"] + 1))  # a mean that nearly reaches 0
    assert "diverged" in " ".join(
        cea_engine.run(changed(settings, model={"cost_family": "gamma", "cost_link": "identity"}), frame).warnings
    )
    automatic = cea_engine.run(settings, frame)
    assert "after the gamma (identity link), which diverges" in " ".join(automatic.methods)
    assert "diverged" not in " ".join(automatic.warnings)


@pytest.mark.parametrize("values", [(0, 11.6), (2, 5), (0, 0.5, 1)])
def test_an_effect_with_two_or_three_values_is_fitted(values):
    frame = truths.simulate("normal, normal", 1, 400).assign(qaly=np.random.default_rng(1).choice(values, 400))
    result = cea_engine.run(
        truths.analysis("normal, normal") | {"model": {"estimator": "model"}, "sampler": QUICK}, frame
    )
    assert result.draws.effect.mean() == pytest.approx(frame["qaly"].mean(), abs=0.01 * max(values))
    assert (result.summary()["effect_family"] == "bernoulli") == (len(values) == 2)


def test_a_model_with_two_hurdles_has_mass_one_and_the_mean_it_simulates():
    outcome, x, _, _, parameters = fixture("beta", (-0.5, 2.0))
    parameters = [theta[:1] + 1 for theta in parameters]
    grid = np.linspace(-0.5, 2, 20_001)
    density = np.exp(outcome.log_density(parameters, np.tile(x[:, :1], len(grid)), grid))[0]
    assert density[0] + density[-1] + density[1:-1].sum() * 2.5 / 20_000 == pytest.approx(1, abs=1e-3)
    simulated = outcome.simulate(np.random.default_rng(1), parameters, np.tile(x[:, :1], 400_000))
    assert simulated.mean() == pytest.approx(outcome.mean(parameters, x[:, :1]).item(), abs=0.005)


@pytest.mark.parametrize("setting", truths.SETTINGS)
def test_each_family_recovers_its_truth_and_covers_it(setting):
    population, settings = truths.simulate(setting, 999, 1_000_000), changed(truths.analysis(setting), sampler=QUICK)
    truth, means = truths.differences(population), population.groupby("arm").mean()
    large = cea_engine.run(settings, truths.simulate(setting, 1000, 4000)).summary()
    for arm, strategy in enumerate(large["strategies"]):
        assert within(strategy["cost"], means["cost"][arm], 3.5)
        assert within(strategy["effect"], means["qaly"][arm], 3.5)
    errors = []
    for seed in range(40):
        draws = cea_engine.run(settings, truths.simulate(setting, seed, 200)).draws
        found = {"cost": draws.extra_cost, "effect": draws.gain, "nmb": draws.nmb(2000)}
        errors.append([(found[key][:, 1].mean() - truth[key]) / found[key][:, 1].std() for key in found])
    assert np.all(np.mean(np.abs(errors) < 1.96, axis=0) >= 0.85)
    assert np.all(np.std(errors, axis=0) > 0.65)


def test_normal_models_and_the_conventional_overlay_match_least_squares():
    frame = truths.simulate("normal, normal", 1, 600).assign(arm=np.arange(600) % 3)
    summary = cea_engine.run(truths.analysis("normal, normal"), frame, conventional=True).summary()
    assert [strategy["name"] for strategy in summary["strategies"]] == ["arm 0", "arm 1", "arm 2"]
    for key, column in (("cost", "cost"), ("effect", "qaly")):
        ols = smf.ols(f"{column} ~ C(arm) + x", frame).fit()
        for arm in (1, 2):
            estimate, error = ols.params.iloc[arm], ols.bse.iloc[arm]
            ours, overlay = summary["comparisons"][arm - 1][key], summary["conventional"][arm - 1][key]
            assert (ours["mean"], ours["sd"]) == pytest.approx((estimate, error), abs=0.12 * error)
            assert overlay["mean"] == pytest.approx(estimate)
            assert (overlay["lower"], overlay["upper"]) == pytest.approx(
                tuple(ols.conf_int().iloc[arm]), abs=0.35 * error
            )


def test_cost_and_effect_stay_correlated_under_a_log_link():
    frame = truths.simulate("gamma identity, gamma", 1, 2000).eval("cost = cost * exp(0.2 * qaly)")
    settings = changed(truths.analysis("gamma identity, gamma"), model={"cost_link": "log"}, data={"covariates": []})
    draws, control = cea_engine.run(settings, frame).draws, frame[frame["arm"] == 0]
    assert np.corrcoef(draws.cost[:, 0], draws.effect[:, 0])[0, 1] == pytest.approx(
        control["cost"].corr(control["qaly"]), abs=0.15
    )


def test_criteria_match_a_normal_mean_whose_leave_one_out_is_exact():
    rng = np.random.default_rng(1)
    y = rng.normal(size=50)
    density = stats.norm(rng.normal(y.mean(), 50**-0.5, (20_000, 1))).logpdf(y)
    exact = -2 * stats.norm((y.sum() - y) / 49, np.sqrt(1 + 1 / 49)).logpdf(y).sum()
    at_mean = stats.norm(y.mean()).logpdf(y)
    pointwise, unreliable = leave_one_out(density)
    assert (pointwise.sum(), waic(density), unreliable) == pytest.approx((exact, exact, 0), abs=0.06)
    assert dic(density, at_mean) == pytest.approx(-2 * at_mean.sum() + 2, abs=0.06)
    assert exact > -2 * (logsumexp(density, axis=0) - np.log(20_000)).sum() + 1


@pytest.mark.parametrize("setting", ["normal, normal", "gamma log, beta", "log-normal, Bernoulli", "both hurdles"])
def test_auto_picks_the_true_families(setting):
    summary = cea_engine.run(
        truths.analysis(setting) | {"model": {}, "sampler": QUICK}, truths.simulate(setting, 1, 1500)
    ).summary()
    assert all(summary[key] == truths.SETTINGS[setting][key] for key in ("cost_family", "effect_family"))


def test_auto_refuses_a_family_that_fits_best_but_misses_the_mean():
    frame = truths.simulate("normal, normal", 1, 1000)
    frame["cost"] = np.minimum(np.random.default_rng(1).lognormal(5, 2.2, 1000), 6000)
    settings = changed(truths.analysis("normal, normal"), model={"cost_family": "auto"}, sampler=QUICK)
    assert "after the log-normal, which misses the observed means" in " ".join(cea_engine.run(settings, frame).methods)
    assert "from the observed mean" in " ".join(
        cea_engine.run(changed(settings, model={"cost_family": "lognormal"}), frame).warnings
    )


def test_comparing_models_ranks_the_true_one_first_in_any_currency():
    frame, settings = (
        truths.simulate("gamma log, beta", 2, 800),
        changed(truths.analysis("gamma log, beta"), sampler=QUICK),
    )
    models, in_pence = (
        cea_engine.run(settings, data, compare=True).summary()["models"]
        for data in (frame, frame.eval("cost = 100 * cost"))
    )
    assert len(models) == 4 * 3 + 2
    assert models[0]["name"].startswith("Cost gamma (log link), effect beta")
    assert models[0]["mean_deviance"] < models[0]["dic"] == pytest.approx(models[0]["loo"], abs=3)
    shifted = {entry["name"]: entry["waic"] - 1600 * np.log(100) for entry in in_pence}
    assert shifted == pytest.approx({entry["name"]: entry["waic"] for entry in models}, abs=6)
