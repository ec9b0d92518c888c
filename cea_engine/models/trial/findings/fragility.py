"""How little it would take to change the decision: the missing data, or the dearest patients."""

from dataclasses import dataclass
from typing import Any

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import money, number
from cea_engine.decision.draws import Draws
from cea_engine.models.trial.findings.missingness import Missingness, scenarios, tipping_points


def tipping_words(point: tuple[float, str] | None, missing: Missingness, *, cost: bool) -> str | None:
    """The size of a shift, such as "0.08 lower", if such a shift is possible."""
    if point is None or (cost and point[0] < -1) or (not cost and missing.shifted == "utility" and abs(point[0]) > 1):
        return None
    size = f"{abs(point[0]):.0%}" if cost else number(abs(point[0]), 2)
    return f"{size} {'higher' if point[0] > 0 else 'lower'}"


def nearest_reversal(draws: Draws, missing: Missingness, wtp: float) -> str | None:
    """The smallest shift of the missing effects that changes the decision, and that of the missing costs."""
    found = []
    for cost, what in enumerate(("utilities" if missing.shifted == "utility" else "effects", "costs")):
        points = {
            name: point
            for name, arms in scenarios(draws).items()
            if (point := tipping_points(draws, missing, arms, wtp)[cost])
        }
        name = min(points, key=lambda name: abs(points[name][0]), default="")
        if words := tipping_words(points.get(name), missing, cost=bool(cost)):
            found.append(f"the missing {what} ({name}) were really {words}")
    return f"{', or if '.join(found)}, than similar patients' recorded ones" if found else None


@dataclass(frozen=True)
class Fragility:
    missing_share: float  # of patients
    without_dearest: Floats  # whose arm × how many, from 1 × arm: the change in mean cost on leaving them out
    judged_at: float | None = None  # where those changes are withheld: a willingness to pay, and the verdict there
    decided_by: dict[str, Any] | None = None

    def deciding_patients(self, draws: Draws, wtp: float) -> dict[str, Any] | None:
        """The fewest of an arm's dearest patients without whose costs another strategy would be best."""
        if self.judged_at is not None:
            return self.decided_by if wtp == self.judged_at else None
        nmb = draws.nmb(wtp).mean(axis=0)
        for count, by_arm in enumerate(self.without_dearest.swapaxes(0, 1), 1):
            for arm, change in zip(draws.strategies, by_arm, strict=True):
                if (best := int((nmb - change).argmax())) != nmb.argmax():
                    return {"patients": count, "arm": arm, "best_without": draws.strategies[best]}
        return None

    def sentences(self, draws: Draws, missing: Missingness | None, wtp: float, currency: str) -> list[str]:
        found = []
        if missing:
            reversal = nearest_reversal(draws, missing, wtp)
            consequence = (
                f"The decision would change if {reversal}"
                if reversal
                else "No possible shift in them changes the decision"
            )
            found.append(f"{self.missing_share:.0%} of patients have missing data. {consequence}.")
        if deciding := self.deciding_patients(draws, wtp):
            who = (
                "One patient's costs decide it: without the dearest"
                if deciding["patients"] == 1
                else "Two patients' costs decide it: without the two dearest"
            )
            return [*found, f"{who} in {deciding['arm']}, {deciding['best_without']} would be best."]
        if self.judged_at is not None:
            return found + ["It does not rest on one or two patients' costs."] * (wtp == self.judged_at)
        most = money(float(abs(self.without_dearest - self.without_dearest[..., :1]).max()), currency)
        return [
            *found,
            "It does not rest on one or two patients' costs: leaving out an arm's dearest moves extra cost by at "
            f"most {most}.",
        ]
