import numpy as np
import pandas as pd
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.api import load_and_prepare
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.curves.spec import MSpline
from cea_engine.data.readers.files import table_from_frame
from cea_engine.models.partitioned.examples import EXAMPLES, simulate_oncology
from cea_engine.models.partitioned.guess import guess_times
from cea_engine.models.partitioned.mspline.kernels.posterior import log_posterior
from cea_engine.models.partitioned.mspline.outside import Counts
from cea_engine.models.partitioned.mspline.sampling import build_unit
from cea_engine.report.disclosure import releasable
from cea_engine.report.files import result_files
from tests.curves.test_fits import sample
from tests.runs.test_saved import opened, saved_bytes
from tests.support import changed, within

PROGRESS, DIE_FIRST, DIE_AFTER = np.array([0.5, 0.3]), 0.05, 0.4
MODEL = {
    "kind": "partitioned",
    "data": {
        "treatment": "arm",
        "control": "Old",
        "time_unit": "years",
        "overall": {"time": "os", "event": "died"},
        "progression_free": {"time": "pfs", "event": "ended"},
    },
    "curves": {"overall": "exponential", "progression_free": "exponential"},
    "model": {"horizon": 40, "cycle_years": "1/12", "discount": {"cost": 0.05}, "draws": 200},
    "costs": {"progression_free": 100, "progressed": 1000},
    "utilities": {"progression_free": 0.8, "progressed": 0.5},
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"age": range(111), "mx": 0.2}).to_csv("life.csv", index=False)


def trial(count=400, seed=1):
    rng, arm = np.random.default_rng(seed), np.arange(count) % 2
    progression, early, after = (rng.exponential(1 / rate, count) for rate in (PROGRESS[arm], DIE_FIRST, DIE_AFTER))
    free, seen = np.minimum(progression, early), rng.uniform(3, 6, count)
    death = np.where(progression < early, progression + after, early)
    columns = {
        "os": np.minimum(death, seen),
        "died": 1 * (death < seen),
        "pfs": np.minimum(free, seen),
        "ended": 1 * (free < seen),
    }
    return pd.DataFrame({"arm": np.where(arm, "New", "Old"), **columns})


def rates(frame, arm):
    own = frame[frame["arm"] == arm]
    return own["ended"].sum() / own["pfs"].sum(), own["died"].sum() / own["os"].sum()


def read(settings, frame):
    return load_and_prepare(settings, frame).inputs


def test_exponential_curves_give_the_closed_form():
    frame = trial()
    base = read(changed(MODEL, one_off={"death_cost": 500}), frame).base
    for arm, cost, effect in zip(base.strategies, base.draws.cost[0], base.draws.effect[0], strict=True):
        hazards = np.array(rates(frame, arm))
        (free, alive), (paid_free, paid_alive) = (
            -np.expm1(-40 * each) / each for each in (hazards, hazards + np.log(1.05))
        )
        assert effect == pytest.approx(0.8 * free + 0.5 * (alive - free), rel=1e-3)
        assert cost == pytest.approx(
            100 * paid_free + 1000 * (paid_alive - paid_free) + 500 * hazards[1] * paid_alive, rel=1e-3
        )


def test_waning_blends_hazards_before_the_floor_and_a_comparator_is_an_arm_times_its_ratio():
    frame = trial()
    old, new = (rates(frame, arm)[1] for arm in ("Old", "New"))
    floor = (old + new) / 2
    pd.DataFrame({"age": range(111), "mx": floor}).to_csv("life.csv", index=False)
    settings = changed(
        MODEL,
        curves={"waning": {"start_year": 2, "end_year": 6}, "population_mortality": "floor"},
        life_table={"file": "life.csv"},
        model={"age": 60},
        comparators={"Other": {"versus": "Old", "overall": [1.5, 1.2, 1.875]}},
    )
    base = read(settings, frame).base
    years = np.linspace(0, 10, 2001)
    left = np.clip((6 - years) / 4, 0, 1)
    for own, trace in zip((old, new, 1.5 * old), base.trace, strict=True):
        hazard = np.trapezoid(np.maximum(own**left * old ** (1 - left), floor), years)
        assert 1 - trace[120, 2] == pytest.approx(np.exp(-hazard), rel=1e-3)
    assert "Waning helps Other" in " ".join(read(settings, frame).warnings)


