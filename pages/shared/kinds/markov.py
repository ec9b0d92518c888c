"""The forms of a cohort model."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from cea_engine import exhibits
from cea_engine.api import Prepared
from cea_engine.data.roles import TREATMENT_NAMES, first_named, guess_control
from cea_engine.data.table import Table
from cea_engine.decision.statements import answer
from cea_engine.figures.decision import Viewpoint
from cea_engine.markov.examples import BLANK, EXAMPLES
from cea_engine.markov.exhibits import by_state_exhibit, trace_exhibit
from cea_engine.markov.outcome_models import TITLES
from cea_engine.markov.spec import MarkovAnalysis
from cea_engine.runs.workspace import Draft, Workspace
from pages.shared import common_forms as common
from pages.shared import display
from pages.shared.fields import Form, reported
from pages.shared.kinds import View
from pages.shared.kinds import markov_grids as grids
from pages.shared.opening import open_example
from pages.shared.routes import MODEL
from pages.shared.uploads import file_section, questions_asked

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


def _guess_columns(workspace: Workspace, section: str, table: Table, patterns: dict[str, tuple[str, ...]]) -> None:
    """For keys that are unset, or that name a column which this file lacks."""
    draft = workspace.draft
    for key, names in patterns.items():
        chosen = common.respell(draft.get(f"{section}.{key}", ""), table.columns)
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
    arms = common.levels_of(table, form.value("trial.treatment"))
    if arms and common.respell(form.value("trial.control"), arms) not in arms:
        workspace.edit("trial.control", guess_control(table, form.value("trial.treatment")))
    first, second, third = st.columns(3)
    with first:
        form.choice("trial.treatment", "Treatment", table.columns)
        common.level_choice(form, "trial.control", "Control arm", arms)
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


def _template_picker(workspace: Workspace) -> None:
    templates = {
        "blank": "Blank",
        **{example.name: example.title for example in EXAMPLES if example.name != "extrapolation"},
    }

    @reported
    def load() -> None:
        name, st.session_state["template"] = st.session_state["template"], None
        if example := next((example for example in EXAMPLES if example.name == name), None):
            open_example(workspace, example)
        elif name:
            workspace.begin(Draft(BLANK))

    st.selectbox(
        "Start again from a template or a scenario",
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
            "Age at the start",
            disabled=bool(form.workspace.draft.get("population")),
            placeholder="Not used",
        )
    with counting:
        chosen = form.choice("model.counting", "Count patients", {key: label for key, (label, _) in COUNTING.items()})
    with currency:
        common.currency_field(form)
    display.explanation(COUNTING[chosen][1])
    common.discount_fields(form)


def model_form(workspace: Workspace) -> None:
    form = Form(workspace)
    _template_picker(workspace)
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
        with tab, questions_asked(workspace):
            display.explanation(words)
            editor(workspace)
    with reference:
        display.table(HELP)
    with advanced:
        with common.explained("How many times the model is run with its uncertain parameters drawn afresh."):
            form.number("model.draws", "Simulations", whole=True, step=1000)
        common.sampler_fields(form, chains=bool(workspace.draft.get("trial")))


def show_base_case(prepared: Prepared) -> None:
    analysis, base = prepared.analysis, prepared.inputs.base
    assert isinstance(analysis, MarkovAnalysis)
    view = Viewpoint(base.draws, analysis.decision.wtp, analysis.decision.currency, base.draws.strategies)
    st.header("Base case", anchor=False)
    if analysis.trial:
        display.alert("Until the outcome models are fitted, this uses each arm's overall risk at every age.", "info")
    if len(base.strategies) > 1:
        display.answer(answer(view.draws, view.wtp, view.currency))
        display.exhibit(exhibits.numbers(view), titled=False)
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
