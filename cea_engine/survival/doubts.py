"""What speaks against each estimate."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from cea_engine.arrays import Ints, evenly
from cea_engine.exhibits.checks import POOR_FIT, share_within
from cea_engine.survival.checks import Checks
from cea_engine.survival.clustering import arm_imbalance, crossed_at_death, sizeable_clusters
from cea_engine.survival.corrected.censoring import Censoring
from cea_engine.survival.corrected.estimator import Corrected
from cea_engine.survival.kernels.g_computation import COST_OUTCOME
from cea_engine.survival.overlap import Overlap
from cea_engine.survival.patients import Patients
from cea_engine.survival.posterior import Individuals
from cea_engine.survival.spec import SurvivalAnalysis
from cea_engine.survival.subgroups import CROSSED

ARM_IMBALANCE_LIMIT = 0.1
FEW_LOST, BY_CHANCE = 0.02, 0.05
DISTINCT = 0.9
MUCH_CUT_BACK = 0.2
HIDDEN_CENSORING = (
    "Loss to follow-up may depend on a hidden group: the model finds distinct groups of patients, and they are lost at "
    "different rates. Weights cannot see those groups, so a weighted estimate may be biased."
)


@dataclass(frozen=True)
class Doubts:
    """`failed_checks` are short phrases, and `cautions` sentences for an answer that the model leads."""

    failed_checks: list[str]
    cautions: list[str]
    crossed: bool
    has_groups: bool
    hidden_censoring: bool


def doubts_before_sampling(analysis: SurvivalAnalysis, overlap: Overlap) -> list[str]:
    found = {
        "the paper's priors are overconfident": analysis.priors.preset == "paper",
        "the arms overlap poorly": overlap.arms_are_apart,
    }
    return [phrase for phrase, holds in found.items() if holds]


def censoring_differs(censoring: Censoring, group: Ints) -> bool:
    """A log-rank test within arms, of the numbers lost in each group against those that covariates predict."""
    cell = 2 * group + censoring.arm
    lost, expected = np.bincount(cell, censoring.lost), np.bincount(cell, censoring.expected_losses())
    telling = expected > 1
    if censoring.lost.mean() < FEW_LOST or telling.sum() <= 2:
        return False
    return bool(chi2.sf(((lost - expected)[telling] ** 2 / expected[telling]).sum(), telling.sum() - 2) < BY_CHANCE)


def _agreement(each: Individuals) -> float:
    """The share of patients in a draw's cost cluster who belong to the summary's commonest cluster there."""
    shares, count = [], each.cost_partition.max() + 1
    for draw in each.cost_cluster[evenly(len(each.states), 16)]:
        table = np.bincount(draw.astype(np.int64) * count + each.cost_partition, minlength=(draw.max() + 1) * count)
        shares.append(table.reshape(-1, count).max(axis=1).sum() / len(draw))
    return float(np.mean(shares))


def doubts_after_sampling(each: Individuals, checks: Checks, patients: Patients, corrected: Corrected) -> Doubts:
    some_draws = each.cost_cluster[evenly(len(each.states), 16)]
    crossed = bool(np.mean([crossed_at_death(draw, patients.died, patients.cost) for draw in some_draws]) >= 0.25)
    imbalance = arm_imbalance(each.cost_cluster, patients.treated, corrected.weights)
    found = {
        "it reproduces the costs poorly": share_within(checks.observed[0], checks.predicted[:, 0]) < POOR_FIT,
        "it reproduces the times poorly": share_within(checks.observed[1], checks.predicted[:, 1]) < POOR_FIT,
        "its clusters follow the arm": imbalance > ARM_IMBALANCE_LIMIT,
        "its clusters may mix two kinds of patient": crossed,
    }
    cautions = [CROSSED] if crossed else []
    if imbalance > ARM_IMBALANCE_LIMIT:
        cautions.append(
            f"Cluster membership depends strongly on the arm ({imbalance:.0%} of one arm would have to move to match "
            "the other). The cost family may not suit these data, or a confounder may be missing; try the other family."
        )
    group, sizeable = sizeable_clusters(each.cost_partition)
    has_groups = sizeable > 1 and _agreement(each) >= DISTINCT
    hidden_censoring = has_groups and censoring_differs(corrected.censoring, group)
    return Doubts([phrase for phrase, holds in found.items() if holds], cautions, crossed, has_groups, hidden_censoring)


def weighting_cautions(corrected: Corrected, doubts: Doubts, analysis: SurvivalAnalysis) -> list[str]:
    """For an answer that the corrected estimate leads."""
    cautions, unit = [HIDDEN_CENSORING] if doubts.hidden_censoring else [], analysis.data.time_unit
    if corrected.reach < analysis.model.horizon:
        cautions.append(
            f"Too few patients were followed past {corrected.reach:.4g} {unit} for weighting to work. From then to the "
            "horizon the answer is the model's alone, with no correction."
        )
    if cut := corrected.outcomes.cut_backs.get(COST_OUTCOME):
        share = 1 - cut.to_horizon().sum() / (cut.total.sum() or 1.0)
        if abs(share) > MUCH_CUT_BACK:
            cautions.append(
                f"An estimated {share:.0%} of the recorded cost fell after the horizon, and was taken off by a "
                "regression. Claims, or costs by period, would make that exact."
            )
    return cautions
