"""The Data page of a trial analysis."""

from functools import partial

import streamlit as st

from cea_engine.core.errors import listing
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.table import Table
from cea_engine.data.visit_names import timed
from cea_engine.models.trial.examples import template
from cea_engine.models.trial.reading.guess import guess_trial
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.column_table import append_to, column_table, questions
from pages.forms.role_fields import (
    arm_fields,
    begin_roles,
    covariate_fields,
    missing_covariates_field,
    new_arms,
    time_unit_field,
)
from pages.forms.trial.design import design_fields, time_fields, visit_time_fields
from pages.forms.trial.scoring import scored_table, unit_cost_fields
from pages.widgets import display
from pages.widgets.edits import editing
from pages.widgets.fields import Form
from pages.widgets.uploads import file_section

ROLES = {
    "treatment": "Treatment",
    "id": "Patient id",
    "cost": "Cost",
    "costs": "Cost",
    "effect": "Effect",
    "utilities": "Utility",
    "utility": "Utility",
    "visit": "Visit",
    "resources": "Resource count",
    "cluster": "Cluster or centre",
    "death_time": "Time of death",
    "imputation": "Imputation number",
    "covariates": "Baseline covariate",
    "subgroups": "Subgroup",
}
RIVALS = {
    "effect": ("utilities", "utility", "visit", "visit_times"),
    "utilities": ("effect", "effect_unit", "higher_is_better"),
    "visit": ("effect", "utilities", "costs", "visit_times", "higher_is_better"),
}
LAYOUTS = {
    "effect": "One effect a patient",
    "utilities": "Utilities, a column a visit",
    "utility": "Utilities, a row a visit",
}


def _layout_field(work: NamedAnalysis) -> str:
    chosen = next((key for key in LAYOUTS if work.draft.get(f"data.{key}")), None)
    st.session_state["layout"] = chosen or st.session_state.get("layout", "effect")

    def clear_effect() -> None:
        for key in (
            *LAYOUTS,
            "visit",
            "visit_times",
            "higher_is_better",
            "effect_unit",
            *["costs"] * (st.session_state["layout"] == "utility"),
        ):
            work.edit(f"data.{key}", None)

    return str(
        st.radio(
            "How is health recorded?",
            list(LAYOUTS),
            format_func=LAYOUTS.__getitem__,
            key="layout",
            horizontal=True,
            on_change=editing(work, clear_effect),
        )
    )


def _timed(
    form: Form, columns: list[str], known: dict[str, float] | None, step: float = 1.0
) -> dict[str, float] | None:
    """Times as already given, else from the names, else `step` apart in order."""
    unit = form.value("data.time_unit") or "months"
    named = {
        name: (timed(name).time, YEARS_PER_UNIT[timed(name).unit or unit] / YEARS_PER_UNIT[unit]) for name in columns
    }
    guessed = {
        name: step * index if time is None else round(time * scale, 4)
        for index, (name, (time, scale)) in enumerate(named.items())
    }
    return {name: (known or {}).get(name, time) for name, time in guessed.items()} or None


def _assign(form: Form, table: Table, key: str, column: str) -> None:
    work, by_visit = form.work, bool(form.value("data.visit"))
    if key == "cost" and not by_visit:
        costs = [*filter(None, [form.value("data.cost")]), *(form.value("data.costs") or {}), column]
        work.edit("data.costs", _timed(form, costs, form.value("data.costs"), 0.0) if costs[1:] else None)
        work.edit("data.cost", None if costs[1:] else column)
    elif key == "resources" and by_visit:
        append_to(work, key, column)
    elif key == "resources" or (key == "utilities" and not by_visit):
        known = form.value(f"data.{key}") or {}
        times = _timed(form, [*known, column], known if isinstance(known, dict) else None, float(key == "utilities"))
        work.edit(f"data.{key}", times)
    elif key in ("covariates", "subgroups"):
        append_to(work, key, column)
    else:
        work.edit("data.utility" if key == "utilities" else f"data.{key}", column)
    for rival in RIVALS.get(key, ()):
        work.edit(f"data.{rival}", None)
    if key == "treatment":
        new_arms(form, table)


