"""Subgroups: for whom does it pay?"""

import streamlit as st

from cea_engine.core.formats import readable
from cea_engine.models.registry import load_kind
from cea_engine.models.survival.exhibits import subgroups as exhibits
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.findings.subgroup_verdict import as_fitted, verdict
from cea_engine.results.result import Result
from pages.frame.navigation import page
from pages.frame.progress import follow_settling
from pages.frame.routes import SUBGROUPS
from pages.frame.session import Tab
from pages.frame.shown import require_topic, sample_on
from pages.widgets import display


def _say_if_provisional(tab: Tab, result: Result) -> None:
    """An unconverged answer has a louder warning of its own."""
    run = tab.run
    if result.settled or not result.diagnostics.converged or run is None:
        return
    if job := tab.work.settling_job(run):
        follow_settling(job)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The model has not converged, so hidden clusters are provisional.", width="content")
        if result.extendable and st.button(
            "Sample on", icon=":material/more_time:", disabled=bool(tab.workspace.running)
        ):
            sample_on(tab, run)


with page(SUBGROUPS) as tab:
    result = require_topic(tab, SUBGROUPS, "Subgroups are found only in a survival analysis.")
    subgroups, view = SurvivalFindings.of(result).subgroups, as_fitted(result)
    display.answer(verdict(subgroups, view))
    _say_if_provisional(tab, result)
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
        covariates = list(subgroups.covariates)
        assert tab.run is not None
        notable = [*subgroups.effect_modifiers(tab.work.result(tab.run).analysis.decision.wtp), *covariates]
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
