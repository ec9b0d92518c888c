"""The answer in words."""

import numpy as np

from cea_engine.core.errors import listing
from cea_engine.core.formats import exact, money, number, percent, with_currency
from cea_engine.decision.draws import Draws, Estimate
from cea_engine.decision.incremental import ratio
from cea_engine.decision.net_benefit import probability_best, probability_cost_effective, recommended

LIKELIHOODS = (
    (0.95, "very likely"),
    (0.66, "likely"),
    (0.34, "about as likely as not"),
    (0.05, "unlikely"),
    (-1.0, "very unlikely"),
)


def opening(draws: Draws, wtp: float, currency: str) -> str:
    return f"At {with_currency(exact(wtp), currency)} per {draws.unit}"


def _net_benefit(draws: Draws, strategy: int, wtp: float, currency: str) -> str:
    nmb = Estimate.of(draws.nmb(wtp)[:, strategy])
    like, sign = max(abs(nmb.lower), abs(nmb.upper)), 1 if nmb.mean >= 0 else -1
    words = f"net {'benefit' if sign > 0 else 'loss'} {money(abs(nmb.mean), currency, like=like)} per patient"
    if not draws.uncertain:
        return words
    if nmb.lower < 0 < nmb.upper:
        loss, gain = (money(abs(end), currency, like=like) for end in (nmb.lower, nmb.upper))
        return f"{words} (95% interval: from losing {loss} to gaining {gain})"
    ends = " to ".join(money(end, currency, like=like) for end in sorted((abs(nmb.lower), abs(nmb.upper))))
    return f"{words} (95% interval: {ends})"


def _totals(draws: Draws, currency: str) -> str:
    cost, effect = Estimate.of(draws.cost[:, 0]), Estimate.of(draws.effect[:, 0])
    costs = f" (95% interval {money(cost.lower, currency)} to {money(cost.upper, currency)})" * draws.uncertain
    effects = f" ({number(effect.lower)} to {number(effect.upper)})" * draws.uncertain
    return (
        f"Under {draws.strategies[0]}, a patient costs {money(cost.mean, currency)}{costs} and has "
        f"{number(effect.mean)} {draws.units}{effects}."
    )


def answer(draws: Draws, wtp: float, currency: str) -> str:
    """One sentence. The recommendation follows expected net benefit, and the probability says how sure it is."""
    if len(draws.strategies) == 1:
        return _totals(draws, currency)
    at, best, comparator = opening(draws, wtp, currency), recommended(draws, wtp), draws.strategies[0]
    if len(best) > 1:
        return (
            f"{at}, {listing(best)} have the same expected net "
            f"benefit{', the highest' if len(draws.strategies) > len(best) else ''}."
        )
    if len(draws.strategies) == 2:
        probability = probability_cost_effective(draws, wtp)[1]
        if draws.uncertain:
            likelihood = next(words for floor, words in LIKELIHOODS if probability > floor)
            verdict = f"is {likelihood} to be cost-effective against {comparator} ({percent(probability)})"
        else:
            verdict = f"is {'' if probability > 0.5 else 'not '}cost-effective against {comparator}"
        return f"{at}, {draws.strategies[1]} {verdict}: {_net_benefit(draws, 1, wtp, currency)}."
    index = draws.strategies.index(best[0])
    chance = percent(probability_best(draws, np.array([wtp]))[0, index])
    sureness = f" ({chance} likely to be the best of the {len(draws.strategies)})" if draws.uncertain else ""
    margin = f"; against {comparator}, {_net_benefit(draws, index, wtp, currency)}" if index else ""
    return f"{at}, {best[0]} has the highest {'expected ' * draws.uncertain}net benefit{sureness}{margin}."


def break_even(draws: Draws, strategy: int, currency: str) -> str:
    found, name, comparator = ratio(draws, strategy), draws.strategies[strategy], draws.strategies[0]
    point = f"{money(found.icer or 0, currency)} per {draws.unit}"
    return {
        "more for more": f"On average {name} costs more than {comparator} and does more good. "
        f"It is worth that if you would pay more than {point}.",
        "less for less": f"On average {name} costs less than {comparator} and does less good. "
        f"The saving is worth that only if you would pay less than {point}, so here a higher ratio is better.",
        "dominant": (
            f"On average {name} costs no more than {comparator} and does at least as much good, so it is worth it "
            "at any willingness to pay."
        ),
        "dominated": (
            f"On average {name} costs no less than {comparator} and does no more good, so it is not worth it at any "
            "willingness to pay."
        ),
        "the same": f"{name} and {comparator} have the same expected cost and effect.",
    }[found.quadrant]
