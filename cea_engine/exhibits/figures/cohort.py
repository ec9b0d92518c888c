"""Cohort models: the state diagram, the trace, the tornado, and curves beyond a trial's range."""

import textwrap
from graphlib import TopologicalSorter

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.arrays import Floats, Ints, evenly
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, axis, band, figure, line, plain, points

NODE_PIXELS = 74


def state_style(index: int, name: str) -> Style:
    return Style(-1 if name.casefold() in ("dead", "death", "died") else index)


def state_places(count: int) -> Floats:
    """state × (x, y), clockwise on a unit circle."""
    angles = np.pi * (0.75 if count > 2 else 1) - 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def node_places(count: int, links: list[list[int]]) -> Floats:
    """node × (depth, row). Each leaf has a row, and any other node lies between those that it leads to."""
    places, rows = np.full((count, 2), np.nan), iter(range(count))
    order = list(TopologicalSorter({node: [a for a, b in links if b == node] for node in range(count)}).static_order())
    for node in order:
        places[node, 0] = max((places[a, 0] + 1 for a, b in links if b == node), default=0)
    waiting, seen = [0], set()
    while waiting:
        onward = [b for a, b in links if a == waiting[-1]]
        if (node := waiting.pop()) not in seen:
            places[node, 1] = np.nan if onward else next(rows)
            waiting += reversed(onward)
        seen.add(node)
    for node in reversed(order):
        if onward := [b for a, b in links if a == node]:
            places[node, 1] = places[onward, 1].mean()
    return places


def tree_figure(nodes: list[str], links: list[list[int]], chances: Floats, reach: Floats) -> go.Figure:
    places, leaves = node_places(len(nodes), links), [all(a != node for a, _ in links) for node in range(len(nodes))]
    corners = [(places[a], (places[a, 0] + 0.2, places[b, 1]), places[b], (np.nan, np.nan)) for a, b in links]
    x, y = np.reshape(corners, (-1, 2)).T
    beneath = {"xanchor": "right", "showarrow": False, "xshift": -8}
    labels = [
        {"x": places[b, 0], "y": places[b, 1], "yanchor": "top", "text": f"{chance:.3g}", **beneath}
        for (_, b), chance in zip(links, chances, strict=True)
    ]
    labels += [
        {"x": at[0], "y": at[1], "yanchor": "bottom", "text": plain(name), **beneath}
        for name, at in zip(nodes, places, strict=True)
    ]
    marker = {
        "size": 12,
        "color": Style(0).colour,
        "symbol": ["triangle-left" if leaf else "circle" for leaf in leaves],
    }
    ends = [f" {share:.1%}" if leaf else "" for share, leaf in zip(reach, leaves, strict=True)]
    traces = [
        line(x, y, "", {"color": NEUTRAL, "width": 1.5}, hoverinfo="skip"),
        points(
            places[:, 0],
            places[:, 1],
            "",
            marker,
            mode="markers+text",
            text=ends,
            textposition="middle right",
            hoverinfo="skip",
        ),
    ]
    hidden, (deepest, last) = {"visible": False, "fixedrange": True}, places.max(axis=0)
    return figure(
        traces,
        {**hidden, "range": [-0.7, deepest + 0.5]},
        {**hidden, "range": [last + 0.6, -0.6]},
        annotations=labels,
        showlegend=False,
        height=int(min(110 + 48 * last, 2400)),
    )


def two_way_figure(
    across: Floats, up: Floats, best: Ints, strategies: list[str], titles: list[str], base: list[float | None]
) -> go.Figure:
    """`best` is up × across, with −1 where the model cannot be run."""
    traces: list[Trace] = []
    for index in np.unique(best[best >= 0]).tolist():
        shade = theme.faded(Style(index).colour, 0.55)
        region = np.where(best == index, 1.0, np.nan)
        traces.append(
            {
                "type": "heatmap",
                "x": across,
                "y": up,
                "z": region,
                "colorscale": [[0, shade], [1, shade]],
                "showscale": False,
                "showlegend": True,
                "name": plain(strategies[index]),
                "hoverongaps": False,
                "hovertemplate": "%{x:.4~g}, %{y:.4~g}",
            }
        )
    if None not in base:
        traces.append(
            points(
                np.array(base[:1]),
                np.array(base[1:]),
                "Base case",
                {"size": 13, "symbol": "x", "color": "#222", "line": {"color": "white", "width": 1.5}},
            )
        )
    return figure(traces, axis(titles[0]), axis(titles[1]), showlegend=True)


def state_diagram(states: list[str], moves: dict[tuple[str, str], str], tunnels: dict[str, int]) -> go.Figure:
    """States sit on a circle. Hovering over an arrow's middle shows its formula."""
    place = dict(zip(states, state_places(len(states)), strict=True))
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
        colour = state_style(index, state).colour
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
    traces = [
        line(years[at], trace[at, index], state, state_style(index, state).line()) for index, state in enumerate(states)
    ]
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
        for end, (name, pattern) in enumerate((("Input at its low end", ""), ("Input at its high end", "/")))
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
