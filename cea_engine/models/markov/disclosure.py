"""The disclosure rule, applied to a cohort model that rests on patients."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cea_engine.core.arrays import Floats
from cea_engine.curves.disclosure import coarse_curves
from cea_engine.inference.diagnostics import Diagnostics
from cea_engine.models.markov.extrapolation.heterogeneity import FEWEST_IN_A_BIN, Heterogeneity, RiskCurves
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.results.disclosure.rule import Rule, rough, round_step
from cea_engine.results.result import Result

RANGE_STEPS = 20
Value = TypeVar("Value")


def _heterogeneity(found: Heterogeneity, rule: Rule) -> Heterogeneity:
    """The curves reach as far as the trial's extremes, so they are read again between round values."""
    (low, high), bins = found.trial_range, found.observed.shape[2]
    step, merged = round_step(high - low, RANGE_STEPS), bins // -(-rule.smallest // FEWEST_IN_A_BIN)
    means = [
        found.observed[..., run].mean(axis=2) for run in (np.array_split(np.arange(bins), merged) if merged else [])
    ]
    values = (
        np.linspace(math.ceil(found.values[0] / step), math.floor(found.values[-1] / step), len(found.values)) * step
    )

    def reread(curve: Floats) -> Floats:
        return rough([np.interp(values, found.values, row) for row in curve], 4)

    rule.notes["Risk in each arm"] = "The trial's range is rounded outwards."
    return replace(
        found,
        trial_range=[round(math.floor(low / step) * step, 10), round(math.ceil(high / step) * step, 10)],
        values=values,
        curves={title: RiskCurves(*map(reread, own)) for title, own in found.curves.items()},
        observed=rough(np.stack(means, axis=2), 3) if means else found.observed[..., :0],
    )


def _with_ends_rounded(result: Result, exact: list[float], rounded: list[float]) -> Result:
    """They are in a warning, and in the names of the quantities that were followed."""
    endings = {f" {old:g}": f" about {new:g}" for old, new in zip(exact, rounded, strict=True) if old != new}

    def name(text: str) -> str:
        return next((text.removesuffix(old) + new for old, new in endings.items() if text.endswith(old)), text)

    def keyed(values: dict[str, Value]) -> dict[str, Value]:
        return {name(key): value for key, value in values.items()}

    def diagnosed(own: Diagnostics) -> Diagnostics:
        return Diagnostics(keyed(own.rhat), keyed(own.ess))

    sampling, research = result.sampling, result.analysis.value_of_information
    research = research.model_copy(
        update={
            "groups": {title: list(map(name, own)) for title, own in research.groups.items()},
            "study": research.study and research.study.model_copy(update={"parameter": name(research.study.parameter)}),
        }
    )
    ranges = ["({:g} to {:g})".format(*ends) for ends in (exact, rounded)]
    return replace(
        result,
        analysis=result.analysis.model_copy(update={"value_of_information": research}),
        cautions=[caution.replace(ranges[0], ranges[1]) for caution in result.cautions],
        parameters=keyed(result.parameters),
        diagnostics=diagnosed(result.diagnostics),
        sampling=sampling
        and replace(sampling, diagnostics=diagnosed(sampling.diagnostics), traces=keyed(sampling.traces)),
    )


def coarsen(result: Result, rule: Rule) -> Result:
    found = MarkovFindings.of(result)
    if exact := found.heterogeneity:
        found = replace(found, heterogeneity=(spread := _heterogeneity(exact, rule)))
        result = _with_ends_rounded(result, exact.trial_range, spread.trial_range)
    return replace(result, findings=replace(found, curves=found.curves and coarse_curves(found.curves, rule)))
