"""Subgroups: for whom does it pay?"""

import streamlit as st

from cea_engine.formats import readable
from cea_engine.kinds import load_kind
from cea_engine.result import Result
from cea_engine.runs.launch import extend_run
from cea_engine.runs.workspace import Workspace
from cea_engine.survival import subgroup_exhibits as exhibits
from cea_engine.survival.subgroup_verdict import subgroups_in_view, verdict
from pages.shared import display
from pages.shared.frame import page
from pages.shared.progress import follow_settling
from pages.shared.routes import RUN, SUBGROUPS
from pages.shared.shown import require_details


def _say_if_provisional(workspace: Workspace, result: Result) -> None:
    """An unconverged answer has a louder warning of its own."""
    run = workspace.find_run(workspace.shown)
    if result.settled or not result.diagnostics.converged or run is None:
        return
    if job := workspace.settling_job(run.key):
        follow_settling(job)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The model has not converged, so hidden clusters are provisional.", width="content")
        if result.extendable and st.button("Sample on", icon=":material/more_time:", disabled=workspace.busy):
            extend_run(workspace, run)
            RUN.go()


with page(SUBGROUPS) as workspace:
    result = require_details(workspace, SUBGROUPS, "Subgroups are found only in a survival analysis.")
    subgroups, view = subgroups_in_view(result)
    display.answer(verdict(subgroups, view))
    _say_if_provisional(workspace, result)
    if forests := exhibits.baseline_exhibits(result, subgroups, view):
        plot, number = st.container(), 0
        if len(forests) > 1:
            number = st.selectbox(
                "Covariates shown, the clearest differences first",
                range(len(forests)),
                format_func=lambda index: f"Set {index + 1} of {len(forests)}",
                width=320,
            )
        with plot:
            display.exhibit_with_tables_away(forests[number], "The numbers behind this plot")
        covariates = list(subgroups.by_covariate)
        notable = [
            *subgroups.effect_modifiers(workspace.result(str(workspace.shown)).analysis.decision.wtp),
            *covariates,
        ]
        st.header("One covariate, at any willingness to pay", anchor=False)
        chosen = st.selectbox("Covariate", covariates, covariates.index(notable[0]), readable, width=320)
        display.exhibit(exhibits.covariate_exhibit(subgroups, view, chosen), titled=False)
    display.exhibit(exhibits.profile_exhibit(subgroups, view))

    graph = st.container()
    colouring = st.radio("Colour patients by", ["Cluster", "Net benefit"], horizontal=True)
    with graph:
        display.exhibit(exhibits.co_clustering_exhibit(result, subgroups, view, by_nmb=colouring == "Net benefit"))
    display.exhibit(exhibits.individuals_exhibit(subgroups, view))
    for name, content in load_kind(result.analysis.kind).downloads(result).items():
        st.download_button(
            "Download each patient's cluster and net benefit",
            content,
            name,
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
    display.exhibit(exhibits.dsi_exhibit(subgroups, view))
