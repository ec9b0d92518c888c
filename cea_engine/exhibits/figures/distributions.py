"""Observed and predicted distributions, and curves over time, by arm."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.arrays import Floats, evenly
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, axis, band, figure, line, panels, points
from cea_engine.inference.predictive import PERCENTILES, Percentiles

BINS = 40


def outline_figure(
    edges: Floats, shares: Sequence[Floats], names: Sequence[str], x: Trace, y: str = "Share of the arm"
) -> go.Figure:
    """Histograms as outlines, so that one does not hide another."""
    traces = [
        line(
            edges,
            np.append(share, share[-1]),
            name,
            Style(index).line(shape="hv", width=2),
            fill="tozeroy",
            fillcolor=theme.faded(Style(index).colour, 0.12),
        )
        for index, (name, share) in enumerate(zip(names, shares, strict=True))
    ]
    return figure(traces, x, axis(y, tickformat=".0%", rangemode="tozero"), height=330)


def histogram_figure(groups: dict[str, Floats], title: str, y: str = "Share of the arm") -> go.Figure:
    edges = np.histogram_bin_edges(np.concatenate(list(groups.values())), BINS)
    shares = [np.histogram(values, edges)[0] / max(len(values), 1) for values in groups.values()]
    return outline_figure(edges, shares, list(groups), axis(title), y)


def step_figure(curves: dict[str, tuple[Floats, Floats]], x: str, y: str) -> go.Figure:
    traces = []
    for index, (name, (times, shares)) in enumerate(curves.items()):
        at = evenly(len(times), 1000)
        traces.append(line(times[at], shares[at], name, Style(index).line(shape="hv")))
    return figure(traces, axis(x), axis(y, tickformat=".0%"), height=330)


def fitted_figure(
    x: Floats, fitted: Floats, observed: Floats, arms: Sequence[str], x_title: str, y_title: str
) -> go.Figure:
    """`fitted` is draw × arm × x, and `observed` arm × x."""
    traces = []
    for index, arm in enumerate(arms):
        lower, middle, upper = np.quantile(fitted[:, index], [0.025, 0.5, 0.975], axis=0)
        style = Style(index)
        traces += [
            band(x, lower, upper, style.colour),
            line(x, middle, f"{arm}: fitted", style.line()),
            points(x, observed[index], f"{arm}: observed", style.marker(size=7)),
        ]
    return figure(traces, axis(x_title), axis(y_title, tickformat=".0%"))


def hazard_figure(cuts: Floats, draws: Floats, empirical: Floats, unit: str) -> go.Figure:
    steps, style = np.repeat(cuts, 2)[1:-1], Style(0)
    traces = [
        band(
            steps,
            *np.repeat(np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0), 2, axis=1),
            style.colour,
            opacity,
            f"{level:.0%} band",
        )  # type: ignore[call-arg]
        for level, opacity in ((0.95, 0.12), (0.9, 0.2), (0.8, 0.28))
    ]
    traces.append(line(steps, np.repeat(np.median(draws, axis=0), 2), "Posterior median", style.line(width=2)))
    traces.append(points((cuts[1:] + cuts[:-1]) / 2, empirical, "Empirical estimate", Style(1).marker(size=7)))
    return figure(traces, axis(f"Time ({unit})"), axis(f"Deaths per person-{unit[:-1]}", rangemode="tozero"))


def predictive_figure(outcomes: list[tuple[str, Percentiles]], arms: Sequence[str]) -> go.Figure:
    cells, percentiles = [], PERCENTILES / 100
    for title, outcome in outcomes:
        for index, arm in enumerate(arms):
            lower, upper = np.quantile(outcome.predicted[:, index], [0.025, 0.975], axis=0)
            traces = [
                band(percentiles, lower, upper, NEUTRAL, 0.35, "95% of data sets simulated from the model"),
                line(percentiles, outcome.observed[index], "Observed", Style(index).line(dash="solid", width=2)),
            ]
            cells.append((traces, axis(f"Percentile of patients: {arm}", tickformat=".0%"), axis(title)))
    return panels(cells, columns=min(len(arms), 3), row_height=250)
