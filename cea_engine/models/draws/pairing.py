"""Pairs each strategy's effect and cost columns by their names, and says what is left in doubt."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

from cea_engine.core.errors import listing, quoted
from cea_engine.models.draws.column_names import (
    COST,
    EFFECT,
    MEASURES,
    Named,
    read_name,
    strategy_key,
    strategy_name,
    unit_named,
)

HEALTH_STATES = r"well|healthy|ill|sick|sicker|dead|death|stable|progress(ed|ion)|pfs|pps|remission|relapse"


@dataclass
class Pairing:
    """`doubts` need the user's word. `inputs` are named like costs or effects, and were taken for parameters."""

    pairs: dict[str, dict[str, str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    other_outcomes: list[str] = field(default_factory=list)  # such as life-years beside QALYs


def _names(named: list[Named]) -> str:
    return listing(quoted(each.column) for each in named)


def _main_styles(named: list[Named], wanted_unit: str | None) -> list[tuple[str, str]]:
    """The effect and cost styles that pair the most strategies, if at least two. Several may tie."""
    keys: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    for each in named:
        keys[each.role, each.measure, each.style].add(each.key)
    wanted = unit_named(wanted_unit or "")
    order = [*([wanted.name] if wanted else []), *MEASURES]
    merits = {
        (effect[2], cost[2]): (effect[1] != "utility", shared, -order.index(effect[1]))
        for effect, cost in product(*([style for style in keys if style[0] == role] for role in (EFFECT, COST)))
        if (shared := len(keys[effect] & keys[cost])) > 1
    }
    return [styles for styles, merit in merits.items() if merit == max(merits.values())]


def pair_columns(columns: list[str], wanted_unit: str | None = None) -> Pairing:
    """Strategies are in the file's order. Their columns are named in one style, and a model's inputs seldom in that."""
    named, found = [each for each in map(read_name, columns) if each and each.strategy], Pairing()
    styles = _main_styles(named, wanted_unit)
    main = [each for each in named if not styles or each.style in styles[0]]
    if rivals := [each for each in named if each not in main and any(each.style in tie for tie in styles)]:
        found.doubts.append(f"{_names(rivals)} could be the strategies' results just as well as those chosen.")

    by_strategy: dict[str, list[Named]] = defaultdict(list)
    for each in main:
        by_strategy[each.key].append(each)
    for key, own in by_strategy.items():
        if sorted(each.role for each in own) != [COST, EFFECT]:
            lacks = (
                "are not one cost and one effect"
                if own[1:]
                else f"has no {COST if own[0].role == EFFECT else EFFECT} to go with it"
            )
            found.doubts.append(f"{_names(own)} {lacks}.")
        elif re.fullmatch(HEALTH_STATES, key) or (not styles and any(each.measure == "utility" for each in own)):
            found.doubts.append(f"{_names(own)} could be a strategy, or inputs of the model.")
        else:
            pair = {each.role: each for each in own}
            found.pairs[pair[EFFECT].strategy] = {role: pair[role].column for role in (EFFECT, COST)}

    rest = [each for each in named if each not in main and each not in rivals]
    paired = set(map(strategy_key, found.pairs))
    for each in rest:
        sisters = {other.key for other in rest if other.style == each.style}
        partners = [other for other in rest if other.key == each.key and other.role != each.role]
        if each.role == EFFECT and each.measure != "utility" and sisters >= paired:
            found.other_outcomes.append(each.column)
        elif not partners or each.key in paired:
            found.inputs.append(each.column)
        elif each.role == EFFECT:
            found.doubts.append(f"{_names([each, *partners])} could be a strategy, or inputs of the model.")
    return found


def pair_tables(effects: list[str], costs: list[str]) -> Pairing:
    """Costs and effects are tables of their own. Columns go together by name or, if no names agree, in order."""

    def strategies(columns: list[str], role: str) -> list[str]:
        named = list(map(read_name, columns))
        if (
            all(each and each.strategy and each.role == role for each in named)
            and len({each and each.style for each in named}) == 1
        ):
            return [each.strategy for each in named if each]
        return list(map(strategy_name, columns))

    names, cost_names, found = strategies(effects, EFFECT), strategies(costs, COST), Pairing()
    cost_of = dict(zip(map(strategy_key, cost_names), costs, strict=True))
    if len(costs) == len(effects) and not cost_of.keys() & set(map(strategy_key, names)):
        cost_of = dict(zip(map(strategy_key, names), costs, strict=True))
        found.doubts.append(
            "The columns of costs and of effects have different names, so they may not be in one order."
        )
    for name, effect in zip(names, effects, strict=True):
        if cost := cost_of.pop(strategy_key(name), None):
            found.pairs[name] = {EFFECT: effect, COST: cost}
        else:
            found.doubts.append(f"The effects of {quoted(effect)} have no costs to go with them.")
    used = {pair[COST] for pair in found.pairs.values()}
    found.doubts += [
        f"The costs of {quoted(cost)} have no effects to go with them." for cost in costs if cost not in used
    ]
    return found
