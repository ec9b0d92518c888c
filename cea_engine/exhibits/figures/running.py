"""The answer as it firms up during a run."""

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.formats import in_currency
from cea_engine.decision.draws import Estimate
from cea_engine.decision.opinions import NAMES
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.theme import Style, axis, band, figure, line

HEIGHT = 260


def running_figure(
    iterations: list[int], model: list[Estimate], corrected: Estimate | None, currency: str
) -> go.Figure:
    """Net benefit with its 95% interval: the model's after each number of iterations, and the corrected one."""
    series = {NAMES["model"] if corrected else "Net benefit": (Style(3), model)}
    if corrected:
        series = {NAMES["corrected"]: (Style(2), [corrected] * len(model)), **series}
    traces = []
    for name, (style, estimates) in series.items():
        mean, lower, upper = np.array([[each.mean, each.lower, each.upper] for each in estimates]).T
        traces += [band(iterations, lower, upper, style.colour), line(iterations, mean, name, style.line())]
    y = axis(in_currency("Net benefit", currency), rangemode="tozero", **theme.zero_line())
    return figure(
        traces, axis("Iteration"), y, height=HEIGHT, showlegend=True, margin={"l": 10, "r": 20, "t": 10, "b": 10}
    )
