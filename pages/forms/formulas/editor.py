"""The tabs of a model's editor, and the base case beneath them."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from cea_engine.api import Prepared
from cea_engine.decision.statements import answer
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.results import numbers
from cea_engine.formulas.exhibits import by_state_exhibit, structure_exhibits
from cea_engine.formulas.spec import FormulaAnalysis
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms.formulas import inputs, states
from pages.forms.formulas.timing import outcome_fields
from pages.forms.model_fields import sampler_fields
from pages.widgets import display
from pages.widgets.fields import Form
from pages.widgets.grids import rows_not_in_use
from pages.widgets.uploads import questions_asked

Editors = dict[str, tuple[Callable[[NamedAnalysis], None], str]]  # by tab: its grid, and what it is for
STATES: Editors = {
    "States": (
        states.states_grid,
        "Costs and utilities are per year. A tunnel state remembers how many cycles a patient has spent in it.",
    ),
    "Transitions": (
        states.transitions_grid,
        "Probabilities for one cycle. Each row must sum to 1, so write rest in one cell; an empty row is a state "
        "that nobody leaves.",
    ),
    "One-off": (states.one_off_grid, "Counted once and in full, at the start or on moving from one state to another."),
}
STRATEGIES: Editors = {
    "Strategies": (inputs.strategies_grid, "The first is the comparator. Each has a column under Inputs.")
}
INPUTS: Editors = {
    "Inputs": (
        inputs.parameters_grid,
        "Name what cells share, what is uncertain, and what strategies change. A strategy's blank means the usual "
        "value.",
    ),
    "Labels": (
        inputs.labels_grid,
        "For the explorer and the report. Without a range, an input is varied across its 95% interval.",
    ),
    "Correlated": (inputs.correlated_grid, "Normal parameters drawn together, such as a regression's coefficients."),
    "Tables": (inputs.tables_grid, "For lookup(name, x). Paste or type each list; the last value holds from then on."),
    "Scenarios": (
        inputs.scenarios_grid,
        "A row for each input that a scenario changes. The explorer keeps them here too.",
    ),
}
HELP = pd.DataFrame(
    [
        ("+  -  *  /  ^  <  >=  ==", "Arithmetic on numbers and parameters; a comparison gives 1 or 0"),
        ("age, cycle, cycle_years", "At the start of the cycle; cycles count from 0"),
        ("start_age, male, female", "Of the cohort, as are the population file's other columns"),
        ("time_in_state", "In a tunnel state: cycles already spent in it, from 0"),
        ("rest", "As a whole transition or branch: 1 minus the others"),
        ("rate_to_prob(r), prob_to_rate(p)", "Between an annual rate and a probability for one cycle"),
        ("apply_hr(p, hr), apply_or(p, or)", "A probability after a hazard ratio or an odds ratio"),
        (
            "mortality(age), lookup(table, x)",
            "The annual death rate in your life table; a value from one of your tables",
        ),
        ("trial_risk(age, treated)", "The risk fitted to your trial"),
        ("event_prob(overall, years)", "The chance of a fitted curve's event in the cycle that begins then"),
        ("exp, log, sqrt, abs, floor, min, max, logit, expit, pnorm, qnorm, ifelse(test, a, b)", "As usual"),
        (
            "beta(3, 7), gamma(shape, scale), lognormal(meanlog, sdlog), normal(mean, sd)",
            "A distribution; each also takes (mean=…, se=…)",
        ),
        (
            "lognormal(estimate=0.7, lower=0.55, upper=0.9)",
            "A published ratio and its 95% interval; likewise normal, beta and gamma",
        ),
        ("uniform(low, high), triangular(low, mode, high)", "For a judgement"),
        ("dirichlet(Group, count)", "One of several parameters that sum to 1 and share a group name"),
    ],
    columns=["Write", "Meaning"],
)


def editor_tabs(work: NamedAnalysis, editors: Editors, *, chains: bool = False) -> None:
    *tabs, reference, advanced = st.tabs([*editors, "Formulas", "More"])
    for tab, (editor, words) in zip(tabs, editors.values(), strict=True):
        with tab, questions_asked(work):
            display.explanation(words)
            editor(work)
    with reference:
        display.table(HELP)
    with advanced:
        outcome_fields(Form(work))
        sampler_fields(Form(work), chains=chains)
    for sentence in rows_not_in_use(work):
        display.alert(sentence)


def base_view(prepared: Prepared) -> Viewpoint:
    decision, draws = prepared.analysis.decision, prepared.inputs.base.draws
    compared = draws.versus(decision.comparator) if decision.comparator in draws.strategies else draws
    return Viewpoint(compared, decision.wtp, decision.currency, draws.strategies)


def show_base_case(prepared: Prepared, caveat: str = "") -> None:
    analysis, base, view = prepared.analysis, prepared.inputs.base, base_view(prepared)
    assert isinstance(analysis, FormulaAnalysis)
    st.header("Base case", anchor=False)
    if caveat:
        display.alert(caveat, "info")
    display.answer(answer(view.draws, view.wtp, view.currency))
    display.exhibit(numbers(view), titled=False)
    strategy = st.selectbox("Strategy shown", base.strategies, width=320)
    for exhibit in (*structure_exhibits(analysis, base, strategy), by_state_exhibit(base, view.currency, [strategy])):
        display.exhibit(exhibit)
