"""What if the new treatment had another price, and the price at which it breaks even."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import money
from cea_engine.decision.draws import Draws


class BreakEven(NamedTuple):
    """Changes from the present price."""

    versus: str
    mean: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Price:
    """`quantity` is draw × strategy, in the order of `draws`: what one more unit of price adds to mean cost.

    `base` is the present price, if it is known. `input` names it in a model.
    """

    strategy: str
    label: str
    base: float | None
    draws: Draws
    quantity: Floats
    input: str | None = None

    @classmethod
    def per_patient(cls, draws: Draws, strategy: str, base: float | None) -> Self:
        """Each patient who has the strategy pays it once, at the start."""
        paid = np.broadcast_to(np.array(draws.strategies) == strategy, draws.cost.shape)
        return cls(strategy, f"Price of {strategy}, per patient", base, draws, paid.astype(float))

    def changed_by(self, change: float) -> Draws:
        return replace(self.draws, cost=self.draws.cost + change * self.quantity)

    def break_even(self, wtp: float) -> BreakEven:
        """δ = E[ΔNB] / E[q] against the best strategy that does not pay it. The interval is that of ΔNB / q."""
        nmb, own = self.draws.nmb(wtp), self.draws.strategies.index(self.strategy)
        other = int(np.where(self.quantity.any(axis=0), -np.inf, nmb.mean(axis=0)).argmax())
        lead, quantity = nmb[:, own] - nmb[:, other], self.quantity[:, own]
        lower, upper = np.quantile(lead / quantity, [0.025, 0.975]).tolist()
        return BreakEven(self.draws.strategies[other], float(lead.mean() / quantity.mean()), lower, upper)

    def sentence(self, wtp: float, currency: str) -> str:
        found = self.break_even(wtp)
        like, against = max(abs(end + (self.base or 0)) for end in found[1:]), f"against {found.versus}"

        def words(change: float) -> str:
            if self.base is None:
                return f"{money(abs(change), currency, like=like)} {'lower' if change < 0 else 'higher'}"
            return "below zero" if self.base + change < 0 else money(self.base + change, currency, like=like)

        interval = f" (95% interval: {words(found.lower)} to {words(found.upper)})" * self.draws.uncertain
        if self.base is None:
            return f"{self.strategy} breaks even {against} at a price {words(found.mean)} per patient{interval}."
        which = f" The price is the input “{self.label}”." * bool(self.input)
        if self.base + found.mean < 0:
            interval *= self.base + found.upper >= 0
            return f"{self.strategy} would not break even {against} even at a price of zero{interval}.{which}"
        now = money(self.base, currency, like=like)
        even = f"{words(found.mean)}{interval}"
        return f"{self.strategy} breaks even {against} at a price of {even}; it is now {now}.{which}"

    def summary(self, wtp: float) -> dict[str, Any]:
        found = self.break_even(wtp)
        change = {"mean": found.mean, "lower": found.lower, "upper": found.upper}
        return {
            "strategy": self.strategy,
            "versus": found.versus,
            "input": self.input,
            "present_price": self.base,
            "change": change,
            "price": None if self.base is None else {key: self.base + value for key, value in change.items()},
        }
