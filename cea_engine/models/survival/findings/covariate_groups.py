"""The treatment's effects within the groups that each baseline covariate makes, by both estimators."""

from dataclasses import replace

import numpy as np

from cea_engine.core.arrays import Bools, Floats
from cea_engine.data.covariates import divide
from cea_engine.decision.groups import Groups
from cea_engine.decision.opinions import Estimator
from cea_engine.inference.influence import draw_around
from cea_engine.inference.monitor import Monitor
from cea_engine.models.survival.corrected.estimator import Corrected
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME
from cea_engine.models.survival.sampler.posterior import Individuals
from cea_engine.models.survival.spec import SurvivalAnalysis

FEWEST_IN_AN_ARM = 10
DRAWS, SINGLED_OUT, CELLS_AT_ONCE = 1000, 10, 1_000_000
CovariateGroups = dict[Estimator, dict[str, Groups]]


def _corrected_effects(corrected: Corrected, members: Bools, effect: int, seed: int, monitor: Monitor) -> Floats:
    """draw × group × (gain, extra cost), from group × patient."""
    rng, effects = np.random.default_rng([seed, 6]), []
    at_once = max(1, CELLS_AT_ONCE // members.shape[1])
    for start in range(0, len(members), at_once):
        for means, errors in corrected.estimates(members[start : start + at_once], [effect, COST_OUTCOME]):
            monitor.check()
            differences = [
                replace(each, contributions=each.contributions[:, 2:] - each.contributions[:, :2]) for each in errors
            ]
            effects.append(draw_around(means[1] - means[0], differences, DRAWS, rng, SINGLED_OUT))
    return np.stack(effects, axis=1)


def by_covariate(
    each: Individuals,
    corrected: Corrected,
    patients: Patients,
    analysis: SurvivalAnalysis,
    effect: int,
    monitor: Monitor,
) -> CovariateGroups:
    found: CovariateGroups = {"model": {}, "corrected": {}}
    divisions = {name: divide(column) for name, column in patients.baseline.items()}
    if not divisions:
        return found
    members = np.vstack([group == np.arange(len(names))[:, None] for group, names in divisions.values()])
    judged = np.minimum(*(members[:, arm].sum(axis=1) for arm in corrected.arms)) >= FEWEST_IN_AN_ARM
    model, repeated = each.group_means(members), np.arange(DRAWS) % len(each.states)
    weighted = _corrected_effects(corrected, members, effect, analysis.sampler.seed, monitor)
    if each.beyond_reach:
        weighted += each.group_means(members, beyond_reach=True)[repeated]
    # A handful of residuals cannot give a standard error, so such a group has only the model's estimate.
    weighted[:, ~judged] = model[repeated][:, ~judged]

    first = 0
    for name, (group, names) in divisions.items():
        own, first = slice(first, first + len(names)), first + len(names)
        sizes = np.bincount(group).tolist()
        found["model"][name] = Groups(names, sizes, model[:, own].copy(), judged[own].tolist())
        found["corrected"][name] = Groups(names, sizes, weighted[:, own].copy(), judged[own].tolist())
    return found
