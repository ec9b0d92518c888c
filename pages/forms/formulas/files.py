"""The optional files of a model that follows people: its population, a life table and utility norms."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from cea_engine.curves.age_tables import sex_named
from cea_engine.data.roles import first_named
from cea_engine.data.table import Table
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.role_fields import respell
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.edits import editing, setting
from pages.widgets.fields import Form
from pages.widgets.uploads import file_section

Files = dict[str, tuple[str, str, Callable[[Form, Table], None]]]  # by section: title, purpose and fields
FOUND: dict[str, Any] = {"optional": True, "placeholder": "Found from the file"}


def guess_columns(work: NamedAnalysis, section: str, table: Table, patterns: dict[str, tuple[str, ...]]) -> None:
    """For keys that are unset, or that name a column which this file lacks."""
    draft = work.draft
    for key, names in patterns.items():
        chosen = respell(draft.get(f"{section}.{key}", ""), table.columns)
        chosen = chosen if chosen in table.columns else first_named(table.columns, names)
        if chosen != draft.get(f"{section}.{key}"):
            work.edit(f"{section}.{key}", chosen)


def _population_fields(form: Form, table: Table) -> None:
    guess_columns(form.work, "population", table, {"age": ("age",), "weight": ("weight|share|count|prop|^n$",)})
    if form.work.draft.get("model.age") is not None:
        display.alert("These ages take the place of the single age at the start, once you remove that.", "info")
        st.button("Use the population's ages", on_click=setting(form.work, "model.age", None))
    with st.container(horizontal=True):
        form.choice("population.age", "Age at the start", table.columns)
        form.choice("population.weight", "Share or count", table.columns)
        form.choice("population.sex", label_of("sex"), table.columns, **FOUND)
        form.several("population.unused", label_of("data.unused"), table.columns, placeholder="None")


def _deaths_field(form: Form, table: Table, key: str, other: str) -> None:
    """One column, or those of women and of men."""

    def store(columns: list[str]) -> str | dict[str, str] | None:
        in_order = sorted(columns, key=lambda name: sex_named(name) == "male" or -(sex_named(name) == "female"))
        return dict(zip(("female", "male"), in_order, strict=True)) if len(columns) == 2 else next(iter(columns), None)

    value, path = form.value(f"life_table.{key}"), f"life_table.{key}"
    chosen = [value["female"], value["male"]] if isinstance(value, dict) else [value] if value else []
    form.bind(
        st.multiselect,
        path,
        label_of(path),
        chosen,
        options=list(dict.fromkeys([*table.columns, *chosen])),
        store=store,
        then=lambda: form.work.edit(f"life_table.{other}", None),
        max_selections=2,
        select_all=False,
        placeholder=FOUND["placeholder"],
        help="One column, or two: women's, then men's.",
    )


def _life_table_fields(form: Form, table: Table) -> None:
    with st.container(horizontal=True):
        form.choice("life_table.age", "Age", table.columns, **FOUND)
        _deaths_field(form, table, "rate", "probability")
        _deaths_field(form, table, "probability", "rate")
    with st.container(horizontal=True):
        sexes = {"female": "Women", "male": "Men", "both": "Both together"}
        form.choice(
            "life_table.use_sex", "Use the figures for", sexes, optional=True, placeholder="Each cohort's own sex"
        )
        form.text("life_table.year", "Year", store=lambda year: year or None, placeholder="The only one")
        form.choice(
            "life_table.per", "A probability is for", {"year": "One year", "band": "Its whole band of ages"}, **FOUND
        )
        form.choice("life_table.sex", label_of("sex"), table.columns, **FOUND)


def _norms_fields(form: Form, table: Table) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        form.choice("norms.value", "Utility", table.columns, **FOUND)
        if form.value("model.utility_norms") != "table":
            st.button("Make utilities follow this table", on_click=setting(form.work, "model.utility_norms", "table"))


PEOPLE: Files = {
    "population": (
        "Target population",
        "Ages and their weights, with sex or other columns for formulas. Without one, a single cohort is run.",
        _population_fields,
    ),
    "life_table": (
        "Life table",
        "Deaths by age, as downloaded from ONS, CDC, WHO or a mortality database.",
        _life_table_fields,
    ),
    "norms": (
        "Utility norms",
        "The general population's utility by age, for utilities that fall with age and the severity weight.",
        _norms_fields,
    ),
}


def optional_files(work: NamedAnalysis, files: Files) -> None:
    for section, (title, purpose, fields) in files.items():
        st.header(title, anchor=False)
        if (table := file_section(work, purpose, section)) is not None:
            fields(Form(work), table)
        if work.draft.get(section):
            remove = editing(work, partial(work.detach, section))
            st.button(f"Remove the {title.lower()}", on_click=remove, type="tertiary", icon=":material/close:")
