import numpy as np
import pandas as pd
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.api import load_and_prepare
from cea_engine.data.readers.files import table_from_frame
from cea_engine.data.roles import guess_currency
from cea_engine.models.survival.reading.guess import guess_data, guess_horizon, period_columns
from cea_engine.models.survival.spec import SurvivalData
from tests.support import SURVIVAL, changed, patients, write_case


def with_cell(column, value):
    frame = patients().astype({column: object})
    frame.loc[4, column] = value
    return frame


FAULTS = {
    "missing column": (patients().rename(columns={"cost": "costs"}), {}, 'no column "cost". Did you mean "costs"'),
    "one arm": (patients().assign(treatment="Usual care"), {}, 'column "treatment": every patient is in one arm'),
    "three arms": (with_cell("treatment", "Other"), {}, "compares two"),
    "unknown comparator": (patients(), {"control": "Placebo"}, 'no arm "Placebo". Set control .* to "Usual care" or'),
    "missing arm": (with_cell("treatment", ""), {}, '"treatment", row 6: the arm is missing'),
    "negative time": (with_cell("years", -1), {}, r'"years", row 6: time is negative \("-1"\).*correct or remove'),
    "text in cost": (with_cell("cost", "unknown"), {}, r'"cost", row 6: not a usable number \("unknown"\). Correct'),
    "infinite cost": (with_cell("cost", "1e999"), {}, '"cost", row 6: not a usable number'),
    "missing cost": (with_cell("cost", "NA"), {}, '"cost", row 6: the value is missing'),
    "constant cost": (patients().assign(cost=5), {}, "costs do not vary"),
    "no deaths": (patients().assign(died=0), {}, 'column "died" records no deaths'),
    "constant covariate": (patients().assign(age=70), {}, '"age" is the same for every patient.*Leave it out'),
    "collinear covariate": (
        patients().eval("b = 2 * age + 1"),
        {"covariates": ["age", "sex", "b"]},
        '"b" is collinear with "age"',
    ),
    "covariate is the arm": (
        patients().assign(sex=patients()["treatment"]),
        {},
        '"sex" is collinear with the treatment',
    ),
    "slip in a covariate": (with_cell("age", "6O"), {}, '"age", row 6: not a usable number'),
    "missing covariate": (with_cell("age", ""), {}, '"age", row 6: the covariate is missing.*"exclude".*"impute"'),
    "two roles": (patients(), {"covariates": ["cost"]}, "both cost and covariates"),
    "repeated id": (with_cell("patient", 1), {"id": "patient"}, '"patient", rows 2 and 6: the same id'),
    "tiny arm": (patients(14), {}, "needs at least 10 in each"),
    "QALYs in months": (patients().eval("q = 9 * years"), {"qaly": "q"}, "more QALYs than years lived"),
    "periods without a length": (patients(), {"cost": ["cost", "biomarker"]}, "Set period"),
    "too few periods": (
        patients(),
        {"cost": ["cost", "biomarker"], "period": 1},
        "cover 2 years, but follow-up runs to 5",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_data_gets_a_cause_and_a_remedy(fault, tmp_path):
    frame, data, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        cea_engine.run(write_case(tmp_path, changed(SURVIVAL, data=data), frame))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"model": {"horizon": 60}}, "horizon is 60 years, but the longest follow-up is 5"),
        ({"model": {"discount": {"cost": 0.035}}}, "a total cannot be discounted afterwards"),
        ({"model": {"effect_modifiers": ["biomarker"]}}, "in effect_modifiers but not in covariates"),
    ],
)
def test_settings_that_the_data_cannot_support_are_refused(sections, message):
    with pytest.raises(InputError, match=message):
        load_and_prepare(changed(SURVIVAL, **sections), patients())


def warnings_of(frame, **sections):
    return " ".join(load_and_prepare(changed(SURVIVAL, **sections), frame).inputs.warnings)


def test_what_is_odd_but_usable_is_said():
    assert warnings_of(patients()) == ""
    assert "extrapolation" in warnings_of(patients(), model={"horizon": 7})
    assert "Cost is negative in row 5" in warnings_of(with_cell("cost", -20))
    assert "looks like a code for missing" in warnings_of(with_cell("age", 999))
    assert "share their" in warnings_of(with_cell("patient", 1))


