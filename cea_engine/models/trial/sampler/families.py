"""Which families can hold the data, and with what hurdles and rescaling."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.core.errors import InputError, Setting, quoted
from cea_engine.data.table import name_rows
from cea_engine.models.trial.reading.measures import Measure
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.models.trial.sampler.outcome import NAMES, Outcome, at_value
from cea_engine.models.trial.spec import TrialAnalysis

# The worst state of the UK's EQ-5D-3L value set.
UTILITY_FLOOR = -0.594
COST_FAMILIES = ("normal", "gamma-identity", "gamma-log", "lognormal")
BOUNDS = "Give its range as ", Setting("model.effect_min"), " and ", Setting("model.effect_max"), ", or change family."
EFFECT_FAMILIES = ("normal", "gamma-log", "beta", "bernoulli")


@dataclass(frozen=True)
class Support:
    """Where one outcome's values lie, counting those that imputation could give it."""

    trial: Trial
    measure: Measure
    key: str
    lowest: Floats
    highest: Floats
    floor: float
    ceiling: float | None
    hurdles: str

    def _at(self, bound: float | None) -> Bools:
        return (
            np.zeros(len(self.lowest), bool)
            if bound is None
            else at_value(self.lowest, bound) | at_value(self.highest, bound)
        )

    @property
    def two_values(self) -> tuple[float, float] | None:
        """Those of an effect that has only two, such as 0 and 1, or the years lived by those who survive."""
        values = np.unique([self.lowest, self.highest])
        return (
            (values[0], values[1])
            if self.key == "effect" and len(self.measure.names) == 1 and len(values) == 2
            else None
        )

    @property
    def binary(self) -> bool:
        return self.two_values is not None

    def spikes(self, family: str, shared: bool) -> tuple[float, ...]:
        """`shared` gives every family the same hurdles, without which their likelihoods cannot be compared."""
        if self.hurdles == "never" or self.binary:
            return ()
        wanted = shared or self.hurdles == "always"
        lower = self.floor if family == "beta" or wanted else None if family == "normal" else 0.0
        upper = self.ceiling if family == "beta" or wanted else None
        spikes = tuple(bound for bound in (lower, upper) if bound is not None and self._at(bound).any())
        rest = self.measure.total[self.trial.complete & ~np.any([self._at(spike) for spike in (None, *spikes)], axis=0)]
        return spikes if len(np.unique(rest)) > 1 else ()  # hurdles must leave the family something to describe

    def obstacle(self, family: str, shared: bool) -> tuple[str, Bools | None] | None:
        """Why the family cannot hold the data, and the rows at fault."""
        spikes = self.spikes(family, shared)
        hurdled = np.any([self._at(spike) for spike in (None, *spikes)], axis=0)
        if family == "bernoulli":
            return None if self.binary else ("more than two different values", None)
        if family == "beta":
            if self.ceiling is None:
                return "values with no known maximum", None
            outside = ((self.lowest <= self.floor) | (self.highest >= self.ceiling)) & ~hurdled
            if outside.any():
                return f"values that are not between {self.floor:g} and {self.ceiling:g}", outside
        elif family != "normal":
            if (negative := self.lowest < 0).any():
                return "negative values", negative
            if (zero := (self.lowest == 0) & (0.0 not in spikes)).any():
                return "zeros without a hurdle", zero
        observed = self.measure.total[self.trial.complete & ~hurdled]
        return None if len(np.unique(observed)) > 1 else ("values that do not vary apart from the hurdles", None)

    def possible(self, families: tuple[str, ...], shared: bool) -> list[str]:
        families = ("bernoulli",) if self.binary and shared else families
        return [family for family in families if self.obstacle(family, shared) is None]

    def outcomes(self, families: tuple[str, ...], everything: tuple[str, ...], shared: bool) -> list[Outcome]:
        """Those of the families that can hold the data; an error if none can."""
        if chosen := self.possible(families, shared):
            observed, bounds = self.measure.total[self.trial.complete], (self.floor, self.ceiling or 0.0)
            return [
                Outcome.of(
                    family,
                    self.spikes(family, shared),
                    observed,
                    self.two_values if self.two_values and family == "bernoulli" else bounds,
                )
                for family in chosen
            ]
        reason, rows = self.obstacle(families[0], shared) or ("", None)
        if rows is not None and (rows & self.measure.complete).any():
            rows = rows & self.measure.complete  # the rest are at fault only through what imputation could give them
        where = "" if rows is None else f", {name_rows(self.trial.baseline.index[rows])}"
        able = dict.fromkeys(family.split("-")[0] for family in self.possible(everything, shared=False))
        raise InputError(
            f"{self.trial.file}, column "
            f"{quoted(self.measure.names[0])}{' and later visits' * (len(self.measure.names) > 1)}{where}: the "
            f"{NAMES[families[0]].split(' (')[0]} family cannot hold {reason}.",
            BOUNDS if families[0] == "beta" else "",
            setting=f"model.{self.key}_family",
            choices={family: f"Use the {NAMES.get(family, family)} family" for family in able},
        )


def _extremes(versions: list[Measure]) -> tuple[Floats, Floats]:
    lowest, highest = zip(*(measure.extremes() for measure in versions), strict=True)
    return np.min(lowest, axis=0), np.max(highest, axis=0)


def _supports(trial: Trial, analysis: TrialAnalysis) -> tuple[Support, Support]:
    model, (lowest, highest) = analysis.model, _extremes([version.effect for version in trial.versions])
    usual = float(trial.effect.weights.sum()) if not analysis.data.effect or highest.max() <= 1 else None
    ceiling = usual if model.effect_max is None else model.effect_max
    floor = model.effect_min
    if floor is None:
        floor = UTILITY_FLOOR * ceiling if lowest.min() < 0 and ceiling and trial.unit == "QALY" else 0.0
    return (
        Support(
            trial,
            trial.cost,
            "cost",
            *_extremes([version.cost for version in trial.versions]),
            0.0,
            None,
            model.hurdles,
        ),
        Support(trial, trial.effect, "effect", lowest, highest, floor, ceiling, model.hurdles),
    )


def candidate_outcomes(
    trial: Trial, analysis: TrialAnalysis, *, everything: bool = False
) -> tuple[list[Outcome], list[Outcome]]:
    """For cost and for effect: what the analysis leaves open, or with `everything`, all that can hold the data."""
    model, candidates = analysis.model, []
    other_link = {"identity": "gamma-log", "log": "gamma-identity"}.get(
        model.cost_link or ("log" if model.cost_family == "gamma" else "")
    )
    for support, families, asked in zip(
        _supports(trial, analysis),
        (COST_FAMILIES, EFFECT_FAMILIES),
        (model.cost_family, model.effect_family),
        strict=True,
    ):
        shared = everything or asked == "auto"
        wanted = tuple(name for name in families if shared or name.split("-")[0] == asked)
        wanted = tuple(name for name in wanted if everything or support.key == "effect" or name != other_link)
        candidates.append(support.outcomes(wanted, families, shared))
    return candidates[0], candidates[1]
