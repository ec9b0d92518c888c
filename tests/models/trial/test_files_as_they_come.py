import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cea_engine
from benchmarks import awkward_trials as awkward
from cea_engine import InputError
from cea_engine.api import load_and_prepare
from cea_engine.data.readers.files import table_from_frame
from cea_engine.models.trial.reading.questionnaires import find_answers, uk_3l
from cea_engine.report.files import result_files
from tests.models.trial.test_corrected import NORMAL, QUICK, case, corrected, standard_error
from tests.runs.test_saved import opened, saved_bytes
from tests.support import changed

WIDE = case("leavers").analysis()
LONG = changed(WIDE, data={"utilities": None, "id": "id", "visit": "visit", "utility": "u", "covariates": ["u"]})


def complete(patients=60):
    frame, utility = awkward._visits(np.random.default_rng(1), patients)
    frame[list(awkward.VISITS["utilities"])] = utility
    return frame.assign(id=np.arange(patients))


def as_long(wide):
    rows = pd.wide_to_long(wide, "u", "id", "visit").reset_index().sort_values(["id", "visit"])
    return rows.assign(cost=rows["cost"] * (1 + rows["visit"]))


def read(settings, frame):
    return load_and_prepare(settings, frame).inputs


def test_utility_falls_to_zero_at_death_and_costs_stop():
    frame = complete().drop(columns="cost").assign(died=np.nan, c4=100.0 + np.arange(60), c12=300.0 + np.arange(60))
    frame.loc[:2, ["u0", "u4", "u8", "u12"]] = 0.8, 0.6, np.nan, np.nan
    frame.loc[:2, "died"], frame.loc[:2, "c12"] = (6, 4, 6), (np.nan, 77, 50)
    settings = changed(WIDE, data={"cost": None, "costs": {"c4": 4, "c12": 12}, "death_time": "died"})
    trial = read(settings, frame)
    np.testing.assert_allclose(trial.effect.total[:2] * 12, [4 * 0.7 + 2 * 0.3, 4 * 0.4])
    np.testing.assert_allclose(trial.cost.total[:3], [np.nan, 101, 152])
    assert trial.cost.exposure[1, 0] == 2 / 8
    assert [warning.rpartition(": ")[2] for warning in trial.warnings] == ["row 2.", "row 2."]


def test_coded_visits_an_arm_given_once_and_each_use_of_baseline_cost():
    wide = complete()
    rows = as_long(wide)
    plain = read(LONG, rows)
    assert "Costs at time 0 were added" in plain.warnings[0]
    rows["arm"] = rows["arm"].where(rows["visit"] == 4)
    rows["visit"] = rows["visit"].map({0: "Baseline", 4: "V1", 8: "V2", 12: "End"})
    with pytest.raises(InputError, match="a name and no time"):
        read(LONG, rows)
    times = {"baseline": 0, "V1": 4, "V2": 8, "End": 12}
    include, exclude, adjust = (
        read(changed(LONG, data={"visit_times": times, "baseline_cost": use}), rows)
        for use in ("include", "exclude", "adjust")
    )
    np.testing.assert_array_equal(
        [include.arm, include.effect.total, include.cost.total], [plain.arm, plain.effect.total, plain.cost.total]
    )
    np.testing.assert_allclose([exclude.cost.total, adjust.cost.total], [wide["cost"] * 27] * 2)
    np.testing.assert_allclose(adjust.baseline["baseline cost"], wide["cost"])
    assert include.warnings == exclude.warnings == []


def stacked(style):
    wide, rng = complete(), np.random.default_rng(2)
    gaps = wide["id"] % 3 == 0
    versions = [wide.assign(cost=wide["cost"] + gaps * rng.uniform(0, 3000, 60), m=number) for number in range(1, 6)]
    original = wide.assign(cost=wide["cost"].mask(gaps), m=0)
    parts = {
        "imputations only": versions,
        "with the original, shuffled": [original, *(each.sample(frac=1, random_state=rng) for each in versions)],
        "mlong": [original, *(each[gaps] for each in versions)],
    }
    return pd.concat(parts[style]), versions


