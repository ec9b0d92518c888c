"""The disclosure rule, applied to a cohort model that rests on patients."""

import math
from dataclasses import replace

import numpy as np

from cea_engine.curves.disclosure import coarse_curves
from cea_engine.models.markov.extrapolation.heterogeneity import FEWEST_IN_A_BIN, Heterogeneity
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.results.disclosure.rule import Rule, rough, round_step
from cea_engine.results.result import Result

RANGE_STEPS = 20


def _heterogeneity(found: Heterogeneity, rule: Rule) -> Heterogeneity:
    (low, high), bins = found.trial_range, found.observed.shape[2]
    step, merged = round_step(high - low, RANGE_STEPS), bins // -(-rule.smallest // FEWEST_IN_A_BIN)
    runs = np.array_split(np.arange(bins), merged) if merged else []
    means = [found.observed[..., run].mean(axis=2) for run in runs]
    rule.notes["Risk in each arm"] = "The trial's range is rounded outwards."
    return replace(
        found,
        trial_range=[round(math.floor(low / step) * step, 10), round(math.ceil(high / step) * step, 10)],
        observed=rough(np.stack(means, axis=2), 3) if means else found.observed[..., :0],
    )


def coarsen(result: Result, rule: Rule) -> Result:
    found, cautions = MarkovFindings.of(result), result.cautions
    spread = found.heterogeneity and _heterogeneity(found.heterogeneity, rule)
    if spread and found.heterogeneity:
        exact, rounded = ("({:g} to {:g})".format(*each.trial_range) for each in (found.heterogeneity, spread))
        cautions = [caution.replace(exact, rounded) for caution in cautions]
    findings = replace(found, heterogeneity=spread, curves=found.curves and coarse_curves(found.curves, rule))
    return replace(result, findings=findings, cautions=cautions)
