"""Colours, line styles and layout, chosen to read on light and dark pages and without colour."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

Trace = dict[str, Any]
# Okabe and Ito's colour-blind safe palette, then Tol's, without the shades that vanish on white or black.
COLOURS = ("#2B83C4", "#E07B00", "#009E73", "#CC79A7", "#56B4E9", "#B8A000", "#D5473A", "#8C78D8")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "triangle-down", "x", "star")
NEUTRAL = "#858C96"
CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}
HEIGHT = 400


def plain(text: object) -> str:
    """Users' text as text: Plotly would otherwise act on tags, and on %{…} in a hover template."""
    return html.escape(str(text), quote=False).replace("%{", "%\u2060{").replace("$", "&#36;")


def faded(colour: str, opacity: float) -> str:
    return f"rgba({','.join(str(int(colour[at : at + 2], 16)) for at in (1, 3, 5))},{opacity})"


@dataclass(frozen=True)
class Style:
    """How one arm, chain or group is drawn wherever it appears."""

    index: int

    @property
    def colour(self) -> str:
        return NEUTRAL if self.index < 0 else COLOURS[self.index % len(COLOURS)]

    def line(self, **more: Any) -> Trace:
        return {"color": self.colour, "dash": DASHES[max(self.index, 0) % len(DASHES)], "width": 2.5, **more}

    def marker(self, **more: Any) -> Trace:
        return {"color": self.colour, "symbol": SYMBOLS[self.index % len(SYMBOLS)], **more}


def line(x: ArrayLike, y: ArrayLike, name: str, style: Trace, **more: Any) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": plain(name),
        "line": style,
        **more,
    }


def points(x: ArrayLike, y: ArrayLike, name: str, marker: Trace, **more: Any) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": plain(name),
        "marker": marker,
        **more,
    }


def band(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, opacity: float = 0.16, name: str = "") -> Trace:
    along, outline = np.asarray(x), np.concatenate([np.asarray(upper), np.asarray(lower)[::-1]])
    shading = {"fill": "toself", "fillcolor": faded(colour, opacity), "hoverinfo": "skip", "showlegend": bool(name)}
    return line(np.concatenate([along, along[::-1]]), outline, name, {"width": 0}, **shading)


def axis(title: str, **more: Any) -> Trace:
    return {
        "title": {"text": plain(title)},
        "automargin": True,
        "zeroline": False,
        "separatethousands": True,
        "exponentformat": "none",
        **more,
    }


def zero_line() -> Trace:
    return {"zeroline": True, "zerolinecolor": NEUTRAL, "zerolinewidth": 1}


def probability_axis(title: str) -> Trace:
    return axis(title, range=[-0.02, 1.02], tickformat=".0%")


def upright(x: float, label: str) -> tuple[Trace, Trace]:
    """A labelled vertical line, as a shape and an annotation."""
    shape = {
        "type": "line",
        "x0": x,
        "x1": x,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "line": {"color": NEUTRAL, "width": 1.5, "dash": "dot"},
    }
    return shape, {"x": x, "y": 1, "yref": "paper", "yanchor": "bottom", "text": plain(label), "showarrow": False}


def figure(
    traces: list[Trace], x: Trace, y: Trace, *, marks: tuple[tuple[Trace, Trace], ...] = (), **layout: Any
) -> go.Figure:
    """The legend sits beneath the plot, where long names have room."""
    defaults = {
        "template": {},
        "height": HEIGHT,
        "margin": {"l": 10, "r": 20, "t": 30, "b": 10},
        "legend": {
            "orientation": "h",
            "yref": "container",
            "y": 0,
            "yanchor": "bottom",
            "x": 0,
            "traceorder": "normal",
            "itemwidth": 40,
        },
        "hoverlabel": {"namelength": -1},
        "shapes": [shape for shape, _ in marks] + layout.pop("shapes", []),
        "annotations": [label for _, label in marks] + layout.pop("annotations", []),
    }
    # Plotly's validation takes longer than everything else on a page; a test validates each figure instead.
    return go.Figure({"data": traces, "layout": {**defaults, "xaxis": x, "yaxis": y, **layout}}, _validate=False)


def panels(cells: list[tuple[list[Trace], Trace, Trace]], columns: int = 2, row_height: int = 230) -> go.Figure:
    """A grid of plots, each given as traces and two axes. The legend is the first one's."""
    rows, traces, axes = -(-len(cells) // columns), list[Trace](), dict[str, Any]()
    for index, (members, x, y) in enumerate(cells):
        suffix = str(index + 1) if index else ""
        axes |= {f"xaxis{suffix}": x, f"yaxis{suffix}": y}
        hidden = {"showlegend": False} if index else {}
        traces += [
            {**trace, "xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "legendgroup": trace["name"], **hidden}
            for trace in members
        ]
    grid = {"rows": rows, "columns": min(columns, len(cells)), "pattern": "independent", "xgap": 0.2, "ygap": 0.32}
    return figure(traces, axes.pop("xaxis"), axes.pop("yaxis"), grid=grid, height=rows * row_height + 70, **axes)


def enlarged(drawn: go.Figure, height: int, type_size: float) -> go.Figure:
    """For a projector. Streamlit's theme sets a size on each part, so each is given its own."""
    whole, font = drawn.to_plotly_json(), {"size": round(type_size)}
    layout = whole["layout"] | {"height": height, "font": font}
    layout["legend"] = layout["legend"] | {"font": font}
    layout["margin"] = layout["margin"] | {side: layout["margin"][side] * type_size / 12 for side in "tr"}
    for name in (name for name in layout if name.startswith(("xaxis", "yaxis"))):
        layout[name] = layout[name] | {"tickfont": font, "title": layout[name].get("title", {}) | {"font": font}}
    return go.Figure({"data": whole["data"], "layout": layout}, _validate=False)
