"""Net benefit, acceptability and the cost-effectiveness plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import plotly.graph_objects as go

from cea_engine.core.arrays import Floats, evenly
from cea_engine.core.formats import exact, in_currency, money, with_currency
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.decision.draws import Draws
from cea_engine.decision.incremental import ratio
from cea_engine.decision.net_benefit import expected_nmb, nmb_bands, probability_best, wtp_range
from cea_engine.decision.statements import opening
from cea_engine.exhibits.figures import theme
from cea_engine.exhibits.figures.theme import NEUTRAL, Style, Trace, axis, band, figure, line, plain, points

CURVE_DRAWS, PLANE_POINTS = 10_000, 1500


@dataclass(frozen=True)
class Viewpoint:
    """Draws as someone is looking at them. `order` fixes each strategy's style, whichever is the comparator."""

    draws: Draws
    wtp: float
    currency: str
    order: tuple[str, ...]

    @cached_property
    def wtps(self) -> Floats:
        return wtp_range(self.draws, self.wtp)

    @property
    def others(self) -> range:
        return range(1, len(self.draws.strategies))

    @property
    def rival(self) -> str:
        """The strategy with the highest expected net benefit, other than the comparator."""
        return self.draws.strategies[1 + int(self.draws.nmb(self.wtp).mean(axis=0)[1:].argmax())]

    @property
    def opening(self) -> str:
        return opening(self.draws, self.wtp, self.currency)

    def style(self, strategy: int) -> Style:
        return Style(self.order.index(self.draws.strategies[strategy]))

    def money_axis(self, title: str, **more: object) -> Trace:
        return axis(in_currency(title, self.currency), hoverformat=",.4~r", **more)

    def effect_axis(self, **more: object) -> Trace:
        return axis(f"{self.draws.gain_label} per patient", hoverformat=",.3~r", **more)

    def against_wtp(self, traces: list[Trace], y: Trace, **layout: object) -> go.Figure:
        x = self.money_axis(f"Willingness to pay per {self.draws.unit}", range=[0, self.wtps[-1]])
        mark = theme.upright(self.wtp, f"Willing to pay {with_currency(exact(self.wtp), self.currency)}")
        return figure(traces, x, y, marks=(mark,), hovermode="x unified", showlegend=True, **layout)


def _conventional_traces(view: Viewpoint, estimates: list[BootstrapEstimate]) -> list[Trace]:
    traces, wtps = [], view.wtps[evenly(len(view.wtps), 11)]
    for index, estimate in enumerate(estimates):
        middle, lower, upper = np.array([estimate.nmb(wtp) for wtp in wtps]).T
        name = estimate.method if len(view.order) == 2 else f"{estimate.method}: {estimate.strategy}"
        style, group = Style(len(view.order) + index), {"legendgroup": plain(name)}
        traces.append(line(wtps, middle, name, style.line(), **group))
        traces += [
            line(wtps, edge, name, style.line(width=1), showlegend=False, hoverinfo="skip", **group)
            for edge in (lower, upper)
        ]
    return traces


def net_benefit_figure(view: Viewpoint, conventional: list[BootstrapEstimate] | None = None) -> go.Figure:
    draws, wtps, traces = view.draws, view.wtps, list[Trace]()
    levels, means = (0.95, 0.5) if len(view.others) == 1 else (0.95,), expected_nmb(draws, wtps)
    for strategy in view.others:
        style = view.style(strategy)
        if draws.uncertain:
            sparse = wtps[evenly(len(wtps), 25)]
            for level, (lower, upper) in zip(
                levels, nmb_bands(draws.thinned(CURVE_DRAWS), sparse, strategy, levels), strict=True
            ):
                name = f"{level:.0%} credible band" if len(levels) > 1 else ""
                traces.append(band(sparse, lower, upper, style.colour, 0.14 if level > 0.9 else 0.25, name))
        name = f"{draws.strategies[strategy]} minus {draws.strategies[0]}"
        traces.append(line(wtps, means[:, strategy], name, style.line(**{"dash": "solid"} if len(levels) > 1 else {})))
        icer = ratio(draws, strategy).icer
        if icer is not None and icer <= wtps[-1]:
            label = f"Break-even: {money(icer, view.currency)}"  # in the legend, where no line can cross it
            traces.append(points([icer], [0], label, style.marker(size=11), hoverinfo="skip"))
    traces += _conventional_traces(view, conventional or [])
    return view.against_wtp(traces, view.money_axis("Net benefit per patient", rangemode="tozero", **theme.zero_line()))


def acceptability_figure(view: Viewpoint) -> go.Figure:
    """The curves, with the acceptability frontier traced along the strategy of highest expected net benefit."""
    draws, wtps = view.draws, view.wtps
    chances = probability_best(draws.thinned(CURVE_DRAWS), wtps)
    best = expected_nmb(draws, wtps).argmax(axis=1)
    breaks = np.flatnonzero(np.diff(best)) + 1
    along, frontier = (np.insert(values, breaks, np.nan) for values in (wtps, chances[np.arange(len(wtps)), best]))
    traces = [
        line(wtps, chances[:, index], name, view.style(index).line()) for index, name in enumerate(draws.strategies)
    ]
    halo = {"color": theme.faded(NEUTRAL, 0.3), "width": 11}
    traces.insert(0, line(along, frontier, "Best choice", halo, hoverinfo="skip", legendrank=2000))
    return view.against_wtp(traces, theme.probability_axis("Probability best"))


def plane_figure(view: Viewpoint) -> go.Figure:
    draws, traces = view.draws, list[Trace]()
    shown = draws.thinned(PLANE_POINTS // min(len(view.others), 3))
    for strategy in view.others if draws.uncertain else ():
        marker = view.style(strategy).marker(size=4, opacity=0.35)
        traces.append(
            points(
                shown.gain[:, strategy], shown.extra_cost[:, strategy], "", marker, showlegend=False, hoverinfo="skip"
            )
        )
    for index, name in enumerate(draws.strategies):
        marker = view.style(index).marker(size=13, line={"color": "white", "width": 1.5})
        traces.append(points([draws.gain[:, index].mean()], [draws.extra_cost[:, index].mean()], name, marker))

    def extent(values: Floats) -> list[float]:
        margin = 0.08 * float(np.ptp(values)) or 1.0
        return [float(values.min()) - margin, float(values.max()) + margin]

    across = np.array(extent(shown.gain))
    traces.append(
        line(across, view.wtp * across, "Willingness to pay", Style(-1).line(dash="dot", width=1.5), hoverinfo="skip")
    )
    y = view.money_axis("Extra cost per patient", range=extent(shown.extra_cost), **theme.zero_line())
    return figure(traces, view.effect_axis(range=across.tolist(), **theme.zero_line()), y)
