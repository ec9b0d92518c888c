"""The fields that turn questionnaires into utilities, and counts of resources into costs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from cea_engine.data.export import to_csv
from cea_engine.data.table import Table
from cea_engine.models.trial.reading.questionnaires import DIMENSIONS, find_answers, with_utilities
from cea_engine.models.trial.spec import Eq5d
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets import display
from pages.widgets.actor import download_button
from pages.widgets.controls import label_of
from pages.widgets.edits import editing
from pages.widgets.grids import grid, named_rows, rows_not_in_use, text_frame
from pages.widgets.uploads import file_section, questions_asked

FIRST = f"{DIMENSIONS[0]}, or a whole profile"


def _answers_grid(work: NamedAnalysis, table: Table) -> None:
    def read() -> pd.DataFrame:
        answers = work.draft.get("eq5d.answers", {})
        rows = [
            [name, *([own, None, None, None, None] if isinstance(own, str) else own)] for name, own in answers.items()
        ]
        return text_frame(rows, ["Name for the utility", FIRST, *DIMENSIONS[1:]])

    def write(rows: pd.DataFrame) -> None:
        typed = named_rows(rows, "utility").itertuples(index=False)
        answers = {
            name: own if all(own) else own[0] for name, *own in typed if all(own) or (own[0] and not any(own[1:]))
        }
        work.edit("eq5d.answers", answers)

    grid(work, label_of("eq5d"), read, write, choices=dict.fromkeys([FIRST, *DIMENSIONS[1:]], table.columns))


def _remove_button(work: NamedAnalysis, section: str, label: str) -> None:
    def remove() -> None:
        answers = work.draft.get(f"{section}.answers")
        work.detach(section)
        if answers:
            work.edit(f"{section}.answers", answers)

    if work.draft.get(f"{section}.file"):
        st.button(label, on_click=editing(work, remove), type="tertiary", icon=":material/close:")


def scored_table(work: NamedAnalysis, table: Table) -> Table:
    """The file with its EQ-5D utilities, as far as they can be worked out."""
    if work.draft.fresh_upload and not work.draft.get("eq5d.answers") and (found := find_answers(table)):
        work.edit("eq5d.answers", found)
    answers = work.draft.get("eq5d.answers", {})
    with st.expander(
        f"{label_of('eq5d')}: {len(answers) or 'no'} set{'s' * (len(answers) != 1)} scored", icon=":material/checklist:"
    ):
        display.explanation(
            "Each row makes a column of utilities, from five columns of levels or one of profiles such as 11223. The "
            "UK's three-level values are used, unless you upload a value set."
        )
        _answers_grid(work, table)
        for sentence in rows_not_in_use(work):
            display.alert(sentence)
        value_set = file_section(work, "Value set (optional): a row a health state, with its value", "eq5d")
        _remove_button(work, "eq5d", "Remove the value set")
    with questions_asked(work):
        return with_utilities(table.fresh(), Eq5d(**work.draft.get("eq5d", {})), value_set)
    return replace(
        table, cells=table.cells.assign(**dict.fromkeys(answers.keys() - set(table.columns), np.nan)), memo={}
    )


def unit_cost_fields(work: NamedAnalysis, columns: list[str]) -> None:
    label = f"{label_of('unit_costs')}: a row a resource, with its cost and any category"
    file_section(work, label, "unit_costs")
    blank = pd.DataFrame({"item": columns, "unit cost": "", "category": ""})
    download_button("Download a table to fill in", lambda: to_csv(blank), "unit-costs.csv", type="tertiary")
    _remove_button(work, "unit_costs", "Remove the unit costs")
