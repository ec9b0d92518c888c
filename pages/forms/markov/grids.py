"""The grids of the cohort-model editor, and how each maps onto the analysis file."""

from typing import Any

import pandas as pd

from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.grids import cell_value, grid, named_rows, text_frame

START = "(start)"
FROM = "From ↓ to →"


def _cells(rows: pd.DataFrame, column: str) -> dict[str, Any]:
    return {name: cell_value(text) for name, text in zip(rows.iloc[:, 0], rows[column], strict=True) if text}


def states_grid(work: NamedAnalysis) -> None:
    paths = {
        "Share at the start": "model.start",
        "Cost a year": "costs",
        "Utility": "utilities",
        "Tunnel cycles": "model.tunnels",
    }

    def read() -> pd.DataFrame:
        draft = work.draft
        return text_frame(
            [
                [state, *(draft.get(path, {}).get(state) for path in paths.values())]
                for state in draft.get("model.states", [])
            ],
            ["State", *paths],
        )

    def write(after: pd.DataFrame) -> list[str]:
        after, known = named_rows(after, "state"), work.draft.get("model.states", [])
        kept = {state: state for state in after["State"]}
        if len(after) == len(known):
            kept |= {
                old: new for old, new in zip(known, after["State"], strict=True) if old not in kept and new not in known
            }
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
        for column, path in paths.items():
            work.draft.put(path, _cells(after, column))
        work.edit("model.states", list(after["State"]))
        return [f"the transitions to and from {state}" for state in known if state in used and state not in kept]

    grid(work, "States", read, write, {"State": 150, "Share at the start": 130, "Cost a year": 220, "Utility": 260})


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


def parameters_grid(work: NamedAnalysis) -> None:
    definition, ends = "Number, formula or distribution", ["One-way low", "One-way high"]

    def read() -> pd.DataFrame:
        ranges = work.draft.get("ranges", {})
        rows = [
            [name, cell, *ranges.get(name, (None, None))] for name, cell in work.draft.get("parameters", {}).items()
        ]
        return text_frame(rows, ["Parameter", definition, *ends])

    def write(after: pd.DataFrame) -> None:
        after = named_rows(after, "parameter")
        values, low, high = (_cells(after, column) for column in (definition, *ends))
        work.draft.put("ranges", {name: [low[name], high[name]] for name in values if name in low and name in high})
        work.edit("parameters", values)

    grid(work, "Parameters", read, write, {"Parameter": 170, definition: 480})


def strategies_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        strategies = work.draft.get("strategies", {})
        rows = [[name, *change] for name, changes in strategies.items() for change in changes.items() or [(None, None)]]
        return text_frame(rows, ["Strategy", "Parameter it changes", "To"])

    def write(after: pd.DataFrame) -> None:
        groups = after[after["Strategy"] != ""].groupby("Strategy", sort=False)
        work.edit("strategies", {name: _cells(named_rows(rows.iloc[:, 1:], "change"), "To") for name, rows in groups})

    grid(work, "Strategies", read, write, {"Strategy": 200, "Parameter it changes": 200})


def one_off_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        amounts = work.draft.get("one_off", {})
        tables = [amounts.get(key, {}) for key in ("costs", "effects")]
        moves = dict.fromkeys((source, target) for table in tables for source, row in table.items() for target in row)
        rows = [[source, target, *(table.get(source, {}).get(target) for table in tables)] for source, target in moves]
        return text_frame(
            [[START, None, amounts.get("start_cost") or None, amounts.get("start_effect") or None], *rows],
            ["From", "To", "Cost", "QALYs"],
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
