"""The grids of a cohort's states, its transitions and its one-off amounts."""

from typing import Any

import pandas as pd
import streamlit as st

from cea_engine.cohort.structure import OTHER_COSTS
from cea_engine.runs.drafts import Draft
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.edits import setting
from pages.widgets.fields import Form
from pages.widgets.grids import cell_value, cells_of, grid, named_rows, renamed, text_frame

START = "(start)"
FROM = "From ↓ to →"


def cost_columns(draft: Draft, cells: list[Any], title: str) -> dict[str, str]:
    """By category, the heading of its column."""
    named = [
        *draft.get("model.cost_categories", []),
        *(name for cell in cells if isinstance(cell, dict) for name in cell),
    ]
    return {OTHER_COSTS: title} | {name: f"Cost: {name}" for name in named if name != OTHER_COSTS}


def cost_cells(cell: Any, columns: dict[str, str]) -> list[Any]:
    return [(cell if isinstance(cell, dict) else {OTHER_COSTS: cell}).get(category) for category in columns]


def typed_costs(rows: pd.DataFrame, columns: dict[str, str]) -> dict[str, Any]:
    costs: dict[str, dict[str, Any]] = {}
    for category, column in columns.items():
        for name, cell in cells_of(rows, column).items():
            costs.setdefault(name, {})[category] = cell
    return {name: own[OTHER_COSTS] if own.keys() == {OTHER_COSTS} else own for name, own in costs.items()}


def categories_field(work: NamedAnalysis) -> None:
    hint = "Each gets a column. Type a name and press Enter."
    Form(work).several(
        "model.cost_categories",
        "Categories of cost (optional)",
        ["Drugs", "Hospital", "Community care"],
        accept_new_options=True,
        placeholder="None",
        help=hint,
    )


def _order_fields(work: NamedAnalysis) -> None:
    states = work.draft.get("model.states", [])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        state = st.selectbox("Move a state", states, index=None, placeholder="Which?")
        for label, step in (("Up", -1), ("Down", 1)):
            place, others = states.index(state) + step if state else -1, [each for each in states if each != state]
            order = [*others[:place], state, *others[place:]]
            st.button(label, disabled=place not in range(len(states)), on_click=setting(work, "model.states", order))


def states_grid(work: NamedAnalysis) -> None:
    starts = {"Share at the start": "model.start"} if work.draft.get("kind") == "markov" else {}
    paths, costs = (
        {"Utility": "utilities", "Tunnel cycles": "model.tunnels"},
        cost_columns(work.draft, list(work.draft.get("costs", {}).values()), "Cost a year"),
    )

    def read() -> pd.DataFrame:
        def cells(state: str, columns: dict[str, str]) -> list[Any]:
            return [work.draft.get(path, {}).get(state) for path in columns.values()]

        rows = [
            [
                state,
                *cells(state, starts),
                *cost_cells(work.draft.get("costs", {}).get(state), costs),
                *cells(state, paths),
            ]
            for state in work.draft.get("model.states", [])
        ]
        return text_frame(rows, ["State", *starts, *costs.values(), *paths])

    def write(after: pd.DataFrame) -> list[str]:
        after, known = named_rows(after, "state"), work.draft.get("model.states", [])
        kept = renamed(known, list(after["State"]))
        for node in work.draft.get("nodes", {}).values():
            if start := node.get("start"):
                node["start"] = (
                    kept.get(start, start)
                    if isinstance(start, str)
                    else {kept.get(name, name): share for name, share in start.items()}
                )
        used = set[str]()
        for path in ("transitions", "one_off.costs", "one_off.effects"):
            table = work.draft.get(path, {})
            used |= {state for source, row in table.items() for target in row for state in (source, target)}
            work.draft.put(
                path,
                {
                    kept[a]: {kept[b]: cell for b, cell in row.items() if b in kept}
                    for a, row in table.items()
                    if a in kept
                },
            )
        for column, path in (starts | paths).items():
            work.draft.put(path, cells_of(after, column))
        work.draft.put("costs", typed_costs(after, costs))
        work.edit("model.states", list(after["State"]))
        return [f"the transitions to and from {state}" for state in known if state in used and state not in kept]

    grid(work, "States", read, write, {"State": 150, "Share at the start": 130, "Cost a year": 220, "Utility": 260})
    categories, order = st.columns(2)
    with categories:
        categories_field(work)
    with order:
        _order_fields(work)


def transitions_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        states, table = (list(dict.fromkeys(work.draft.get("model.states", []))), work.draft.get("transitions", {}))
        return text_frame(
            [[source, *(table.get(source, {}).get(target) for target in states)] for source in states], [FROM, *states]
        )

    def write(after: pd.DataFrame) -> None:
        rows = {
            source: {target: cell_value(text) for target, text in row.items() if text}
            for source, row in after.set_index(FROM).iterrows()
        }
        work.edit("transitions", {source: row for source, row in rows.items() if row})

    grid(work, "Transitions", read, write, {FROM: 150}, fixed=FROM)


def one_off_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        amounts = work.draft.get("one_off", {})
        tables = [amounts.get(key, {}) for key in ("costs", "effects")]
        moves = dict.fromkeys((source, target) for table in tables for source, row in table.items() for target in row)
        rows = [[source, target, *(table.get(source, {}).get(target) for table in tables)] for source, target in moves]
        return text_frame(
            [[START, None, amounts.get("start_cost") or None, amounts.get("start_effect") or None], *rows],
            ["From", "To", "Cost", "Effect"],
        )

    def write(after: pd.DataFrame) -> None:
        amounts: dict[str, Any] = {"costs": {}, "effects": {}}
        named_rows(after.assign(From=(after["From"] + " " + after["To"]).str.strip()), "move")
        for source, target, *cells in after.itertuples(index=False):
            for key, text in zip(("cost", "effect"), cells, strict=True):
                if text and source == START:
                    amounts[f"start_{key}"] = cell_value(text)
                elif text:
                    amounts[f"{key}s"].setdefault(source, {})[target] = cell_value(text)
        work.edit("one_off", amounts)

    grid(work, "One-off amounts", read, write)
