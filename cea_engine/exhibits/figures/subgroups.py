"""Patients and groups of patients, by their net benefit."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import squareform

from cea_engine.core.arrays import Floats, Ints
from cea_engine.core.formats import in_currency
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, axis, figure, line, plain, points

NEIGHBOURS = 3
HIDDEN_AXIS = {"visible": False}
LOSS_TO_BENEFIT = [[0.0, "#C0392B"], [0.5, "#C9CDD2"], [1.0, "#1F6FB2"]]


def group_style(index: int, name: str) -> Style:
    """Numbered clusters come after the two arms, and the pooled remainder is grey."""
    return Style(index + 2 if name[-1].isdigit() else -1)


def _map_positions(together: Floats) -> Floats:
    """Classical scaling of the distance √(1 − P), with a little scatter so that twins can both be seen."""
    rng = np.random.default_rng(0)
    centred = together - together.mean(axis=0) - together.mean(axis=1)[:, None] + together.mean()
    values, vectors = eigsh(centred + 1e-6 * np.eye(len(centred)), 2, which="LA", v0=rng.random(len(centred)))
    return (vectors * np.sqrt(values.clip(0)))[:, ::-1] + rng.normal(0, 0.025, (len(centred), 2))


def graph_figure(
    view: Viewpoint,
    together: Floats,
    cluster: Ints,
    names: Sequence[str],
    nmb: Floats,
    hover: Sequence[str],
    by_nmb: bool,
) -> go.Figure:
    """Each patient is joined to the few that they most often share a cluster with."""
    position = _map_positions(together.astype(float))
    nearness = together - 0.01 * np.linalg.norm(position[:, None] - position, axis=2) - 2 * np.eye(len(position))
    start, end = np.repeat(np.arange(len(position)), NEIGHBOURS), np.argsort(-nearness, axis=1)[:, :NEIGHBOURS].ravel()
    edges = np.stack([position[start], position[end], np.full((len(start), 2), np.nan)], axis=1).reshape(-1, 2)
    traces = [
        line(
            edges[:, 0],
            edges[:, 1],
            "",
            {"color": theme.faded(NEUTRAL, 0.25), "width": 0.6},
            showlegend=False,
            hoverinfo="skip",
        )
    ]
    for index, name in enumerate(names):
        members = np.flatnonzero(cluster == index)
        marker = group_style(index, name).marker(
            size=8, **{"color": nmb[members], "coloraxis": "coloraxis"} if by_nmb else {}
        )
        traces.append(
            points(
                position[members, 0],
                position[members, 1],
                name,
                marker,
                hovertext=[hover[i] for i in members.tolist()],
                hoverinfo="text",
            )
        )
    title = {"text": plain(in_currency("Net benefit", view.currency)), "side": "right"}
    colours = {
        "colorscale": LOSS_TO_BENEFIT,
        "cmid": 0,
        "colorbar": {"title": title, "thickness": 12, "exponentformat": "none"},
    }
    return figure(traces, HIDDEN_AXIS, {**HIDDEN_AXIS, "scaleanchor": "x"}, coloraxis=colours, height=440)


def heat_map_figure(together: Floats, cluster: Ints, names: Sequence[str]) -> go.Figure:
    tree = leaves_list(linkage(squareform(1 - together.astype(float), checks=False), "average"))
    order = tree[np.argsort(cluster[tree], kind="stable")]
    sizes = np.bincount(cluster, minlength=len(names))
    short = [name.removeprefix("Cluster ") if name[-1].isdigit() else "Small" for name in names]
    ticks = {"tickvals": (np.cumsum(sizes) - sizes / 2).tolist(), "ticktext": short, "showgrid": False}
    cells = {
        "type": "heatmap",
        "z": np.round(100 * together[np.ix_(order, order)]).astype(np.uint8),
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#F3F6FA"], [1, "#12467A"]],
        "colorbar": {"title": {"text": "Draws in one cluster", "side": "right"}, "ticksuffix": "%", "thickness": 12},
        "hovertemplate": "Together in %{z}% of draws<extra></extra>",
    }
    return figure(
        [cells],
        axis("Patients, by cluster", **ticks),
        axis("Patients, by cluster", autorange="reversed", **ticks),
        height=440,
    )


def individuals_figure(view: Viewpoint, nmb: Floats, cluster: Ints, names: Sequence[str]) -> go.Figure:
    """`nmb` is draw × patient."""
    mean, (lower, upper) = nmb.mean(axis=0), np.quantile(nmb, [0.025, 0.975], axis=0)
    place, traces = (np.argsort(np.argsort(mean)) + 0.5) / len(mean), list[Trace]()
    for index, name in enumerate(names):
        members, style = cluster == index, group_style(index, name)
        bars = {
            "array": (upper - mean)[members],
            "arrayminus": (mean - lower)[members],
            "width": 0,
            "thickness": 1,
            "color": theme.faded(style.colour, 0.35),
        }
        traces.append(points(place[members], mean[members], name, style.marker(size=5), error_y=bars))
    x = axis("Patients, from lowest net benefit to highest", tickformat=".0%")
    return figure(traces, x, view.money_axis("Net benefit", **theme.zero_line()), showlegend=True)