def test_an_additive_hazard_is_not_counted_twice():
    frame = trial(1000)
    pd.DataFrame({"age": range(111), "mx": 0.08}).to_csv("life.csv", index=False)
    additive = changed(
        MODEL, curves={"population_mortality": "additive"}, life_table={"file": "life.csv"}, model={"age": 60}
    )
    np.testing.assert_allclose(read(additive, frame).base.trace, read(MODEL, frame).base.trace, atol=1e-5)


def test_the_default_covers_the_truth_says_how_much_is_extrapolated_and_is_saved_whole():
    result = cea_engine.run(
        changed(MODEL, curves={"overall": None, "progression_free": None}, model={"draws": 1000}), trial(800)
    )
    summary, free = result.summary(), 1 / (PROGRESS + DIE_FIRST)
    truth = np.diff(0.8 * free + 0.5 * PROGRESS * free / DIE_AFTER)[0]
    assert within(summary["comparisons"][0]["effect"], truth, 2)
    assert summary["three_states"][0]["effect"]["mean"] == pytest.approx(truth, abs=0.35)
    assert 0.1 < summary["share_beyond_data"]["New"] < 0.9
    assert sum(each["weight"] > 0 for each in summary["curves"]["overall"]["candidates"]) > 3
    together = np.corrcoef(
        result.parameters["Overall survival, Old"], result.parameters["Progression-free survival, Old"]
    )[0, 1]
    assert together > 0.4
    again = opened(saved_bytes(result)).result
    assert again.summary() == releasable(result).summary()
    assert again.summary()["comparisons"] == summary["comparisons"]
    assert all(make() for make in result_files(again).values())


def test_the_three_state_model_equals_a_markov_model_on_the_same_curves():
    frame, moves = (
        trial(),
        dict.fromkeys(("progression", "death_before_progression", "after_progression"), "exponential"),
    )
    checked = cea_engine.run(changed(MODEL, curves=moves), frame).findings.three_states[:, 1, 0]
    leaving = "event_prob(death_before_progression, cycle * cycle_years)"
    markov = {
        "kind": "markov",
        "data": MODEL["data"],
        "curves": moves,
        "model": MODEL["model"] | {"states": ["Free", "Ill", "Dead"], "start": {"Free": 1}, "tunnels": {"Ill": 2}},
        "transitions": {
            "Free": {"Free": "rest", "Ill": "event_prob(progression, cycle * cycle_years)", "Dead": leaving},
            "Ill": {"Ill": "rest", "Dead": "event_prob(after_progression, time_in_state * cycle_years)"},
        },
        "utilities": {"Free": 0.8, "Ill": 0.5},
        "strategies": {"Old": {}, "New": {}},
    }
    result = opened(saved_bytes(cea_engine.run(markov, frame))).result
    np.testing.assert_allclose(result.findings.base.draws.effect[0], checked, rtol=0.015)
    assert 0.05 < result.draws.gain[:, 1].std() < 0.5


def test_crossing_curves_are_warned_of_with_when_and_how_much():
    found = read(changed(MODEL, curves={"overall": "gompertz", "progression_free": "loglogistic"}), trial())
    assert any(
        "crosses above overall survival from year" in text and "percentage points" in text for text in found.warnings
    )
    assert found.base.trace.min() >= 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda frame: frame.assign(os=frame.os * 365, pfs=frame.pfs * 365),
            r'"os" runs up to 2,1.*cannot be in years.*Set time_unit',
        ),
        (
            lambda frame: frame.assign(pfs=frame.pfs.mask(frame.index == 1, 9), died=1),
            r'"pfs", row 2: this comes after the death',
        ),
        (
            lambda frame: frame.assign(died=frame.died * (frame.arm == "Old")),
            'no events for overall survival in arm "New"',
        ),
        (lambda frame: frame.assign(arm=frame.arm.mask(frame.index == 2, "Old.")), "row 3: this arm has fewer than 5"),
        (lambda frame: frame.assign(ended=frame.ended * (frame.pfs < frame.os)), "a death is marked as censored"),
        (lambda frame: frame.assign(os=frame.os.mask(frame.index == 4, -1)), "row 5: the time is not after the start"),
    ],
)
def test_impossible_times_get_their_rows_and_a_remedy(change, message):
    with pytest.raises(InputError, match=message):
        read(MODEL, change(trial()))


