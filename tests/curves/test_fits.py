import lifelines
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from cea_engine.curves.candidates import fit_family, weighed
from cea_engine.curves.fitting import Times, draw_together
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.curves.observed import observe, proportionality
from cea_engine.curves.published import rebuild
from cea_engine.curves.splines import BY_LIKELIHOOD, MSPLINE, family_of
from cea_engine.curves.times import Digitised

ARMS = ["A", "B"]


def censored(true_times, arm, rng, most=6):
    seen = rng.uniform(most / 3, most, len(arm))
    return Times(np.minimum(true_times, seen), true_times <= seen, arm, np.arange(len(arm)))


def sample(seed=1, count=400):
    rng, arm = np.random.default_rng(seed), np.arange(count) % 2
    return censored(rng.gamma(1.6, 1.5, count) * rng.lognormal(0.4 * arm, 0.5), arm, rng)


def one_arm(times):
    return times.keep(times.arm == 0)


@pytest.mark.parametrize("name", [*BY_LIKELIHOOD, MSPLINE])
def test_each_density_is_the_slope_of_its_survival(name):
    knots = (
        np.array([0.5, 1, 2, 3])
        if name == MSPLINE
        else np.linspace(-2, 1.5, int(name[-1]) + 2 if name[-1].isdigit() else 0)
    )
    family = family_of(name, knots)
    theta = (np.array(family.starts(-1.0)[0]) + 0.01)[:, None]
    lost = integrate.quad(lambda t: np.exp(family.log_density(theta, np.array([t])))[0], 0.3, 5)[0]
    assert -np.diff(np.exp(family.log_survival(theta, np.array([0.3, 5.0]))))[0] == pytest.approx(lost, rel=1e-6)


@pytest.mark.parametrize("q", [-1.3, -0.02, -5e-4, 0, 5e-4, 0.02, 0.7])
def test_the_generalised_gamma_matches_scipy_and_passes_smoothly_through_the_lognormal(q):
    family, t = family_of("gengamma", np.zeros(0)), np.array([0.2, 1, 4])

    def at(shape):
        return np.array(
            [curve(np.array([[0.3], [np.log(0.8)], [shape]]), t) for curve in (family.log_density, family.log_survival)]
        )

    if abs(q) > 0.1:
        other = stats.gengamma(q**-2, q / 0.8, scale=np.exp(0.3) * (q * q) ** (0.8 / q))
        np.testing.assert_allclose(at(q), [other.logpdf(t), other.logsf(t)])
    else:
        np.testing.assert_allclose(at(q), (at(q - 0.002) + at(q + 0.002)) / 2, atol=2e-5)


@pytest.mark.parametrize(
    ("name", "fitter"),
    [
        ("weibull", lifelines.WeibullAFTFitter),
        ("lognormal", lifelines.LogNormalAFTFitter),
        ("loglogistic", lifelines.LogLogisticAFTFitter),
    ],
)
def test_joint_fits_match_lifelines(name, fitter):
    times = sample()
    (ours,) = fit_family(name, times, ARMS, joint=True).optima
    theirs = fitter().fit(pd.DataFrame({"t": times.years, "d": times.event, "arm": times.arm}), "t", "d")
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood_, abs=1e-3)
    assert (ours.theta[-1], ours.errors[-1]) == pytest.approx(
        (theirs.params_.iloc[0], theirs.standard_errors_.iloc[0]), abs=1e-3
    )


@pytest.mark.parametrize(
    "name", ["gompertz", "gamma", "gengamma", "spline_hazard_2", "spline_odds_3", "spline_normal_1", "cure_weibull"]
)
@pytest.mark.parametrize("background", [0, 0.05])
def test_no_general_optimiser_finds_a_higher_likelihood(name, background):
    times = one_arm(sample(count=600))
    times = Times(times.years, times.event, times.arm, times.patient, np.full(300, background) if background else None)
    fit = fit_family(name, times, ARMS[:1], joint=False)
    family = family_of(name, fit.candidate.knots[0])

    def deviance(theta):
        density, survival = (
            np.exp(curve(theta[:, None], times.years)) for curve in (family.log_density, family.log_survival)
        )
        return -np.log(np.where(times.event, density + background * survival, survival)).sum()

    with np.errstate(all="ignore"):
        best = optimize.minimize(deviance, fit.optima[0].theta + 0.003, method="Nelder-Mead", options={"fatol": 1e-6})
    assert fit.candidate.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


