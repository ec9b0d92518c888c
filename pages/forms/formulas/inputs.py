"""The grids of a model's inputs: parameters by strategy, their labels, correlations, tables and scenarios."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cea_engine.core.errors import InputError
from cea_engine.core.formats import number
from cea_engine.formulas.distributions import (
    Distribution,
    correlated_normals,
    dirichlet_shares,
    is_distribution,
    read_distribution,
    single_distribution,
)
from cea_engine.formulas.expressions import fixed_value, parse
from cea_engine.formulas.model import SETTINGS
from cea_engine.formulas.parameters import own_input
from cea_engine.runs.drafts import Draft
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.grids import cell_text, cell_value, cells_of, grid, named_rows, renamed, text_frame

DEFINITION = "Number, formula or distribution"
SHAPE_POINTS, MOST_SHOWN = 30, 150


def input_cells(draft: Draft) -> dict[str, Any]:
    """By input: the general parameters, the correlated ones, then what each strategy sets."""
    correlated = {name: None for group in draft.get("correlated", {}).values() for name in group.get("names", [])}
    own = {
        own_input(name, key): cell for name, cells in draft.get("strategies", {}).items() for key, cell in cells.items()
    }
    return draft.get("parameters", {}) | correlated | own


def follow_renaming(work: NamedAnalysis, before: list[str], new_names: dict[str, str]) -> list[str]:
    """Labels, ranges and scenarios follow inputs that are renamed, and go with those removed. Says what went."""
    draft, now = work.draft, input_cells(work.draft)
    fate = {name: new if (new := new_names.get(name, name)) in now else None for name in before}
    lost = [
        f"the label and range of {name}"
        for name, new in fate.items()
        if not new and (name in draft.get("ranges", {}) or name in draft.get("inputs", {}))
    ]
    lost += [
        f"{name} in the scenario {title}"
        for title, own in draft.get("scenarios", {}).items()
        for name in own
        if not fate.get(name, name)
    ]

    def followed(table: dict[str, Any]) -> dict[str, Any]:
        return {new: value for name, value in table.items() if (new := fate.get(name, name))}

    for path in ("ranges", "inputs"):
        draft.put(path, followed(draft.get(path, {})) or None)
    draft.put("scenarios", {title: followed(own) for title, own in draft.get("scenarios", {}).items()} or None)
    for key, names in dict(draft.get("sensitivity", {})).items():
        kept = list(followed(dict.fromkeys(names)))
        draft.put(f"sensitivity.{key}", None if key == "two_way" and len(kept) < 2 else kept)
    work.save()
    return lost


def rename_strategies(work: NamedAnalysis, names: list[str]) -> list[str]:
    known, before = work.draft.get("strategies", {}), list(input_cells(work.draft))
    kept = renamed(list(known), names)
    work.draft.put(
        "strategies", {name: {} for name in names} | {kept[old]: cells for old, cells in known.items() if old in kept}
    )
    if (comparator := work.draft.get("decision.comparator")) in known:
        work.draft.put("decision.comparator", kept.get(comparator))
    moved = {own_input(old, key): own_input(new, key) for old, new in kept.items() for key in known.get(old, {})}
    return [f"the values of {old}" for old, cells in known.items() if cells and old not in kept] + follow_renaming(
        work, before, moved
    )


def strategies_grid(work: NamedAnalysis) -> None:
    grid(
        work,
        "Strategies",
        lambda: text_frame([[name] for name in work.draft.get("strategies", {})], ["Strategy"]),
        lambda after: rename_strategies(work, list(named_rows(after, "strategy")["Strategy"])),
        {"Strategy": 400},
    )


def parameters_grid(work: NamedAnalysis) -> None:
    columns = {name: f"In {name}" for name in work.draft.get("strategies", {})}

    def read() -> pd.DataFrame:
        strategies = work.draft.get("strategies", {})
        rows = [
            [name, cell, *(strategies.get(each, {}).get(name) for each in columns)]
            for name, cell in work.draft.get("parameters", {}).items()
        ]
        return text_frame(rows, ["Parameter", DEFINITION, *columns.values()])

    def write(after: pd.DataFrame) -> list[str]:
        draft, after = work.draft, named_rows(after, "parameter")
        before, known, values = list(input_cells(draft)), list(draft.get("parameters", {})), cells_of(after, DEFINITION)
        draft.put("parameters", values)
        for name, column in columns.items():
            elsewhere = {key: cell for key, cell in draft.settings["strategies"][name].items() if key not in known}
            draft.settings["strategies"][name] = elsewhere | {
                key: cell for key, cell in cells_of(after, column).items() if key in values
            }
        kept = renamed(known, list(values))
        return follow_renaming(
            work,
            before,
            kept | {own_input(name, old): own_input(name, new) for old, new in kept.items() for name in columns},
        )

    grid(work, "Inputs", read, write, {"Parameter": 160, DEFINITION: 340, **dict.fromkeys(columns.values(), 170)})
    _show_distributions(work.draft)


def _shapes(draft: Draft) -> dict[str, Distribution]:
    """Of every input that can be read, even while the rest of the model cannot."""
    cells, fixed, shapes, groups = input_cells(draft), dict[str, float](), {}, dict[tuple[str, str], Any]()
    for name, cell in draft.get("parameters", {}).items():
        with suppress(InputError):
            if not is_distribution(cell) and (value := fixed_value(parse(cell), fixed)) is not None:
                fixed[name] = value
    for name, cell in cells.items():
        with suppress(InputError):
            if (written := cell is not None and read_distribution(cell, fixed)) and written.group:
                groups.setdefault((name.rpartition(".")[0], written.group), {})[name] = written
            elif written:
                shapes[name] = single_distribution(written)
    for (_, group), members in groups.items():
        with suppress(InputError):
            shapes |= {
                name: each for name, each in dirichlet_shares(group, members).items() if isinstance(each, Distribution)
            }
    for joint in draft.get("correlated", {}).values():
        with suppress(InputError, TypeError, ValueError):
            shapes |= correlated_normals(joint["names"], joint["mean"], joint["covariance"])
    return shapes


def _show_distributions(draft: Draft) -> None:
    rows = []
    for name, shape in list(_shapes(draft).items())[:MOST_SHOWN]:
        lowest, lower, upper, highest = shape.marginal.ppf([0.002, 0.025, 0.975, 0.998])
        heights = np.diff(shape.marginal.cdf(np.linspace(lowest, highest, SHAPE_POINTS)))
        rows.append(
            [
                name,
                number(shape.base),
                number(shape.marginal.mean()),
                f"{number(lower)} to {number(upper)}",
                np.nan_to_num(heights).tolist(),
            ]
        )
    if rows:
        table = pd.DataFrame(rows, columns=["Uncertain input", "Base case", "Mean", "95% interval", "Shape"])
        st.dataframe(
            table,
            hide_index=True,
            row_height=30,
            column_config={"Shape": st.column_config.AreaChartColumn(color="#2B83C4")},
            alt="Distributions",
        )


def labels_grid(work: NamedAnalysis) -> None:
    words, ends = {"Label": "label", "Unit": "unit", "Source": "source"}, ["One-way low", "One-way high"]

    def read() -> pd.DataFrame:
        ranges, described = work.draft.get("ranges", {}), work.draft.get("inputs", {})
        names = dict.fromkeys([*input_cells(work.draft), *ranges, *described])
        rows = [
            [name, *(described.get(name, {}).get(key) for key in words.values()), *ranges.get(name, (None, None))]
            for name in names
        ]
        return text_frame(rows, ["Input", *words, *ends])

    def write(after: pd.DataFrame) -> None:
        low, high = (cells_of(after, column) for column in ends)
        work.draft.put("ranges", {name: [low[name], high[name]] for name in low if name in high})
        described = {
            row["Input"]: {key: row[column] for column, key in words.items() if row[column]}
            for row in after.to_dict("records")
        }
        work.edit("inputs", {name: own for name, own in described.items() if own})

    grid(work, "Labels and ranges", read, write, {"Input": 190, "Label": 200, "Unit": 70, "Source": 230}, fixed="Input")


def _numbers(text: str) -> list[float | str]:
    return [cell_value(part) for part in re.split(r"[\s,;]+", text.replace("−", "-")) if part]


def correlated_grid(work: NamedAnalysis) -> None:
    covariances = "Covariances, up to its own variance"

    def read() -> pd.DataFrame:
        rows = [
            [group, name, mean, ", ".join(map(cell_text, row))]
            for group, own in work.draft.get("correlated", {}).items()
            for name, mean, row in zip(own["names"], own["mean"], own["covariance"], strict=False)
        ]
        return text_frame(rows, ["Group", "Parameter", "Mean", covariances])

    def write(after: pd.DataFrame) -> list[str]:
        before, groups = list(input_cells(work.draft)), after[(after != "").all(axis=1)].groupby("Group", sort=False)
        work.draft.put(
            "correlated",
            {
                group: {
                    "names": list(rows["Parameter"]),
                    "mean": list(map(cell_value, rows["Mean"])),
                    "covariance": list(map(_numbers, rows[covariances])),
                }
                for group, rows in groups
            },
        )
        return follow_renaming(work, before, renamed(before, list(input_cells(work.draft))))

    grid(work, "Correlated parameters", read, write, {"Group": 120, "Parameter": 140, "Mean": 120, covariances: 470})


def tables_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        rows = [
            [
                name,
                *(", ".join(map(cell_text, own[key])) for key in ("at", "values")),
                "A line" if own.get("interpolate") else "A step",
            ]
            for name, own in work.draft.get("tables", {}).items()
        ]
        return text_frame(rows, ["Table", "At", "Values", "Between points"])

    def write(after: pd.DataFrame) -> None:
        rows = named_rows(after, "table").itertuples(index=False)
        tables = {
            name: {"at": _numbers(at), "values": _numbers(values), "interpolate": between == "A line"}
            for name, at, values, between in rows
            if at and values
        }
        work.edit("tables", tables)

    grid(
        work,
        "Look-up tables",
        read,
        write,
        {"Table": 140, "At": 260, "Values": 330},
        choices={"Between points": ["A step", "A line"]},
    )


def scenarios_grid(work: NamedAnalysis) -> None:
    def read() -> pd.DataFrame:
        rows = [[title, *change] for title, own in work.draft.get("scenarios", {}).items() for change in own.items()]
        return text_frame(rows, ["Scenario", "Input", "Value"])

    def write(after: pd.DataFrame) -> None:
        groups = after[(after != "").all(axis=1)].groupby("Scenario", sort=False)
        work.edit(
            "scenarios", {title: cells_of(named_rows(rows.iloc[:, 1:], "change"), "Value") for title, rows in groups}
        )

    grid(
        work,
        "Scenarios",
        read,
        write,
        {"Scenario": 260, "Input": 260},
        choices={"Input": [*input_cells(work.draft), *SETTINGS]},
    )
