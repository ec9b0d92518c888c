"""The fields that say what the columns of a patient file mean."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from cea_engine.data.labels import MOST_ARMS, labels
from cea_engine.data.roles import guess_control, guess_currency, profile_columns
from cea_engine.data.table import Table, match_key
from cea_engine.runs.workspace import Workspace
from cea_engine.spec import YEARS_PER_UNIT
from pages.shared import display
from pages.shared.fields import Form


def respell(value: Any, known: list[str]) -> Any:
    """As the file spells it, so that a choice made in an analysis file shows as chosen."""
    if isinstance(value, list):
        return [respell(item, known) for item in value]
    if isinstance(value, dict):
        return {respell(key, known): item for key, item in value.items()}
    return next((name for name in known if match_key(name) == match_key(value)), value)


def _fill_in_roles(
    workspace: Workspace, table: Table, guess: Callable[[Table], dict[str, Any]], roles: tuple[str, ...]
) -> None:
    """Guess the roles of a new file, unless those already chosen are all in it."""
    draft = workspace.draft
    if not draft.fresh_upload:
        return
    chosen = {role: respell(draft.get(f"data.{role}"), table.columns) for role in roles if draft.get(f"data.{role}")}
    named = [name for value in chosen.values() for name in ([value] if isinstance(value, str) else value)]
    if (claims := draft.get("data.claims", {})) and not claims.get("file"):
        named += [claims[role] for role in ("amount", "start", "end", "category") if claims.get(role)]
    if chosen and all(match_key(name) in map(match_key, table.columns) for name in named):
        draft.settings["data"] |= chosen
    else:
        # A second file of claims is the user's work, and stays.
        second = {"claims": claims, "cost": None} if claims.get("file") else {}
        reading = {
            key: value for key, value in draft.settings["data"].items() if key in type(table.options).model_fields
        }
        draft.settings["data"] = {
            key: value for key, value in (reading | guess(table) | second).items() if value is not None
        }
        for stale in ("title", "model.horizon", "model.effect_modifiers", "decision.comparator"):
            draft.put(stale, None)
    if currency := guess_currency(table):
        draft.put("decision.currency", currency)
    draft.fresh_upload = False
    workspace.save()
    st.rerun()  # the sidebar was drawn with the old currency


def begin_roles(
    workspace: Workspace, table: Table, guess: Callable[[Table], dict[str, Any]], roles: tuple[str, ...]
) -> None:
    _fill_in_roles(workspace, table, guess, roles)
    st.header("What the columns mean", anchor=False)
    display.explanation("These are guesses from the names in your file. Check each one, and the time unit above all.")


def levels_of(table: Table, column: str | None) -> list[str]:
    return list(labels(table, column).cat.categories)[: MOST_ARMS + 1] if column in table.columns and column else []


def level_choice(form: Form, path: str, label: str, levels: list[str], **options: Any) -> None:
    form.workspace.draft.put(path, respell(form.value(path), levels))
    form.choice(path, label, levels, **options)


def no_longer_covariates(form: Form, path: str) -> None:
    """For columns that the user has just given another role."""
    value = form.value(path) or []
    for listing in ("data.covariates", "data.categorical", "model.effect_modifiers"):
        if listed := form.workspace.draft.get(listing):
            form.workspace.edit(
                listing, [name for name in listed if name not in ([value] if isinstance(value, str) else value)]
            )


def arm_fields(form: Form, table: Table) -> None:
    def new_arms() -> None:
        form.workspace.edit("data.control", guess_control(table, form.value("data.treatment")))
        form.workspace.edit("data.labels", None)
        no_longer_covariates(form, "data.treatment")

    treatment = form.choice(
        "data.treatment", "Treatment", table.columns, then=new_arms, help="Says which treatment each patient had."
    )
    level_choice(
        form,
        "data.control",
        "Comparator arm",
        levels_of(table, treatment),
        help="Every difference is another arm minus this one.",
    )


def arm_name_fields(form: Form, table: Table) -> None:
    names = dict(form.value("data.labels"))
    for level in levels_of(table, form.value("data.treatment")):

        def rename(name: str, level: str = level) -> dict[str, str]:
            return {arm: label for arm, label in {**names, level: name.strip()}.items() if label}

        form.bind(
            st.text_input,
            "data.labels",
            display.md(f"Name for arm {level}"),
            names.get(level, ""),
            store=rename,
            name=level,
            placeholder=level,
        )


def further_patient_fields(form: Form, table: Table, *, with_id: bool = True) -> None:
    with st.expander("Arm names, patient id and missing covariates"):
        names, rest = st.columns(2)
        with names:
            arm_name_fields(form, table)
        with rest:
            if with_id:
                form.choice("data.id", "Patient id (optional)", table.columns, optional=True, placeholder="None")
            choices = {
                "stop": "Stop and ask",
                "exclude": "Leave the patient out",
                "impute": "Fill in the mean, or a category “Missing”",
            }
            form.choice("data.missing_covariates", "If a covariate is missing", choices)


def covariate_fields(form: Form, table: Table, label: str, taken: list[str], help: str) -> None:
    profiles = profile_columns(table)

    def prune() -> None:
        for path in ("data.categorical", "model.effect_modifiers"):
            if listed := form.workspace.draft.get(path):
                form.workspace.edit(path, [name for name in listed if name in form.value("data.covariates")])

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
        "Time unit",
        list(YEARS_PER_UNIT),
        help="The unit of time in your data. Willingness to pay is per year all the same.",
        **options,
    )
