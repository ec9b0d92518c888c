"""Net benefit in the subgroups that were named beforehand, by the corrected estimate."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import money
from cea_engine.decision.groups import Groups, effect_modifiers, material_gap
from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.figures.decision import Viewpoint
from cea_engine.exhibits.group_words import covariate_summary, how_groups_differ, where_the_decision_differs
from cea_engine.models.trial.corrected.estimator import Corrected, group_members
from cea_engine.models.trial.corrected.filling import COST, EFFECT
from cea_engine.models.trial.reading.trial import Trial
from cea_engine.results.result import Result

DRAWS, FEWEST_PATIENTS, FEWEST_UNITS = 2000, 10, 3  # the last two in each arm


def against_control(result: Result, strategy: str) -> Viewpoint:
    """The corrected estimate for one arm against the comparator that the groups were fitted with."""
    assert result.opinions is not None
    draws = result.opinions.corrected.draws
    pair = [0, draws.strategies.index(strategy)]
    names = draws.strategies[0], strategy
    return replace(
        viewpoint(result),
        draws=replace(draws, strategies=names, cost=draws.cost[:, pair], effect=draws.effect[:, pair]),
    )


@dataclass(frozen=True)
class Subgroups:
    by_strategy: dict[str, dict[str, Groups]]  # then by covariate
    outcome_covariance: Floats  # of patients' (effect, cost), within arms

    def margin(self, wtp: float) -> float:
        return material_gap(self.outcome_covariance, wtp)

    def state(self, strategy: str, wtp: float) -> str:
        covariates = self.by_strategy[strategy]
        if effect_modifiers(covariates, wtp, self.margin(wtp)):
            return "differ"
        return "alike" if all(groups.alike(wtp, self.margin(wtp)) for groups in covariates.values()) else "cannot_tell"

    def verdict(self, view: Viewpoint) -> str:
        strategy = view.draws.strategies[1]
        covariates, margin = self.by_strategy[strategy], self.margin(view.wtp)
        amount = money(margin, view.currency)
        finding = {
            "differ": how_groups_differ(covariates, margin, view),
            "alike": f"groups are shown to be alike: each one's net benefit is very likely within {amount} of the "
            "average.",
            "cannot_tell": "the data cannot tell whether groups differ. None stands out, but one may lie over "
            f"{amount} from the average.",
        }[self.state(strategy, view.wtp)]
        whose = f" for {strategy}" * (len(self.by_strategy) > 1)
        return f"{view.opening}{whose}, {finding}{where_the_decision_differs(covariates, margin, view)}"

    def summary(self, result: Result, wtp: float) -> dict[str, Any]:
        def of(strategy: str) -> dict[str, Any]:
            view, state = replace(against_control(result, strategy), wtp=wtp), self.state(strategy, wtp)
            return {
                "strategy": strategy,
                "estimator": "corrected",
                "verdict": state,
                "material": state == "differ",
                "statement": self.verdict(view),
                **covariate_summary(self.by_strategy[strategy], self.margin(wtp), view),
            }

        first, *others = map(of, self.by_strategy)
        return {**first, "other_strategies": others}


def find_subgroups(trial: Trial, corrected: Corrected, sign: int, seed: int) -> Subgroups | None:
    """`sign` is −1 if less of the effect is better."""
    if trial.subgroups.columns.empty:
        return None
    rng, members, arms = np.random.default_rng([seed, 6]), group_members(trial)[1:], range(len(trial.arms))
    means = np.stack(
        [corrected.draws(1 + group, [EFFECT, COST], DRAWS, rng) for group in range(len(members))], axis=2
    ) * [sign, 1]
    units = [
        [trial.independent_units[inside & trial.complete & (trial.arm == arm)] for inside in members] for arm in arms
    ]
    enough = np.array([[len(own) >= FEWEST_PATIENTS and len(set(own)) >= FEWEST_UNITS for own in row] for row in units])
    by_strategy: dict[str, dict[str, Groups]] = {name: {} for name in trial.arms[1:]}
    first = 0
    for name, groups in trial.subgroups.items():
        levels = list(groups.cat.categories)
        own, first = slice(first, first + len(levels)), first + len(levels)
        for arm, strategy in enumerate(by_strategy, 1):
            effects, judged = means[:, arm, own] - means[:, 0, own], (enough[0] & enough[arm])[own]
            by_strategy[strategy][name] = Groups(levels, members[own].sum(axis=1).tolist(), effects, judged.tolist())
    observed = pd.DataFrame({"effect": sign * trial.effect.total, "cost": trial.cost.total})[trial.complete]
    return Subgroups(
        by_strategy, (observed - observed.groupby(trial.arm[trial.complete]).transform("mean")).cov().to_numpy()
    )
