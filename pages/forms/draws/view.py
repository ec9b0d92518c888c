"""The forms for simulations made elsewhere."""

from functools import partial

import pandas as pd
import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.data.readers.files import EXTENSIONS
from cea_engine.data.source import Source
from cea_engine.models.draws.column_names import Unit, unit_named
from cea_engine.models.draws.examples import template
from cea_engine.models.draws.pairing import Pairing
from cea_engine.models.draws.spec import DrawsData
from cea_engine.models.draws.tables import Tables, open_tables
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import View
from pages.forms.model_fields import currency_field
from pages.forms.role_fields import respell
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.edits import editing, setting
from pages.widgets.fields import Form
from pages.widgets.grids import grid, named_rows, rows_not_in_use, text_frame
from pages.widgets.uploads import file_preview, questions_asked, template_button, uploader

OWN_FILES = {"costs": "Costs", "effects": "Effects", "parameters": "Parameters (optional)"}
USUAL_UNITS = {
    "QALYs: more is better": Unit("QALY", True),
    "Life-years: more is better": Unit("life-year", True),
    "DALYs: fewer is better": Unit("DALY", False),
}


def _take(work: NamedAnalysis, key: str, name: str, content: bytes) -> None:
    """One file of both results and a file for each are alternatives."""
    work.attach("data", name, content, key)
    replaced = {"file": ("costs_file", "effects_file"), "parameters_file": ()}.get(key, ("file",))
    for other in replaced:
        work.draft.files.pop(work.draft.get(f"data.{other}", ""), None)
    parts = ("costs_sheet", "effects_sheet") if key == "file" else (key.replace("file", "sheet"),)
    for stale in (*replaced, *parts):
        work.edit(f"data.{stale}", None)


def _uploads(work: NamedAnalysis) -> None:
    label = "Simulations: a row each, with an effect and a cost column for every strategy, or a list saved from R"
    uploader(label, "upload:data", EXTENSIONS, partial(_take, work, "file"))
    template_button(template, "data")
    names = {key: work.draft.get(f"data.{key}_file") for key in OWN_FILES}
    with st.expander("Costs, effects or parameters in files of their own", expanded=any(names.values())):
        for column, (key, title) in zip(st.columns(3), OWN_FILES.items(), strict=True):
            with column:
                uploader(title, f"upload:{key}", EXTENSIONS, partial(_take, work, f"{key}_file"))
                if names[key]:
                    remove = setting(work, f"data.{key}_file", None)
                    label = display.md(f"Remove {names[key]}")
                    st.button(label, f"remove:{key}", on_click=remove, type="tertiary", icon=":material/close:")


def _ask_if_one_part(work: NamedAnalysis) -> None:
    def move(part: str) -> None:
        for key in ("file", "sheet"):
            work.edit(f"data.{part}_{key}", work.draft.get(f"data.{key}"))
            work.edit(f"data.{key}", None)

    display.alert("No cost column pairs with an effect column. Does this file hold only one of the two?", "info")
    with st.container(horizontal=True):
        for part in ("costs", "effects"):
            st.button(f"It holds the {part}", on_click=editing(work, partial(move, part)))


def _tables(work: NamedAnalysis) -> Tables:
    return open_tables(Source(work.table), DrawsData(**work.draft.get("data")))


def _pairing(work: NamedAnalysis, tables: Tables) -> Pairing:
    listed = work.draft.get("strategies")
    return Pairing(listed) if listed else tables.pairing(DrawsData(**work.draft.get("data")))


def _forget_absent_columns(work: NamedAnalysis, tables: Tables) -> None:
    work.draft.fresh_upload = False
    try:
        for pair in work.draft.get("strategies", {}).values():
            tables.effects.find(pair["effect"])
            tables.costs.find(pair["cost"])
    except InputError:
        work.draft.put("strategies", None)
    work.save()


