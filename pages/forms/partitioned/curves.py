"""The fields that choose a partitioned model's curves."""

from functools import partial

import pandas as pd
import streamlit as st

from cea_engine.curves.spec import AVERAGE
from cea_engine.curves.splines import MSPLINE, TITLES
from cea_engine.data.table import Table
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.formulas.files import FOUND, optional_files
from pages.widgets import display
from pages.widgets.fields import Form
from pages.widgets.grids import cell_text, cell_value, grid, rows_not_in_use, text_frame

BELIEF = {
    "arm": "Arm",
    "from_year": "Of those alive at year",
    "to_year": "Alive at year",
    "survival": "Share",
    "lower": "95% from",
    "upper": "95% to",
}


def _waning_fields(form: Form) -> None:
    waning = form.value("curves.waning") or {}

    def store(key: str, year: float | None) -> dict[str, float] | None:
        if year is None:
            return None
        both = {"start_year": year, "end_year": year} | waning | {key: year}
        return both if both["start_year"] <= both["end_year"] else dict.fromkeys(both, year)

    for key, label in (("start_year", "Effect wanes from year"), ("end_year", "Gone by year")):
        shown = None if waning.get(key) is None else float(waning[key])
        form.bind(
            st.number_input,
            "curves.waning",
            label,
            shown,
            name=key,
            value=None,
            min_value=0.0,
            step=1.0,
            format="%g",
            placeholder="Never",
            store=partial(store, key),
        )


def curve_fields(work: NamedAnalysis, endpoint: str) -> None:
    form = Form(work)
    with st.container(horizontal=True):
        form.choice(f"curves.{endpoint}", "Curve", {AVERAGE: "Average of the plausible", **TITLES}, width=250)
        form.choice(
            "curves.fit",
            "Fit",
            {"by_arm": "Each arm apart", "joint": "Jointly"},
            help="Jointly, the arms differ only by a treatment effect.",
        )
        how = {"floor": "As a floor", "additive": "Added"}
        form.choice("curves.population_mortality", "Population mortality", how, optional=True, placeholder="None")
        _waning_fields(form)


def _registry_fields(form: Form, table: Table) -> None:
    with st.container(horizontal=True):
        for key, label in (
            ("start", "From year"),
            ("stop", "To year"),
            ("at_risk", "Alive at the first"),
            ("survivors", "Alive at the second"),
        ):
            form.choice(f"registry.{key}", label, table.columns, **FOUND)
        form.choice(
            "registry.arm",
            "They are like the arm",
            list(form.value("strategies")),
            optional=True,
            placeholder="The comparator",
        )


def _beliefs_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        return text_frame(
            [[each.get(key) for key in BELIEF] for each in work.draft.get("curves.mspline.beliefs", [])],
            list(BELIEF.values()),
        )

    def write(after: pd.DataFrame) -> None:
        rows = (dict(zip(BELIEF, row, strict=True)) for row in after.itertuples(index=False) if all(row[2:]))
        work.edit(
            "curves.mspline.beliefs",
            [{key: text if key == "arm" else cell_value(text) for key, text in row.items() if text} for row in rows],
        )

    grid(work, "Experts' beliefs", read, write, choices={"Arm": list(work.draft.get("strategies", {}))})


def mspline_fields(work: NamedAnalysis) -> None:
    if MSPLINE not in work.draft.get("curves", {}).values() and not work.draft.get("registry"):
        return
    with st.expander("M-spline: knots, registry counts and experts' beliefs"):
        knots = ", ".join(map(cell_text, work.draft.get("curves.mspline.extra_knots", [])))
        Form(work).bind(
            st.text_input,
            "curves.mspline.extra_knots",
            "Knots beyond the data (years)",
            knots,
            store=lambda text: [cell_value(part) for part in text.replace(",", " ").split()] or None,
            placeholder="Automatic",
            help="The hazard is constant after the last.",
        )
        display.explanation("An expert's belief about overall survival, as a share such as 0.2, with its 95% interval.")
        _beliefs_grid(work)
        for sentence in rows_not_in_use(work):
            display.alert(sentence)
        optional_files(
            work,
            {"registry": ("Registry counts", "A row a period: start, stop, at risk and survivors.", _registry_fields)},
        )
