"""The forms for simulations made elsewhere."""

import pandas as pd
import streamlit as st

from cea_engine.data.readers.files import EXTENSIONS
from cea_engine.data.table import Table
from cea_engine.models.draws.examples import template
from cea_engine.models.draws.pairing import pair_columns
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import View
from pages.forms.model_fields import currency_field
from pages.forms.role_fields import respell
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.edits import setting
from pages.widgets.fields import Form
from pages.widgets.grids import grid, named_rows, rows_not_in_use, text_frame
from pages.widgets.uploads import file_section, uploader


def _strategies_grid(work: NamedAnalysis, table: Table) -> None:
    def read() -> pd.DataFrame:
        pairs = work.draft.get("strategies") or pair_columns(table.columns)
        rows = [[name, *respell([pair["effect"], pair["cost"]], table.columns)] for name, pair in pairs.items()]
        return text_frame(rows, ["Strategy", "Effect column", "Cost column"])

    def write(rows: pd.DataFrame) -> None:
        pairs = named_rows(rows, "strategy").itertuples(index=False)
        work.edit(
            "strategies", {name: {"effect": effect, "cost": cost} for name, effect, cost in pairs if effect and cost}
        )

    grid(
        work,
        "Strategies and their columns",
        read,
        write,
        choices=dict.fromkeys(("Effect column", "Cost column"), table.columns),
    )


def data_form(work: NamedAnalysis) -> bool:
    draft = work.draft
    table = file_section(
        work, "Simulations: a row each, with an effect and a cost column for every strategy", template=template
    )
    if table is None:
        return False
    named = [respell(name, table.columns) for pair in draft.get("strategies", {}).values() for name in pair.values()]
    if draft.fresh_upload:
        draft.fresh_upload = False
        work.edit("strategies", draft.get("strategies") if set(named) <= set(table.columns) else None)
    st.header(label_of("strategies"), anchor=False)
    display.explanation("Columns are paired by their names. Check the pairs; the first strategy is the comparator.")
    _strategies_grid(work, table)
    for sentence in rows_not_in_use(work):
        display.alert(sentence)
    label = "Parameters of the same simulations, for the value of information (optional)"
    uploader(
        label,
        "upload:parameters",
        EXTENSIONS,
        lambda name, content: work.attach("data", name, content, "parameters_file"),
    )
    if name := draft.get("data.parameters_file"):
        st.button(
            display.md(f"Remove {name}"),
            on_click=setting(work, "data.parameters_file", None),
            type="tertiary",
            icon=":material/close:",
        )
    return True


def model_form(work: NamedAnalysis) -> None:
    display.explanation("The simulations are used as they are, so there is no model to set.")
    form, (unit, currency, direction) = Form(work), st.columns(3, vertical_alignment="bottom")
    with unit:
        form.text("data.effect_unit", "One unit of effect is called", store=lambda name: name or None, max_chars=40)
    with currency:
        currency_field(form)
    with direction:
        form.switch("data.higher_is_better", "Higher effects are better")


VIEW = View("Simulations", "Draws of cost and effect that you made in Excel, R or BUGS.", data_form, model_form)
