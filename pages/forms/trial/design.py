"""The fields that say how a trial was run."""

from functools import partial

import streamlit as st

from cea_engine.data.labels import labels
from cea_engine.data.table import Table, match_key
from cea_engine.models.trial.spec import MOST_VISITS
from pages.forms.role_fields import no_longer_covariates
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.fields import Form

COLUMNS = {
    "cluster": (
        "Cluster or centre",
        "The practice, hospital or other group that each patient was randomised or treated in.",
    ),
    "death_time": (
        "Time of death",
        "In the visits' unit, and blank for the living. Utility is 0 and costs stop from then.",
    ),
    "imputation": ("Imputation number", "For multiple imputations stacked in one file, as from Stata, mice or SPSS."),
}
BASELINE_COSTS = {
    "include": "Count them: they are part of the treatment",
    "exclude": "Leave them out: they came before it",
    "adjust": "Leave them out, and adjust for them",
}


def time_fields(form: Form, path: str, times: dict[str, float | None], noun: str = "") -> None:
    """A field for the time of each column or visit."""

    def store(name: str, typed: float | None) -> dict[str, float]:
        return {key: time for key, time in (times | {name: typed}).items() if time is not None}

    for index, (name, time) in enumerate(times.items()):
        if index % 6 == 0:
            row = st.columns(6, vertical_alignment="bottom")
        with row[index % 6]:
            label, shown = display.md(f"Time of {noun}{name}"), None if time is None else float(time)
            form.bind(
                st.number_input,
                path,
                label,
                shown,
                name=name,
                value=None,
                min_value=0.0,
                step=1.0,
                format="%g",
                store=partial(store, name),
            )


def visit_time_fields(form: Form, table: Table) -> None:
    """A visit's code stands for its time until another is given."""
    visit = form.value("data.visit")
    levels = list(labels(table, visit).cat.categories) if visit in table.columns else []
    given = {match_key(code): time for code, time in (form.value("data.visit_times") or {}).items()}
    if 0 < len(levels) <= MOST_VISITS:
        st.caption(f"{label_of('data.visit_times')}, in {form.value('data.time_unit') or 'the time unit'}")
        own = {level: float(level) if level.replace(".", "", 1).isdecimal() else None for level in levels}
        time_fields(
            form, "data.visit_times", {level: given.get(match_key(level), own[level]) for level in levels}, "visit "
        )


def design_fields(form: Form, table: Table, has_visit_costs: bool) -> None:
    st.subheader("How the study was run", anchor=False)
    for column, (key, (label, hint)) in zip(st.columns(3), COLUMNS.items(), strict=True):
        with column:
            path = f"data.{key}"
            form.choice(
                path,
                label,
                table.columns,
                optional=True,
                placeholder="None",
                help=hint,
                then=partial(no_longer_covariates, form, path),
            )
    randomised, baseline, subgroups = st.columns(3, vertical_alignment="bottom")
    with randomised:
        form.switch(
            "data.randomised",
            "Treatment was randomised",
            help="If not, the covariates are adjusted for by weighting too.",
        )
    with baseline:
        if has_visit_costs or form.value("data.baseline_cost"):
            form.choice(
                "data.baseline_cost",
                label_of("data.baseline_cost"),
                BASELINE_COSTS,
                optional=True,
                placeholder="Not yet decided: counted",
            )
    with subgroups:
        hint = "Baseline columns that the analysis plan named. A number is split into quarters."
        form.several("data.subgroups", "Prespecified subgroups", table.columns, placeholder="None", help=hint)