def test_a_fit_that_fails_says_why():
    tied = Times(np.repeat([1.0, 2, 3], [30, 3, 3]), np.ones(36, bool), np.zeros(36, int), np.arange(36))
    assert (
        fit_family("spline_hazard_2", tied, ["A"], joint=False).candidate.problem == "tied times put two knots together"
    )
    everyone_dies = Times(
        np.random.default_rng(1).weibull(3, 200), np.ones(200, bool), np.zeros(200, int), np.arange(200)
    )
    assert "no cured share" in fit_family("cure_lognormal", everyone_dies, ["A"], joint=False).candidate.problem


def test_the_average_leaves_out_what_misses_the_data_and_what_never_dies():
    rng, arm = np.random.default_rng(1), np.zeros(3000, int)
    times = censored(np.where(rng.random(3000) < 0.4, 99, rng.weibull(2, 3000)), arm, rng)
    fits = [fit_family(name, times, ["A"], joint=False) for name in BY_LIKELIHOOD]
    allowed, barred = (
        {each.candidate.family: each.candidate for each in weighed(fits, plateaus_allowed=flag)}
        for flag in (True, False)
    )
    assert (allowed["exponential"].doubt, allowed["cure_weibull"].weight > 0) == ("it misses the later data", True)
    assert allowed["cure_weibull"].plateau(0) == pytest.approx(0.4, abs=0.03)
    assert (barred["cure_weibull"].weight, sum(each.weight for each in barred.values())) == (0, pytest.approx(1))


def test_joint_draws_have_the_dependence_of_repeated_trials():
    def both(seed):
        rng, arm = np.random.default_rng(seed), np.zeros(150, int)
        first = rng.exponential(2, 150)
        endpoints = (
            censored(times, arm, np.random.default_rng([seed, 1])) for times in (first, first + rng.exponential(1, 150))
        )
        return [fit_family("exponential", times, ["A"], joint=False).optima[0] for times in endpoints]

    repeated = np.array([[fit.theta[0] for fit in both(seed)] for seed in range(300)])
    drawn = np.mean(
        [np.cov(np.hstack(draw_together(both(seed), 4000, np.random.default_rng(1))).T) for seed in range(10)], axis=0
    )
    np.testing.assert_allclose(np.sqrt(np.diag(drawn)), repeated.std(axis=0), rtol=0.25)
    assert drawn[0, 1] / np.sqrt(drawn[0, 0] * drawn[1, 1]) == pytest.approx(np.corrcoef(repeated.T)[0, 1], abs=0.07)


def test_the_hazard_ratio_and_its_test_match_lifelines_and_the_smoothed_hazard_the_truth():
    times = sample(count=800)
    frame = pd.DataFrame({"t": times.years, "d": times.event, "arm": times.arm})
    cox, ours = lifelines.CoxPHFitter().fit(frame, "t", "d"), proportionality(times, 1)
    assert (ours.ratio, ours.lower) == pytest.approx(
        cox.summary.iloc[0][["exp(coef)", "exp(coef) lower 95%"]].tolist(), rel=1e-4
    )
    assert ours.p_value == pytest.approx(
        lifelines.statistics.proportional_hazard_test(cox, frame, "km").p_value[0], abs=0.03
    )
    rng = np.random.default_rng(1)
    np.testing.assert_allclose(
        observe(censored(rng.exponential(4, 20_000), np.zeros(20_000, int), rng)).hazard[:50], 0.25, rtol=0.12
    )


@pytest.mark.parametrize("seed", range(4))
def test_patients_rebuilt_from_a_rounded_curve_give_back_the_trial(seed):
    times = one_arm(sample(seed, 600))
    steps, survival = kaplan_meier(times.years, times.event)
    marks = np.arange(6.0)
    years, event = rebuild(
        Digitised(steps.round(2), survival.round(3)), marks, (times.years >= marks[:, None]).sum(axis=1)
    )
    assert (len(years), event.sum()) == (300, pytest.approx(times.event.sum(), abs=3))
    assert years.sum() == pytest.approx(times.years.sum(), rel=0.01)
