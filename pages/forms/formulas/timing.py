"""The fields for a model's time, its people and its unit of effect."""

import streamlit as st

from cea_engine.cohort.timing import CYCLE_NAMES, cycle_name
from cea_engine.core.errors import InputError
from cea_engine.core.formats import capital
from cea_engine.formulas.expressions import fixed_value, parse
from pages.forms.model_fields import currency_field, discount_fields, explained
from pages.widgets.controls import label_of
from pages.widgets.fields import Form

COUNTING = {
    "trapezoid": "Half-way (trapezoid)",
    "simpson": "By Simpson's rule",
    "start": "At the start of a cycle",
    "end": "At the end of a cycle",
}
NORMS = {"ara_brazier": "By Ara and Brazier's formula", "table": "By my table of norms"}


def _years_in(typed: str) -> float:
    years = (
        CYCLE_NAMES[typed.lower()][0]
        if typed.lower() in CYCLE_NAMES
        else fixed_value(parse(typed.removesuffix(" years")))
    )
    if not years or years < 0:
        raise InputError(f"“{typed}” is not a length of time.", "Choose one, or type it in years, such as 21/365.25.")
    return years


def _length_fields(form: Form) -> None:
    draft = form.work.draft
    years = float(form.value("model.cycle_years"))
    horizon = draft.get("model.horizon") or (draft.get("model.cycles") and round(draft.get("model.cycles") * years, 8))

    def keep_horizon() -> None:
        form.work.edit("model.cycles", None)
        form.work.edit("model.horizon", form.value("model.horizon") or horizon or None)

    shown = capital(cycle_name(years) or f"{years:.10g} years")
    form.bind(
        st.selectbox,
        "model.cycle_years",
        "A cycle is",
        shown,
        options=list(dict.fromkeys([*map(capital, CYCLE_NAMES), shown])),
        accept_new_options=True,
        store=_years_in,
        then=keep_horizon,
        help="Or type a length in years, such as 21/365.25.",
    )
    form.bind(
        st.number_input,
        "model.horizon",
        "Horizon (years)",
        horizon and float(horizon),
        value=None,
        min_value=0.0,
        step=1.0,
        format="%g",
        then=keep_horizon,
    )


def time_fields(form: Form, *, with_cycles: bool = True) -> None:
    has_population = bool(form.work.draft.get("population"))
    with st.container(horizontal=True):
        if with_cycles:
            _length_fields(form)
        form.number(
            "model.age",
            label_of("model.age"),
            disabled=has_population and form.value("model.age") is None,
            placeholder="Not used",
        )
        form.number("model.male", label_of("model.male"), percent=True, placeholder="Not used")
        if with_cycles:
            hint = (
                "Patients move during a cycle. Half-way is the usual half-cycle correction; the start overstates "
                "survival, and the end understates it."
            )
            form.choice("model.counting", "Count patients", COUNTING, help=hint)
    discount_fields(form)


def outcome_fields(form: Form) -> None:
    with explained("It labels amounts and converts nothing."):
        currency_field(form)
    with explained("What the utilities and effects add up to, such as life-year or case avoided."):
        form.text("model.effect_unit", "One unit of effect is called", store=lambda name: name or None, max_chars=40)
    with explained("Turn it off for harms, such as DALYs."):
        form.switch("model.higher_is_better", "More of it is better")
    with explained("They are multiplied by the general population's at each age, over that at the start."):
        form.choice("model.utility_norms", "Utilities fall with age", NORMS, optional=True, placeholder="No")
    with explained("Shown beside the unweighted result. It needs a life table and an age."):
        form.switch("model.severity", "NICE's severity weight")
    with explained("The second is the convention of the R package heemod."):
        form.choice(
            "model.discounting",
            "Discount",
            {"each_count": "Each count at its own time", "cycle_start": "A whole cycle at its start"},
        )
    with explained("How many times the model is run with its uncertain inputs drawn afresh."):
        form.number("model.draws", "Simulations", whole=True, step=1000)