def _cost_field(form: Form, table: Table, layout: str) -> None:
    if layout == "utility":
        form.choice("data.cost", "Cost since the last visit", table.columns, optional=True)
        return
    single, by_visit = form.value("data.cost"), form.value("data.costs")

    def store(columns: list[str]) -> dict[str, float] | None:
        form.work.edit("data.cost", columns[0] if len(columns) == 1 else None)
        return _timed(form, columns, by_visit, step=0.0) if len(columns) > 1 else None

    chosen = [single] if single else list(by_visit or {})
    form.bind(
        st.multiselect,
        "data.costs",
        "Cost",
        chosen,
        options=list(dict.fromkeys([*table.columns, *chosen])),
        store=store,
        select_all=False,
        wrap=True,
        help="One column of totals, or several to add up. Their times matter only for discounting.",
    )


def _resource_field(form: Form, table: Table, layout: str) -> list[str]:
    known = form.value("data.resources")
    known = dict.fromkeys(known, 0.0) if isinstance(known, list) else known
    return form.several(
        "data.resources",
        "Counts of resources, to be priced (optional)",
        table.columns,
        store=lambda columns: (columns or None) if layout == "utility" else _timed(form, columns, known, step=0.0),
        placeholder="None",
        help="Such as visits or nights in hospital. A table of unit costs turns them into money.",
    )


def _effect_fields(form: Form, table: Table, layout: str) -> None:
    if layout == "effect":
        form.choice("data.effect", "Effect", table.columns)
        form.text(
            "data.effect_unit",
            "One unit of it is called",
            store=lambda name: name or None,
            placeholder="QALY, hospital day, …",
        )
        form.switch("data.higher_is_better", "Higher is better")
    elif layout == "utilities":
        known = form.value("data.utilities")
        form.several(
            "data.utilities",
            "Utilities",
            table.columns,
            store=lambda columns: _timed(form, columns, known),
            help="QALYs are the area under them. After a death enter 0, or give its time below.",
        )
    else:
        form.choice("data.id", "Patient id", table.columns)
        form.choice("data.visit", "Visit", table.columns, then=lambda: form.work.edit("data.visit_times", None))
        form.choice("data.utility", "Utility", table.columns)


def data_form(work: NamedAnalysis) -> bool:
    table = file_section(
        work, "Trial file: arm, cost, and an effect or utilities, with any baseline covariates", template=template
    )
    if table is None:
        return False
    table = scored_table(work, table)
    begin_roles(work, table, guess_trial, (*ROLES, "categorical"))
    form, answers = Form(work), work.draft.get("eq5d.answers", {}).values()
    scored = {name: "EQ-5D answer" for own in answers for name in ([own] if isinstance(own, str) else own)}
    arm_fields(form, table)
    column_table(work, table, ROLES, partial(_assign, form, table), scored)
    questions(work, table)
    st.subheader("Costs and effects", anchor=False)
    layout = _layout_field(work)
    effect, cost = st.columns(2)
    with effect:
        _effect_fields(form, table, layout)
    with cost:
        _cost_field(form, table, layout)
        resources = _resource_field(form, table, layout)
        if layout != "effect" or form.value("data.costs") or resources:
            time_unit_field(form)
    timed = [form.value(f"data.{key}") for key in ("costs", "resources") if isinstance(form.value(f"data.{key}"), dict)]
    for path in ("data.utilities", "data.costs", "data.resources"):
        if isinstance(times := form.value(path), dict):
            time_fields(form, path, times)
    if layout == "utility":
        visit_time_fields(form, table)
    if resources or work.draft.get("unit_costs"):
        unit_cost_fields(work, resources)
    later = [
        name for key in ("utilities", "costs") for name, time in (form.value(f"data.{key}") or {}).items() if time > 0
    ]
    taken = [
        form.value(f"data.{key}")
        for key in (
            "treatment",
            "effect",
            "visit",
            "id",
            "cluster",
            "death_time",
            "imputation",
            *["cost"] * (layout != "utility"),
        )
    ]
    covariate_fields(
        form,
        table,
        "Baseline covariates",
        [*taken, *later],
        "Only what was known before randomisation. Include baseline utility.",
    )
    cost_times = {time for times in timed for time in times.values()}
    design_fields(form, table, layout == "utility" or (0 in cost_times and len(cost_times) > 1))
    missing_covariates_field(form)

    needed = {
        "treatment": "treatment",
        "control": "comparator arm",
        layout: "effect",
        **({"visit": "visit time", "id": "patient id"} if layout == "utility" else {}),
    }
    lacking = [words for key, words in needed.items() if not form.value(f"data.{key}")]
    if lacking := lacking + ["cost"] * (not form.value("data.cost") and not form.value("data.costs") and not resources):
        display.alert(f"Still to choose: {listing(lacking)}.", "info")
    return not lacking
