"""LibreOffice works the exported models out, and must get what the engine does."""

import io
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cea_engine
from cea_engine.curves.families import CURE, STANDARD
from cea_engine.curves.in_use import Member
from cea_engine.formulas.sensitivity import base_case
from cea_engine.models.markov.examples import EXAMPLES as COHORTS
from cea_engine.models.tree.examples import EXAMPLES as TREES
from cea_engine.report.disclosure import releasable
from cea_engine.report.files import live_model
from tests.models.partitioned.test_partitioned import MODEL, trial
from tests.models.tree.test_tree import TREE
from tests.runs.test_saved import HOSTILE, opened
from tests.support import FIXTURES, changed

FEW = {"draws": 100}
EVERYTHING = {
    "kind": "markov",
    "title": HOSTILE[0],
    "model": {
        "states": ["Well", HOSTILE[0], "Dead"],
        "start": {"Well": "rest", HOSTILE[0]: "0.1 * male"},
        "tunnels": {HOSTILE[0]: 4},
        "cycles": 15,
        "cycle_years": 0.5,
        "counting": "simpson",
        "discount": {"cost": 0.05, "effect": 0.02},
        "utility_norms": "table",
        **FEW,
    },
    "population": {"file": "people.csv"},
    "life_table": {"file": "life.csv"},
    "norms": {"file": "norms.csv"},
    "tables": {
        "steps": {"at": [0, 3, 8], "values": [0.1, 0.2, 0.15]},
        "slope": {"at": [70, 50, 60], "values": [900, 100, 300], "interpolate": True},
    },
    "parameters": {
        "price": 100,
        "p1": "beta(20, 80)",
        "R": "lognormal(estimate=0.7, lower=0.5, upper=0.9)",
        "r": 1,
        "dying": "rate_to_prob(risk * mortality(age))",
        "odd": "-2^2 + expit(logit(0.3)) + pnorm(qnorm(0.2)) + floor(2.5) + sqrt(abs(-4)) "
        "+ min(1, max(0, cycle)) - (1 - 2)",
    },
    "inputs": {"price": {"label": HOSTILE[0], "source": HOSTILE[0], "unit": HOSTILE[0]}},
    "transitions": {
        "Well": {"Well": "rest", HOSTILE[0]: "apply_hr(lookup(steps, cycle), r)", "Dead": "dying"},
        HOSTILE[0]: {
            HOSTILE[0]: "rest",
            "Well": "apply_or(p1, 1 / (1 + time_in_state))",
            "Dead": "rate_to_prob(2 * prob_to_rate(dying) + prob_to_rate(0.1, 5))",
        },
    },
    "costs": {
        "Well": {"Drugs": "price * ifelse(cycle < 4, 2, 1)", "Care": "lookup(slope, age) + odd"},
        HOSTILE[0]: "1000 / (1 + time_in_state) * exp(log(2))",
    },
    "utilities": {"Well": 0.9, HOSTILE[0]: '0.5 + 0.1 * (sex == "Male")'},
    "one_off": {
        "start_cost": "start_age + price",
        "costs": {HOSTILE[0]: {"Dead": "500 * time_in_state"}},
        "effects": {"Well": {HOSTILE[0]: -0.05}},
    },
    "strategies": {"it's {A}": {}, HOSTILE[1]: {"price": "3 * price", "r": "R"}},
}
THEN_STATES = changed(
    TREE,
    model={"states": ["Well", "Dead"], "cycles": 12, "discounting": "cycle_start", "utility_norms": "ara_brazier"},
    population={"file": "people.csv", "unused": ["risk"]},
    nodes={"Cured": {"cost": "start_age", "year": 2, "start": {"Well": "0.9 - 0.1 * male", "Dead": "rest"}}},
    transitions={"Well": {"Well": "rest", "Dead": "age / 1000"}},
    costs={"Well": "price"},
    utilities={"Well": 0.9},
    one_off={"start_cost": 77},
)
PRICED = changed(
    MODEL,
    model={"horizon": 15, "cycle_years": 0.25, **FEW},
    parameters={"price": 100},
    costs={"progression_free": "price * (cycle < 8)"},
    one_off={"death_cost": 500, "start_cost": 9},
)
BY_EVENTS = {
    "kind": "markov",
    "data": MODEL["data"],
    "curves": {"progression": "gengamma", "after_progression": "weibull"},
    "model": {"states": ["Free", "Ill", "Dead"], "start": {"Free": 1}, "tunnels": {"Ill": 3}, "cycles": 12, **FEW},
    "parameters": {"price": 100},
    "transitions": {
        "Free": {"Free": "rest", "Ill": "event_prob(progression, cycle * cycle_years)"},
        "Ill": {"Ill": "rest", "Dead": "event_prob(after_progression, time_in_state)"},
    },
    "costs": {"Free": "price"},
    "utilities": {"Free": 0.8, "Ill": 0.5},
    "strategies": {"Old": {}, "New": {}},
}
AGED, WANING = {"age": 62.5, "male": 0.4, "utility_norms": "ara_brazier"}, {"start_year": 2, "end_year": 6}


def curves(overall, free, **more):
    return changed(
        PRICED,
        curves={"overall": overall, "progression_free": free, **more},
        model=AGED,
        life_table={"file": "life.csv"},
    )


