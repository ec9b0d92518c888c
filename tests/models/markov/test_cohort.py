import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cea_engine
from cea_engine import InputError
from cea_engine.api import load_and_prepare
from cea_engine.formulas.distributions import draw_parameters
from cea_engine.formulas.expressions import FUNCTIONS, parse
from cea_engine.models.markov.examples import FOUR_STATES
from cea_engine.models.markov.extrapolation.simulate import known_surfaces, target_population
from tests.support import changed

TWO_STATES = {
    "kind": "markov",
    "model": {"states": ["Alive", "Dead"], "start": {"Alive": 1}, "cycles": 30},
    "parameters": {"p": 0.1},
    "transitions": {"Alive": {"Alive": "rest", "Dead": "p"}},
    "costs": {"Alive": 100},
    "utilities": {"Alive": 0.8},
    "strategies": {"A": {}, "B": {"p": "p / 2"}},
}
TRUE_INMB = [4011.2, 5308.1, -1150.2, -5048.8, 15907.1, 23350.9, -5610.3, -7765.4, 17973.9, 26219.2, -1877.9, -3149.2]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    target_population().to_csv("target-population.csv", index=False)


def base_of(settings):
    return load_and_prepare(settings).inputs.base


@pytest.mark.parametrize("scenario", range(1, 13))
def test_the_twelve_true_net_benefits(scenario):
    summary = cea_engine.run(known_surfaces(scenario).settings).summary()
    assert summary["comparisons"][0]["nmb"]["mean"] == pytest.approx(TRUE_INMB[scenario - 1], abs=0.5)


@pytest.mark.parametrize("years", [1, 0.25])
@pytest.mark.parametrize(("counting", "share_at_end"), [("start", 0), ("end", 1), ("trapezoid", 0.5)])
@pytest.mark.parametrize("utility", [0.8, "0.8 + 0 * cycle"])
def test_totals_are_geometric_series(years, counting, share_at_end, utility):
    model = {"cycle_years": years, "counting": counting, "discount": {"cost": 0.05, "effect": 0.015}}
    one_off = {"start_cost": 70, "costs": {"Alive": {"Dead": 1000}}}
    draws = base_of(
        changed(
            TWO_STATES,
            model=model,
            parameters={"p": "rate_to_prob(0.2)"},
            utilities={"Alive": utility},
            one_off=one_off,
        )
    ).draws
    for arm, p in enumerate(np.array([1, 0.5]) * (1 - math.exp(-0.2 * years))):
        ratio = (1 - p) * np.array([1.05, 1.015]) ** -years
        series = (1 - ratio**30) / (1 - ratio)
        time = years * series * (1 - share_at_end + share_at_end * ratio)
        assert draws.cost[0, arm] == pytest.approx(100 * time[0] + 70 + 1000 * p * 1.05**-years * series[0])
        assert draws.effect[0, arm] == pytest.approx(0.8 * time[1])


def test_the_trace_is_a_product_of_matrices_and_conserves_the_cohort():
    base, occupancy = base_of(FOUR_STATES.settings), np.eye(4)[0]
    np.testing.assert_allclose(base.trace.sum(axis=2), 1, atol=1e-12)
    for cycle in range(40):
        rate = 0.008 * math.exp(0.09 * cycle)
        die = 1 - np.exp(-np.array([rate, 2 * rate, 0.08 + 3 * rate, 0]))
        matrix = np.diag((1 - die[:3]) * (1 - np.exp(-0.7 * np.array([0.12, 0.15, 0]))), 1)
        matrix[:, 3] += die
        occupancy = occupancy @ (matrix + np.diag(1 - matrix.sum(axis=1)))
        np.testing.assert_allclose(base.trace[2, cycle + 1], occupancy, atol=1e-12)


def test_a_tunnel_equals_its_states_written_out():
    model = {"states": ["Well", "Ill", "Dead"], "start": {"Well": 1}, "tunnels": {"Ill": 3}}
    transitions = {
        "Alive": None,
        "Well": {"Well": "rest", "Ill": "p"},
        "Ill": {"Well": 0.1, "Ill": "rest", "Dead": "0.4 / (1 + time_in_state)"},
    }
    tunnel = changed(
        TWO_STATES,
        model=model,
        transitions=transitions,
        costs={"Alive": None, "Ill": "ifelse(time_in_state == 0, 900, 50)"},
        utilities={"Alive": None},
    )
    stages = {f"I{k}": {"Well": 0.1, f"I{min(k + 1, 2)}": "rest", "Dead": 0.4 / (1 + k)} for k in range(3)}
    written_out = changed(
        tunnel,
        model={"states": ["Well", *stages, "Dead"], "tunnels": {}},
        costs={"Ill": None, "I0": 900, "I1": 50, "I2": 50},
        transitions={"Ill": None, "Well": {"Well": "rest", "I0": "p"}, **stages},
    )
    np.testing.assert_allclose(base_of(tunnel).draws.cost, base_of(written_out).draws.cost)
    np.testing.assert_allclose(base_of(tunnel).trace[..., 1], base_of(written_out).trace[..., 1:4].sum(axis=2))


