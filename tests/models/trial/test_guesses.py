import numpy as np
import pandas as pd
import pytest

from cea_engine.api import load_and_prepare
from cea_engine.data.readers.files import table_from_frame
from cea_engine.models.trial.reading.guess import guess_trial

N = 120
ARM = np.arange(N) % 2


def trial(utilities=("eq5d_0m", "eq5d_6m", "eq5d_12m"), money=("cost",), **more):
    rng = np.random.default_rng(1)
    columns = {name: rng.beta(7, 3, N).round(3) for name in utilities}
    columns |= {name: rng.gamma(2, 400, N).round() for name in money}
    return pd.DataFrame({"id": np.arange(N) + 1, "arm": ARM, **columns}).assign(**more)


def guessed(frame):
    guess = guess_trial(table_from_frame(frame))
    assert set(guess.by_column()) == set(frame.columns)
    return guess


def read(frame, data):
    return load_and_prepare({"kind": "trial", "data": data}, frame).inputs


@pytest.mark.parametrize(
    ("names", "years"),
    [
        (("eq5d_0", "eq5d_1y", "eq5d_2y"), (0, 1, 2)),
        (("eq5d_B", "eq5d_6w", "eq5d_12w"), (0, 42 / 365.25, 84 / 365.25)),
        (("EQ5D5L baseline", "EQ5D5L 6 weeks", "EQ5D5L 1 year"), (0, 42 / 365.25, 1)),
        (("utility0", "utility_m3", "utility_m12"), (0, 0.25, 1)),
        (("u.0", "u.90d", "u.1.5y"), (0, 90 / 365.25, 1.5)),
        (("blqol", "qolMonth6", "qolMonth24"), (0, 0.5, 2)),
    ],
)
def test_visits_are_timed_as_their_names_say(names, years):
    frame = trial(names)
    guess = guessed(frame)
    assert (guess.doubts, guess.data["covariates"]) == ({}, [names[0]])
    np.testing.assert_allclose(read(frame, guess.data).effect.total, np.trapezoid(frame[list(names)], years), rtol=1e-4)


def test_times_with_no_unit_are_a_question_unless_the_files_qalys_settle_it():
    frame = trial(("u0", "u1", "u2"))
    assert "no unit of time" in guessed(frame).doubts["u2"]
    settled = guessed(frame.assign(qaly=np.trapezoid(frame[["u0", "u1", "u2"]]).round(2)))
    assert (settled.data["time_unit"], settled.doubts) == ("years", {})


@pytest.mark.parametrize("total", ["total_cost", "cost_all", None])
def test_every_cost_is_counted_once(total):
    parts = ["cost_intervention", "cost_6m", "cost_12m"]
    frame = trial(money=parts)
    frame = frame.assign(**{total: frame[parts].sum(axis=1)}) if total else frame
    guess = guessed(frame)
    found = read(frame, guess.data)
    np.testing.assert_allclose(found.cost.total, frame[parts].sum(axis=1))
    assert (found.warnings, list(guess.doubts)) == ([], [] if total else ["cost_intervention"])


def test_a_cost_that_the_total_omits_is_added_and_asked_about():
    frame = trial(money=["gp_cost", "hospital_cost", "drug_cost"])
    frame["total_cost"] = frame["gp_cost"] + frame["hospital_cost"]
    guess = guessed(frame)
    assert (list(guess.data["costs"]), list(guess.doubts)) == (["total_cost", "drug_cost"], ["drug_cost"])


def test_running_totals_are_a_question():
    frame = trial(money=["cost_6m", "cost_12m"])
    assert "running totals" in guessed(frame.assign(cost_12m=frame.cost_6m + frame.cost_12m)).doubts["cost_12m"]


def test_columns_with_no_time_beside_a_series_are_its_baseline():
    guess = guessed(trial(("E", "Em1", "Em2"), ("C", "Cm1", "Cm2")))
    assert (guess.data["utilities"], guess.data["costs"]) == ({"E": 0, "Em1": 1, "Em2": 2}, {"Cm1": 1, "Cm2": 2})
    assert (guess.data["covariates"], set(guess.doubts)) == (["E", "C"], {"E", "C", "Em2"})


@pytest.mark.parametrize("baseline", ["u.0", "eq5d_B", "blqaly", "utility0"])
def test_baseline_health_is_adjusted_for_and_no_outcome_is(baseline):
    counts = np.random.default_rng(2).poisson(9, (5, N))
    more = dict(zip(("sex_acts.0", "sex_acts", "bmi_0", "bmi", "age_at_12m"), counts, strict=True))
    guess = guessed(trial((baseline, "qaly"), **more))
    assert (guess.data["effect"], guess.data["covariates"]) == ("qaly", [baseline, "bmi_0"])
    assert '"sex_acts.0" is its baseline' in guess.why["sex_acts"]


def test_values_that_contradict_the_names_are_questions():
    frame = trial(("u.0", "qaly"), ("cost_6m", "cost_12m"))
    assert guessed(frame).doubts == {}
    assert "implausible" in guessed(frame.assign(qaly=frame.qaly * 12)).doubts["qaly"]
    assert "before treatment" in guessed(frame.assign(**{"u.0": frame["u.0"] - 0.2 * ARM})).doubts["u.0"]
    coded = guessed(frame.assign(arm=ARM + 1))
    assert "which of 1 and 2 is the comparator" in coded.doubts["arm"]
    assert read(frame.assign(arm=ARM + 1), coded.data).arms == ("Control", "Treatment")


def test_clusters_deaths_and_imputations_are_found():
    death = np.where(np.arange(N) < 6, np.arange(N) + 1.0, np.nan)
    frame = trial(gp=np.arange(N) % 12, died=~np.isnan(death), death_month=death)
    guess = guessed(frame)
    assert (guess.data["cluster"], guess.data["death_time"], set(guess.doubts)) == (
        "gp",
        "death_month",
        {"gp", "death_month"},
    )
    stacked = guessed(pd.concat([trial(_mi_m=copy, _mi_id=np.arange(N)) for copy in (1, 2, 3)]))
    assert (stacked.data["imputation"], stacked.doubts, "utilities" in stacked.data) == ("_mi_m", {}, True)


def test_unused_costs_and_utilities_are_named_with_the_result_until_they_are_marked():
    frame = trial(money=["cost", "cost_intervention"], sf6d=np.linspace(0.3, 0.9, N), height=np.linspace(1.5, 1.9, N))
    data = {"treatment": "arm", "control": 0, "cost": "cost", "effect": "eq5d_12m", "unused": ["eq5d_0m", "eq5d_6m"]}
    (warning,) = read(frame, data).warnings
    assert 'utilities: "cost_intervention" and "sf6d".' in warning
    marked = load_and_prepare({"kind": "trial", "data": data | {"unused": list(frame)[2:]}}, frame)
    assert (marked.inputs.warnings, '"cost_intervention"' in marked.reading[0]) == ([], True)