@pytest.mark.parametrize("style", ["imputations only", "with the original, shuffled", "mlong"])
def test_stacked_imputations_are_pooled_by_rubins_rules(style):
    frame, versions = stacked(style)
    alone = [corrected(changed(WIDE, data={"unused": ["m"]}), version) for version in versions]
    estimates = [each.means[0, 1, 0] - each.means[0, 0, 0] for each in alone]
    variance = np.mean([standard_error(each) ** 2 for each in alone]) + 1.2 * np.var(estimates, ddof=1)
    settings = changed(WIDE, data={"id": "id", "imputation": "m"}, model=NORMAL)
    pooled = corrected(settings, frame)
    between = 1.2 * ((pooled.between[:, 0, 1, 0] - pooled.between[:, 0, 0, 0]) ** 2).sum() / 4
    assert standard_error(pooled) ** 2 + between == pytest.approx(variance, rel=1e-4)
    summary = cea_engine.run(settings | QUICK, frame).summary()
    assert (summary["patients"], summary["fragility"]["missing_share"]) == (60, pytest.approx(1 / 3))
    assert summary["estimators"]["corrected"]["comparisons"][0]["cost"]["mean"] == pytest.approx(
        np.mean(estimates), rel=1e-4
    )
    assert summary["comparisons"][0]["cost"]["sd"] == pytest.approx(np.sqrt(variance), rel=0.2)


def test_the_uk_values_are_the_published_ones():
    published = {
        11111: 1,
        11112: 0.848,
        11121: 0.796,
        11211: 0.883,
        12111: 0.815,
        21111: 0.85,
        22222: 0.516,
        33333: -0.594,
    }
    assert {state: uk_3l()[state] for state in published} == published
    assert (len(uk_3l()), sum(value < 0 for value in uk_3l().values())) == (243, 84)


def answered(levels=3):
    frame, rng = complete().drop(columns=["u0", "u4", "u8", "u12"]), np.random.default_rng(3)
    names = [f"eq5d_{dimension}_0" for dimension in ("mobility", "selfcare", "activities", "pain", "anxiety")]
    frame[names] = rng.integers(1, levels + 1, (60, 5))
    frame["state_12"] = rng.integers(1, levels + 1, (60, 5)) @ 10 ** np.arange(5)
    data = {"utilities": {"u0": 0, "u12": 12}}
    return changed(WIDE, data=data, eq5d={"answers": {"u0": names, "u12": "state_12"}}), frame


def test_answers_are_scored_from_five_columns_or_a_profile_and_with_any_value_set(tmp_path):
    settings, frame = answered()
    frame.iloc[0, 3:], frame.iloc[1, 3:] = (2, 1, 2, 3, 1, 11223), (1, 9, 1, 1, 1, 11911)
    np.testing.assert_allclose(read(settings, frame).effect.values[:, :2], [[0.159, np.nan], [0.255, np.nan]])
    assert list(find_answers(table_from_frame(frame)).values()) == [*settings["eq5d"]["answers"].values()][::-1]

    settings, frame = answered(5)
    with pytest.raises(InputError, match=r"the value set has no state.*built-in one is for three levels"):
        read(settings, frame)
    states = np.stack(np.meshgrid(*[range(1, 6)] * 5), -1).reshape(-1, 5) @ 10 ** np.arange(5)
    pd.DataFrame({"Health state": states, "Index": 1 - states / 60_000}).to_csv(tmp_path / "values.csv", index=False)
    trial = read(changed(settings, eq5d={"file": str(tmp_path / "values.csv")}), frame)
    np.testing.assert_allclose(trial.effect.values[1], 1 - frame["state_12"] / 60_000)


