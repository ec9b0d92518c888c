import json

import plotly.graph_objects as go
import pytest

import cea_engine
from cea_engine import exhibits
from cea_engine.api import load_and_prepare
from cea_engine.data.export import to_csv
from cea_engine.exhibits.checks import convergence
from cea_engine.exhibits.opinions import second_opinion
from cea_engine.exhibits.results import acceptability, net_benefit, numbers, plane
from cea_engine.models.registry import load_kind
from cea_engine.models.survival.exhibits import subgroups as subgroup_exhibits
from tests.support import SURVIVAL, changed, patients

MARKUP = '<a href="x">%{y}</a>'


@pytest.fixture(scope="module")
def survival_exhibits():
    settings = changed(
        SURVIVAL, data={"labels": {"New therapy": MARKUP}, "covariates": [MARKUP]}, decision={"currency": "<b>"}
    )
    frame = patients().rename(columns={"sex": MARKUP})
    result, prepared = cea_engine.run(settings, frame, conventional=True), load_and_prepare(settings, frame)
    view, subgroups, kind = exhibits.viewpoint(result), result.findings.subgroups, load_kind("survival")
    return [
        net_benefit(result, view, overlay=True),
        acceptability(view),
        plane(view),
        numbers(view),
        *second_opinion(result, view),
        *subgroup_exhibits.baseline_exhibits(result, subgroups, view),
        *convergence(result),
        *kind.data_exhibits(prepared.analysis, prepared.inputs),
        *kind.check_exhibits(result),
        *(subgroup_exhibits.co_clustering_exhibit(result, subgroups, view, by_nmb) for by_nmb in (False, True)),
        subgroup_exhibits.dsi_exhibit(subgroups, view),
        subgroup_exhibits.individuals_exhibit(subgroups, view),
        subgroup_exhibits.profile_exhibit(subgroups, view),
        subgroup_exhibits.covariate_exhibit(subgroups.covariates[MARKUP], view, MARKUP),
    ]


def assert_valid_and_escaped(shown):
    figures = [json.loads(go.Figure(figure.to_dict()).to_json()) for exhibit in shown for figure in exhibit.figures]
    text = json.dumps(figures) + "".join(exhibits.html_table(table) for exhibit in shown for table in exhibit.tables)
    assert "&lt;a href" in text
    assert "<a " not in text
    assert "<b>" not in text
    assert "%{y}" not in json.dumps(figures)


def test_figures_are_valid_plotly_and_users_text_stays_text(survival_exhibits):
    assert_valid_and_escaped(survival_exhibits)


def test_the_overlay_adds_both_conventional_estimates(survival_exhibits):
    assert {"Doubly robust (DR-SL)", "Unadjusted"} <= {trace["name"] for trace in survival_exhibits[0].figures[0].data}


def test_a_formula_in_a_download_stays_text():
    assert (
        to_csv(patients().head(1).assign(patient="=1+1", cost=-5)[["patient", "cost"]]) == b"patient,cost\n'=1+1,-5\n"
    )
