"""The Model page of a cohort model."""

import pandas as pd
import streamlit as st

from cea_engine.api import Prepared
from cea_engine.decision.statements import answer
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.results import numbers
from cea_engine.models.markov.examples import BLANK, EXAMPLES
from cea_engine.models.markov.exhibits import by_state_exhibit, trace_exhibit
from cea_engine.models.markov.spec import MarkovAnalysis
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.opening import open_example
from pages.forms import View, begin_blank
from pages.forms.markov import grids
from pages.forms.markov.data import data_form
from pages.forms.model_fields import currency_field, discount_fields, explained, sampler_fields
from pages.frame.routes import MODEL
from pages.frame.session import current_tab
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.fields import Form
from pages.widgets.grids import rows_not_in_use
from pages.widgets.notices import reported
from pages.widgets.uploads import questions_asked

COUNTING = {
    "trapezoid": (
        "Half-way (trapezoid)",
        "Patients move during a cycle, so its start and end are averaged. This is the usual half-cycle correction.",
    ),
    "start": (
        "At the start of a cycle",
        "As if patients moved at the very end of a cycle. This overstates survival a little.",
    ),
    "end": (
        "At the end of a cycle",
        "As if patients moved at the very start of a cycle. This understates survival a little.",
    ),
}
HELP = pd.DataFrame(
    [
        ("+  -  *  /  ^  <  >=  ==", "Arithmetic on numbers and parameters; a comparison gives 1 or 0"),
        ("age, cycle, cycle_years", "At the start of the cycle; cycles count from 0"),
        ("time_in_state", "In a tunnel state: cycles already spent in it, from 0"),
        ("rest", "As a whole transition: 1 minus the rest of its row"),
        ("rate_to_prob(r), prob_to_rate(p)", "Between an annual rate and a probability for one cycle"),
        ("apply_hr(p, hr), apply_or(p, or)", "A probability after a hazard ratio or an odds ratio"),
        (
            "mortality(age), trial_risk(age, treated)",
            "The annual death rate in your life table; the risk fitted to your trial",
        ),
        ("exp, log, sqrt, abs, floor, min, max, logit, expit, ifelse(test, a, b)", "As usual"),
        (
            "beta(3, 7), gamma(shape, scale), lognormal(meanlog, sdlog), normal(mean, sd)",
            "A parameter's distribution; each also takes (mean=…, se=…)",
        ),
        ("dirichlet(Group, count)", "One of several parameters that sum to 1 and share a group name"),
    ],
    columns=["Write", "Meaning"],
)


def _template_picker() -> None:
    templates = {
        "blank": "Blank",
        **{example.name: example.title for example in EXAMPLES if example.name != "extrapolation"},
    }

    tab = current_tab()

    @reported
    def load() -> None:
        name, st.session_state["template"] = st.session_state["template"], None
        if example := next((example for example in EXAMPLES if example.name == name), None):
            tab.open(open_example(tab.workspace, example))
        elif name:
            begin_blank(tab, "markov")

    st.selectbox(
        "Start a new analysis from a template or a scenario",
        templates,
        index=None,
        format_func=templates.__getitem__,
        key="template",
        on_change=load,
    )


def _time_fields(form: Form) -> None:
    cycles, length, age, counting, currency = st.columns([2, 2, 2, 3, 1.5])
    with cycles:
        form.number("model.cycles", "Cycles", whole=True)
    with length:
        form.number(
            "model.cycle_years",
            "Cycle length (years)",
            step=0.25,
            format="%.10g",
            help="A month is 0.0833333333 and a week 0.0191649555.",
        )
    with age:
        form.number(
            "model.age",
            label_of("model.age"),
            disabled=bool(form.work.draft.get("population")) and form.value("model.age") is None,
            placeholder="Not used",
        )
    with counting:
        chosen = form.choice("model.counting", "Count patients", {key: label for key, (label, _) in COUNTING.items()})
    with currency:
        currency_field(form)
    display.explanation(COUNTING[chosen][1])
    discount_fields(form)


def model_form(work: NamedAnalysis) -> None:
    form = Form(work)
    _template_picker()
    _time_fields(form)
    editors = {
        "States": (
            grids.states_grid,
            "Costs and utilities are per year. A tunnel state remembers how many cycles a patient has spent in it.",
        ),
        "Transitions": (
            grids.transitions_grid,
            "Probabilities for one cycle. Each row must sum to 1, so write rest in one cell; an empty row is a state "
            "that nobody leaves.",
        ),
        "Parameters": (grids.parameters_grid, "Name what cells share, what is uncertain, and what strategies change."),
        "Strategies": (
            grids.strategies_grid,
            "A row for each parameter that a strategy changes. The first strategy is the comparator.",
        ),
        "One-off amounts": (grids.one_off_grid, "Counted once, at the start or on moving from one state to another."),
    }
    *tabs, reference, advanced = st.tabs([*editors, "Formulas", "Advanced"])
    for tab, (editor, words) in zip(tabs, editors.values(), strict=True):
        with tab, questions_asked(work):
            display.explanation(words)
            editor(work)
    with reference:
        display.table(HELP)
    with advanced:
        with explained("How many times the model is run with its uncertain parameters drawn afresh."):
            form.number("model.draws", "Simulations", whole=True, step=1000)
        sampler_fields(form, chains=bool(work.draft.get("trial")))
    for sentence in rows_not_in_use(work):
        display.alert(sentence)


def show_base_case(prepared: Prepared) -> None:
    analysis, base = prepared.analysis, prepared.inputs.base
    assert isinstance(analysis, MarkovAnalysis)
    view = Viewpoint(base.draws, analysis.decision.wtp, analysis.decision.currency, base.draws.strategies)
    st.header("Base case", anchor=False)
    if analysis.trial:
        display.alert("Until the outcome models are fitted, this uses each arm's overall risk at every age.", "info")
    if len(base.strategies) > 1:
        display.answer(answer(view.draws, view.wtp, view.currency))
        display.exhibit(numbers(view), titled=False)
    strategy = st.selectbox("Strategy shown", base.strategies, width=320)
    display.exhibit(trace_exhibit(analysis, base, strategy))
    display.exhibit(by_state_exhibit(base, view.currency, [strategy]))


VIEW = View(
    "Cohort model",
    "Health states, transitions and strategies, edited here, optionally driven by a trial.",
    data_form,
    model_form,
    blank=BLANK,
    first=MODEL,
    preview=show_base_case,
)
