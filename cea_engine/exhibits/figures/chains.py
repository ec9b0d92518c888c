"""How the chains moved."""

import numpy as np
import plotly.graph_objects as go
from scipy.stats import rankdata

from cea_engine.core.arrays import Floats
from cea_engine.exhibits.figures.theme import Style, axis, line, panels

TRACE_POINTS, RANK_BINS = 200, 20


def trace_figure(traces: dict[str, Floats], first: int = 0) -> go.Figure:
    """Each trace is chain × iteration, and begins at iteration `first`."""
    cells = []
    for name, chains in traces.items():
        at = np.arange(0, chains.shape[1], -(-chains.shape[1] // TRACE_POINTS))
        lines = [
            line(first + at + 1, values[at], f"Chain {index + 1}", Style(index).line(width=1.2), opacity=0.8)
            for index, values in enumerate(chains)
        ]
        cells.append((lines, axis("Iteration"), axis(name)))
    return panels(cells, row_height=200)


def rank_figure(traces: dict[str, Floats]) -> go.Figure:
    cells = []
    for name, chains in traces.items():
        ranks, edges = rankdata(chains).reshape(chains.shape) / chains.size, np.linspace(0, 1, RANK_BINS + 1)
        shares = [np.histogram(chain, edges)[0] / len(chain) for chain in ranks]
        lines = [
            line(edges, np.append(share, share[-1]), f"Chain {index + 1}", Style(index).line(width=1.5, shape="hv"))
            for index, share in enumerate(shares)
        ]
        top = max(2 / RANK_BINS, 1.05 * float(np.max(shares)))
        cells.append(
            (
                lines,
                axis(f"{name}: rank among all draws", tickformat=".0%"),
                axis("Share of the chain", range=[0, top], tickformat=".0%"),
            )
        )
    return panels(cells, row_height=220)
