"""The forest plot: net benefit, a row a group."""

from textwrap import shorten
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import money, percent
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, figure, line, plain, points

ROW_PIXELS, BLOCK_GAP, LABEL_CHARACTERS = 21, 0.5, 48


class ForestRow(NamedTuple):
    label: str
    nmb: Floats
    second: float | None  # the other estimator's mean


def _bars(lower: Floats, upper: Floats, at: Floats, width: float) -> Trace:
    gaps = np.full(len(at), np.nan)
    x, y = np.column_stack([lower, upper, gaps]).ravel(), np.column_stack([at, at, gaps]).ravel()
    return line(x, y, "", {"color": Style(1).colour, "width": width}, showlegend=False, hoverinfo="skip")


def _short(label: str) -> str:
    """The end of a label names the group, so a long one loses its middle."""
    name, _, level = label.rpartition(": ")
    if len(label) <= LABEL_CHARACTERS or not name:
        return label
    return f"{name[: LABEL_CHARACTERS // 2]}…: {shorten(level, LABEL_CHARACTERS // 2, placeholder='…')}"


def forest_figure(view: Viewpoint, blocks: list[list[ForestRow]], wide_sds: float, estimators: list[str]) -> go.Figure:
    """The first row is everyone's. Thin lines reach `wide_sds` standard deviations, or the thick ones if further."""
    rows = [row for block in blocks for row in block]
    at = np.arange(len(rows)) + BLOCK_GAP * np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    mean, sd = np.array([[row.nmb.mean(), row.nmb.std()] for row in rows]).T
    lower, upper = np.array([np.quantile(row.nmb, [0.025, 0.975]) for row in rows]).T
    chances = [percent(float((row.nmb > 0).mean())) for row in rows]
    hover = [plain(f"{row.label}: {money(value, view.currency)}") for row, value in zip(rows, mean, strict=True)]
    traces = [
        _bars((mean - wide_sds * sd)[1:], (mean + wide_sds * sd)[1:], at[1:], 1),
        _bars(lower, upper, at, 4),
        points(mean, at, estimators[0], Style(1).marker(size=11), hovertext=hover, hoverinfo="text"),
    ]
    if others := [(row.second, place) for row, place in zip(rows, at, strict=True) if row.second is not None]:
        marker = {"color": NEUTRAL, "symbol": "circle-open", "size": 9, "line": {"width": 2}}
        means, places = np.array(others).T
        traces.append(points(means, places, estimators[1], marker, hoverinfo="x+name"))
    side = {"xref": "paper", "x": 1, "xanchor": "left", "xshift": 10, "showarrow": False}
    notes = [{**side, "y": place, "text": plain(chance)} for place, chance in zip(at.tolist(), chances, strict=True)]
    notes.append({**side, "yref": "paper", "y": 1, "yanchor": "bottom", "align": "left", "text": "Cost-effective"})
    y = {
        "tickvals": at.tolist(),
        "ticktext": [plain(_short(row.label)) for row in rows],
        "range": [at[-1] + 0.8, -0.8],
        "automargin": True,
        "showgrid": False,
        "zeroline": False,
    }
    return figure(
        traces,
        view.money_axis("Net benefit per patient", side="top", rangemode="tozero", **theme.zero_line()),
        y,
        shapes=[theme.upright(float(mean[0]), "")[0]],
        annotations=notes,
        height=int(ROW_PIXELS * (at[-1] + 2) + 125),
        margin={"l": 10, "r": 105, "t": 26, "b": 10},
    )