MODELS = {
    "every feature of a cohort model": EVERYTHING,
    "the four-state example": changed(COHORTS[0].settings, model=FEW),
    "a tree": TREE,
    "the tree example": changed(TREES[0].settings, model=FEW),
    "a tree into states": THEN_STATES,
    "curves in a cohort model": BY_EVENTS,
    "averaged curves": changed(
        curves("average", "average", population_mortality="floor", waning=WANING),
        comparators={"Third": {"versus": "New", "overall": 1.2}},
    ),
    "added mortality": curves("weibull", "gamma", population_mortality="additive"),
    "every family": PRICED,
    "time on treatment": changed(
        curves("gompertz", "mspline", on_treatment="loglogistic"),
        data={"on_treatment": {"time": "treated", "event": "ended"}},
        costs={"on_treatment": "price"},
        sampler={"chains": 1, "iterations": 100},
    ),
}


def fitted(name, settings):
    frame = trial(300)
    if name == "every family":
        frame.loc[::5, ["os", "died"]] = 12, 0  # so that some are cured
    result = cea_engine.run(settings, frame.assign(treated=0.8 * frame["pfs"]) if "data" in settings else None)
    if name != "every family":
        return result
    found, members = result.findings, {}
    for endpoint, own in found.fits.items():
        working = [each for each in own.candidates if not each.problem]
        members[endpoint] = [Member(replace(each, weight=1 / len(working))) for each in working]
    assert {each.candidate.family for own in members.values() for each in own} >= {*STANDARD, *CURE, "spline_normal_3"}
    found = replace(found, curves=replace(found.curves, members=members))
    return replace(result, findings=replace(found, base=base_case(found.rebuilt(result.analysis))))


@pytest.fixture(scope="module")
def worked_out(tmp_path_factory):
    """By model: its result, the input that was doubled, and the workbook as exported and as changed."""
    if not shutil.which("soffice") and not os.environ.get("CI"):
        pytest.skip("These tests need LibreOffice.")
    folder, found, ages = tmp_path_factory.mktemp("workbooks"), {}, np.arange(50, 111)
    people = {"age": [60, 60, 71], "sex": ["Male", "Female", "Male"], "risk": [1, 2, 1], "weight": [3, 2, 1]}
    pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
    pd.DataFrame({"age": ages, "Male mx": ages / 400, "Female mx": ages / 900}).to_csv(folder / "life.csv", index=False)
    pd.DataFrame({"age": [50, 63, 75], "utility": [0.9, 0.8, 0.7]}).to_csv(folder / "norms.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for number, (name, settings) in enumerate(MODELS.items()):
            result = fitted(name, settings)
            model = result.findings.model(result)
            moved = "price" if model.users("price") else result.price().input
            (folder / f"{number}.xlsx").write_bytes(content := live_model(result)())
            book = openpyxl.load_workbook(io.BytesIO(content))
            for label, value, *_ in book["Inputs"].iter_rows(min_row=2):
                value.value *= 2 if label.value == model.inputs[moved].label else 1
            book["Inputs"]["B4"] = 0.08  # the discount rate for effects
            book.save(folder / f"{number}-changed.xlsx")
            found[name] = result, moved, folder / "out" / str(number)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *folder.glob("*.xlsx")]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return found


def totals_in(path, count):
    book = openpyxl.load_workbook(path, data_only=True)
    assert [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "e"] == []
    rows = list(book["Results"].iter_rows(min_row=2, max_row=count + 1, values_only=True))
    return np.array([row[1:3] for row in rows], float).T, rows


def test_libreoffice_gets_the_base_case_and_follows_a_changed_input(worked_out):
    for name, (result, moved, stem) in worked_out.items():
        released, base = releasable(result), result.findings.base.draws
        model, count = released.findings.model(released), len(base.strategies)
        totals, rows = totals_in(f"{stem}.xlsx", count)
        own = model.base_draws()  # on rounded knots, where there are any
        np.testing.assert_allclose(totals, [own.cost[0], own.effect[0]], rtol=1e-8, err_msg=name)
        np.testing.assert_allclose([row[6] for row in rows], base.nmb(25_000)[0], rtol=2e-3, err_msg=name)
        assert [(row[0], row[9]) for row in rows] == [(strategy, "yes") for strategy in base.strategies], name

        position = {moved: 2 * model.inputs[moved].base} | {"model.discount.effect": 0.08}
        other = model.base_draws({key: value for key, value in position.items() if key in model.inputs})
        totals, rows = totals_in(f"{stem}-changed.xlsx", count)
        np.testing.assert_allclose(totals, [other.cost[0], other.effect[0]], rtol=1e-8, err_msg=name)
        assert "no" in [row[9] for row in rows], name


def test_users_text_is_never_a_formula_and_inputs_are_named(tmp_path):
    settings = changed(TREE, inputs=EVERYTHING["inputs"], strategies={HOSTILE[0]: {}}) | {"title": HOSTILE[0]}
    book = openpyxl.load_workbook(io.BytesIO(live_model(cea_engine.run(settings))()))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == HOSTILE[0]} == {"s"}
    assert {"price", "cure", "B.price", "discount_cost", "wtp"} <= set(book.defined_names)
    assert any(cell.data_type == "f" and "B.price" in cell.value for cell in cells)


def test_a_model_that_cannot_be_exported_says_why():
    earlier = opened((FIXTURES / "version-1-markov.cea").read_bytes()).result
    assert "saved by an earlier version" in live_model(earlier)
    long = {"states": ["A", "B"], "start": {"A": 1}, "cycles": 2000, "tunnels": {"A": 1000}}
    settings = {"kind": "markov", "model": long, "utilities": {"A": 1}, "strategies": {"One": {}}}
    assert "more than a spreadsheet handles well" in live_model(cea_engine.run(settings))
