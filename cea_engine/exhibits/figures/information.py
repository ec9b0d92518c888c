"""The efficiency frontier, expected loss, and the value of information."""

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.formats import readable
from cea_engine.decision.incremental import standings
from cea_engine.decision.information import Value
from cea_engine.decision.net_benefit import evpi, expected_loss
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import CURVE_DRAWS, Viewpoint
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, axis, band, figure, line, plain, points


def frontier_figure(view: Viewpoint) -> go.Figure:
    draws, found = view.draws, standings(view.draws)
    effect, cost = draws.effect.mean(axis=0), draws.cost.mean(axis=0)
    steps = [standing.strategy for standing in found if standing.status == "frontier"]
    traces = [line(effect[steps], cost[steps], "Efficiency frontier", Style(-1).line(width=2), hoverinfo="skip")]
    for standing in found:
        index, efficient = standing.strategy, standing.status == "frontier"
        marker = view.style(index).marker(size=13, line={"width": 0 if efficient else 2})
        marker["symbol"] += "" if efficient else "-open"
        traces.append(
            points(
                effect[[index]],
                cost[[index]],
                draws.strategies[index] + ("" if efficient else f" ({standing.status})"),
                marker,
            )
        )
    x = axis(f"Mean {draws.units} per patient", autorange=True if draws.higher_is_better else "reversed")
    return figure(traces, x, view.money_axis("Mean cost per patient"))


def expected_loss_figure(view: Viewpoint) -> go.Figure:
    loss = expected_loss(view.draws.thinned(CURVE_DRAWS), view.wtps)
    traces = [
        line(view.wtps, loss[:, index], name, view.style(index).line())
        for index, name in enumerate(view.draws.strategies)
    ]
    return view.against_wtp(traces, view.money_axis("Expected loss per patient", rangemode="tozero"))


def evpi_figure(view: Viewpoint, people: float | None) -> go.Figure:
    each = evpi(view.draws.thinned(CURVE_DRAWS), view.wtps)
    top = 1.08 * float(each.max()) or 1.0
    traces, whole = [line(view.wtps, each, "EVPI per person", Style(0).line())], {}
    if people:
        traces.append(
            line(view.wtps, people * each, "For the population", Style(0).line(), yaxis="y2", showlegend=False)
        )
        whole = {
            "yaxis2": view.money_axis(
                "EVPI for the population", overlaying="y", side="right", range=[0, people * top], showgrid=False
            )
        }
    return view.against_wtp(traces, view.money_axis("EVPI per person", range=[0, top]), **whole)


def evppi_figure(view: Viewpoint, values: dict[str, Value], ceiling: float) -> go.Figure:
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [plain(readable(name)) for name in values],
        "x": [entry.value for entry in values.values()],
        "name": "EVPPI",
        "marker": {"color": Style(0).colour},
        "error_x": {"array": [entry.se for entry in values.values()], "color": NEUTRAL, "thickness": 1.5},
    }
    x, y = (
        view.money_axis("EVPPI per person, ± 1 standard error", rangemode="tozero"),
        axis("", autorange="reversed", type="category"),
    )
    return figure([bars], x, y, marks=(theme.upright(ceiling, "EVPI"),), height=120 + 28 * len(values))


def evsi_figure(view: Viewpoint, sizes: list[int], values: list[Value], ceiling: float) -> go.Figure:
    middle, se = np.array([[entry.value, entry.se] for entry in values]).T
    traces = [
        band(sizes, (middle - 2 * se).clip(0), middle + 2 * se, Style(0).colour, name="± 2 standard errors"),
        line(sizes, middle, "EVSI", Style(0).line(), mode="lines+markers"),
        line(
            sizes,
            np.full(len(sizes), ceiling),
            "EVPPI: a study of unlimited size",
            Style(-1).line(dash="dot", width=1.5),
        ),
    ]
    return figure(
        traces,
        axis("Patients in the study", type="log", tickvals=sizes),
        view.money_axis("EVSI per person", rangemode="tozero"),
    )
