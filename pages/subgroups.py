"""Subgroups: for whom does it pay?"""

import streamlit as st

from cea_engine.core.formats import readable
from cea_engine.decision.groups import Groups
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.groups import covariate_exhibit
from cea_engine.models.registry import load_kind
from cea_engine.models.survival.exhibits import subgroups as exhibits
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.findings.subgroup_verdict import as_fitted, verdict
from cea_engine.models.trial.exhibits.overview import subgroup_exhibits
from cea_engine.models.trial.findings.record import TrialFindings
from cea_engine.models.trial.findings.subgroups import against_control
from cea_engine.results.result import Result
from pages.frame.navigation import page
from pages.frame.progress import follow_settling
from pages.frame.routes import SUBGROUPS
from pages.frame.session import Tab
from pages.frame.shown import require_topic, sample_on
from pages.widgets import display
from pages.widgets.actor import download_button


def _say_if_provisional(tab: Tab, result: Result) -> None:
    """An unconverged answer has a louder warning of its own."""
    run = tab.run
    if result.settled or not result.diagnostics.converged or run is None or tab.link:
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


def _by_covariate(forests: list[Exhibit], covariates: dict[str, Groups], notable: list[str], view: Viewpoint) -> None:
    if not forests:
        return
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
    names = list(covariates)
    st.header("One covariate, at any willingness to pay", anchor=False)
    chosen = st.selectbox("Covariate", names, names.index(notable[0]) if notable else 0, readable, width=320)
    display.exhibit(covariate_exhibit(covariates[chosen], view, chosen), titled=False)


def _of_a_trial(result: Result) -> None:
    subgroups, opening = TrialFindings.of(result).subgroups, st.container()
    assert subgroups is not None
    strategies = list(subgroups.by_strategy)
    strategy = st.selectbox("Strategy", strategies, width=320) if len(strategies) > 1 else strategies[0]
    view = against_control(result, strategy)
    with opening:
        display.answer(subgroups.verdict(view))
    _by_covariate(subgroup_exhibits(result, subgroups, strategy), subgroups.by_strategy[strategy], [], view)


def _of_survival(tab: Tab, result: Result) -> None:
    subgroups, view = SurvivalFindings.of(result).subgroups, as_fitted(result)
    display.answer(verdict(subgroups, view))
    _say_if_provisional(tab, result)
    assert tab.run is not None
    # At the run's own κ, so that the choice does not jump as κ moves.
    notable = list(subgroups.effect_modifiers(tab.work.result(tab.run).analysis.decision.wtp))
    _by_covariate(exhibits.baseline_exhibits(result, subgroups, view), subgroups.covariates, notable, view)
    display.exhibit(exhibits.profile_exhibit(subgroups, view))

    graph = st.container()
    colouring = st.radio("Colour patients by", ["Cluster", "Net benefit"], horizontal=True)
    with graph:
        display.exhibit(exhibits.co_clustering_exhibit(result, subgroups, view, by_nmb=colouring == "Net benefit"))
    display.exhibit(exhibits.individuals_exhibit(subgroups, view))
    for name, content in load_kind(result.analysis.kind).downloads(result).items():
        download_button("Download each patient's cluster and net benefit", content, name)
    display.exhibit(exhibits.dsi_exhibit(subgroups, view))


with page(SUBGROUPS) as tab:
    otherwise = "Subgroups are found in a survival analysis, and in a trial that names some on its Data page."
    shown = require_topic(tab, SUBGROUPS, otherwise)
    _of_a_trial(shown) if isinstance(shown.findings, TrialFindings) else _of_survival(tab, shown)
