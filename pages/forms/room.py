"""The answer, its tiles and two charts, which follow the sliders for willingness to pay and price."""

import math
from dataclasses import replace
from typing import Any

import streamlit as st

from cea_engine.exhibits.cautions import cautions
from cea_engine.exhibits.room import Room
from cea_engine.formulas.findings import ModelFindings
from cea_engine.results.result import Result
from pages.frame.session import Tab
from pages.widgets.display import md
from pages.widgets.edits import setting
from pages.widgets.fields import Form
from pages.widgets.scripts import mount


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value) and abs(value) <= 1e15


def priced_strategy(tab: Tab, result: Result) -> str:
    """It is chosen at the run's own willingness to pay, so that it does not change under the slider."""
    assert tab.run is not None
    chosen, own = st.session_state.get("priced"), tab.work.result(tab.run).analysis.decision.wtp
    return str(chosen) if chosen in result.draws.strategies[1:] else result.price(own).strategy


def _still(tab: Tab, result: Result) -> tuple[str, Room, dict[str, Any]]:
    """Made again only if the result or the price is another, or willingness to pay has left the axis."""
    decision, price = result.analysis.decision, result.price(strategy=priced_strategy(tab, result))
    key = repr((id(result.draws), decision.comparator, decision.currency, price.label, price.base))
    held: tuple[str, Room, dict[str, Any]] | None = st.session_state.get("room")
    if (
        held is None
        or not held[0].startswith(key)
        or not held[1].wtps[1] <= (decision.wtp or held[1].wtps[1]) <= held[1].wtps[-1]
    ):
        room = Room(result, price)
        held = st.session_state["room"] = (
            f"{key}{room.wtps[-1]}",
            room,
            {"layout": room.layout(), "scene": room.scene()},
        )
    return held


@st.fragment
def decision_room(tab: Tab, result: Result, look: str = "page") -> None:
    key, room, data = _still(tab, result)
    asked = st.session_state.get(f"room:{look}", {}).get("price") or {}
    if asked.get("key") == key and _is_number(change := asked.get("change")) and change:
        room = replace(room, change=float(change))
        data = data | {"scene": room.scene()}
    beside = [each for each in cautions(result) if each.whole != result.convergence_warning]  # that has a banner
    now = {"now": room.frame(result.analysis.decision.wtp), "cautions": [each._asdict() for each in beside]}
    handlers = {"on_price_change": lambda: None, "on_chose_change": lambda: None}
    chose = mount("room", key=f"room:{look}", data=data | now | {"key": key, "look": look}, **handlers).chose
    if _is_number(chose) and chose >= 0:
        setting(tab.work, "decision.wtp", float(chose))()
        st.rerun()


def price_fields(tab: Tab, result: Result) -> None:
    form, strategy, others = Form(tab.work), priced_strategy(tab, result), list(result.draws.strategies[1:])
    if len(others) > 1:
        st.selectbox(
            "Whose price",
            others,
            others.index(strategy),
            key=f"priced among {others}",
            on_change=lambda: st.session_state.update(priced=st.session_state[f"priced among {others}"]),
        )
    price, found = result.price(strategy=strategy), result.findings
    if price.input and isinstance(found, ModelFindings) and (model := found.model(result)):
        form.bind(
            st.selectbox,
            "decision.price_input",
            "The input that is its price",
            price.input,
            options=found.price_inputs(result, strategy),
            format_func=lambda name: model.inputs[name].label,
        )
        st.caption("The what-if moves that input of the model. It changes nothing that is saved.")
        return
    prices = result.analysis.decision.prices
    form.bind(
        st.number_input,
        "decision.prices",
        md(f"The price of {strategy} that its costs include, per patient (optional)"),
        prices.get(strategy),
        store=lambda typed: {name: own for name, own in (prices | {strategy: typed}).items() if own is not None},
        value=None,
        min_value=0.0,
        max_value=1e15,
        format="%.10g",
    )
    st.caption(
        "The what-if adds one sum to the cost of every patient who has it, and supposes that nothing else would "
        "change. It changes nothing that is saved."
    )
