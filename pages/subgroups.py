"""Subgroups: for whom does it pay?"""

import streamlit as st

from cea_engine.formats import readable
from cea_engine.kinds import load_kind
from cea_engine.survival import subgroup_exhibits as exhibits
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import SUBGROUPS
from pages.shared.shown import require_details

with page(SUBGROUPS) as workspace:
    result = require_details(workspace, SUBGROUPS, "Subgroups are found only in a survival analysis.")
    subgroups, view = exhibits.subgroups_in_view(result)
    display.answer(exhibits.verdict(subgroups, view, result.diagnostics.converged))
    display.explanation(f"Every net benefit on this page is {view.order[1]} minus {view.order[0]}, per patient.")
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

    if covariates := list(subgroups.by_covariate):
        st.header("By what was known at baseline", anchor=False)
        notable = subgroups.effect_modifiers(workspace.result(str(workspace.shown)).analysis.decision.wtp) or covariates
        chosen = st.selectbox("Covariate", covariates, covariates.index(notable[0]), readable, width=320)
        display.exhibit(exhibits.covariate_exhibit(subgroups, view, chosen), titled=False)
