"""Compare runs: this workspace's runs on the same axes, with the settings that differ."""

import re

import pandas as pd
import streamlit as st

from cea_engine.analysis_file import flattened
from cea_engine.exhibits import Exhibit, viewpoint
from cea_engine.exhibits.rivals import rivals
from cea_engine.formats import in_words, readable
from cea_engine.result import Result
from pages.shared import display
from pages.shared.frame import page
from pages.shared.routes import COMPARE, MODEL
from pages.shared.shown import require_result

MOST_RUNS = 6


def differences(results: dict[str, Result]) -> Exhibit:
    settings = {
        label: {"data fingerprint": result.fingerprint[:10], **flattened(result.analysis.fit_settings())}
        for label, result in results.items()
    }
    table = pd.DataFrame(settings).fillna("–").rename(lambda key: readable(key.replace(".", ": ")))
    table = table.map(lambda value: in_words(value) if re.fullmatch("[a-z_]+", value) else value)
    return Exhibit("Settings that differ", tables=[table[table.nunique(axis=1) > 1].reset_index(names="Setting")])


with page(COMPARE) as workspace:
    shown = require_result(workspace)
    runs = {run.key: run for run in workspace.runs}
    alike = [key for key, run in runs.items() if run.draft.get("kind") == shown.analysis.kind]
    chosen = st.multiselect(
        "Runs",
        runs,
        alike[-3:],
        format_func=lambda key: runs[key].label,
        max_selections=MOST_RUNS,
        select_all=False,
        wrap=True,
    )
    if len(chosen) < 2:
        display.alert("Choose two or more runs. To make another, change a setting and run again.", "info")
        MODEL.link("Go to Model")
        st.stop()
    results = {
        f"Run {runs[key].number}{'' if runs[key].converged else ' (not converged)'}": workspace.result(key)
        for key in chosen
    }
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
