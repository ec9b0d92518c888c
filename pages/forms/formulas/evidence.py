"""The Data page's fields for times to events: patients' own, or a published curve."""

from functools import partial

import streamlit as st

from cea_engine.core.errors import listing
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.curves.spec import ENDPOINTS, OVERALL, RECORDED
from cea_engine.data.readers.files import EXTENSIONS
from cea_engine.data.roles import TREATMENT_NAMES, first_named, words
from cea_engine.data.table import Table
from cea_engine.models.partitioned.examples import template
from cea_engine.models.partitioned.guess import guess_times
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.column_table import column_table, questions
from pages.forms.formulas.digitiser import digitiser
from pages.forms.role_fields import arm_fields, begin_roles, level_choice, levels_of, new_arms, time_unit_field
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.edits import editing, setting
from pages.widgets.fields import Form
from pages.widgets.notices import ask
from pages.widgets.uploads import file_section, uploader

ROLES = {
    "treatment": "Treatment",
    "id": "Patient id",
    **{f"{name}.{part}": f"{ENDPOINTS[name]}: {part}" for name in RECORDED for part in ("time", "event")},
}
SOURCES = {"data": "Patients' own times", "published": "A published curve"}


def _patients_form(work: NamedAnalysis) -> bool:
    label = (
        "A row a patient: arm, and a time and event for overall survival, and for progression and treatment if known"
    )
    if (table := file_section(work, label, template=template)) is None:
        return False
    begin_roles(work, table, guess_times, ("treatment", "id", *(role for role in ROLES if "." in role)))
    form = Form(work)

    def assign(key: str, column: str) -> None:
        work.edit(f"data.{key}", column)
        if key == "treatment":
            new_arms(form, table)

    for name in RECORDED:
        if work.draft.get(f"data.{name}", {"time": ""}).keys() <= {"value"}:
            work.edit(f"data.{name}", None)
    arm_fields(form, table)
    column_table(work, table, ROLES, assign)
    time_unit_field(form, width=220)
    questions(work, table)
    begun = [name for name in RECORDED if name == OVERALL or work.draft.get(f"data.{name}")]
    wanted = ["treatment", *(f"{name}.{part}" for name in begun for part in ("time", "event"))]
    if lacking := [ROLES[key].lower() for key in wanted if not work.draft.get(f"data.{key}")]:
        display.alert(f"Still to choose: {listing(lacking)}.", "info")
    return not lacking


def _published_fields(form: Form, table: Table) -> None:
    work, named = form.work, " ".join(map(words, table.columns))
    if not form.value("published.time_unit") and (
        unit := next((unit for unit in YEARS_PER_UNIT if unit[:-1] in named), None)
    ):
        work.edit("published.time_unit", unit)
    arms = levels_of(table, form.value("published.treatment") or first_named(table.columns, TREATMENT_NAMES))
    with st.container(horizontal=True):
        form.choice("published.time_unit", label_of("data.time_unit"), list(YEARS_PER_UNIT))
        level_choice(
            form,
            "published.control",
            "Comparator arm",
            arms,
            placeholder=f"By its name, or else {next(iter(arms), 'the first')}",
        )
        sizes = form.value("published.patients")
        for arm in arms if not form.value("published.at_risk_file") else ():
            form.bind(
                st.number_input,
                "published.patients",
                display.md(f"{label_of('published.patients')}: {arm}"),
                sizes.get(arm),
                name=arm,
                value=None,
                min_value=2,
                store=lambda size, arm=arm: {name: each for name, each in (sizes | {arm: size}).items() if each},  # type: ignore[misc]
            )


def _published_form(work: NamedAnalysis) -> bool:
    with st.expander("Click the curves on a picture of the figure", icon=":material/ads_click:"):
        digitiser(work)
    table = file_section(
        work, "Or their coordinates: arm, time and survival, and an endpoint (OS or PFS) if there are two", "published"
    )
    uploader(
        "Numbers at risk: arm, time and number",
        "upload:at risk",
        EXTENSIONS,
        lambda name, content: work.attach("published", name, content, "at_risk_file"),
    )
    if name := work.draft.get("published.at_risk_file"):
        st.button(
            display.md(f"Remove {name}"),
            on_click=setting(work, "published.at_risk_file", None),
            type="tertiary",
            icon=":material/close:",
        )
    if table is None:
        return False
    _published_fields(Form(work), table)
    if not work.draft.get("published.time_unit"):
        display.alert("Still to choose: the time unit.", "info")
    return bool(work.draft.get("published.time_unit"))


def evidence_form(work: NamedAnalysis) -> bool:
    """Whether there is enough to read."""
    key, held = f"evidence:{work.id}", next((name for name in SOURCES if work.draft.get(name)), None)

    def switch() -> None:
        if held:
            ask(
                f"That removes what you gave as “{SOURCES[held]}”.",
                "Remove it",
                editing(work, partial(work.detach, held)),
            )
        st.session_state[f"{key}:wanted"] = st.session_state[key]

    st.session_state[key] = held or st.session_state.get(f"{key}:wanted", "data")
    source = st.radio(
        "The evidence is", SOURCES, format_func=SOURCES.__getitem__, key=key, horizontal=True, on_change=switch
    )
    return (_patients_form if source == "data" else _published_form)(work)
