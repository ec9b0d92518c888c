"""Net benefit in groups of patients, and whether it differs between them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from cea_engine.core.arrays import Floats

FALSE_ALARMS = 0.01  # the chance of any, over all the covariates tried
SURE, MATERIAL_SDS = 0.975, 0.2
MOSTLY_JUDGED = 0.9


@dataclass(frozen=True)
class Groups:
    """A division of the patients. `effects` is draw × group × (gain, extra cost).

    A group that is not `judged` has too few patients to be set against the others.
    """

    names: list[str]
    sizes: list[int]
    effects: Floats
    judged: list[bool]

    def nmb(self, wtp: float) -> Floats:
        return self.effects @ [wtp, -1.0]

    def _gaps(self, wtp: float) -> dict[tuple[int, int], Floats]:
        """Draws of the difference in each pair of (better, worse) groups."""
        nmb = self.nmb(wtp)
        ranked = [group for group in np.argsort(-nmb.mean(axis=0)).tolist() if self.judged[group]]
        return {(better, worse): nmb[:, better] - nmb[:, worse] for better, worse in combinations(ranked, 2)}

    def sure_gap(self, wtp: float, margin: float) -> tuple[int, int] | None:
        """The pair furthest apart, among those surely further apart than the margin."""
        sure = {pair: gap.mean() for pair, gap in self._gaps(wtp).items() if np.mean(gap > margin) >= SURE}
        return max(sure, key=sure.__getitem__, default=None)

    def _chances(self, wtp: float) -> dict[tuple[int, int], tuple[float, float]]:
        """Each pair's gap, and 2Φ(−gap/SD) times the number of pairs: its p-value, by Bonferroni."""
        gaps = self._gaps(wtp)
        return {
            pair: (float(gap.mean()), 2 * len(gaps) * float(ndtr(-gap.mean() / gap.std())) if gap.std() else 1.0)
            for pair, gap in gaps.items()
        }

    def chance_finding(self, wtp: float) -> float:
        """Roughly how often groups that are alike would show a gap as clear as the clearest here."""
        return min((chance for _, chance in self._chances(wtp).values()), default=np.inf)

    def clear_gap(self, wtp: float, margin: float, tried: int) -> tuple[int, int] | None:
        """The pair furthest apart, if by more than the margin, and than chance allows among `tried` divisions."""
        clear = {
            pair: gap
            for pair, (gap, chance) in self._chances(wtp).items()
            if gap > margin and chance * tried <= FALSE_ALARMS
        }
        return max(clear, key=clear.__getitem__, default=None)

    def alike(self, wtp: float, margin: float) -> bool:
        """Is every group's 90% interval within the margin of the average? As all must be, that is a 5% test."""
        shares, nmb = np.array(self.sizes) / sum(self.sizes), self.nmb(wtp)
        offsets = (nmb - (nmb @ shares)[:, None])[:, self.judged]
        if shares[self.judged].sum() < MOSTLY_JUDGED:
            return False
        return bool((np.abs(np.quantile(offsets, [0.05, 0.95], axis=0)) < margin).all())


def simultaneous_sds(intervals: int) -> float:
    """Φ⁻¹(1 − α/2k): the half-width, in SDs, at which k intervals all hold but for α = FALSE_ALARMS."""
    return float(ndtri(1 - FALSE_ALARMS / 2 / max(intervals, 1)))


def effect_modifiers(covariates: dict[str, Groups], wtp: float, margin: float) -> dict[str, tuple[int, int]]:
    """The covariates whose groups differ, the clearest first, each with its better and worse group."""
    pairs = {name: groups.clear_gap(wtp, margin, len(covariates)) for name, groups in covariates.items()}
    found = {name: pair for name, pair in pairs.items() if pair}
    return dict(sorted(found.items(), key=lambda entry: covariates[entry[0]].chance_finding(wtp)))


def nmb_variance(covariance: Floats, wtp: float) -> Floats:
    """w'Σw with w = (κ, −1), from covariances of (effect, cost) on the last two axes."""
    weights = np.array([wtp, -1.0])
    return np.maximum(covariance @ weights @ weights, 0.0)


def material_gap(outcome_covariance: Floats, wtp: float) -> float:
    """A difference that matters: a fifth of the SD of one patient's monetary value within an arm."""
    return MATERIAL_SDS * float(np.sqrt(nmb_variance(outcome_covariance, wtp)))
