"""The Data page of a cohort model: its people, and any trial or times to events."""

import streamlit as st

from cea_engine.curves.spec import AVERAGE, ENDPOINTS
from cea_engine.curves.splines import BY_LIKELIHOOD
from cea_engine.curves.splines import TITLES as CURVE_TITLES
from cea_engine.data.roles import TREATMENT_NAMES, guess_control
from cea_engine.data.table import Table
from cea_engine.models.markov.extrapolation.risk_curves import TITLES
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.formulas.evidence import SOURCES, evidence_form
from pages.forms.formulas.files import PEOPLE, guess_columns, optional_files
from pages.forms.role_fields import level_choice, levels_of, respell
from pages.widgets import display
from pages.widgets.edits import editing
from pages.widgets.fields import Form


def _trial_fields(form: Form, table: Table) -> None:
    work = form.work
    guess_columns(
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


def _curve_fields(work: NamedAnalysis) -> None:
    form, choices = (
        Form(work),
        {AVERAGE: "Average of the plausible", **{name: CURVE_TITLES[name] for name in BY_LIKELIHOOD}},
    )
    for index, (name, title) in enumerate(ENDPOINTS.items()):
        if index % 3 == 0:
            row = st.columns(3)
        with row[index % 3]:
            form.choice(f"curves.{name}", display.md(f"{title} ({name})"), choices)

    def remove() -> None:
        for section in (*SOURCES, "curves"):
            work.detach(section)

    st.button("Remove the times to events", on_click=editing(work, remove), type="tertiary", icon=":material/close:")


def data_form(work: NamedAnalysis) -> bool:
    display.explanation("A cohort model needs no data. Each of these files is optional.")
    purpose = "A row a patient with arm, a binary outcome and age, for trial_risk(age, treated) in a formula."
    optional_files(work, PEOPLE | {"trial": ("Trial", purpose, _trial_fields)})
    st.header("Times to events", anchor=False)
    display.explanation(
        "For event_prob(endpoint, years) in a transition. Each strategy takes the curves of the arm with its name."
    )
    is_ready = evidence_form(work)
    if begun := any(work.draft.get(section) for section in SOURCES):
        _curve_fields(work)
    return is_ready or not begun
