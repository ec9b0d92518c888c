"""The rule for the table of the arms at baseline, and for the groups that a covariate makes."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from cea_engine.core.formats import MINUS, number, readable
from cea_engine.decision.groups import Groups
from cea_engine.results.disclosure.rule import Rule
from cea_engine.results.result import Result

BASELINE, FOREST = "The arms at baseline", "Net benefit by what was known at baseline"
COUNT = re.compile(r"([\d,]+) \(\d+%\)")
FIGURE = rf"[{MINUS}-]?[\d,]*\.?\d+"
RANGE = re.compile(rf"({FIGURE})(?: to ({FIGURE}))?")


def figure_in(text: str) -> float:
    return float(text.replace(",", "").replace(MINUS, "-"))


def baseline_of(result: Result) -> pd.DataFrame:
    return next(part.tables[0] for part in result.data_summaries if part.title == BASELINE)


def arm_sizes(result: Result) -> list[int]:
    return [int(figure_in(cell)) for cell in baseline_of(result).iloc[0, 1:-1]]


def _levels(rows: list[list[str]], sizes: list[int], rule: Rule) -> list[list[str]]:
    """One variable's rows of counts. Those in no row, such as the zeros of a flag, are a level too."""
    counts = np.array([[figure_in(cell.partition(" ")[0]) for cell in row[1:-1]] for row in rows])
    counts = np.vstack([counts, np.maximum(sizes - counts.sum(axis=0), 0)])
    if not (pool := rule.pooled(counts)).any():
        return rows
    rule.rare_labels |= {row[0] for row, pooled in zip(rows, pool, strict=False) if pooled}
    rule.notes[BASELINE] = f"A level with {rule.few} patients in an arm is pooled with the next rarest."
    name, kept = rows[0][0].partition(": ")[0], [row for row, pooled in zip(rows, pool, strict=False) if not pooled]
    if not kept:
        return [[name, *["withheld"] * len(sizes), ""]]
    cells = (f"{count:,.0f} ({count / size:.0%})" for count, size in zip(counts[pool].sum(axis=0), sizes, strict=True))
    return [*kept, [f"{name}: all others", *cells, ""]]


def coarse_baseline(table: pd.DataFrame, sizes: list[int], rule: Rule) -> pd.DataFrame:
    def variable(row: list[str]) -> str | None:
        return row[0].partition(": ")[0] if all(COUNT.fullmatch(cell) for cell in row[1:-1]) else None

    rows: list[list[str]] = []
    for name, own in groupby(table.to_numpy().tolist(), variable):
        members = list(own)
        rows += members if name is None else _levels(members, sizes, rule)
    return pd.DataFrame(rows, columns=table.columns)


def _without_extremes(names: list[str]) -> list[str]:
    """The quarters of a number are named by their lowest and highest values, which are single patients'.

    >>> _without_extremes(["1,017 to 12,345", "12,399 to 20,871", "21,002 to 987,654"])
    ['up to 12,300', '12,300 to 20,900', 'over 20,900']
    """
    ranges = [found for name in names if (found := RANGE.fullmatch(name))]
    if not 1 < len(ranges) == len(names) <= 4 or not any(each[2] for each in ranges):
        return names
    tops = [figure_in(each[2] or each[1]) for each in ranges[:-1]]
    spread = tops[-1] - tops[0] or tops[0]
    cuts = [number(top, 2, like=max(abs(spread), 10 * all(top % 1 == 0 for top in tops))) for top in tops]
    return [f"up to {cuts[0]}", *(f"{low} to {high}" for low, high in pairwise(cuts)), f"over {cuts[-1]}"]


def coarse_covariates(covariates: dict[str, Groups], result: Result, rule: Rule) -> dict[str, Groups]:
    """A covariate that pooling leaves with one group says nothing, and is left out."""
    labels, found = set(baseline_of(result).iloc[:, 0]) | rule.rare_labels, {}
    for name, groups in covariates.items():
        is_category = any(f"{readable(name)}: {level}" in labels for level in groups.names)
        pooled = rule.groups(groups if is_category else replace(groups, names=_without_extremes(groups.names)))
        if pooled.sizes != groups.sizes:
            rule.notes[FOREST] = f"A group of {rule.few} patients is pooled with the next smallest."
        if len(pooled.names) > 1:
            found[name] = pooled
    return found
