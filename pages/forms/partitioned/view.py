"""The Data and Model pages of a partitioned survival model."""

import re
from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st
from pydantic import ValidationError

from cea_engine.api import Prepared
from cea_engine.core.errors import InputError
from cea_engine.curves.evidence import read_evidence
from cea_engine.curves.published import rebuilt_patients
from cea_engine.curves.spec import ENDPOINTS, ON_TREATMENT, PROGRESSION_FREE, RECORDED, PatientTimes, Published
from cea_engine.curves.splines import MSPLINE
from cea_engine.curves.times import Evidence
from cea_engine.data.export import to_csv
from cea_engine.data.source import Source
from cea_engine.models.partitioned.examples import BLANK
from cea_engine.models.partitioned.model import TREATMENT_COSTS, state_keys
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import View
from pages.forms.formulas.editor import INPUTS, editor_tabs, show_base_case
from pages.forms.formulas.evidence import evidence_form
from pages.forms.formulas.files import PEOPLE, optional_files
from pages.forms.formulas.inputs import rename_strategies
from pages.forms.formulas.states import categories_field, cost_cells, cost_columns, typed_costs
from pages.forms.formulas.timing import time_fields
from pages.widgets.actor import download_button
from pages.widgets.fields import Form
from pages.widgets.grids import cell_text, cell_value, cells_of, grid, named_rows, text_frame


def _evidence(work: NamedAnalysis) -> Evidence | None:
    """As far as it can be read, whatever the rest of the model is like."""
    data, published = work.draft.get("data"), work.draft.get("published")
    with suppress(InputError, ValidationError):
        return read_evidence(
            data and PatientTimes(**data), published and Published(**published), Source(work.table), []
        )
    return None


def _match_strategies(work: NamedAnalysis, evidence: Evidence) -> None:
    """Each arm and comparator is a strategy, unless the analysis lists some of them itself."""
    names, known = [*evidence.arms, *work.draft.get("comparators", {})], work.draft.get("strategies", {})
    if not known or not set(known) <= set(names):
        rename_strategies(work, names)


def data_form(work: NamedAnalysis) -> bool:
    if (is_ready := evidence_form(work)) and (evidence := _evidence(work)):
        _match_strategies(work, evidence)
        if evidence.digitised:
            download_button(
                "Download the rebuilt patients", lambda: to_csv(rebuilt_patients(evidence)), "rebuilt-patients.csv"
            )
    with st.expander("Life table, population and utility norms (optional)", expanded=any(map(work.draft.get, PEOPLE))):
        optional_files(work, {name: PEOPLE[name] for name in ("life_table", "population", "norms")})
    return is_ready


def _amounts_grid(evidence: Evidence, work: NamedAnalysis) -> None:
    titles = state_keys(PROGRESSION_FREE in evidence.times) | (
        {ON_TREATMENT: TREATMENT_COSTS} if ON_TREATMENT in evidence.times else {}
    )
    titles |= {key: key for path in ("costs", "utilities") for key in work.draft.get(path, {}) if key not in titles}
    keys, costs = (
        {title: key for key, title in titles.items()},
        cost_columns(work.draft, list(work.draft.get("costs", {}).values()), "Cost a year"),
    )

    def read() -> pd.DataFrame:
        rows = [
            [title, *cost_cells(work.draft.get("costs", {}).get(key), costs), work.draft.get("utilities", {}).get(key)]
            for key, title in titles.items()
        ]
        return text_frame(rows, ["State", *costs.values(), "Utility"])

    def write(after: pd.DataFrame) -> None:
        work.draft.put("costs", {keys[title]: cell for title, cell in typed_costs(after, costs).items()})
        work.edit("utilities", {keys[title]: cell for title, cell in cells_of(after, "Utility").items()})

    grid(work, "Costs and utilities", read, write, {"State": 170, "Cost a year": 330}, fixed="State")
    form = Form(work)
    with st.container(horizontal=True):
        for key, label in (
            ("start_cost", "One-off cost at the start"),
            ("start_effect", "One-off effect at the start"),
            ("death_cost", "Cost of dying"),
        ):
            shown = cell_text(form.value(f"one_off.{key}") or None)
            form.bind(
                st.text_input, f"one_off.{key}", label, shown, store=lambda text: cell_value(text) if text else None
            )
        categories_field(work)


def _comparators_grid(evidence: Evidence, work: NamedAnalysis) -> None:
    endpoints = [name for name in RECORDED if name in evidence.times]

    def text(ratio: object) -> object:
        return "{:g} ({:g} to {:g})".format(*ratio) if isinstance(ratio, list) else ratio

    def ratio(typed: str) -> object:
        interval = re.fullmatch(r"([\d.]+)\s*[(,]\s*([\d.]+)\s*(?:to|[,–-])\s*([\d.]+)\s*\)?", typed)
        return list(map(cell_value, interval.groups())) if interval else cell_value(typed)

    def read() -> pd.DataFrame:
        rows = [
            [name, own["versus"], *(text(own.get(each)) for each in endpoints)]
            for name, own in work.draft.get("comparators", {}).items()
        ]
        return text_frame(rows, ["Comparator", "Against the arm", *(ENDPOINTS[name] for name in endpoints)])

    def write(after: pd.DataFrame) -> list[str]:
        comparators = {
            name: {
                "versus": versus,
                **{each: ratio(typed) for each, typed in zip(endpoints, ratios, strict=True) if typed},
            }
            for name, versus, *ratios in named_rows(after, "comparator").itertuples(index=False)
            if versus
        }
        work.draft.put("comparators", comparators)
        return rename_strategies(work, list(dict.fromkeys([*evidence.arms, *comparators])))

    grid(work, "Comparators", read, write, choices={"Against the arm": evidence.arms})


def uses_mspline(work: NamedAnalysis) -> bool:
    return MSPLINE in [work.draft.get(f"curves.{name}") for name in RECORDED]


def model_form(work: NamedAnalysis) -> None:
    time_fields(Form(work))
    if evidence := _evidence(work):
        _match_strategies(work, evidence)
        editors = {
            "States": (
                partial(_amounts_grid, evidence),
                "Costs and utilities are per year. For what differs between strategies, use a parameter.",
            ),
            "Comparators": (
                partial(_comparators_grid, evidence),
                "A treatment that was not in the trial, by its hazard ratios: 0.8 (0.65 to 0.98).",
            ),
        }
        editor_tabs(work, editors | INPUTS, chains=uses_mspline(work))


def preview(prepared: Prepared) -> None:
    is_pending = MSPLINE in prepared.analysis.settings()["curves"].values()
    show_base_case(
        prepared, "Until the M-spline is sampled, the average of the plausible curves stands in for it." * is_pending
    )


VIEW = View(
    "Partitioned survival",
    "Times to progression and death, or a published curve, carried to a lifetime.",
    data_form,
    model_form,
    blank=BLANK,
    preview=preview,
)
