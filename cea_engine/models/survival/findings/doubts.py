"""What speaks against each estimate."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from cea_engine.core.arrays import Ints, evenly
from cea_engine.models.survival.corrected.censoring import Censoring
from cea_engine.models.survival.corrected.estimator import Corrected
from cea_engine.models.survival.findings.checks import Checks
from cea_engine.models.survival.findings.clustering import agreement, arm_imbalance, crossed_at_death, sizeable_clusters
from cea_engine.models.survival.findings.overlap import Overlap
from cea_engine.models.survival.findings.subgroups import CROSSED
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.kernels.g_computation import COST_OUTCOME
from cea_engine.models.survival.sampler.posterior import Individuals
from cea_engine.models.survival.spec import SurvivalAnalysis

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
    """A log-rank test within arms: Σ (O − E)² / E over groups and arms is χ², where O are the numbers lost and E
    those that the covariates predict."""
    cell = 2 * group + censoring.arm
    lost, expected = np.bincount(cell, censoring.lost), np.bincount(cell, censoring.expected_losses())
    telling = expected > 1
    if censoring.lost.mean() < FEW_LOST or telling.sum() <= 2:
        return False
    return bool(chi2.sf(((lost - expected)[telling] ** 2 / expected[telling]).sum(), telling.sum() - 2) < BY_CHANCE)


def doubts_after_sampling(each: Individuals, checks: Checks, patients: Patients, corrected: Corrected) -> Doubts:
    some_draws = each.cost_cluster[evenly(len(each.states), 16)]
    crossed = bool(np.mean([crossed_at_death(draw, patients.died, patients.cost) for draw in some_draws]) >= 0.25)
    imbalance = arm_imbalance(each.cost_cluster, patients.treated, corrected.weights)
    found = {
        "it reproduces the costs poorly": checks.cost.fits_poorly,
        "it reproduces the times poorly": checks.time.fits_poorly,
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
    has_groups = sizeable > 1 and agreement(some_draws, each.cost_partition) >= DISTINCT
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
