import numpy as np
import pytest

import cea_engine
from cea_engine import InputError
from cea_engine.models.tree.examples import BLANK, EXAMPLES
from cea_engine.report.files import result_files
from tests.runs.test_saved import opened, saved_bytes
from tests.support import changed

TREE = {
    "kind": "tree",
    "model": {"discount": {"cost": 0.1}},
    "parameters": {"cure": 0.5, "price": 10},
    "nodes": {
        "Treat": {"cost": "price", "next": {"Cured": "cure", "Retry": "rest"}},
        "Retry": {"cost": {"Drugs": "2 * price"}, "year": 1, "next": {"Cured": 0.2, "Failed": "rest"}},
        "Cured": {"effect": 1, "cost": 5, "year": 2},
        "Failed": {"effect": "1/4"},
    },
    "strategies": {"A": {}, "B": {"cure": 0.9, "price": 50}},
}


def test_a_tree_with_branches_that_join_gives_the_sum_over_its_paths():
    for row, cure, price in zip(cea_engine.run(TREE).summary()["base_case"], (0.5, 0.9), (10, 50), strict=True):
        cured = cure + 0.2 * (1 - cure)
        assert row["cost"] == pytest.approx(price + (1 - cure) * 2 * price / 1.1 + 5 * cured / 1.21)
        assert row["effect"] == pytest.approx(cured + (1 - cured) / 4)
        assert row["cost_categories"]["Drugs"] == pytest.approx((1 - cure) * 2 * price / 1.1)


def test_a_leaf_starts_a_cohort_model_older_and_discounted():
    cohort = {
        "model": {"states": ["Well", "Dead"], "cycles": 20, "age": 62, "discount": {"cost": 0.1, "effect": 0.03}},
        "transitions": {"Well": {"Well": "rest", "Dead": "age / 1000"}},
        "costs": {"Well": 70},
        "utilities": {"Well": 0.9},
    }
    alone = cea_engine.run(
        changed({"kind": "markov", "strategies": {"A": {}}, **cohort}, model={"start": {"Well": 1}})
    ).draws
    joined = changed(
        changed(TREE, **cohort), model={"age": 60}, nodes={"Cured": TREE["nodes"]["Cured"] | {"start": "Well"}}
    )
    before, after = (
        cea_engine.run(each).draws for each in (changed(TREE, model={"discount": cohort["model"]["discount"]}), joined)
    )
    np.testing.assert_allclose(after.cost - before.cost, np.array([[0.6, 0.92]]) * alone.cost / 1.1**2)
    np.testing.assert_allclose(after.effect - before.effect, np.array([[0.6, 0.92]]) * alone.effect / 1.03**2)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ({"Treat": {"next": {"Cured": 0.5, "Retry": 0.4}}}, 'branches from "Treat", strategy "A", sum to 0.9'),
        ({"Treat": {"next": {"Curd": 0.5, "Retry": "rest"}}}, 'Did you mean "Cured"'),
        ({"Failed": {"next": {"Retry": 1}}}, "The tree loops"),
        ({"Spare": {}}, 'No branch leads to "Spare"'),
        ({"Cured": {}}, '"Cured" follows nodes in year 0 and 1'),
        ({"Failed": {"start": "Ill"}}, 'no state "Ill"'),
    ],
)
def test_a_faulty_tree_is_explained(nodes, message):
    with pytest.raises(InputError, match=message):
        cea_engine.run(changed(TREE, nodes=nodes))


@pytest.mark.parametrize("settings", [BLANK, EXAMPLES[0].settings])
def test_a_tree_is_saved_and_reported_whole(settings):
    result = cea_engine.run(settings)
    assert (opened(saved_bytes(result)).result.summary(), result.warnings) == (result.summary(), [])
    assert all(make() for make in result_files(result).values())
