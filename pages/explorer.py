"""Explorer: move a model's inputs, and watch the cohort and the answer follow."""

import math
from typing import Any

import streamlit as st

from cea_engine.core import limits
from cea_engine.core.errors import InputError
from cea_engine.exhibits import viewpoint
from cea_engine.formulas.exhibits import scenario_exhibits
from cea_engine.formulas.explorer import SIMULATIONS, USUAL_SLIDERS, Explorer
from cea_engine.formulas.findings import BASE_CASE, ModelFindings
from cea_engine.formulas.model import Model
from cea_engine.formulas.spec import Position
from cea_engine.results.result import Result
from pages.frame.navigation import page
from pages.frame.routes import EXPLORER, RUN
from pages.frame.session import Tab
from pages.frame.shown import require_topic
from pages.widgets import display
from pages.widgets.edits import setting
from pages.widgets.fields import Form
from pages.widgets.notices import reported
from pages.widgets.scripts import mount


def checked(position: Any, model: Model) -> Position:
    """What the browser sent, as far as it makes sense."""
    pairs = position.items() if isinstance(position, dict) else ()
    return {
        name: float(value)
        for name, value in pairs
        if name in model.inputs and isinstance(value, int | float) and math.isfinite(value)
    }


@reported
def keep_scenario(tab: Tab, model: Model, kept: dict[str, Any]) -> None:
    name, scenarios = " ".join(str(kept.get("name")).split())[:80], tab.work.draft.get("scenarios", {})
    if name in (BASE_CASE, *scenarios) or len(scenarios) >= limits.SCENARIOS:
        raise InputError(
            f"There is already a scenario called “{name}”, or there are {limits.SCENARIOS}.",
            "Choose another name, or remove one below.",
        )
    setting(tab.work, "scenarios", scenarios | {name: checked(kept.get("position"), model)})()
    st.toast(display.md(f"“{name}” is kept, in the table below."))


@st.fragment
def explore(tab: Tab, result: Result, model: Model, pinned: list[str], rival: str) -> None:
    key, view = f"explorer:{tab.work.id}", viewpoint(result)
    asked = st.session_state.get(key, {}).get("asked") or {}
    position, cohort = checked(asked.get("position"), model), asked.get("cohort")
    cohort = cohort if cohort in range(len(model.cohort_names)) else None
    identity = repr(
        (tab.number, view.wtp, view.currency, view.draws.strategies, pinned, rival, cohort, model.analysis.inputs)
    )
    explorer = ModelFindings.of(result).remembered(
        identity, lambda: Explorer(model, view, result.parameters, pinned, rival, cohort)
    )
    scenarios = {name: own for name, own in tab.work.draft.get("scenarios", {}).items() if checked(own, model) == own}
    settled = bool(asked.get("settled", True))
    data = {
        "key": identity + repr(scenarios),
        "layout": explorer.layout | {"scenarios": scenarios},
        "turn": asked.get("turn", 0),
        "position": position,
        "settled": settled,
        "frame": (frame := explorer.frame(position)),
        "base": explorer.frame({}) if "problem" in frame else None,
        "cloud": explorer.cloud(position) if settled else None,
    }
    if kept := mount("explorer", key=key, data=data, on_asked_change=lambda: None, on_kept_change=lambda: None).kept:
        keep_scenario(tab, model, kept)
        st.rerun()


with page(EXPLORER) as tab:
    result = require_topic(tab, EXPLORER, "Only a model that is written as formulas has inputs to move.")
    found, view, form = ModelFindings.of(result), viewpoint(result), Form(tab.work)
    if (model := found.model(result)) is None:
        display.alert("This result was saved by an earlier version, without what the explorer needs.", "info")
        if not tab.link:
            RUN.link("Run it again")
        st.stop()
    inputs = model.inputs
    ranked = [name for name in found.influential(result, view.wtp) if name in model.inputs]
    price = found.price_inputs(result, view.rival)[:1] if view.others else []
    likely = sorted(ranked[: 2 * USUAL_SLIDERS], key=lambda name: not inputs[name].strategy)
    usual = list(dict.fromkeys([*price, *likely]))[:USUAL_SLIDERS]
    pinned = [name for name in tab.work.draft.get("sensitivity.pinned", usual) if name in model.inputs]
    screen, (pins, rivals) = st.container(), st.columns([3, 1])
    with pins:
        form.bind(
            st.multiselect,
            "sensitivity.pinned",
            "Inputs with a slider",
            pinned,
            options=list(model.inputs),
            format_func=lambda name: inputs[name].label,
            select_all=False,
            wrap=True,
            max_selections=30,
        )
    rival = view.rival if view.others else view.order[0]
    if len(others := view.draws.strategies[1:]) > 1:
        rival = rivals.selectbox("Strategy in the figures", others, others.index(rival), key=f"rival of {others}")
    with screen:
        explore(tab, result, model, pinned, rival)
    if view.draws.uncertain:
        st.caption(
            "The first tiles are of one run. The chance and the dots are from "
            f"{min(len(view.draws.cost), SIMULATIONS):,} simulations, in which an input that you have moved is held "
            "there. Arrows are the flows in one cycle."
        )
    for exhibit in scenario_exhibits(result, view):
        display.exhibit(exhibit)
    with st.container(horizontal=True):
        for name in (scenarios := tab.work.draft.get("scenarios", {})):
            remove = setting(tab.work, "scenarios", {other: own for other, own in scenarios.items() if other != name})
            st.button(display.md(f"Remove {name}"), on_click=remove, type="tertiary", icon=":material/close:")
