import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import cea_engine
from cea_engine import InputError
from cea_engine.api import load_and_prepare
from cea_engine.report.files import result_files
from tests.models.markov.test_cohort import TWO_STATES, base_of, in_a_folder  # noqa: F401
from tests.support import changed


def warnings_of(settings):
    return load_and_prepare(settings).inputs.warnings


def test_heemods_hiv_example_is_reproduced():
    def row(**onward):
        return {state: f"{chance} * rr" for state, chance in onward.items()}

    settings = {
        "kind": "markov",
        "model": {
            "states": list("ABCD"),
            "start": {"A": 1},
            "cycles": 50,
            "discounting": "cycle_start",
            "discount": {"cost": 0.06},
        },
        "parameters": {"rr": 1, "drugs": 2278},
        "transitions": {
            "A": {"A": "rest", **row(B=0.202, C=0.067, D=0.01)},
            "B": {"B": "rest", **row(C=0.407, D=0.012)},
            "C": {"C": "rest", **row(D=0.25)},
        },
        "costs": {
            state: {"Care": care, "Drugs": "drugs"} for state, care in zip("ABC", (2756, 3052, 9007), strict=True)
        },
        "utilities": dict.fromkeys("ABC", 1),
        "strategies": {"Mono": {}, "Combined": {"rr": 0.509, "drugs": "2278 + 2086"}},
    }
    summary = cea_engine.run(settings).summary()
    assert [each["cost"] for each in summary["base_case"]] == pytest.approx([48762.093, 92984.848], abs=1e-3)
    assert summary["comparisons"][0]["icer"] == pytest.approx(5100.02, abs=0.01)
    assert sum(summary["base_case"][0]["cost_categories"].values()) == pytest.approx(48762.093, abs=1e-3)


@pytest.mark.parametrize("cycles", [10, 11])
def test_simpsons_rule_is_far_nearer_the_integral_than_the_trapezoid(cycles):
    exact = integrate.quad(lambda t: 80 * (0.7 / 1.05) ** t, 0, cycles)[0]
    settings = changed(TWO_STATES, parameters={"p": 0.3}, costs={"Alive": "80 + 0 * cycle"})
    errors = [
        abs(
            base_of(
                changed(settings, model={"counting": rule, "cycles": cycles, "discount": {"cost": 0.05}})
            ).draws.cost[0, 0]
            - exact
        )
        for rule in ("simpson", "trapezoid")
    ]
    assert errors[0] < 0.02 * errors[1]


def test_the_length_of_a_model_can_be_a_horizon_and_a_cycle_can_be_arithmetic():
    base = base_of(changed(TWO_STATES, model={"cycles": None, "horizon": 10, "cycle_years": "1/12"}))
    assert (len(base.years), base.years[-1]) == (121, pytest.approx(10))
    with pytest.raises(InputError, match="either horizon"):
        base_of(changed(TWO_STATES, model={"horizon": 10}))


@pytest.mark.parametrize("family", ["lognormal", "normal", "gamma", "beta"])
def test_an_estimate_with_its_interval_is_the_base_case_and_has_that_width(family):
    settings = changed(TWO_STATES, parameters={"p": f"{family}(estimate=0.2, lower=0.16, upper=0.25)"})
    shape = load_and_prepare(settings).inputs.model.parameters.distributions["p"]
    assert base_of(settings).trace[0, 1, 1] == pytest.approx(0.2)
    assert np.ptp(shape.marginal.ppf([0.025, 0.975])) == pytest.approx(0.09)


def test_correlated_parameters_have_their_covariance():
    joint = {"names": ["a", "b"], "mean": [1, -2], "covariance": [[4], [-3, 9]]}
    settings = changed(
        TWO_STATES, correlated={"Fit": joint}, one_off={"start_effect": "a + b"}, model={"draws": 40_000, "cycles": 1}
    )
    result = cea_engine.run(settings)
    np.testing.assert_allclose(np.cov([result.parameters["a"], result.parameters["b"]]), [[4, -3], [-3, 9]], atol=0.15)
    for covariance, message in (([[4, 0], [-3, 9]], "Cholesky"), ([[4], [-7, 9]], "no parameters can have")):
        with pytest.raises(InputError, match=message):
            base_of(changed(settings, correlated={"Fit": joint | {"covariance": covariance}}))


def test_look_up_tables_step_or_interpolate_and_the_normal_cdf_is_there():
    def death_risks(cell, **table):
        settings = changed(
            TWO_STATES, parameters={"p": cell}, tables={"risk": {"at": [0, 2], "values": [0.1, 0.3], **table}}
        )
        alive = base_of(settings).trace[0, :5, 0]
        return 1 - alive[1:] / alive[:-1]

    np.testing.assert_allclose(death_risks("lookup(risk, cycle)"), [0.1, 0.1, 0.3, 0.3])
    np.testing.assert_allclose(death_risks("lookup(risk, cycle)", interpolate=True), [0.1, 0.2, 0.3, 0.3])
    np.testing.assert_allclose(death_risks("pnorm(cycle - 2)"), stats.norm.cdf([-2, -1, 0, 1]))
    with pytest.raises(InputError, match="needed at -1, but begins at 0"):
        death_risks("lookup(risk, cycle - 1)")


def test_a_tunnel_of_a_thousand_stages_gives_weibull_survival():
    risk = "1 - exp((time_in_state / 400) ^ 2 - ((time_in_state + 1) / 400) ^ 2)"
    base = base_of(changed(TWO_STATES, model={"tunnels": {"Alive": 1000}, "cycles": 1000}, parameters={"p": risk}))
    np.testing.assert_allclose(base.trace[0, :, 0], np.exp(-((np.arange(1001) / 400) ** 2)))