def published(spoil=lambda points: points):
    points, at_risk = [], []
    for arm, own in trial().groupby("arm"):
        steps, survival = kaplan_meier(12 * own.os.to_numpy(), own.died.to_numpy() > 0)
        points.append(
            pd.DataFrame({"arm": arm, "months": steps.round(1) - 0.05, "survival %": (100 * survival).round(1)})
        )
        at_risk += [[arm, month, (12 * own.os >= month).sum()] for month in range(0, 72, 12)]
    spoil(pd.concat(points, ignore_index=True)).to_csv("points.csv", index=False)
    pd.DataFrame(at_risk, columns=["arm", "months", "at risk"]).to_csv("risk.csv", index=False)
    section = {"file": "points.csv", "at_risk_file": "risk.csv", "time_unit": "months"}
    return {
        "kind": "partitioned",
        "published": section,
        "curves": {"overall": "weibull"},
        "model": MODEL["model"],
        "utilities": {"alive": 1},
    }


def test_a_published_curve_gives_the_answer_of_its_patients_and_offers_them():
    result = cea_engine.run(settings := published())
    own = changed(
        {key: value for key, value in settings.items() if key != "published"},
        data=MODEL["data"] | {"progression_free": None},
    )
    np.testing.assert_allclose(result.findings.base.draws.effect, read(own, trial()).base.draws.effect, rtol=0.02)
    assert len(result_files(opened(saved_bytes(result)).result)["rebuilt-patients.csv"]().splitlines()) == 401
    with pytest.raises(InputError, match='"survival %", row 62: the curve rises'):
        cea_engine.run(
            published(lambda points: points.assign(**{"survival %": points["survival %"].mask(points.index == 60, 99)}))
        )


def test_the_msplines_gradient_matches_finite_differences():
    times, rng = sample(count=60), np.random.default_rng(1)
    counts = Counts(*np.array([[6.0, 8], [8, 12], [30, 9], [20, 11]]), np.array([0, 1]))
    unit = build_unit("overall", [0, 1], times, counts, MSpline(), 20, lambda years: 0.01 * years)
    position, gradient = rng.normal(0, 0.5, unit.size), np.zeros(unit.size)
    steps = [
        (log_posterior(unit.spline, position + step, gradient) - log_posterior(unit.spline, position - step, gradient))
        / 2e-6
        for step in 1e-6 * np.eye(unit.size)
    ]
    log_posterior(unit.spline, position, gradient)
    np.testing.assert_allclose(gradient, steps, rtol=1e-4, atol=1e-5)


def test_the_mspline_follows_the_trial_then_the_registry_then_the_expert():
    frame = trial()
    pd.DataFrame({"start": range(6, 12), "stop": range(7, 13), "n": 2000, "r": 1900}).to_csv(
        "registry.csv", index=False
    )
    belief = {"from_year": 19, "to_year": 20, "survival": 0.6, "lower": 0.57, "upper": 0.63}
    settings = changed(
        MODEL,
        curves={
            "overall": "mspline",
            "fit": "joint",
            "mspline": {"beliefs": [belief], "extra_knots": [7, 9, 12, 15, 20]},
        },
        registry={"file": "registry.csv"},
        sampler={"chains": 2, "iterations": 700},
    )
    result = cea_engine.run(settings, frame)
    alive = 1 - result.findings.base.trace[0, ::12, 2]
    assert alive[3] == pytest.approx((frame[frame.arm == "Old"].os > 3).mean(), abs=0.06)
    assert (alive[10] / alive[9], alive[20] / alive[19]) == pytest.approx((0.95, 0.6), abs=0.02)
    assert result.diagnostics.rhat_max < 1.05
    assert result_files(opened(saved_bytes(result)).result)["report.html"]()


def test_the_examples_columns_are_guessed():
    guess = guess_times(table_from_frame(simulate_oncology()))
    assert guess.data == {key: value for key, value in EXAMPLES[0].settings["data"].items() if key != "file"}


def test_an_average_that_has_shrunk_to_one_curve_says_so():
    frame = trial()
    frame.loc[(frame.arm == "New") & (frame.died.mul(frame.arm == "New").cumsum() > 1), "died"] = 0
    averaged = changed(MODEL, curves={"overall": None})
    assert "The average for overall survival has only Exponential" in " ".join(read(averaged, frame).warnings)
    assert "The average for" not in " ".join(read(averaged, trial()).warnings)
