"""The functions of a cohort model that rest on fitted evidence: trial_risk and event_prob."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit, logit

from cea_engine.cohort.evaluation import Supply
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.curves.in_use import GREATEST, CurvesInUse
from cea_engine.data.table import match_key
from cea_engine.formulas.expressions import Functions

# Given the modifier's values, whether treated, and a batch of draws or None for the base case: value × draw.
Risk = Callable[[Floats, Floats, slice | None], Floats]


def as_risk(log_odds: Callable[[Floats, int, slice | None], Floats]) -> Risk:
    """Checks the arguments that a formula gives trial_risk."""

    def risk(values: Floats, treated: Floats, batch: slice | None) -> Floats:
        values, treated = np.atleast_2d(values), np.atleast_2d(treated)
        fixed = values.shape[1:] == treated.shape[1:] == (1,)
        if not fixed or not np.isin(treated, (0, 1)).all() or not np.isfinite(values).all():
            raise InputError(
                "trial_risk takes a value of the modifier, then 0 for control or 1 for treated. Neither may be "
                "uncertain."
            )
        arms = {arm: log_odds(values[:, 0], arm, batch) for arm in np.unique(treated).astype(int).tolist()}
        return expit(np.where(treated, arms[1], arms[0]) if len(arms) == 2 else arms.popitem()[1])

    return risk


@dataclass(frozen=True)
class RiskTable:
    """A fitted risk, kept so that the model can be run again without the trial."""

    values: Floats  # of the modifier
    log_odds: Floats  # arm × value × draw

    def _at(self, values: Floats, arm: int, batch: slice | None) -> Floats:
        if values.min() < self.values[0] - 1e-6 or values.max() > self.values[-1] + 1e-6:
            raise InputError(
                f"trial_risk was fitted only from {self.values[0]:g} to {self.values[-1]:g}.",
                "Change the model itself, and run it again.",
            )
        rows = self.log_odds[arm][:, batch] if batch else self.mean[arm][:, None]
        place = np.interp(values, self.values, np.arange(len(self.values)))
        below, share = place.astype(int), (place % 1)[:, None]
        return (1 - share) * rows[below] + share * rows[np.minimum(below + 1, len(rows) - 1)]

    @cached_property
    def mean(self) -> Floats:
        return logit(expit(self.log_odds.astype(float)).mean(axis=2))

    @property
    def risk(self) -> Risk:
        return as_risk(self._at)


def _event_probability(
    curves: CurvesInUse, endpoint: str, strategy: str, batch: slice | None, cycle_years: float, years: Floats
) -> Floats:
    """1 − S(t + Δ)/S(t), in the arm that has the strategy's name."""
    arm = next((at for at, name in enumerate(curves.arms) if match_key(name) == match_key(strategy)), None)
    if arm is None:
        raise InputError(
            "event_prob uses the curve of the arm with the strategy's name, and the arms are "
            f"{listing(map(quoted, curves.arms))}.",
            "Rename the strategy or the arm.",
        )
    years = np.atleast_2d(years)
    if years.shape[-1] > 1 or not (years >= 0).all():
        raise InputError("event_prob takes an endpoint, then a time in years that is neither negative nor uncertain.")
    times, place = np.unique(np.round([years[..., 0], years[..., 0] + cycle_years], 9), return_inverse=True)
    before, after = curves.cumulative(endpoint, arm, times, batch)[place.reshape(2, *years.shape[:-1])]
    return np.where(after >= GREATEST, 1.0, -np.expm1(before - after))


def supply_of(risk: Risk | None, curves: CurvesInUse | None, cycle_years: float) -> Supply:
    def supply(strategy: str, batch: slice | None) -> Functions:
        functions: dict[str, Callable[..., Floats]] = {}
        if risk:
            functions["trial_risk"] = lambda value, treated: risk(value, treated, batch)
        if curves:
            for endpoint in curves.members:
                functions[f"event_prob:{endpoint}"] = partial(
                    _event_probability, curves, endpoint, strategy, batch, cycle_years
                )
        return functions

    return supply
