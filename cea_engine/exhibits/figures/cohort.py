"""Cohort models: the state diagram, the trace, the tornado, and curves beyond a trial's range."""

import textwrap

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.arrays import Floats, evenly
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, axis, band, figure, line, plain, points

NODE_PIXELS = 74


def state_diagram(states: list[str], moves: dict[tuple[str, str], str], tunnels: dict[str, int]) -> go.Figure:
    """States sit on a circle. Hovering over an arrow's middle shows its formula."""
    angles = np.pi * (0.75 if len(states) > 2 else 1) - 2 * np.pi * np.arange(len(states)) / len(states)
    place = dict(zip(states, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    size, arrows, middles, formulas = min(NODE_PIXELS, 600 / len(states)), [], [], []
    for (source, target), formula in moves.items():
        if source != target:
            along = place[target] - place[source]
            aside = 0.05 * np.array([along[1], -along[0]]) / np.linalg.norm(along) * ((target, source) in moves)
            (x0, y0), (x1, y1) = place[source] + aside, place[target] + aside
            ends = {
                "ax": x0,
                "ay": y0,
                "x": x1,
                "y": y1,
                "axref": "x",
                "ayref": "y",
                "standoff": size / 2 + 3,
                "startstandoff": size / 2 + 3,
            }
            arrows.append({**ends, "text": "", "arrowhead": 2, "arrowwidth": 1.8, "arrowcolor": NEUTRAL})
            middles.append([(x0 + x1) / 2, (y0 + y1) / 2])
            formulas.append(plain(f"{source} to {target}: {formula}"))
    traces = [
        points(
            [x for x, _ in middles],
            [y for _, y in middles],
            "",
            {"size": 18, "opacity": 0},
            hovertext=formulas,
            hoverinfo="text",
        )
    ]
    for index, state in enumerate(states):
        stays = (state, state) in moves or not any(source == state for source, _ in moves)
        label = "<br>".join(
            [*map(plain, textwrap.wrap(state, 11)), *["↻" + f" ×{tunnels.get(state)}" * (state in tunnels)] * stays]
        )
        colour = Style(index).colour
        marker = {"size": size, "color": theme.faded(colour, 0.22), "line": {"color": colour, "width": 2}}
        traces.append(
            points(
                place[state][:1], place[state][1:], state, marker, mode="markers+text", text=[label], hoverinfo="skip"
            )
        )
    frame = {"visible": False, "range": [-1.35, 1.35], "fixedrange": True}
    return figure(traces, frame, frame, annotations=arrows, showlegend=False, height=340)


def trace_figure(years: Floats, trace: Floats, states: list[str]) -> go.Figure:
    at = evenly(len(years), 400)
    traces = [line(years[at], trace[at, index], state, Style(index).line()) for index, state in enumerate(states)]
    return figure(
        traces,
        axis("Years"),
        {**theme.probability_axis("Share of the cohort"), "hoverformat": ".1%"},
        hovermode="x unified",
        height=340,
    )


def tornado_figure(view: Viewpoint, labels: list[str], nmb: Floats, middle: float) -> go.Figure:
    """`nmb` is parameter × (low, high), widest first."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "y": list(map(plain, labels)),
            "x": nmb[:, end] - middle,
            "base": middle,
            "name": name,
            "marker": {"color": Style(end).colour, "pattern": {"shape": pattern, "solidity": 0.8}},
        }
        for end, (name, pattern) in enumerate((("Parameter at its low end", ""), ("Parameter at its high end", "/")))
    ]
    x, y = (
        view.money_axis("Net benefit per patient", **theme.zero_line()),
        axis("", autorange="reversed", type="category"),
    )
    return figure(
        traces, x, y, marks=(theme.upright(middle, "Base case"),), barmode="overlay", height=170 + 32 * len(labels)
    )


def curve_figure(
    values: Floats,
    curves: dict[str, Floats],
    x: Trace,
    y: Trace,
    studied: tuple[float, float] | None,
    observed: Floats | None = None,
) -> go.Figure:
    """Each curve is (lower, middle, upper) × value. One with no width is the truth."""
    traces = []
    for index, (name, (lower, middle, upper)) in enumerate(curves.items()):
        if np.array_equal(lower, upper):
            traces.append(line(values, middle, name, Style(-1).line(width=5)))
        else:
            traces.append({**band(values, lower, upper, Style(index).colour, 0.08), "legendgroup": name})
            traces.append(line(values, middle, name, Style(index).line(width=2), legendgroup=name))
    if observed is not None:
        traces.append(points(observed[0], observed[1], "Trial", {"color": NEUTRAL, "size": 7}))
    beyond = (
        [(start, end) for start, end in ((values[0], studied[0]), (studied[1], values[-1])) if start < end]
        if studied
        else []
    )
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": theme.faded(NEUTRAL, 0.16),
        "line": {"width": 0},
        "layer": "below",
    }
    marks = tuple(
        ({**shade, "x0": start, "x1": end}, theme.upright((start + end) / 2, "Beyond the trial")[1])
        for start, end in beyond
    )
    return figure(traces, x, y, marks=marks)
