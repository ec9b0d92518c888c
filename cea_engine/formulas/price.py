"""Finds the input that is a strategy's price, and how much of it each simulation buys."""

from dataclasses import replace

import numpy as np

from cea_engine.decision.draws import Draws
from cea_engine.decision.price import Price
from cea_engine.formulas.model import SETTINGS, Model, Values
from cea_engine.inference.monitor import Monitor

MOST_TRIED, MOST_DRAWS = 60, 4000


def price_inputs(model: Model, strategy: str) -> list[str]:
    """The fixed inputs that raise its cost in proportion, and change no effect and not the first strategy's cost.

    One that is called a price comes first, and then the one that costs most.
    """
    fixed = [
        each
        for name, each in model.inputs.items()
        if name not in SETTINGS and not (each.distribution or each.computed or each.is_switch) and (each.base or 0) > 0
    ]
    fixed = sorted(fixed, key=lambda each: each.strategy != strategy)[:MOST_TRIED]
    runs = model.tried([{}, *({each.name: times * (each.base or 0)} for each in fixed for times in (0, 3))])
    own, ranked = model.strategies.index(strategy), {}
    for at, each in enumerate(fixed):
        free, trebled = 2 * at + 1, 2 * at + 2
        share, scale = runs.cost[0] - runs.cost[free], 1e-9 * np.abs(runs.cost[0]).max()
        if (
            share[own] > scale
            and abs(share[0]) <= scale
            and np.allclose(runs.cost[trebled] - runs.cost[0], 2 * share, rtol=1e-6, atol=scale)
            and np.allclose(runs.effect[[free, trebled]], runs.effect[0], rtol=1e-12, atol=0)
        ):
            ranked[each.name] = "price" not in f"{each.name} {each.label}".casefold(), -share[own]
    return sorted(ranked, key=ranked.__getitem__)


def priced_by(model: Model, name: str, strategy: str, draws: Draws, drawn: Values) -> Price | None:
    """None if some simulation buys none of it, so that no price there would break even."""
    each, count = model.inputs[name], min(len(draws.cost), MOST_DRAWS)
    assert each.base
    draws = replace(draws, cost=draws.cost[:count], effect=draws.effect[:count])
    both = [
        model.simulated(drawn, count, Monitor(), position) if count > 1 else model.base_draws(position)
        for position in ({name: 0.0}, {name: each.base})
    ]
    quantity = (both[1].cost - both[0].cost) / each.base
    quantity[:, np.abs(quantity).max(axis=0) < 1e-9 * np.abs(quantity).max()] = 0
    if quantity[:, draws.strategies.index(strategy)].min() <= 0 or quantity.any(axis=0).all():
        return None
    return Price(strategy, each.label, each.base, draws, quantity, name)
