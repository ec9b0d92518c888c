"""The Data page of a cohort model: its population, life table and trial."""

from collections.abc import Callable

import streamlit as st

from cea_engine.data.roles import TREATMENT_NAMES, first_named, guess_control
from cea_engine.data.table import Table
from cea_engine.markov.outcome_models import TITLES
from cea_engine.runs.workspace import Workspace
from pages.shared import display
from pages.shared.fields import Form, reported
from pages.shared.role_fields import level_choice, levels_of, respell
from pages.shared.uploads import file_section


def _guess_columns(workspace: Workspace, section: str, table: Table, patterns: dict[str, tuple[str, ...]]) -> None:
    """For keys that are unset, or that name a column which this file lacks."""
    draft = workspace.draft
    for key, names in patterns.items():
        chosen = respell(draft.get(f"{section}.{key}", ""), table.columns)
        chosen = chosen if chosen in table.columns else first_named(table.columns, names)
        if chosen != draft.get(f"{section}.{key}"):
            workspace.edit(f"{section}.{key}", chosen)


def _population_fields(form: Form, table: Table) -> None:
    _guess_columns(form.workspace, "population", table, {"age": ("age",), "weight": ("weight|share|count|prop|^n$",)})
    form.workspace.draft.put("model.age", None)
    for column, (key, label) in zip(
        st.columns(2), (("age", "Age at the start"), ("weight", "Share or count")), strict=True
    ):
        with column:
            form.choice(f"population.{key}", label, table.columns)


def _life_table_fields(form: Form, table: Table) -> None:
    workspace = form.workspace
    _guess_columns(workspace, "life_table", table, {"age": ("^age|^x$",)})
    if not form.value("life_table.rate"):
        _guess_columns(workspace, "life_table", table, {"probability": ("^qx$|prob",)})
    if not form.value("life_table.probability"):
        _guess_columns(workspace, "life_table", table, {"rate": ("^mx$|rate|hazard",)})
    age, rate, probability = st.columns(3)
    with age:
        form.choice("life_table.age", "Age", table.columns)
    with rate:
        form.choice(
            "life_table.rate",
            "Annual death rate",
            table.columns,
            then=lambda: workspace.edit("life_table.probability", None),
        )
    with probability:
        form.choice(
            "life_table.probability",
            "Or probability of dying within the year",
            table.columns,
            then=lambda: workspace.edit("life_table.rate", None),
        )


def _trial_fields(form: Form, table: Table) -> None:
    workspace = form.workspace
    _guess_columns(
        workspace,
        "trial",
        table,
        {"treatment": TREATMENT_NAMES, "outcome": ("event|outcome|^y$|died|respon",), "modifier": (r"\bage\b",)},
    )
    arms = levels_of(table, form.value("trial.treatment"))
    if arms and respell(form.value("trial.control"), arms) not in arms:
        workspace.edit("trial.control", guess_control(table, form.value("trial.treatment")))
    first, second, third = st.columns(3)
    with first:
        form.choice("trial.treatment", "Treatment", table.columns)
        level_choice(form, "trial.control", "Comparator arm", arms)
    with second:
        form.choice(
            "trial.outcome", "Event (yes or no)", table.columns, then=lambda: workspace.edit("trial.event", None)
        )
        form.choice(
            "trial.modifier", "Effect modifier", table.columns, help="A continuous characteristic, such as age."
        )
    with third:
        form.choice("trial.model", "Model for the main results", TITLES, help="All five are fitted and shown together.")
        form.choice(
            "trial.direction",
            "Monotonic spline: risk is",
            {"either": "Rising or falling", "rising": "Rising", "falling": "Falling"},
        )


FILES: dict[str, tuple[str, str, Callable[[Form, Table], None]]] = {
    "population": (
        "Target population",
        "Ages and their weights. Without one, a single cohort is run.",
        _population_fields,
    ),
    "life_table": ("Life table", "Deaths by age, for mortality(age) in a formula.", _life_table_fields),
    "trial": (
        "Trial",
        "A row a patient with arm, a binary outcome and age, for trial_risk(age, treated) in a formula.",
        _trial_fields,
    ),
}


def data_form(workspace: Workspace) -> bool:
    display.explanation("A cohort model needs no data. Each of these files is optional.")
    for section, (title, purpose, fields) in FILES.items():
        st.header(title, anchor=False)
        if (table := file_section(workspace, purpose, section)) is not None:
            fields(Form(workspace), table)
        if workspace.draft.get(section):
            st.button(
                f"Remove the {title.lower()}",
                on_click=reported(workspace.detach),
                args=(section,),
                type="tertiary",
                icon=":material/close:",
            )
    return True
