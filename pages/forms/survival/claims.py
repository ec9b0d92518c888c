"""The fields for costs that come as a row a claim."""

import streamlit as st

from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.table import Table
from cea_engine.models.survival.reading.guess import guess_claims, guess_id_column
from pages.forms.role_fields import respell
from pages.widgets.controls import label_of
from pages.widgets.edits import editing
from pages.widgets.fields import Form
from pages.widgets.uploads import file_section

SECTION = "data.claims"
LAYOUTS = {
    "columns": "In each patient's row",
    "rows": "A row a claim, in this file",
    "file": "A row a claim, in a second file",
}
ROLES = ("id", "amount", "start", "end", "category")


def cost_layout(form: Form, table: Table) -> str:
    """A second file that is still to be uploaded is marked by an empty name."""
    work, claims = form.work, form.work.draft.get(SECTION)

    def switch() -> None:
        layout = st.session_state["cost layout"]
        work.detach(SECTION)
        if layout != "columns":
            work.edit("data.cost", None)
            work.edit("data.id", form.value("data.id") or guess_id_column(table))
            work.edit(SECTION, {"file": ""} if layout == "file" else guess_claims(table, table.columns))

    awaited = claims is not None and claims.keys() == {"file"}
    layout = "columns" if claims is None else "file" if claims.get("file") or awaited else "rows"
    st.session_state["cost layout"] = layout
    st.radio(
        "Costs are",
        list(LAYOUTS),
        format_func=LAYOUTS.__getitem__,
        key="cost layout",
        horizontal=True,
        on_change=editing(work, switch),
        help="Claims give exact cost to the horizon, and can be discounted.",
    )
    return layout


def _guess_afresh(form: Form, table: Table) -> None:
    """For a new file of claims, unless the roles already chosen are all in it."""
    draft = form.work.draft
    chosen = {role: respell(draft.get(f"{SECTION}.{role}"), table.columns) for role in ROLES}
    if not any(chosen.values()) or any(column and column not in table.columns for column in chosen.values()):
        own_id = respell(form.value("data.id") or "", table.columns)
        id_column = own_id if own_id in table.columns else guess_id_column(table)
        chosen = dict.fromkeys(ROLES) | {
            "id": id_column,
            **guess_claims(table, [c for c in table.columns if c != id_column]),
        }
    if any(draft.get(f"{SECTION}.{role}") != column for role, column in chosen.items()):
        for role, column in chosen.items():
            draft.put(f"{SECTION}.{role}", column)
        form.work.save()


def claim_fields(form: Form, patient_file: Table, layout: str) -> list[str]:
    """Returns what is still to be chosen."""
    st.subheader("Claims", anchor=False)
    table: Table | None = patient_file
    if layout == "file":
        table = file_section(
            form.work, "Claims file: a row a claim, with the patient's id, an amount and a time", SECTION
        )
        if table is None:
            return ["the file of claims"]
        _guess_afresh(form, table)
    assert table is not None
    optional = {"optional": True, "placeholder": "None"}
    ids, amounts, times, scale = st.columns(4)
    with ids:
        form.choice("data.id", "Patient id", patient_file.columns)
        if layout == "file":
            form.choice(f"{SECTION}.id", "The same id in the claims", table.columns, placeholder=form.value("data.id"))
    with amounts:
        form.choice(f"{SECTION}.amount", "Amount", table.columns, help="Negative amounts are refunds.")
        form.choice(f"{SECTION}.category", "Cost category (optional)", table.columns, **optional)  # type: ignore[arg-type]
    with times:
        form.choice(
            f"{SECTION}.start", "Claim's date or time", table.columns, help="Numbers count from the start of follow-up."
        )
        form.choice(f"{SECTION}.end", "Claim's end (optional)", table.columns, **optional)  # type: ignore[arg-type]
    with scale:
        form.choice(
            f"{SECTION}.time_unit",
            "If numbers, their unit",
            list(YEARS_PER_UNIT),
            optional=True,
            placeholder="As for follow-up",
        )
        form.choice(
            f"{SECTION}.origin",
            label_of("data.claims.origin"),
            patient_file.columns,
            optional=True,
            placeholder=form.value("data.start") or "Choose a column",
        )
    needed = {"data.id": "patient id", f"{SECTION}.amount": "claims' amount", f"{SECTION}.start": "claims' time"}
    return [words for path, words in needed.items() if not form.value(path)]
