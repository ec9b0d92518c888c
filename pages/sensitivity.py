"""Sensitivity: which inputs the answer turns on, where it would change, and what the cohort does."""

from typing import Any

import streamlit as st

from cea_engine.exhibits import viewpoint
from cea_engine.formulas import exhibits
from cea_engine.formulas.findings import ModelFindings
from cea_engine.formulas.model import Model
from cea_engine.formulas.spec import FormulaAnalysis
from pages.frame.navigation import page
from pages.frame.routes import SENSITIVITY
from pages.frame.shown import require_topic
from pages.widgets import display
from pages.widgets.fields import Form


def input_field(form: Form, model: Model, path: str, label: str, chosen: list[str], **options: Any) -> None:
    def title(name: str) -> str:
        return model.inputs[name].label

    form.bind(
        st.multiselect,
        path,
        label,
        chosen,
        options=list(model.inputs),
        format_func=title,
        select_all=False,
        wrap=True,
        **options,
    )


def map_fields(form: Form, model: Model, names: list[str]) -> None:
    for at, (column, label) in enumerate(zip(st.columns(2), ("Across", "Up"), strict=True)):
        with column:
            form.bind(
                st.selectbox,
                "sensitivity.two_way",
                label,
                names[at],
                name=label,
                options=[name for name in model.inputs if name != names[1 - at]],
                format_func=lambda name: model.inputs[name].label,
                store=lambda name, at=at: [*names[:at], name, *names[at + 1 :]],  # type: ignore[misc]
            )


with page(SENSITIVITY) as tab:
    result = require_topic(tab, SENSITIVITY, "Only a model that is written as formulas has a one-way analysis.")
    assert isinstance(result.analysis, FormulaAnalysis)
    view, found, form = viewpoint(result), ModelFindings.of(result), Form(tab.work)
    strategy, others = view.order[0], view.draws.strategies[1:]
    if others:
        opening, strategy = st.container(), view.rival
        if len(others) > 1:
            strategy = st.selectbox("Strategy", others, others.index(strategy), width=320, key=f"strategy of {others}")
        verdict, tornado = exhibits.tornado_exhibit(result, view, strategy)
        with opening:
            display.answer(verdict)
        display.exhibit(tornado)
    if others and (model := found.model(result)):
        for exhibit in exhibits.threshold_exhibits(result, view):
            display.exhibit(exhibit)
        searched = [each.input.name for each in found.thresholds(result, view.wtp)]
        input_field(form, model, "sensitivity.thresholds", "Find the break-even value of", searched, max_selections=30)
        if mapped := found.two_way(result, view.wtp):
            display.exhibit(*exhibits.two_way_exhibits(result, view))
            map_fields(form, model, [each.name for each in mapped.inputs])
    for exhibit in exhibits.structure_exhibits(result.analysis, found.base, strategy):
        display.exhibit(exhibit)
    display.exhibit(
        exhibits.by_state_exhibit(found.base, view.currency, list(dict.fromkeys([view.draws.strategies[0], strategy])))
    )
