"""Costs as a row a claim."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tomli_w
from click.testing import CliRunner

import cea_engine
from cea_engine import InputError
from cea_engine.api import load_and_prepare
from cea_engine.command.cli import main
from cea_engine.data.readers.files import table_from_frame
from cea_engine.models.survival.reading.guess import guess_data
from cea_engine.report.files import result_files
from cea_engine.runs.saved.file import read_saved
from tests.models.survival.cohorts import claims_of, true_claims_cost
from tests.support import SURVIVAL, changed, within

ROLES = {"cost": None, "covariates": [], "id": "id", "time": "days", "time_unit": "days"}
CLAIMS = {"amount": "amount", "start": "from", "end": "to"}
SETTINGS = changed(SURVIVAL, data={**ROLES, "claims": CLAIMS}, model={"horizon": 730})


def write(folder, patients, claims, /, **sections):
    """As two files."""
    patients.to_csv(folder / "patients.csv", index=False)
    claims.to_csv(folder / "claims.csv", index=False)
    keys = {"file": "claims.csv", **CLAIMS, **sections.pop("claims", {})}
    (folder / "a.toml").write_text(tomli_w.dumps(changed(changed(SETTINGS, data={"claims": keys}), **sections)))
    return folder / "a.toml"


@pytest.fixture
def cohort():
    patients, claims = claims_of(1, 40)
    patients.loc[:1, "days"], patients.loc[:1, "died"] = 100, [0, 1]
    return patients, claims[claims["id"] > 2]


def with_claims(claims, *rows):
    columns = ["id", "from", "to", "amount"]
    return pd.DataFrame([*rows, *claims[columns].itertuples(index=False)], columns=columns)


def test_every_kind_of_claim_is_counted_as_stated(tmp_path, cohort):
    patients, claims = cohort
    odd = [
        (1, 0, 0, 1000), (1, 100, 100, 200), (1, 10, None, 30), (1, 20, 20, -50),
        (1, 91, 110, 400), (1, -5, 4, 100), (2, 91, 110, 400),
        (1, 101, 101, 7), (1, -1, -1, 9), (999, 5, 5, 90_000),
    ]  # fmt: skip
    prepared = load_and_prepare(write(tmp_path, patients, with_claims(claims[claims["id"] != 3], *odd)))
    # Half of each claim that straddles an end, but all of the one cut short by death.
    assert prepared.inputs.cost[:3] == pytest.approx([1000 + 200 + 30 - 50 + 200 + 50, 400, 0])
    assert prepared.inputs.cost_history.until(95)[0] == pytest.approx(1000 + 30 - 50 + 100 + 50)
    assert {entry["reason"]: entry["rows"] for entry in prepared.left_out} == {
        "claims after follow-up ended": [9],
        "claims before follow-up began": [10],
        "claims that match no patient": [11],
    }
    for stated in (
        "against other claims: 1, which came to −50",
        "2 claims ran over",
        "1 claim had no end",
        "1 patient had no",
    ):
        assert stated in prepared.reading[1]
    assert any("match no patient came to 90,000" in warning for warning in prepared.inputs.warnings)


def test_one_file_or_two_and_dates_or_day_numbers_give_the_same_discounted_costs(tmp_path):
    patients, claims = claims_of(1, 60)
    discounted = {"discount": {"cost": 0.2}}
    by_hand = np.zeros(60)
    for id_, first, last, amount in claims[["id", "from", "to", "amount"]].itertuples(index=False):
        days = np.arange(first, last + 1)
        by_hand[id_ - 1] += (amount / len(days) * 1.2 ** -((days - 0.5).clip(0) / 365.25))[days <= 400].sum()

    def to_day_400(*arguments):
        return load_and_prepare(*arguments).inputs.cost_history.until(400)

    two = to_day_400(write(tmp_path, patients, claims, model=discounted))
    np.testing.assert_allclose(two, by_hand, rtol=1e-4)
    together = patients.merge(claims, how="left")
    together.loc[together.duplicated("id"), ["treatment", "died"]] = None  # given on the first row only
    np.testing.assert_allclose(to_day_400(changed(SETTINGS, model=discounted), together), two)

    began = pd.Timestamp("2019-12-25") + pd.to_timedelta(patients["id"] * 9, "D")
    dated = claims.assign(
        id=claims["id"].map("{:04}".format),
        **{
            end: (began.to_numpy()[claims["id"] - 1] + pd.to_timedelta(claims[end], "D")).dt.strftime("%d/%m/%Y")
            for end in ("from", "to")
        },
    )
    patients = patients.assign(began=began, ended=began + pd.to_timedelta(patients["days"], "D"))
    by_dates = {"time": None, "start": "began", "end": "ended"}
    np.testing.assert_allclose(to_day_400(write(tmp_path, patients, dated, data=by_dates, model=discounted)), two)
    with pytest.raises(InputError, match=r'column "from" holds dates.*Set origin'):
        load_and_prepare(write(tmp_path, patients, dated))
    np.testing.assert_allclose(
        to_day_400(write(tmp_path, patients, dated, claims={"origin": "began"}, model=discounted)), two
    )


def test_the_claims_of_excluded_patients_go_with_them(tmp_path):
    patients, claims = claims_of(1, 60)
    patients["age"] = [np.nan, *range(59)]
    path = write(tmp_path, patients, claims, data={"covariates": ["age"], "missing_covariates": "exclude"})
    prepared = load_and_prepare(path)
    np.testing.assert_allclose(prepared.inputs.cost, claims.groupby("id")["amount"].sum()[1:])
    assert prepared.left_out[-1]["reason"] == "claims of patients who were left out"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((1, 5, 4, 10), r'claims.csv, column "to", row 2: the claim ends before it starts'),
        ((1, 5, 5, None), r'column "amount", row 2: the amount is missing. Fill it in'),
        ((1, None, 5, 10), r'column "from", row 2: the claim has no time'),
        ((None, 5, 5, 10), r'column "id", row 2: the id is missing'),
        ((1, 5, 5, "n/k"), r'column "amount", row 2: not a usable number.*\[data.claims\]'),
    ],
)
def test_a_faulty_claim_is_named(tmp_path, cohort, row, message):
    with pytest.raises(InputError, match=message):
        load_and_prepare(write(tmp_path, cohort[0], with_claims(cohort[1], row)))


def test_files_that_do_not_belong_together_are_refused(tmp_path, cohort):
    patients, claims = cohort
    with pytest.raises(InputError, match="most claims match no"):
        load_and_prepare(write(tmp_path, patients, claims.assign(id=claims["id"] + 500)))
    in_months = {"data": {"time_unit": "months"}, "model": {"horizon": 24}}
    with pytest.raises(InputError, match="most claims fall after follow-up ended"):
        load_and_prepare(write(tmp_path, patients.assign(days=patients["days"] / 30.4375), claims, **in_months))
    path = write(
        tmp_path, patients.assign(days=patients["days"] / 30.4375), claims, claims={"time_unit": "days"}, **in_months
    )
    assert load_and_prepare(path).inputs.cost.sum() == pytest.approx(claims["amount"].sum())
    with pytest.raises(InputError, match="same id appears more than once"):
        load_and_prepare(write(tmp_path, patients.assign(id=patients["id"].clip(2)), claims))
    together = patients.merge(claims)
    together.loc[1, "days"] += 1
    with pytest.raises(InputError, match='column "days", row 2: differs from an earlier row of the same patient'):
        load_and_prepare(SETTINGS, together)
    with pytest.raises(InputError, match="either as cost, or as the section"):
        load_and_prepare(changed(SETTINGS, data={"cost": "amount"}), together)


def test_cost_to_the_horizon_its_categories_and_its_curve_are_right_despite_censoring(tmp_path):
    patients, claims = claims_of(2, 1500)
    result = cea_engine.run(
        write(tmp_path, patients, claims, claims={"category": "setting"}, sampler={"iterations": 400})
    )
    summary, truth = result.summary(), true_claims_cost(730)
    for index, arm in enumerate(result.draws.strategies):
        for estimator in ("model", "corrected"):
            assert within(summary["estimators"][estimator]["strategies"][index]["cost"], truth.loc[arm].sum())
        for category in summary["cost_categories"]:
            assert within(category["strategies"][arm], truth.loc[arm, category["name"]] + 1e-9, 3.3)
        midway, total = summary["cumulative_cost"][10], summary["strategies"][index]["cost"]
        assert within(midway["strategies"][arm], true_claims_cost(365).loc[arm].sum())
        assert summary["cumulative_cost"][-1]["strategies"][arm]["mean"] == pytest.approx(total["mean"])
        assert sum(each["strategies"][arm]["mean"] for each in summary["cost_categories"]) == pytest.approx(
            total["mean"]
        )
        # Taking the claims at face value would be far too low.
        observed = claims[claims["to"] <= 730].merge(patients).query("treatment == @arm")
        assert not within(total, observed["amount"].sum() / (patients["treatment"] == arm).sum())
    assert "cut back" not in " ".join(summary["methods"])
    files = result_files(result)
    assert b"Cumulative cost" in files["report.html"]()
    assert {"Cumulative cost", "Cost categories"} <= set(
        openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]())).sheetnames
    )


def test_both_files_are_saved_with_the_data(tmp_path):
    path = write(tmp_path, *claims_of(1, 60), sampler={"iterations": 20})
    assert CliRunner().invoke(main, ["run", str(path), "--out", str(tmp_path / "out"), "--with-data"]).exit_code == 0
    with (tmp_path / "out" / "analysis.cea").open("rb") as file:
        assert set(read_saved(file, "analysis.cea").files) == {"patients.csv", "claims.csv"}


def test_a_file_with_a_row_a_claim_is_recognised():
    patients, claims = claims_of(1, 60)
    guessed = guess_data(table_from_frame(patients.assign(age=patients["id"] % 7).merge(claims)))
    assert guessed["claims"] == {**CLAIMS, "category": "setting"}
    assert (guessed["id"], guessed["time"], guessed["covariates"], "cost" in guessed) == ("id", "days", ["age"], False)
    assert "claims" not in guess_data(table_from_frame(patients.assign(cost=1.5 * patients["days"])))


def test_a_category_that_looks_like_a_slip_is_warned_of(tmp_path):
    patients, claims = claims_of(1, 40)
    claims.loc[0, "setting"] += "."
    warnings = load_and_prepare(write(tmp_path, patients, claims, claims={"category": "setting"})).inputs.warnings
    assert any('row 2: this is very like "Procedures"' in warning for warning in warnings)
