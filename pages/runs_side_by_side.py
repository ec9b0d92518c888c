"""Compare runs: this workspace's runs on the same axes, with the settings that differ."""

import re

import pandas as pd
import streamlit as st

from cea_engine.core.formats import in_words, readable
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.rivals import rivals
from cea_engine.models.analysis_file import flattened
from cea_engine.results.result import Result
from pages.frame.navigation import page
from pages.frame.routes import COMPARE, MODEL
from pages.frame.shown import require_result
from pages.widgets import display

MOST_RUNS = 6


def differences(results: dict[str, Result]) -> Exhibit:
    settings = {
        label: {"data fingerprint": result.fingerprint[:10], **flattened(result.analysis.fit_settings())}
        for label, result in results.items()
    }
    table = pd.DataFrame(settings).fillna("–").rename(lambda key: readable(key.replace(".", ": ")))
    table = table.map(lambda value: in_words(value) if re.fullmatch("[a-z_]+", value) else value)
    return Exhibit("Settings that differ", tables=[table[table.nunique(axis=1) > 1].reset_index(names="Setting")])


with page(COMPARE) as tab:
    shown = require_result(tab)
    analyses = sorted(tab.workspace.analyses, key=lambda work: work is not tab.work)
    runs = {run.file: (work, run) for work in analyses for run in work.runs}
    names = {file: f"{'' if work is tab.work else f'{work.name}, '}{run.label}" for file, (work, run) in runs.items()}
    own = [run.file for run in tab.work.runs][-3:]
    chosen = st.multiselect(
        "Runs, of this analysis or another",
        runs,
        own,
        format_func=names.__getitem__,
        max_selections=MOST_RUNS,
        select_all=False,
        wrap=True,
    )
    if len(chosen) < 2:
        display.alert("Choose two or more runs. To make another, change a setting and run again.", "info")
        MODEL.link("Go to Model")
        st.stop()
    results = {names[file]: runs[file][0].result(runs[file][1]) for file in chosen}
    verdict, curves = rivals(
        "The runs together", {label: result.draws for label, result in results.items()}, viewpoint(shown), "run", "Run"
    )
    display.answer(verdict)
    if len({(result.draws.unit, result.analysis.decision.currency) for result in results.values()}) > 1:
        display.alert(
            "These runs differ in their currency or unit of health, so one willingness to pay does not mean the same "
            "for each."
        )
    display.exhibit(curves)
    display.exhibit(differences(results))