def test_a_life_table_and_a_population_give_each_cohorts_survival():
    deaths = np.linspace(0.01, 0.3, 40)
    pd.DataFrame({"Age": range(60, 100), "qx": deaths}).to_csv("life.csv", index=False)
    pd.DataFrame({"age": [60, 95], "weight": [30, 10]}).to_csv("people.csv", index=False)
    settings = changed(
        TWO_STATES,
        life_table={"file": "life.csv"},
        population={"file": "people.csv"},
        model={"cycle_years": 0.5, "cycles": 20},
        parameters={"p": "rate_to_prob(mortality(age))"},
    )
    prepared = load_and_prepare(settings)
    assert prepared.inputs.base.trace[0, -1, 0] == pytest.approx(
        0.75 * np.prod(1 - deaths[:10]) + 0.25 * np.prod(1 - deaths[35:]) * 0.7**5
    )
    assert "taken as shares" in " ".join(prepared.reading)
    with pytest.raises(InputError, match="the life table begins at 60"):
        base_of(changed(settings, parameters={"p": "mortality(age - 1)"}))


@pytest.mark.parametrize(
    ("cell", "mean", "sd"),
    [
        ("beta(3, 7)", 0.3, math.sqrt(0.21 / 11)),
        ("gamma(4, 25)", 100, 50),
        ("gamma(shape=4, rate=0.04)", 100, 50),
        ("lognormal(-1, 0.5)", math.exp(-0.875), math.exp(-0.875) * math.sqrt(math.exp(0.25) - 1)),
        ("normal(-2, 3)", -2, 3),
        ("uniform(-1, 5)", 2, math.sqrt(3)),
        ("triangular(0, 1, 5)", 2, math.sqrt(21 / 18)),
        ("beta(3, 10 - 3)", 0.3, math.sqrt(0.21 / 11)),
        ("gamma(mean=1000 * p, se=0.2 * 1000 * p)", 100, 20),
        ("normal(estimate=1, lower=1 - 1.645, upper=2.645, level=0.9)", 1, 1),
        *((f"{family}(mean=0.2, se=0.05)", 0.2, 0.05) for family in ("beta", "gamma", "lognormal", "normal")),
    ],
)
def test_distributions_have_their_moments(cell, mean, sd):
    draws = cea_engine.run(
        changed(
            TWO_STATES,
            parameters={"x": cell},
            one_off={"start_effect": "x"},
            utilities={"Alive": 0},
            strategies={"B": {}},
            model={"draws": 50_000, "cycles": 1},
        )
    ).draws
    assert (draws.effect[:, 0].mean(), draws.effect[:, 0].std()) == pytest.approx((mean, sd), abs=0.02 * sd)


@pytest.mark.parametrize(
    "shares", [("80", "15", "5"), ("mean=0.8", f"mean=0.15, se={math.sqrt(0.1275 / 101)}", "mean=0.05")]
)
def test_dirichlet_shares_sum_to_one_in_every_draw_and_in_the_tornado(shares):
    parameters = {name: f"dirichlet(Alive, {share})" for name, share in zip("abc", shares, strict=True)}
    settings = changed(
        TWO_STATES, parameters={**parameters, "p": 0}, transitions={"Alive": {"Alive": "a + b", "Dead": "c + p"}}
    )
    draws = draw_parameters(load_and_prepare(settings).inputs.model.parameters.distributions, 50_000, 1)
    np.testing.assert_allclose(sum(draws.values()), 1)
    assert draws["b"].std() == pytest.approx(math.sqrt(0.1275 / 101), rel=0.02)
    assert cea_engine.run(settings).findings.one_way.names[:3] == list("abc")


def test_each_simulation_and_each_end_of_the_tornado_is_a_plain_run():
    result = cea_engine.run(changed(FOUR_STATES.settings, model={"draws": 12_000}))
    fixed = {name: float(values[-1]) for name, values in result.parameters.items()}
    np.testing.assert_allclose(
        result.draws.cost[-1], base_of(changed(FOUR_STATES.settings, parameters=fixed)).draws.cost[0]
    )
    bar = next(entry for entry in result.summary()["one_way"] if entry["parameter"] == "drug_hazard_ratio")
    high = base_of(changed(FOUR_STATES.settings, parameters={"drug_hazard_ratio": bar["range"][1]})).draws
    assert bar["nmb"]["Drug"][1] == pytest.approx(high.nmb(25_000)[0, 2])


