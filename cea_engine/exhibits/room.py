"""The answer over a grid of willingness to pay, as plain data for the script that lets it follow a drag."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import capital, exact, in_currency, money, percent, with_currency
from cea_engine.decision.draws import Draws
from cea_engine.decision.incremental import ratio
from cea_engine.decision.net_benefit import (
    expected_nmb,
    nmb_bands,
    probability_best,
    probability_cost_effective,
    wtp_range,
)
from cea_engine.decision.price import Price
from cea_engine.decision.tables import icer_words, with_intervals
from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.figures.decision import CURVE_DRAWS
from cea_engine.exhibits.results import foregone_conclusion
from cea_engine.results.disclosure.rule import rough, round_step
from cea_engine.results.result import Result

STEPS, PRICE_STEPS = 120, 200
Tile = dict[str, str]


def _estimate_tile(label: str, draws: Floats, currency: str | None) -> Tile:
    value, _, interval = with_intervals(draws[:, None], currency)[0].partition(" (")
    return {"label": label, "value": value, "change": interval and f"95%: {interval.removesuffix(')')}"}


def _steady_tiles(draws: Draws, at: int, currency: str) -> list[Tile]:
    found = ratio(draws, at)
    icer = icer_words(draws, at, currency) if found.icer is None else money(found.icer, currency)
    meaning = {
        "dominant": "cheaper and better",
        "dominated": "dearer and no better",
        "less for less": "higher is better",
    }
    return [
        _estimate_tile("Extra cost", draws.extra_cost[:, at], currency),
        _estimate_tile(draws.gain_label, draws.gain[:, at], None),
        {
            "label": f"{'Saved' if found.quadrant == 'less for less' else 'Cost'} per {draws.unit} (ICER)",
            "value": icer,
            "change": meaning.get(found.quadrant, "extra cost ÷ health gained" * (found.icer is not None)),
        },
    ]


def _chance_tile(draws: Draws, at: int, wtp: float, currency: str) -> Tile:
    if not draws.uncertain:
        return _estimate_tile("Net benefit", draws.nmb(wtp)[:, at], currency)
    chance = percent(probability_cost_effective(draws, wtp)[at])
    return {"label": "Chance it is cost-effective", "value": chance, "change": f"against {draws.strategies[0]}"}


def key_numbers(result: Result) -> list[Tile]:
    view = viewpoint(result)
    draws = view.draws
    if not result.compares:
        effect = _estimate_tile(capital(draws.units), draws.effect[:, 0], None)
        return [_estimate_tile("Cost", draws.cost[:, 0], view.currency), effect]
    at = draws.strategies.index(view.rival)
    return [*_steady_tiles(draws, at, view.currency), _chance_tile(draws, at, view.wtp, view.currency)]


@dataclass(frozen=True)
class Room:
    """Its axes are set by the result's own willingness to pay, and hold still. `change` is the what-if on the price."""

    result: Result
    price: Price
    change: float = 0.0

    @property
    def currency(self) -> str:
        return self.result.analysis.decision.currency

    @cached_property
    def wtps(self) -> Floats:
        top = wtp_range(self.result.compared, self.result.analysis.decision.wtp)[-1]
        step = round_step(top, STEPS)
        return (step * np.arange(math.ceil(top / step - 1e-9) + 1)).round(12)

    @cached_property
    def _supposed(self) -> Result:
        return replace(self.result, draws=self.price.changed_by(self.change)) if self.change else self.result

    @cached_property
    def _draws(self) -> Draws:
        return self._supposed.compared

    @cached_property
    def _tiles(self) -> dict[int, list[Tile]]:
        return {at: _steady_tiles(self._draws, at, self.currency) for at in range(1, len(self._draws.strategies))}

    def _price_words(self) -> str:
        if self.price.base is not None:
            return with_currency(exact(round(self.price.base + self.change, 10)), self.currency)
        size = with_currency(exact(abs(self.change)), self.currency)
        return f"{size} {'lower' if self.change < 0 else 'higher'}" if self.change else "as it is"

    def frame(self, wtp: float) -> dict[str, Any]:
        draws = self._draws
        means = expected_nmb(draws, np.array([wtp]))[0]
        at = 1 + int(means[1:].argmax())
        return {
            "wtp": wtp,
            "words": f"{with_currency(exact(wtp), self.currency)} per {draws.unit}",
            "answer": f"What if the price were {self._price_words()}? " * bool(self.change)
            + self._supposed.answer(wtp),
            "whose": f"{draws.strategies[at]} minus {draws.strategies[0]}, per patient",
            "tiles": [*self._tiles[at], _chance_tile(draws, at, wtp, self.currency)],
            "even": self.price.sentence(wtp, self.currency),
            "benefit": rough(means, 5).tolist(),
            "chance": probability_best(draws, np.array([wtp]))[0].round(4).tolist(),
        }

    def _bands(self, draws: Draws) -> Floats:
        """strategy after the first × (lower, upper) × wtp"""
        thinned = draws.thinned(CURVE_DRAWS)
        return np.array([nmb_bands(thinned, self.wtps, at, (0.95,))[0] for at in range(1, len(draws.strategies))])

    def _price_range(self) -> tuple[float, float, float]:
        """The least and greatest change, and the step. It reaches past break-even, unless that is far off."""
        base, even = self.price.base, self.price.break_even(self.result.analysis.decision.wtp)
        reach = 1.25 * max(abs(even.lower), abs(even.upper)) or 1.0
        low, high = (-base, min(max(base, 1.25 * even.mean), 5 * base)) if base else (-reach * (base is None), reach)
        step = round_step(high - low, PRICE_STEPS)
        return math.ceil(low / step - 1e-9) * step, math.ceil(high / step) * step, step

    def layout(self) -> dict[str, Any]:
        """What stays still, whatever the price."""
        view, (low, high, step) = viewpoint(self.result), self._price_range()
        reached = np.append(self._bands(view.draws), 0.0)
        margin = 0.1 * float(np.ptp(reached)) or 1.0
        return {
            "x": [0.0, float(self.wtps[-1])],
            "step": float(self.wtps[1]),
            "y": [float(reached.min()) - margin, float(reached.max()) + margin],
            "across": in_currency(f"Willingness to pay per {view.draws.unit}", self.currency),
            "benefit": in_currency("Net benefit", self.currency),
            "strategies": [
                {"name": name, "colour": view.style(at).colour, "pattern": view.style(at).index}
                for at, name in enumerate(view.draws.strategies)
            ],
            "uncertain": view.draws.uncertain,
            "price": {"label": f"What if: {self.price.label}", "low": low, "high": high, "step": step},
        }

    def scene(self) -> dict[str, Any]:
        """What changes with the price."""
        frames = [self.frame(wtp) for wtp in self.wtps.tolist()]
        chances = np.array([frame["chance"] for frame in frames])
        view = viewpoint(self.result)
        return {
            "change": self.change,
            "price": self._price_words(),
            "frames": frames,
            "bands": rough(self._bands(self._draws), 4).tolist() if self._draws.uncertain else [],
            "foregone": foregone_conclusion(view, chances) if self._draws.uncertain else "",
        }