def test_missing_confounders_are_excluded_or_imputed_only_when_asked():
    frame = with_cell("age", None)
    frame.loc[7, "sex"] = None
    excluded = load_and_prepare(changed(SURVIVAL, data={"missing_covariates": "exclude"}), frame)
    assert len(excluded.inputs.time) == 298
    assert excluded.left_out == [
        {"file": "The data frame", "reason": "patients with a missing covariate", "rows": [5, 8]}
    ]
    imputed = load_and_prepare(changed(SURVIVAL, data={"missing_covariates": "impute"}), frame).inputs
    assert imputed.baseline.loc[5, "age"] == pytest.approx(frame["age"].mean())
    assert imputed.baseline.loc[8, "sex"] == "Missing"
    assert len(imputed.warnings) == 2


def test_deaths_at_time_zero_are_kept_and_mentioned():
    frame = patients()
    frame.loc[:30, ["years", "died"]] = 0, 1
    result = cea_engine.run(changed(SURVIVAL, data={"qaly": "qaly"}), frame.eval("qaly = 0.7 * years"))
    assert result.patients == 300
    assert "Deaths at time zero were kept" in result.reading[0]
    assert result.findings.life_years.mean() == pytest.approx(3.9 * 0.9, abs=0.35)


def test_a_claims_extract_is_guessed_without_taking_outcomes_for_time_or_confounders():
    frame = patients()
    claims = pd.DataFrame({
        "COHORT": frame["treatment"], "INDEX_DT": "01/15/2020", "FU_END_DT": "03/20/2021", "DEATH_IND": frame["died"],
        "RX_PAID_AMT": frame["cost"] / 5, "TOT_PAID_AMT": frame["cost"].map("${:,.2f}".format),
        "AGE_AT_INDEX": frame["age"], "IP_ADMITS_FU": frame["cost"] // 5000, "ZIP5": 10_000 + frame["patient"] * 7,
    })  # fmt: skip
    guess = guess_data(table_from_frame(claims))
    assert [guess.get(role) for role in ("treatment", "time", "start", "end", "cost", "covariates")] == [
        "COHORT", None, "INDEX_DT", "FU_END_DT", "TOT_PAID_AMT", ["AGE_AT_INDEX"],
    ]  # fmt: skip
    assert (guess_currency(table_from_frame(claims)), guess_currency(table_from_frame(frame))) == ("$", None)


def test_roles_are_guessed_from_names():
    frame = patients().rename(columns={"treatment": "Trt", "years": "survival", "died": "dead", "cost": "tot.cost"})
    frame[["cost.1", "cost.2", "tot.QALY"]] = np.random.default_rng(1).random((300, 3))
    table = table_from_frame(frame.assign(name=[f"P{index}" for index in range(300)]))
    guess = guess_data(table)
    assert guess == {
        "id": "patient", "treatment": "Trt", "control": "Usual care", "event": "dead", "death": "1", "cost": "tot.cost",
        "qaly": "tot.QALY", "time": "survival", "time_unit": "years", "covariates": ["age", "sex", "biomarker"],
    }  # fmt: skip
    assert guess_horizon(table, SurvivalData(**guess)) == 5
    assert period_columns(table, "cost") == ["cost.1", "cost.2"]


def test_follow_up_may_be_two_dates():
    frame = patients().drop(columns="years")
    days = np.arange(300) * 6 + 1
    start = pd.Timestamp("2015-01-20") + pd.to_timedelta(np.arange(300), "D")
    frame["start date"], frame["end date"] = (
        start.strftime("%d/%m/%Y"),
        (start + pd.to_timedelta(days, "D")).strftime("%d/%m/%Y"),
    )
    guess = guess_data(table_from_frame(frame))
    prepared = load_and_prepare({**SURVIVAL, "data": guess}, frame)
    np.testing.assert_allclose(prepared.inputs.time, days / 365.25)
    assert "day first" in prepared.reading[0]
