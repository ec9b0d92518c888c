import io

import numpy as np
import pandas as pd
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.models.draws.examples import simulate_screening
from cea_engine.models.draws.pairing import pair_columns
from cea_engine.report.files import result_files
from tests.support import changed

DRAWS = {"kind": "draws"}


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        (["e.Status.Quo", "c.Status.Quo", "e.Vaccination", "c.Vaccination"], ["Status Quo", "Vaccination"]),
        (["e[1]", "c[1]", "mu.e[2]", "mu.c[2]"], ["Strategy 1", "Strategy 2"]),
        (["e1", "c1", "e2", "c2"], ["Strategy 1", "Strategy 2"]),
        (
            ["Drug C QALYs", "Drug C costs (£)", "qaly_placebo", "Total cost, Placebo", "Incremental cost"],
            ["Drug C", "placebo"],
        ),
        (["QALYs for t=1", "Costs for t=1", "e.Vitamin.C", "c.Vitamin.C"], ["t 1", "Vitamin C"]),
    ],
)
def test_columns_are_paired_by_name(columns, names):
    assert pair_columns(columns) == {
        name: {"effect": columns[2 * at], "cost": columns[2 * at + 1]} for at, name in enumerate(names)
    }


def test_spare_columns_are_parameters_and_the_comparator_can_be_switched():
    frame = simulate_screening().assign(run=range(2000))
    result, switched = (cea_engine.run(changed(DRAWS, decision={"comparator": name}), frame) for name in (None, "Scan"))
    assert list(result.parameters) == ["prevalence", "early_benefit", "sensitivity", "scan_price"]
    assert [entry["status"] for entry in result.summary()["strategies"]] == [
        "frontier",
        "extendedly dominated",
        "frontier",
        "frontier",
    ]
    assert switched.summary()["comparisons"][0]["cost"]["mean"] == pytest.approx(
        (frame["Cost No screening"] - frame["Cost Scan"]).mean()
    )
    assert switched.summary()["evpi"] == pytest.approx(result.summary()["evpi"])
    with pytest.raises(InputError, match='Did you mean "Scan"'):
        cea_engine.run(changed(DRAWS, decision={"comparator": "scam"}), frame)


def test_exported_draws_and_parameters_open_again(tmp_path):
    result = cea_engine.run(DRAWS, simulate_screening())
    for name in ("draws.csv", "parameters.csv"):
        (tmp_path / name).write_bytes(result_files(result)[name]())
    assert list(pd.read_csv(io.BytesIO(result_files(result)["draws.csv"]())))[:3] == [
        "e.No screening",
        "c.No screening",
        "e.Questionnaire",
    ]
    settings = changed(
        DRAWS, data={"file": str(tmp_path / "draws.csv"), "parameters_file": str(tmp_path / "parameters.csv")}
    )
    again = cea_engine.run(settings)
    np.testing.assert_array_equal(again.draws.cost, result.draws.cost)
    assert again.summary()["value_of_information"] == result.summary()["value_of_information"]

    pd.DataFrame(result.parameters).head(1999).to_csv(tmp_path / "parameters.csv", index=False)
    with pytest.raises(InputError, match=r"has 2,000 simulations but parameters\.csv has 1,999"):
        cea_engine.run(settings)


def test_columns_that_do_not_pair_are_not_guessed_at():
    with pytest.raises(InputError, match=r"found for 0 strategies.*\[strategies\]"):
        cea_engine.run(DRAWS, pd.DataFrame(np.ones((3, 4)), columns=["V1", "V2", "V3", "V4"]))
