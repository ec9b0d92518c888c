"""The Data page of a cohort model: its population, life table and trial."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cea_engine.data.roles import TREATMENT_NAMES, first_named, guess_control
from cea_engine.data.table import Table
from cea_engine.models.markov.extrapolation.risk_curves import TITLES
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.role_fields import level_choice, levels_of, respell
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.edits import editing, setting
from pages.widgets.fields import Form
from pages.widgets.uploads import file_section


def _guess_columns(work: NamedAnalysis, section: str, table: Table, patterns: dict[str, tuple[str, ...]]) -> None:
    """For keys that are unset, or that name a column which this file lacks."""
    draft = work.draft
    for key, names in patterns.items():
        chosen = respell(draft.get(f"{section}.{key}", ""), table.columns)
        chosen = chosen if chosen in table.columns else first_named(table.columns, names)
        if chosen != draft.get(f"{section}.{key}"):
            work.edit(f"{section}.{key}", chosen)


def _population_fields(form: Form, table: Table) -> None:
    _guess_columns(form.work, "population", table, {"age": ("age",), "weight": ("weight|share|count|prop|^n$",)})
    if form.work.draft.get("model.age") is not None:
        display.alert("These ages take the place of the single age at the start, once you remove that.", "info")
        st.button("Use the population's ages", on_click=setting(form.work, "model.age", None))
    for column, (key, label) in zip(
        st.columns(2), (("age", "Age at the start"), ("weight", "Share or count")), strict=True
    ):
        with column:
            form.choice(f"population.{key}", label, table.columns)


def _life_table_fields(form: Form, table: Table) -> None:
    work = form.work
    _guess_columns(work, "life_table", table, {"age": ("^age|^x$",)})
    if not form.value("life_table.rate"):
        _guess_columns(work, "life_table", table, {"probability": ("^qx$|prob",)})
    if not form.value("life_table.probability"):
        _guess_columns(work, "life_table", table, {"rate": ("^mx$|rate|hazard",)})
    age, rate, probability = st.columns(3)
    with age:
        form.choice("life_table.age", "Age", table.columns)
    with rate:
        form.choice(
            "life_table.rate",
            label_of("life_table.rate"),
            table.columns,
            then=lambda: work.edit("life_table.probability", None),
        )
    with probability:
        form.choice(
            "life_table.probability",
            label_of("life_table.probability"),
            table.columns,
            then=lambda: work.edit("life_table.rate", None),
        )


def _trial_fields(form: Form, table: Table) -> None:
    work = form.work
    _guess_columns(
        work,
        "trial",
        table,
        {"treatment": TREATMENT_NAMES, "outcome": ("event|outcome|^y$|died|respon",), "modifier": (r"\bage\b",)},
    )
    arms = levels_of(table, form.value("trial.treatment"))
    if arms and respell(form.value("trial.control"), arms) not in arms:
        work.edit("trial.control", guess_control(table, form.value("trial.treatment")))
    first, second, third = st.columns(3)
    with first:
        form.choice("trial.treatment", "Treatment", table.columns)
        level_choice(form, "trial.control", "Comparator arm", arms)
    with second:
        form.choice("trial.outcome", "Event (yes or no)", table.columns, then=lambda: work.edit("trial.event", None))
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


def data_form(work: NamedAnalysis) -> bool:
    display.explanation("A cohort model needs no data. Each of these files is optional.")
    for section, (title, purpose, fields) in FILES.items():
        st.header(title, anchor=False)
        if (table := file_section(work, purpose, section)) is not None:
            fields(Form(work), table)
        if work.draft.get(section):
            st.button(
                f"Remove the {title.lower()}",
                on_click=editing(work, partial(work.detach, section)),
                type="tertiary",
                icon=":material/close:",
            )
    return True
