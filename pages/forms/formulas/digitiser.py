"""Takes the curves that a user clicks on a figure, and keeps them as the analysis's two files."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.notices import reported
from pages.widgets.scripts import mount

FILES = {"file": "clicked-curves.csv", "at_risk_file": "typed-numbers-at-risk.csv"}


def _at_risk(curve: dict[str, Any]) -> pd.DataFrame:
    try:
        times, counts = (np.array(re.findall(r"[^\s,;]+", str(curve[key])), float) for key in ("times", "at_risk"))
        return (
            pd.DataFrame({"time": times, "at_risk": counts})
            if counts.size
            else pd.DataFrame(columns=["time", "at_risk"])
        )
    except ValueError:
        raise InputError(
            "The times and the numbers at risk must be two lists of numbers, of one length.", "Separate them by spaces."
        ) from None


def _take(work: NamedAnalysis, curve: dict[str, Any]) -> None:
    """It joins the curves clicked so far, in place of any of the same arm and endpoint."""
    names = {"endpoint": str(curve["endpoint"]), "arm": " ".join(str(curve["arm"]).split())}
    points = pd.DataFrame(np.array(curve["points"], float).round(4), columns=["time", "survival"])
    tables = {"file": points, "at_risk_file": _at_risk(curve)}
    for key, rows in tables.items():
        rows = rows.assign(**names)[[*names, *rows.columns]]
        if work.draft.get(f"published.{key}") == FILES[key]:
            earlier = pd.read_csv(
                io.BytesIO(work.content(FILES[key])), dtype=dict.fromkeys(names, str), keep_default_na=False
            )
            rows = pd.concat([earlier[(earlier[list(names)] != pd.Series(names)).any(axis=1)], rows])
        if len(rows):
            work.attach("published", FILES[key], rows.to_csv(index=False).encode(), key)
    st.session_state["curves taken"] = st.session_state.get("curves taken", 0) + 1


def digitiser(work: NamedAnalysis) -> None:
    key = f"digitiser:{work.id}"

    @reported
    def clicked() -> None:
        if curve := st.session_state[key].get("curve"):
            _take(work, curve)

    mount("digitiser", key=key, data={"taken": st.session_state.get("curves taken", 0)}, on_curve_change=clicked)