def test_memory_does_not_grow_with_draws_times_cohorts_times_cycles():
    def peak(draws):
        settings = changed(
            known_surfaces(1).settings,
            parameters={"u": "beta(70, 30)", "p": "u * (0.3 + cycle * age / 1e5)"},
            model={"draws": draws},
        )
        tracemalloc.start()
        cea_engine.run(settings)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(5000) - peak(1000) < 4000 * 41 * 8 * 6


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"transitions": {"Alive": {"Alive": 0.8, "Dead": "p"}}},
            r'from "Alive", strategy "A", cycle 0 \(and every other\), sum to 0.9, not 1',
        ),
        ({"transitions": {"Alive": {"Alive": 0.9, "Dead": "p"}}}, 'strategy "B".*sum to 0.95'),
        (
            {"parameters": {"p": "0.09 * cycle"}},
            r'from "Alive" to "Dead", strategy "A", cycle 12: 1.08 is not between 0 and 1',
        ),
        ({"parameters": {"p": "age / 100"}, "model": {"age": 90}}, "cycle 11, age 101: 1.01"),
        ({"parameters": {"p": "normal(0.1, 0.05)"}}, r"in simulation \d+: -0.* is not between"),
        ({"parameters": {"p": "log(3 - cycle) / 9"}}, "cycle 3: the formula gives no usable number"),
        ({"transitions": {"Alive": {"Alive": "rest", "Dead": "rest"}}}, "rest more than once"),
        ({"transitions": {"Alive": {"Alive": "rest / 2"}}}, "rest is used inside a formula. It must be the whole"),
        ({"transitions": {"Alive": {"Alive": "rest", "Daed": 0.1}}}, 'no state "Daed". Did you mean "Dead"'),
        ({"costs": {"Alive": "2 * pp"}}, 'Cost of "Alive": there is no parameter "pp". Did you mean "p"'),
        (
            {"parameters": {"p": "q", "q": "p"}},
            r'Strategy "A": the definitions are circular \((p needs q needs p|q needs p needs q)\)',
        ),
        ({"strategies": {"B": {"q": 1}}}, 'Strategy "B", parameter "q"'),
        ({"parameters": {"p": "age"}}, "no starting age"),
        ({"parameters": {"p": "mortality(70)"}}, "needs a life table"),
        ({"parameters": {"p": "time_in_state"}}, "only in a tunnel"),
        ({"parameters": {"p": "beta(mean=0.5, se=0.6)"}}, "cannot have mean 0.5 and SE 0.6"),
        ({"parameters": {"p": "0,1"}}, "decimal point"),
        ({"parameters": {"p": "10%"}}, "Write 5% as 0.05"),
        ({"parameters": {"age": 1}}, "cannot be a name"),
        ({"model": {"start": {"Alive": 0.9}}}, "starting shares.*sum to 0.9"),
        ({"model": {"cycles": 10**6}}, "less than or equal to 10000"),
        ({"one_off": {"costs": {"Dead": {"Alive": 1}}}}, "no such transition"),
    ],
)
def test_a_faulty_model_is_reported_with_its_place(sections, message):
    with pytest.raises(InputError, match=message):
        cea_engine.run(changed(TWO_STATES, **sections))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "p.real",
        "[p][0]",
        "lambda: 1",
        "'a' * 9",
        "exp(x=1)",
        "1 < p < 2",
        "(" * 300 + "1" + ")" * 300,
        "-" * 500 + "1",
        "1 # 2",
        "1" * 2000,
    ],
)
def test_formulas_allow_nothing_but_arithmetic(text):
    with pytest.raises(InputError):
        parse(text)


def test_helpers_and_huge_powers():
    assert parse("apply_hr(0.19, 0.5)").value({}) == pytest.approx(0.1)
    assert parse("=apply_or(0.5, 3)").value({}) == pytest.approx(0.75)
    assert parse("9 ^ 9 ^ 9 ^ 9").value({}) == math.inf
    assert base_of(
        changed(TWO_STATES, model={"cycle_years": 0.5}, parameters={"p": "rate_to_prob(prob_to_rate(0.19, 1))"})
    ).trace[0, 1, 1] == pytest.approx(0.1)


PIECES = st.sampled_from(
    [
        *FUNCTIONS,
        *"+-*/^(),<=.e01 p",
        "beta",
        "dirichlet",
        "gamma(",
        "mean=",
        "se=",
        "rest",
        "cycle",
        "1e308",
        "rate_to_prob(",
    ]
)


@given(st.one_of(st.text(max_size=30), st.lists(PIECES, max_size=12).map("".join)))
def test_any_text_in_a_cell_gives_numbers_or_our_own_error(text):
    try:
        base = base_of(changed(TWO_STATES, parameters={"x": text}, costs={"Alive": "x"}))
    except InputError:
        return
    assert np.isfinite([base.discounted, base.undiscounted]).all()


@given(
    st.recursive(
        st.floats(-9, 9).map(lambda x: (f"({x!r})", x)),
        lambda inner: st.tuples(inner, inner, st.sampled_from("+-*")).map(
            lambda t: (
                f"({t[0][0]} {t[2]} {t[1][0]})",
                {"+": t[0][1] + t[1][1], "-": t[0][1] - t[1][1], "*": t[0][1] * t[1][1]}[t[2]],
            )
        ),
        max_leaves=20,
    )
)
def test_any_arithmetic_written_out_reads_back_equal(pair):
    assert parse(pair[0]).value({}) == pair[1]