def test_resources_are_priced_and_add_up_by_category_in_the_result_the_workbook_and_the_saved_file(tmp_path):
    frame, rng = complete(), np.random.default_rng(4)
    counts = {"gp_6m": 6, "gp_12m": 12, "gp_home_12m": 12, "nights": 12}
    frame[list(counts)] = rng.poisson(3, (60, 4))
    prices = pd.DataFrame(
        {
            "Item": ["GP", "GP home", "Nights"],
            "Unit cost": [40, 120, 500],
            "Category": ["Primary", "Primary", "Hospital"],
        }
    )
    prices.to_csv(path := tmp_path / "prices.csv", index=False)
    data = {
        "resources": counts,
        "covariates": [],
        "baseline_cost": "include",
        "cluster": "site",
        "subgroups": ["u0"],
        "randomised": False,
    }
    settings = (
        changed(WIDE, data=data, unit_costs={"file": str(path)}, model=NORMAL | {"estimator": "corrected"}) | QUICK
    )
    result = cea_engine.run(settings, frame.assign(site=frame["id"] // 6))
    by_category = {row["name"]: row["strategies"]["arm 1"]["mean"] for row in result.summary()["cost_categories"]}
    treated = frame[frame["arm"] == 1].mean()
    primary = 40 * (treated["gp_6m"] + treated["gp_12m"]) + 120 * treated["gp_home_12m"]
    assert by_category == pytest.approx(
        {"Cost": treated["cost"], "Primary": primary, "Hospital": 500 * treated["nights"]}
    )
    assert result.draws.cost[:, 1].mean() == pytest.approx(sum(by_category.values()))
    assert opened(saved_bytes(result, {})).result.summary() == result.summary()
    files = result_files(result)
    assert {"Cost categories", "Clustering", "Balance", "Subgroups"} <= set(
        openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]())).sheetnames
    )
    assert all(
        words in files["report.html"]()
        for words in (b"Cost by category", b"Intracluster", b"Balance and overlap", b"For whom?", b"decide it")
    )
    with pytest.raises(InputError, match='no unit cost for "gp_phone"'):
        read(
            changed(settings, data={"resources": ["gp_phone"], "cluster": None, "baseline_cost": None}),
            frame.assign(gp_phone=1),
        )


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Hospital", np.arange(60) % 7),
        ("unit", np.arange(60) % 10),
        ("date_of_death", [np.nan, 3.0] * 30),
        ("Died", [0, 1] * 30),
    ],
)
def test_a_column_that_looks_like_a_cluster_or_a_death_is_named_until_it_is_marked_unused(column, values):
    frame = complete().assign(**{column: values}, sex=np.arange(60) // 2 % 2)
    [warning] = read(WIDE, frame).warnings
    assert warning.startswith(f'"{column}" may')
    assert read(changed(WIDE, data={"unused": [column]}), frame).warnings == []


@pytest.mark.parametrize(
    ("data", "frame", "message"),
    [
        ({}, stacked("imputations only")[0].rename(columns={"m": ".imp"}), '".imp" seems to number stacked'),
        ({"imputation": "m", "id": "id"}, stacked("imputations only")[0].iloc[1:], "not in every imputation"),
        ({"death_time": "died"}, complete().assign(died=[0, 1] * 30), "but not when"),
        ({"death_time": "seen"}, complete().assign(seen=12), "utilities after this time"),
        ({"cluster": "site"}, complete().assign(site=np.arange(60) % 4), "only 2 clusters"),
        ({"cluster": "site"}, complete().assign(site=[np.nan, *range(59)]), "the cluster is missing"),
        ({"baseline_cost": "exclude"}, complete(), "would leave nothing"),
        ({"subgroups": ["u4"]}, complete(), "both utilities and subgroups"),
        ({"resources": ["id"]}, complete(), "have no prices"),
    ],
)
def test_bad_input_is_explained(data, frame, message):
    with pytest.raises(InputError, match=message):
        read(changed(WIDE, data=data), frame)