def _strategies_grid(work: NamedAnalysis, tables: Tables) -> None:
    choices = {"Effect column": tables.effects.columns, "Cost column": tables.costs.columns}

    def read() -> pd.DataFrame:
        rows = [
            [name, respell(pair["effect"], tables.effects.columns), respell(pair["cost"], tables.costs.columns)]
            for name, pair in _pairing(work, tables).pairs.items()
        ]
        return text_frame(rows, ["Strategy", *choices])

    def write(rows: pd.DataFrame) -> None:
        pairs = named_rows(rows, "strategy").itertuples(index=False)
        work.edit(
            "strategies", {name: {"effect": effect, "cost": cost} for name, effect, cost in pairs if effect and cost}
        )

    grid(work, "Strategies and their columns", read, write, choices=choices)


def _named_unit(work: NamedAnalysis, tables: Tables) -> Unit | None:
    return tables.unit([pair["effect"] for pair in _pairing(work, tables).pairs.values()])


def _unit_is_known(work: NamedAnalysis, tables: Tables) -> bool:
    return bool(_named_unit(work, tables) or work.draft.get("data.effect_unit"))


def _unit_fields(work: NamedAnalysis, tables: Tables) -> None:
    def choose(unit: Unit) -> None:
        work.edit("data.effect_unit", unit.name)
        work.edit("data.higher_is_better", unit.higher_is_better)

    if not _unit_is_known(work, tables):
        display.alert("The names do not say what the effects measure. Choose, or name their unit below.")
        with st.container(horizontal=True):
            for label, usual in USUAL_UNITS.items():
                st.button(label, on_click=editing(work, partial(choose, usual)))
    form, named = Form(work), _named_unit(work, tables)
    unit, direction = st.columns(2, vertical_alignment="bottom")
    with unit:
        shown = named.name if named else "Such as QALY, or case found"
        label = label_of("data.effect_unit")
        form.text("data.effect_unit", label, store=lambda name: name or None, max_chars=40, placeholder=shown)
    with direction:
        implied = named or unit_named(work.draft.get("data.effect_unit", ""))
        higher = work.draft.get("data.higher_is_better", implied.higher_is_better if implied else True)
        form.bind(st.checkbox, "data.higher_is_better", "Higher effects are better", higher)


def data_form(work: NamedAnalysis) -> bool:
    _uploads(work)
    draft, tables = work.draft, None
    given = [key for key in ("costs", "effects") if draft.get(f"data.{key}_file")]
    if len(given) == 1:
        display.alert(
            f"The {given[0]} are here. Upload the {'effects' if given == ['costs'] else 'costs'} too.", "info"
        )
    if len(given) == 1 or not (given or draft.get("data.file")):
        return False
    with questions_asked(work):
        tables = _tables(work)
    file_preview(work, "data", draft.get("data.file") or draft.get("data.costs_file"), tables.costs if tables else None)
    if tables is None:
        return False
    if draft.fresh_upload:
        _forget_absent_columns(work, tables)
    pairing = _pairing(work, tables)
    if draft.get("data.file") and not pairing.pairs:
        _ask_if_one_part(work)
    st.header(label_of("strategies"), anchor=False)
    display.explanation("Columns are paired by their names. Check the pairs; the first strategy is the comparator.")
    _strategies_grid(work, tables)
    for sentence in rows_not_in_use(work):
        display.alert(sentence)
    if asks := bool(pairing.doubts and pairing.pairs):
        display.alert(f"{' '.join(pairing.doubts[:6])} Correct the table above, or confirm it.")
        st.button("The table has every strategy", on_click=setting(work, "strategies", pairing.pairs), type="primary")
    _unit_fields(work, tables)
    return not asks and (_unit_is_known(work, tables) or not pairing.pairs)


def model_form(work: NamedAnalysis) -> None:
    display.explanation("The simulations are used as they are, so there is no model to set.")
    with st.columns(4)[0]:
        currency_field(Form(work))


def open_questions(work: NamedAnalysis) -> list[str]:
    return [] if _unit_is_known(work, _tables(work)) else ["what the effects measure"]


VIEW = View(
    "Simulations",
    "Draws of cost and effect that you made in Excel, R or BUGS.",
    data_form,
    model_form,
    open_questions=open_questions,
)
