import io
import json

import numpy as np
import openpyxl
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.exhibits import viewpoint
from cea_engine.formulas.explorer import Explorer
from cea_engine.models.markov.examples import FOUR_STATES
from cea_engine.report.files import result_files
from tests.runs.test_saved import opened, saved_bytes
from tests.support import FIXTURES, changed

# Ten years without deaths or discounting, so that net benefit is 10 × (25,000 × gain − the difference in price).
FLAT = {
    "kind": "markov",
    "model": {"states": ["Alive", "Dead"], "start": {"Alive": 1}, "cycles": 10},
    "parameters": {"price": 100, "gain": "uniform(0, 0.08)", "treated": 0},
    "costs": {"Alive": "price"},
    "utilities": {"Alive": "0.5 + treated * gain"},
    "strategies": {"Old": {}, "New": {"price": 900, "treated": 1}},
}


def test_a_number_that_a_strategy_sets_is_an_input_so_a_dearer_drug_is_worse():
    bars = {bar["parameter"]: bar for bar in cea_engine.run(FLAT).summary()["one_way"]}
    assert list(bars) == ["gain", "New.price", "model.discount.cost", "model.discount.effect", "model.horizon"]
    assert bars["New.price"]["nmb"]["New"] == pytest.approx([3800, 200])
    assert bars["model.horizon"]["nmb"]["New"] == pytest.approx([1000, 4000])
    discounted_years = np.trapezoid(1.06 ** -np.arange(11))
    assert bars["model.discount.cost"]["nmb"]["New"] == pytest.approx([2000, 10_000 - 800 * discounted_years])


def test_thresholds_and_the_two_way_map_follow_the_closed_form():
    asked = {"thresholds": ["New.price", "gain", "model.horizon"], "two_way": ["New.price", "gain"]}
    summary = cea_engine.run(changed(FLAT, sensitivity=asked)).summary()
    price, gain, horizon = (each["switches"] for each in summary["thresholds"])
    assert price == [{"value": pytest.approx(1100), "below": "New", "above": "Old"}]
    assert (gain[0]["value"], horizon) == (pytest.approx(0.032), [])
    found = summary["two_way"]
    expected = np.subtract.outer(25_000 * np.array(found["up"]), np.array(found["across"]) - 100) > 1e-6
    np.testing.assert_array_equal(np.array(found["best"]) == "New", expected)


def test_a_threshold_of_a_curved_model_is_where_plain_runs_change_their_minds():
    result = cea_engine.run(
        changed(FOUR_STATES.settings, sensitivity={"thresholds": ["drug_hazard_ratio"]}, model={"draws": 100})
    )
    switches = result.summary()["thresholds"][0]["switches"]
    assert switches
    for switch in switches:
        for side, shift in (("below", -1e-3), ("above", 1e-3)):
            plain = result.findings.model(result).base_draws({"drug_hazard_ratio": switch["value"] + shift})
            assert plain.strategies[plain.nmb(25_000).argmax()] == switch[side]


def test_scenarios_are_rows_of_the_summary_the_report_and_the_workbook_even_without_files():
    scenarios = {"Dearer": {"New": {"price": 1600}}, "Sure <b>": {"gain": 0.05, "model.horizon": 5}}
    result = opened(saved_bytes(cea_engine.run(changed(FLAT, scenarios=scenarios)))).result
    rows = [each["strategies"][1] for each in result.summary()["scenarios"]]
    assert [row["nmb"] for row in rows] == pytest.approx([2000, -5000, 2250])
    assert [row["p_cost_effective"] for row in rows] == pytest.approx([0.6, 0.25, 1], abs=0.025)
    files = result_files(result)
    assert "Sure &lt;b&gt;" in files["report.html"]().decode()
    sheet = openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]()))["Scenarios"]
    assert [cell.value for cell in sheet["A"]][1::2] == ["Base case", *scenarios]
    with pytest.raises(
        InputError, match=r'Scenario "Slip": there is no parameter "New.prize". Did you mean "New.price"'
    ):
        cea_engine.run(changed(FLAT, scenarios={"Slip": {"New.prize": 1}}))


def test_a_number_that_a_distribution_rests_on_cannot_be_moved_behind_its_back():
    settings = changed(FLAT, parameters={"most": 0.08, "gain": "uniform(0, most)"})
    for sections in ({"scenarios": {"More": {"most": 0.2}}}, {"strategies": {"Old": {"most": 0.2}}}):
        with pytest.raises(InputError, match="a distribution rests on it"):
            cea_engine.run(changed(settings, **sections))


def test_the_explorers_sliders_reach_the_break_even_value_and_its_frames_are_plain_runs():
    result = cea_engine.run(changed(FLAT, strategies={"New": {"price": 300, "treated": 1}}))
    explorer = Explorer(result.findings.model(result), viewpoint(result), result.parameters, ["New.price"], "New")
    assert explorer.layout["sliders"][0]["high"] > 1100
    frame, cloud = explorer.frame({"New.price": 1600}), explorer.cloud({"New.price": 1600})
    assert frame["tiles"][-1] == {"label": "Net benefit", "value": "−£5,000", "change": "−£13,000"}
    assert ("Old is best" in frame["verdict"], int(cloud["tile"]["value"][:-1])) == (True, pytest.approx(25, abs=4))
    assert json.dumps([explorer.layout, frame, cloud], allow_nan=False)
    assert "must be from 0 to 0.3" in explorer.frame({"model.discount.cost": 3.5})["problem"]


def test_a_version_1_result_keeps_its_tornado_whether_or_not_it_can_be_run_again():
    result = opened((FIXTURES / "version-1-markov-no-data.cea").read_bytes()).result
    assert result.summary()["one_way"]
