"""The Data page of a survival analysis."""

from contextlib import suppress
from functools import partial

import streamlit as st
from pydantic import ValidationError

from cea_engine.core.errors import InputError, listing
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.labels import usual_death_value
from cea_engine.data.long_tables import first_rows
from cea_engine.data.table import Table
from cea_engine.models.survival.examples import template
from cea_engine.models.survival.reading.guess import guess_horizon, guess_survival, period_columns
from cea_engine.models.survival.reading.patients import as_list
from cea_engine.models.survival.spec import SurvivalData
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.column_table import append_to, column_table, questions
from pages.forms.role_fields import (
    arm_fields,
    begin_roles,
    covariate_fields,
    level_choice,
    levels_of,
    missing_covariates_field,
    new_arms,
    no_longer_covariates,
    time_unit_field,
)
from pages.forms.survival.claims import claim_fields, cost_layout
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.edits import editing
from pages.widgets.fields import Form
from pages.widgets.uploads import file_section, read_section

ROLES = ("treatment", "time", "start", "end", "event", "cost", "qaly", "id")
LABELS = {
    "treatment": "Treatment",
    "id": "Patient id",
    "time": "Time followed",
    "start": "Start date",
    "end": "End date",
    "event": "Death",
    "cost": "Cost",
    "qaly": "QALYs",
    "covariates": "Confounder",
}
CLAIM_LABELS = {
    "claims.amount": "Claim's amount",
    "claims.start": "Claim's start",
    "claims.end": "Claim's end",
    "claims.category": "Claim's category",
    "claims.origin": "Start of follow-up",
}
RIVALS = {
    "time": ("data.start", "data.end", "model.horizon"),
    "start": ("data.time", "model.horizon"),
    "end": ("data.time", "model.horizon"),
}
NEEDED = {"treatment": "treatment", "control": "comparator arm", "event": "death"}


def _assign(form: Form, table: Table, key: str, column: str) -> None:
    work = form.work
    if key == "covariates" or (key in ("cost", "qaly") and isinstance(form.value(f"data.{key}"), list)):
        append_to(work, key, column)
    else:
        work.edit(f"data.{key}", column)
    for rival in RIVALS.get(key, ()):
        work.edit(rival, None)
    if key == "treatment":
        new_arms(form, table)
    elif key == "event":
        work.edit("data.death", usual_death_value(column, levels_of(table, column)))


def _time_fields(form: Form, table: Table) -> None:
    def forget_horizon() -> None:
        form.work.edit("model.horizon", None)
        no_longer_covariates(form, "data.time")

    def clear_roles() -> None:
        for role in ("time", "start", "end"):
            form.work.edit(f"data.{role}", None)

    st.session_state.setdefault("by dates", False)
    if form.value("data.start") or form.value("data.time"):
        st.session_state["by dates"] = not form.value("data.time")
    if st.session_state["by dates"]:
        form.choice("data.start", "Start date", table.columns, then=forget_horizon)
        form.choice("data.end", "Date of death or last contact", table.columns, then=forget_horizon)
    else:
        form.choice(
            "data.time",
            "Time followed",
            table.columns,
            then=forget_horizon,
            help="From the start of treatment to death or last contact.",
        )
    time_unit_field(form, then=forget_horizon if st.session_state["by dates"] else None)
    st.checkbox("Time is given as two dates", key="by dates", on_change=editing(form.work, clear_roles))


def _death_fields(form: Form, table: Table) -> None:
    def new_values() -> None:
        event = form.value("data.event")
        form.work.edit("data.death", usual_death_value(event, levels_of(table, event)))
        no_longer_covariates(form, "data.event")

    event = form.choice(
        "data.event", "Death", table.columns, then=new_values, help="Says whether follow-up ended in death."
    )
    level_choice(form, "data.death", "Value that means death", levels_of(table, event), placeholder="The usual one")


def _amount_fields(form: Form, table: Table) -> None:
    def one_or_many(columns: list[str]) -> str | list[str] | None:
        return columns[0] if len(columns) == 1 else columns or None

    def use_periods() -> None:
        for role in ("cost", "qaly"):
            if form.value(f"data.{role}") and (columns := period_columns(table, role)):
                form.work.edit(f"data.{role}", columns)
        form.work.edit("data.period", round(1 / YEARS_PER_UNIT[form.value("data.time_unit")], 4))

    hint = "One column of totals to the end of follow-up, or one column a period, in order."
    by_claim = form.work.draft.get("data.claims") is not None
    costs = (
        []
        if by_claim
        else form.several(
            "data.cost",
            "Cost",
            table.columns,
            store=one_or_many,
            then=lambda: no_longer_covariates(form, "data.cost"),
            help=hint,
        )
    )
    qalys = form.several(
        "data.qaly",
        "QALYs (optional)",
        table.columns,
        store=one_or_many,
        placeholder="None: use life-years",
        help=f"Quality-adjusted life-years. {hint}",
    )
    if max(len(costs), len(qalys)) > 1:
        form.number("data.period", f"{label_of('data.period')} ({form.value('data.time_unit')})")
    elif period_columns(table, "cost") and not by_claim:
        st.button(
            "Use per-period columns",
            on_click=editing(form.work, use_periods),
            help="They can be discounted; totals cannot.",
        )


def suggest_horizon(work: NamedAnalysis) -> None:
    if work.draft.get("model.horizon") is None:
        with suppress(InputError, ValidationError):
            data = SurvivalData(**work.draft.get("data", {}))
            work.edit("model.horizon", guess_horizon(read_section(work, "data"), data))


def data_form(work: NamedAnalysis) -> bool:
    label = "Patient file: a row a patient or a claim, with treatment, time followed, death, cost and confounders"
    table = file_section(work, label, template=template)
    if table is None:
        return False
    begin_roles(work, table, guess_survival, (*ROLES, "covariates", "categorical"))
    form, claims = Form(work), work.draft.get("data.claims")
    arm_fields(form, table)
    labels = (
        LABELS if claims is None else {key: label for key, label in (LABELS | CLAIM_LABELS).items() if key != "cost"}
    )
    column_table(work, table, labels, partial(_assign, form, table))
    questions(work, table)
    st.subheader("Follow-up and costs", anchor=False)
    layout, file = cost_layout(form, table), table
    if layout == "rows" and form.value("data.id") in table.columns:
        # Far fewer rows to look through. The columns that vary are kept, so that a wrong choice can be explained.
        table = first_rows(table, form.value("data.id"))
    for column, fields in zip(st.columns(3), (_time_fields, _death_fields, _amount_fields), strict=True):
        with column:
            fields(form, table)
    taken = [name for role in ROLES for name in as_list(form.value(f"data.{role}"))]
    if layout == "rows":
        taken += list(map(str, work.draft.get("data.claims").values()))
    covariate_fields(
        form,
        table,
        "Confounders",
        taken,
        "What was known before treatment, and could affect both the choice of treatment and the outcomes.",
    )
    lacking = [words for role, words in NEEDED.items() if not form.value(f"data.{role}")]
    if layout == "columns":
        lacking += [] if form.value("data.cost") else ["cost"]
    else:
        lacking += claim_fields(form, file, layout)
    missing_covariates_field(form)

    if not (form.value("data.time") or (form.value("data.start") and form.value("data.end"))):
        lacking.append("time followed")
    if lacking:
        display.alert(f"Still to choose: {listing(lacking)}.", "info")
        return False
    suggest_horizon(work)
    if work.draft.get("model.horizon") is None:
        # Whatever stopped the suggestion is the message that the user needs.
        guess_horizon(file, SurvivalData(**work.draft.get("data")))
    return True
