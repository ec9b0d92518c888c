"""What the explorer draws, as plain data. The browser places it, and works out nothing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cea_engine.core.arrays import Floats, evenly
from cea_engine.core.errors import InputError
from cea_engine.core.formats import capital, in_currency, money, number, percent
from cea_engine.decision.draws import Draws
from cea_engine.decision.incremental import ratio
from cea_engine.decision.net_benefit import probability_cost_effective, recommended
from cea_engine.decision.tables import icer_words
from cea_engine.exhibits.figures.cohort import node_places, state_places, state_style
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.formulas.model import Course, Model, Values
from cea_engine.formulas.sensitivity import wide_range
from cea_engine.formulas.spec import Position
from cea_engine.inference.monitor import Monitor

USUAL_SLIDERS, TIMES, SLIDER_STEPS = 6, 81, 400
SIMULATIONS, DOTS = 1000, 400


def _signed(words: str, change: float) -> str:
    return "" if not any(digit in words for digit in "123456789") else f"+{words}" if change > 0 else words


def _extent(values: Floats) -> list[float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.08 * (high - low) or 1.0
    return [low - margin, high + margin]


@dataclass(frozen=True)
class Explorer:
    """`drawn` are the run's own draws of the parameters, and `cohort` the one being viewed alone, if any."""

    model: Model
    view: Viewpoint
    drawn: Values
    pinned: list[str]
    rival: str
    cohort: int | None = None

    def _compared(self, draws: Draws) -> Draws:
        return draws.versus(self.view.draws.strategies[0])

    def _at(self, course: Course) -> Draws:
        return self._compared(self.model.unit.draws(self.model.strategies, course.totals))

    @cached_property
    def base_course(self) -> Course:
        return self.model.course(cohort=self.cohort)

    @property
    def count(self) -> int:
        return min(len(self.view.draws.cost), SIMULATIONS)

    def _simulated(self, position: Position) -> Draws:
        return self._compared(self.model.simulated(self.drawn, self.count, Monitor(), position, self.cohort))

    @cached_property
    def base_simulations(self) -> Draws | None:
        return self._simulated({}) if self.view.draws.uncertain else None

    def _places(self, draws: Draws) -> Floats:
        """strategy × draw × (x, y) on the plane: differences from the comparator or, with one strategy, totals."""
        across, up = (draws.gain, draws.extra_cost) if self.view.others else (draws.effect, draws.cost)
        return np.stack([across.T, up.T], axis=-1)

    @cached_property
    def sliders(self) -> list[dict[str, Any]]:
        found = []
        for each in (self.model.inputs[name] for name in self.pinned if name in self.model.inputs):
            low, high = wide_range(self.model, each, self.view.wtp, self.cohort)
            if each.base is not None and high > low:
                step = 1.0 if each.is_switch else 10.0 ** math.floor(math.log10((high - low) / SLIDER_STEPS * 3))
                low, high = (
                    (0.0, 1.0) if each.is_switch else (math.ceil(low / step) * step, math.floor(high / step) * step)
                )
                found.append(
                    {
                        "name": each.name,
                        "label": each.label,
                        "unit": each.unit,
                        "base": each.base,
                        "low": low,
                        "high": high,
                        "step": step,
                    }
                )
        return found

    @cached_property
    def layout(self) -> dict[str, Any]:
        """All that stays still, the axes included."""
        view, course = self.view, self.base_course
        ends = [{each["name"]: each[end]} for each in self.sliders for end in ("low", "high")]
        seen = [self._places(self._compared(self.model.tried([{}, *ends], cohort=self.cohort)))]
        if self.base_simulations:
            seen.append(np.quantile(self._places(self.base_simulations), [0.01, 0.99], axis=1).swapaxes(0, 1))
        across, up = np.concatenate(seen, axis=1).reshape(-1, 2).T
        titles = (view.draws.gain_label, "Extra cost") if view.others else (capital(view.draws.units), "Cost")
        return {
            "sliders": self.sliders,
            "labels": {name: each.label for name, each in self.model.inputs.items()},
            "cohorts": self.model.cohort_names if len(self.model.cohort_names) > 1 else [],
            "cohort": self.cohort,
            "strategies": [
                {"name": name, "colour": view.style(at).colour} for at, name in enumerate(view.draws.strategies)
            ],
            "rival": view.draws.strategies.index(self.rival),
            "states": [{"name": name, "colour": state_style(at, name).colour} for at, name in enumerate(course.states)],
            "places": state_places(len(course.states)).tolist() if course.states else [],
            "moves": course.moves,
            "tree": course.tree
            and {
                "nodes": course.tree.nodes,
                "links": course.tree.links,
                "places": node_places(len(course.tree.nodes), course.tree.links).tolist(),
            },
            "horizon": float(course.years[-1]),
            "plane": {
                "x": _extent(across),
                "y": _extent(up),
                "titles": [titles[0], in_currency(titles[1], view.currency)],
                "wtp": view.wtp if view.others else None,
                "base": self._places(self._at(course))[:, 0].tolist(),
            },
            "uncertain": self.base_simulations is not None,
        }

    def _tiles(self, now: Draws) -> list[dict[str, str]]:
        base, currency, wtp, at = (
            self._at(self.base_course),
            self.view.currency,
            self.view.wtp,
            now.strategies.index(self.rival),
        )

        def tile(label: str, value: float, before: float, *, is_money: bool) -> dict[str, str]:
            like = max(abs(value), abs(before))
            words = [
                money(each, currency, like=like) if is_money else number(each, like=like)
                for each in (value, value - before)
            ]
            return {"label": label, "value": words[0], "change": _signed(words[1], value - before)}

        if not self.view.others:
            return [
                tile("Cost", now.cost[0, 0], base.cost[0, 0], is_money=True),
                tile(capital(now.units), now.effect[0, 0], base.effect[0, 0], is_money=False),
            ]
        found, before = ratio(now, at), ratio(base, at)
        label, icer = f"{'Saved' if found.quadrant == 'less for less' else 'Cost'} per {now.unit} (ICER)", found.icer
        ratio_tile = {"value": icer_words(now, at, currency) if icer is None else money(icer, currency), "change": ""}
        if icer is not None and before.icer is not None and found.quadrant == before.quadrant:
            ratio_tile = tile(label, icer, before.icer, is_money=True)
        return [
            tile("Extra cost", now.extra_cost[0, at], base.extra_cost[0, at], is_money=True),
            tile(now.gain_label, now.gain[0, at], base.gain[0, at], is_money=False),
            ratio_tile | {"label": label},
            tile("Net benefit", now.nmb(wtp)[0, at], base.nmb(wtp)[0, at], is_money=True),
        ]

    def frame(self, position: Position) -> dict[str, Any]:
        """The one run at a position."""
        try:
            course = self.model.course(position, self.cohort) if position else self.base_course
        except InputError as error:
            return {"problem": error.problem}
        now, times = self._at(course), evenly(len(course.years), TIMES)
        order, comparator = [self.model.strategies.index(name) for name in now.strategies], now.strategies[0]
        verdict = (
            f"{self.view.opening}, {recommended(now, self.view.wtp)[0]} is best. Figures are {self.rival} minus "
            f"{comparator}."
        )
        return {
            "verdict": verdict if self.view.others else f"Totals for each patient under {comparator}.",
            "tiles": self._tiles(now),
            "points": self._places(now)[:, 0].tolist(),
            "years": course.years[times].round(3).tolist(),
            "trace": course.trace[order][:, times].round(4).tolist(),
            "flows": None
            if course.flows is None
            else course.flows[order][:, times.clip(max=course.flows.shape[1] - 1)].round(4).tolist(),
            "tree": course.tree
            and {
                "chances": course.tree.chances[order].round(4).tolist(),
                "reach": course.tree.reach[order].round(4).tolist(),
            },
        }

    def cloud(self, position: Position) -> dict[str, Any] | None:
        """The simulations at a position, with its inputs held."""
        if (base := self.base_simulations) is None:
            return None
        try:
            now = self._simulated(position) if position else base
        except InputError as error:
            return {"problem": error.problem}
        at, places = now.strategies.index(self.rival), self._places(now)[:, : DOTS // min(len(now.strategies), 4) * 2]
        chance, before = (probability_cost_effective(draws, self.view.wtp)[at] for draws in (now, base))
        change = _signed(f"{100 * (chance - before):.0f} points".replace("-", "−"), chance - before)
        tile = {"label": "Chance it is cost-effective", "value": percent(chance), "change": change}
        return {
            "dots": [[[float(f"{each:.4g}") for each in dot] for dot in own] for own in places],
            "tile": tile if at else None,
            "count": self.count,
        }
