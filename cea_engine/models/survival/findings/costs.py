"""Cost over time and by category, for the JSON summary."""

from typing import Any

from cea_engine.core.arrays import Floats
from cea_engine.models.survival.corrected.estimator import CostBreakdown

Z95 = 1.96


def with_ends(means: Floats, errors: Floats) -> list[tuple[float, float, float]]:
    """Each mean with its 95% interval, mean ± 1.96 SE."""
    return [(mean, mean - Z95 * se, mean + Z95 * se) for mean, se in zip(means.tolist(), errors.tolist(), strict=True)]


def cost_summary(costs: CostBreakdown, arms: tuple[str, ...]) -> dict[str, Any]:
    def rows(key: str, names: list[Any], means: Floats, errors: Floats) -> list[dict[str, Any]]:
        found = []
        for name, own, se in zip(names, means.T, errors.T, strict=True):
            *by_arm, difference = (
                {"mean": mean, "sd": sd, "lower": lower, "upper": upper}
                for (mean, lower, upper), sd in zip(with_ends(own, se), se.tolist(), strict=True)
            )
            strategies = dict(zip(arms, by_arm, strict=True))
            found.append({key: name, "strategies": strategies, "extra": difference})
        return found

    return {
        "cumulative_cost": rows("time", costs.times.tolist(), costs.cumulative, costs.cumulative_se),
        "cost_categories": rows("name", costs.categories, costs.by_category, costs.by_category_se),
    }
