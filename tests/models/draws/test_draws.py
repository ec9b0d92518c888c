import io

import numpy as np
import pandas as pd
import pytest
import rdata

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
        (["QALYs for t=1", "Costs for t=1", "e.Vitamin.C", "c.Vitamin.C"], ["t=1", "Vitamin C"]),
        (["QALYs SoC", "Cost SoC", "QALYs A+B", "Cost A+B", "QALYs A->B", "Cost A->B"], ["SoC", "A+B", "A->B"]),
        (["TAU_Eff", "TAU_Cost", "eCBT_Eff", "eCBT_Cost"], ["TAU", "eCBT"]),
        (["qalyUsual", "costUsual", "qalyNewDrug", "costNewDrug"], ["Usual", "NewDrug"]),
        (
            ["QALYs (BSC)", "Costs (BSC)", "QALYs (Drug (low dose))", "Costs (Drug (low dose))"],
            ["BSC", "Drug (low dose)"],
        ),
        (["QALYs: Drug C", "Cost: Drug C", "QALYs: Drug E", "Cost: Drug E"], ["Drug C", "Drug E"]),
    ],
)
def test_columns_are_paired_by_name(columns, names):
    assert pair_columns(columns).doubts == []
    assert pair_columns(columns).pairs == {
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


def simulations(*names, rows=300):
    rng = np.random.default_rng(1)
    return pd.DataFrame({name: rng.normal(at + 1, 0.1, rows) for at, name in enumerate(names)})


PAIRS = "QALYs A", "Cost A", "QALYs B", "Cost B"


@pytest.mark.parametrize(
    "extra",
    [
        ("u_well", "c_well"),
        ("u_S1", "c_S1", "u_S2", "c_S2", "u_S3", "c_S3"),
        ("QALYs sick", "Cost sick"),
        ("QALYs Surgery", "Cost Surgey"),
        ("Cost Surgery",),
        ("Undiscounted QALYs A", "Undiscounted cost A"),
        ("Total cost A", "Total cost B"),
    ],
)
def test_a_doubtful_pair_or_a_lone_result_is_refused_until_the_strategies_are_listed(extra):
    frame = simulations(*PAIRS, *extra)
    with pytest.raises(InputError, match=rf'"{extra[0]}".*\[strategies\]'):
        cea_engine.run(DRAWS, frame)
    listed = {name: {"effect": f"QALYs {name}", "cost": f"Cost {name}"} for name in "AB"}
    assert cea_engine.run(DRAWS | {"strategies": listed}, frame).draws.strategies == ("A", "B")


def test_an_input_named_like_a_strategys_cost_removes_no_strategy():
    result = cea_engine.run(DRAWS, simulations(*PAIRS, "cB", "LYs A", "LYs B"))
    assert (result.draws.strategies, list(result.parameters)) == (("A", "B"), ["cB"])
    assert all(name in " ".join(result.warnings) for name in ('"cB"', '"LYs A"'))
    by_life_years = cea_engine.run(
        DRAWS | {"data": {"effect_unit": "life-year"}}, simulations(*PAIRS, "LYs A", "LYs B")
    )
    assert by_life_years.draws.effect.mean(axis=0) == pytest.approx([5, 6], abs=0.02)


@pytest.mark.parametrize(
    ("name", "data", "gain", "unit", "warning"),
    [
        ("DALYs", {}, -2, "DALY", None),
        ("DALYs averted", {}, 2, "DALY", None),
        ("Deaths", {}, -2, "death", None),
        ("Life years", {}, 2, "life-year", None),
        ("Effect", {}, 2, "QALY", "do not say what they measure"),
        ("Effect", {"effect_unit": "DALY"}, -2, "DALY", None),
        ("DALYs", {"higher_is_better": True}, 2, "DALY", "their names say that they are DALYs"),
    ],
)
def test_direction_and_unit_come_from_the_name(name, data, gain, unit, warning):
    summary = cea_engine.run(
        DRAWS | {"data": data}, simulations(f"{name} A", "Cost A", f"{name} B", "Cost B")
    ).summary()
    assert (summary["comparisons"][0]["effect"]["mean"], summary["effect_unit"]) == (
        pytest.approx(gain, abs=0.02),
        unit,
    )
    assert [warning in text for text in summary["warnings"]] == [True] * bool(warning)


def test_a_comparator_may_be_spelt_with_other_spaces():
    frame = simulations("QALYs Drug", "Cost Drug", "QALYs SoC", "Cost SoC")
    assert cea_engine.run(DRAWS | {"decision": {"comparator": "So C"}}, frame).compared.strategies[0] == "SoC"


def screening_parts():
    frame = simulate_screening(400)
    costs, effects = (
        frame.filter(like=word).rename(columns=lambda name: name.split(" ", 1)[1]) for word in ("Cost", "QALYs")
    )
    return costs, effects, frame.iloc[:, 8:]


def save_as_files(folder, costs, effects, parameters):
    for name, part in (("costs", costs), ("effects", effects), ("parameters", parameters)):
        part.to_csv(folder / f"{name}.csv")
    return {f"{name}_file": str(folder / f"{name}.csv") for name in ("costs", "effects", "parameters")}


def save_as_workbook(folder, costs, effects, parameters):
    with pd.ExcelWriter(folder / "psa.xlsx") as book:
        for name, part in (("Costs", costs), ("QALYs", effects), ("Inputs", parameters)):
            part.to_excel(book, sheet_name=name, index=False)
    return {"file": str(folder / "psa.xlsx")}


def save_as_dampack(folder, costs, effects, parameters):
    members = {"n_sim": 400, "cost": costs, "effectiveness": effects, "parameters": parameters}
    rdata.write_rds(folder / "psa.rds", members)
    return {"file": str(folder / "psa.rds")}


def save_as_bcea(folder, costs, effects, parameters):
    matrices = {"c": costs.to_numpy(), "e": effects.to_numpy(), "delta_c": costs.to_numpy()[:, 1:]}
    rdata.write_rda(folder / "psa.rda", {"m": matrices | {"interventions": np.array(list(costs))}, "pars": parameters})
    return {"file": str(folder / "psa.rda")}


@pytest.mark.parametrize("save", [save_as_files, save_as_workbook, save_as_dampack, save_as_bcea])
def test_simulations_open_as_other_tools_save_them(save, tmp_path):
    costs, effects, parameters = screening_parts()
    shuffled = costs if save is save_as_bcea else costs.iloc[:, ::-1]
    result = cea_engine.run(DRAWS | {"data": save(tmp_path, shuffled, effects, parameters) | {"effect_unit": "QALY"}})
    assert (result.draws.strategies, list(result.parameters), result.warnings) == (tuple(effects), list(parameters), [])
    np.testing.assert_allclose([result.draws.cost, result.draws.effect], [costs, effects])


def test_tables_whose_strategies_differ_are_refused(tmp_path):
    costs, effects, parameters = screening_parts()
    with pytest.raises(InputError, match='effects of "Scan" have no costs'):
        cea_engine.run(DRAWS | {"data": save_as_files(tmp_path, costs.iloc[:, :3], effects, parameters)})


@pytest.mark.parametrize(("part", "what"), [(0, "the differences in cost"), (2, "net benefit")])
def test_rows_out_of_step_are_warned_of(part, what, tmp_path):
    parts = list(screening_parts())
    parts[part] = parts[part].shift(1).bfill()
    result = cea_engine.run(DRAWS | {"data": save_as_files(tmp_path, *parts) | {"effect_unit": "QALY"}})
    assert [f"almost none of the variation in {what}" in text for text in result.warnings] == [True]


def test_a_strategy_named_in_both_files_is_kept_whatever_its_values(tmp_path):
    costs, effects, parameters = screening_parts()
    costs["Scan"] = np.arange(400) + 100
    result = cea_engine.run(changed(DRAWS, data=save_as_files(tmp_path, costs, effects, parameters)))
    assert list(result.draws.strategies) == list(costs)
    np.testing.assert_allclose(result.draws.cost, costs)

    costs["Scan"] = "to come"
    with pytest.raises(InputError, match=r"costs\.csv.*Scan"):
        cea_engine.run(changed(DRAWS, data=save_as_files(tmp_path, costs, effects, parameters)))
