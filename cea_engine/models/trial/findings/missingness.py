"""What is missing, and how far from missing-at-random it would have to be to change the decision.

The sensitivity analysis is a pattern mixture: every missing utility or effect is shifted by the same
amount, or every missing cost scaled, and the arm's mean moves in proportion to how much was missing.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.decision.draws import Draws
from cea_engine.models.trial.reading.trial import Trial

MOST_PATTERNS = 10


@dataclass(frozen=True)
class Missingness:
    components: list[str]
    shares: Floats  # component × arm, missing
    patterns: Floats  # pattern × component: 1 where recorded. The commonest come first.
    pattern_counts: Floats  # pattern × arm, with a last row for all rarer patterns
    effect_exposure: Floats  # by arm: the rise in mean effect if every missing value were 1 higher
    cost_exposure: Floats  # by arm: the rise in mean cost if every missing cost were doubled
    effect_sd: float  # of the recorded values, as a yardstick for shifts
    shifted: str  # what a shift is applied to


def describe_missingness(trial: Trial, imputed_cost: Floats) -> Missingness:
    gaps, arms = np.isnan(np.vstack([trial.effect.values, trial.cost.values])), range(len(trial.arms))
    patterns, which, counts = np.unique(~gaps.T, axis=0, return_inverse=True, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:MOST_PATTERNS]
    by_arm = pd.crosstab(which.ravel(), trial.arm).to_numpy()
    shares = np.column_stack([gaps[:, trial.arm == arm].mean(axis=1) for arm in arms])
    return Missingness(
        components=[*trial.effect.names, *trial.cost.names],
        shares=shares,
        patterns=patterns[common].astype(float),
        pattern_counts=np.vstack([by_arm[common], by_arm.sum(axis=0) - by_arm[common].sum(axis=0)]),
        effect_exposure=np.bincount(trial.arm, trial.effect.total_of(np.isnan(trial.effect.values) * 1.0))
        / np.bincount(trial.arm),
        cost_exposure=imputed_cost,
        effect_sd=float(np.nanstd(trial.effect.values)),
        shifted="utility" if len(trial.effect.names) > 1 else "effect",
    )


def shifted_draws(
    draws: Draws, missing: Missingness, arms: Floats, effect_shift: float = 0.0, cost_rise: float = 0.0
) -> Draws:
    """mean + δ × exposure, in each arm for which `arms` is 1: those whose gaps depart from missing-at-random."""
    return replace(
        draws,
        effect=draws.effect + effect_shift * arms * missing.effect_exposure,
        cost=draws.cost + cost_rise * arms * missing.cost_exposure,
    )


def scenarios(draws: Draws) -> dict[str, Floats]:
    each = dict(zip(draws.strategies, np.eye(len(draws.strategies)), strict=True))
    return {**{f"{name} only": arms for name, arms in each.items()}, "All arms": np.ones(len(each))}


def tipping_points(draws: Draws, missing: Missingness, arms: Floats, wtp: float) -> list[tuple[float, str] | None]:
    """For effects and then costs: the smallest departure at which another strategy is best, and which.

    Net benefit is linear in the departure δ, with slope s, so a rival draws level at δ = (NB* − NB) / (s − s*).
    """
    now = draws.nmb(wtp).mean(axis=0)
    best, points = int(now.argmax()), list[tuple[float, str] | None]()
    for slope in (
        wtp * (1 if draws.higher_is_better else -1) * arms * missing.effect_exposure,
        -arms * missing.cost_exposure,
    ):
        rivals = np.flatnonzero(np.abs(slope - slope[best]) > 1e-12 * np.abs(slope).max(initial=0))
        crossings = [
            (float((now[best] - now[rival]) / (slope[rival] - slope[best])), draws.strategies[rival])
            for rival in rivals
        ]
        points.append(min(crossings, key=lambda crossing: abs(crossing[0]), default=None))
    return points


def missing_summary(missing: Missingness, draws: Draws, wtp: float) -> dict[str, Any]:
    def tipping(name: str, arms: Floats) -> dict[str, Any]:
        effect, cost = tipping_points(draws, missing, arms, wtp)
        return {"scenario": name, "effect_shift": effect and effect[0], "cost_rise": cost and cost[0]}

    return {
        "shares": {
            name: dict(zip(draws.strategies, row.tolist(), strict=True))
            for name, row in zip(missing.components, missing.shares, strict=True)
        },
        "tipping_points": [tipping(name, arms) for name, arms in scenarios(draws).items()],
    }
