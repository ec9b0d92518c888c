"""The fields that say what the columns of a patient file mean."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from cea_engine.core.errors import listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.guesses import Guess, stand_in_names
from cea_engine.data.labels import MOST_ARMS, labels
from cea_engine.data.roles import guess_control, guess_currency, profile_columns
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table, match_key
from cea_engine.models.registry import load_kind
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.fields import Form
from pages.widgets.notices import ask


def respell(value: Any, known: list[str]) -> Any:
    """As the file spells it, so that a choice made in an analysis file shows as chosen."""
    if isinstance(value, list):
        return [respell(item, known) for item in value]
    if isinstance(value, dict):
        return {respell(key, known): item for key, item in value.items()}
    return next((name for name in known if match_key(name) == match_key(value)), value)


def _guess_afresh(work: NamedAnalysis, table: Table, guess: Callable[[Table], Guess]) -> None:
    draft = work.draft
    claims = draft.get("data.claims", {})
    # A second file of claims is the user's work, and stays.
    second = {"claims": claims, "cost": None} if claims.get("file") else {}
    reading = {key: value for key, value in draft.get("data").items() if key in FileSection.model_fields}
    guessed = guess(table)
    draft.put("data", {key: value for key, value in (reading | guessed.data | second).items() if value is not None})
    draft.guesses = guessed.by_column()
    for stale in ("model.horizon", "model.effect_modifiers", "decision.comparator"):
        draft.put(stale, None)
    if any(draft.get("title", "").startswith(example.title) for example in load_kind(draft.get("kind")).examples):
        draft.put("title", None)  # it would call the user's own data simulated
    if (currency := guess_currency(table)) and "decision.currency" not in draft.typed:
        draft.put("decision.currency", currency)
    draft.fresh_upload = False
    work.save()


def _fill_in_roles(work: NamedAnalysis, table: Table, guess: Callable[[Table], Guess], roles: tuple[str, ...]) -> None:
    """Guess the roles of a new file, unless those already chosen are all in it. The user's own go only if asked."""
    draft = work.draft
    if not draft.fresh_upload:
        return
    chosen = {role: respell(draft.get(f"data.{role}"), table.columns) for role in roles if draft.get(f"data.{role}")}
    named = [name for value in chosen.values() for name in ([value] if isinstance(value, str) else value)]
    if (claims := draft.get("data.claims", {})) and not claims.get("file"):
        named += [claims[role] for role in ("amount", "start", "end", "category") if claims.get(role)]
    absent = [name for name in named if match_key(name) not in map(match_key, table.columns)]
    if chosen and (work.edited or not absent):
        draft.settings["data"] |= chosen
        draft.guesses = {name: guessed for name, guessed in draft.guesses.items() if name in table.columns}
        draft.fresh_upload = False
        work.save()
        if absent:
            text = (
                f"{table.name} has no column {listing(map(quoted, absent), last='or')}, which this analysis uses. "
                "Guessing afresh replaces what you chose on this page, and the horizon."
            )
            ask(text, "Guess the columns afresh", partial(_agreed_guess, work, table, guess))
    else:
        _guess_afresh(work, table, guess)
    st.rerun()  # the sidebar was drawn with the old currency


def _agreed_guess(work: NamedAnalysis, table: Table, guess: Callable[[Table], Guess]) -> None:
    with work.step():
        _guess_afresh(work, table, guess)


def begin_roles(work: NamedAnalysis, table: Table, guess: Callable[[Table], Guess], roles: tuple[str, ...]) -> None:
    _fill_in_roles(work, table, guess, roles)
    st.header("What the columns mean", anchor=False)
    display.explanation(
        "Roles are guessed from the names and values in your file. Change any in the table or beneath it."
    )


def levels_of(table: Table, column: str | None) -> list[str]:
    return list(labels(table, column).cat.categories)[: MOST_ARMS + 1] if column in table.columns and column else []


def level_choice(form: Form, path: str, label: str, levels: list[str], **options: Any) -> None:
    form.work.draft.put(path, respell(form.value(path), levels))
    form.choice(path, label, levels, **options)


def no_longer_covariates(form: Form, path: str) -> None:
    """For columns that the user has just given another role."""
    value = form.value(path) or []
    for key in ("data.covariates", "data.categorical", "model.effect_modifiers"):
        if listed := form.work.draft.get(key):
            form.work.edit(key, [name for name in listed if name not in ([value] if isinstance(value, str) else value)])


def new_arms(form: Form, table: Table) -> None:
    """After another column has become the treatment."""
    treatment = form.value("data.treatment")
    control = guess_control(table, treatment)
    form.work.edit("data.control", control)
    form.work.edit("data.labels", stand_in_names(sorted(levels_of(table, treatment)), control) or None)
    no_longer_covariates(form, "data.treatment")


def arm_fields(form: Form, table: Table) -> None:
    def new_control() -> None:
        if form.value("data.labels") in [stand_in_names(levels, control) for control in levels]:
            form.work.edit("data.labels", stand_in_names(levels, form.value("data.control")) or None)

    levels = sorted(levels_of(table, form.value("data.treatment")))
    treatment, control, *names = st.columns(max(2 + min(len(levels), 3), 4))
    with treatment:
        hint = "Says which treatment each patient had."
        form.choice("data.treatment", "Treatment", table.columns, then=partial(new_arms, form, table), help=hint)
    with control:
        hint = "Every difference is another arm minus this one."
        level_choice(form, "data.control", "Comparator arm", levels, help=hint, then=new_control)
    for index, level in enumerate(levels):
        with names[index % len(names)]:
            _arm_name_field(form, level)


def _arm_name_field(form: Form, level: str) -> None:
    names = dict(form.value("data.labels"))

    def rename(name: str) -> dict[str, str]:
        return {arm: label for arm, label in {**names, level: name.strip()}.items() if label}

    label = display.md(f"Name for arm {level}")
    form.bind(st.text_input, "data.labels", label, names.get(level, ""), store=rename, name=level, placeholder=level)


def missing_covariates_field(form: Form) -> None:
    choices = {
        "stop": "Stop and ask",
        "exclude": "Leave the patient out",
        "impute": "Fill in the mean, or a category “Missing”",
    }
    with st.columns(3)[0]:
        form.choice("data.missing_covariates", "If a covariate is missing", choices)


def covariate_fields(form: Form, table: Table, label: str, taken: list[str], help: str) -> None:
    profiles = profile_columns(table)

    def prune() -> None:
        for path in ("data.categorical", "model.effect_modifiers"):
            if listed := form.work.draft.get(path):
                form.work.edit(path, [name for name in listed if name in form.value("data.covariates")])

    offered = [name for name, profile in profiles.items() if not profile.identifier and name not in taken]
    chosen = form.several("data.covariates", label, offered, then=prune, help=help)
    numeric = [name for name in chosen if name in profiles and profiles[name].numeric and profiles[name].distinct > 2]
    if numeric or form.value("data.categorical"):
        form.several(
            "data.categorical",
            "Of those, numbers that are really categories",
            numeric,
            placeholder="None",
            help="Such as a stage or region coded 1, 2, 3.",
        )


def time_unit_field(form: Form, **options: Any) -> None:
    form.choice(
        "data.time_unit",
        label_of("data.time_unit"),
        list(YEARS_PER_UNIT),
        help="The unit of time in your data. Willingness to pay is per year all the same.",
        **options,
    )