def test_one_strategy_gives_its_totals_in_any_unit():
    settings = changed(
        TWO_STATES, strategies={"B": None}, parameters={"p": "beta(10, 90)"}, model={"effect_unit": "life-year"}
    )
    result = cea_engine.run(settings)
    assert result.answer().startswith("Under A, a patient costs £")
    assert ("life-years" in result.answer(), result.summary()["comparisons"]) == (True, [])
    assert all(make() for make in result_files(result).values())


def by_sex(**sections):
    pd.DataFrame(
        {"age": [60] * 3 + [70], "sex": ["Male", "Female", "F", "M"], "risk": [1, 1, 2, 1], "weight": [1, 1, 1, 1]}
    ).to_csv("people.csv", index=False)
    pd.DataFrame({"age": range(60, 111), "Male qx": 0.2, "Female qx": 0.1}).to_csv("life.csv", index=False)
    return changed(TWO_STATES, population={"file": "people.csv"}, **sections)


def test_a_populations_columns_reach_the_life_table_and_the_formulas():
    settings = by_sex(
        life_table={"file": "life.csv"},
        parameters={"p": "rate_to_prob(risk * mortality(age))"},
        one_off={"start_cost": "start_age + 1000 * female"},
    )
    base = base_of(settings)
    assert base.trace[0, 3, 0] == pytest.approx((2 * 0.8**3 + 0.9**3 + 0.81**3) / 4)
    assert (base.discounted.cost[0, -1], warnings_of(settings)) == (pytest.approx(62.5 + 500), [])
    model = load_and_prepare(settings).inputs.model
    alone = {name: model.course(cohort=at).trace[0, 1, 0] for at, name in enumerate(model.cohort_names)}
    assert alone["Age 70, M, risk 1"] == pytest.approx(0.8)


def test_a_column_that_nothing_uses_is_warned_of_and_a_parameter_keeps_its_name():
    (warning,) = warnings_of(by_sex(parameters={"p": "0.1 * risk"}))
    assert 'nothing in the model uses "sex"' in warning
    shadowed = by_sex(parameters={"male": 0.3, "start_age": 1, "p": "male * start_age"})
    assert base_of(shadowed).trace[0, 1, 1] == pytest.approx(0.3)


def test_utilities_fall_with_age_and_the_severity_weight_follows_the_shortfall():
    pd.DataFrame({"age": range(111), "qx": 0.02}).to_csv("life.csv", index=False)
    model = {"age": 50, "male": 0.25, "utility_norms": "ara_brazier", "counting": "start", "severity": True}
    result = cea_engine.run(changed(TWO_STATES, model=model, life_table={"file": "life.csv"}, parameters={"p": 0.4}))
    years, summary = np.arange(51), result.summary()
    norms = 0.9508566 + 0.0212126 * np.array([[0], [1]]) - 0.0002587 * (50 + years) - 0.0000332 * (50 + years) ** 2
    lived = [0.75, 0.25] @ (0.8 * 0.6**years * norms / norms[:, :1])[:, :30]
    assert summary["base_case"][0]["effect"] == pytest.approx(lived.sum())
    expected = [0.75, 0.25] @ norms @ (0.99 * (0.98 / 1.035) ** years)
    assert summary["severity"]["absolute_shortfall"] == pytest.approx(expected - lived @ 1.035 ** -years[:30])
    assert summary["severity"]["weight"] == 1.2
    assert summary["severity"]["comparisons"][0]["icer"] == pytest.approx(summary["comparisons"][0]["icer"] / 1.2)


PASSING = {
    "model": {"states": ["Surgery", "Alive", "Dead"], "start": {"Surgery": 1}},
    "transitions": {"Surgery": {"Alive": 1}},
    "costs": {"Surgery": 5000},
}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (PASSING, "only 50% of it is counted.*start_cost"),
        (changed(PASSING, model={"counting": "end"}), "none of it is counted"),
        (
            {"model": {"tunnels": {"Alive": 3}}, "costs": {"Alive": "900 * (time_in_state == 0)"}},
            "only 50% of it is counted",
        ),
        ({"model": {"cycle_years": "1/12"}, "costs": {"Alive": "900 * (cycle == 0)"}}, "only 8% of it is counted"),
        (
            {"model": {"tunnels": {"Alive": 3}}, "parameters": {"p": "ifelse(time_in_state < 5, 0.2, 0.1)"}},
            "when time_in_state is 5, but the tunnel counts only to 2",
        ),
        (
            {
                "parameters": {"price": 10},
                "costs": {"Alive": "price"},
                "strategies": {"B": {"price": 50}},
                "ranges": {"price": [5, 99]},
            },
            'moves it only in A.*"B.price"',
        ),
    ],
)
def test_what_runs_but_may_not_be_meant_is_warned_of(sections, message):
    (warning,) = warnings_of(changed(TWO_STATES, **sections))
    assert re.search(message, warning)


@pytest.mark.parametrize(
    "sections",
    [
        changed(PASSING, model={"counting": "start"}),
        {"utilities": {"Alive": None}, "one_off": {"effects": {"Alive": {"Dead": -1}}}},
        {"parameters": {"p": "dirichlet(G, 1)", "stay": "dirichlet(G, 9)", "never": "dirichlet(G, 0)"}},
        {"model": {"tunnels": {"Alive": 6}}, "parameters": {"p": "ifelse(time_in_state < 5, 0.2, 0.1)"}},
    ],
)
def test_a_sound_model_gets_no_warning(sections):
    assert warnings_of(changed(TWO_STATES, **sections)) == []
