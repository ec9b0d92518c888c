"""The saved form of a survival analysis's findings."""

from cea_engine.models.survival.corrected.estimator import CostBreakdown
from cea_engine.models.survival.findings.checks import Checks
from cea_engine.models.survival.findings.overlap import Overlap
from cea_engine.models.survival.findings.record import SurvivalFindings
from cea_engine.models.survival.findings.subgroups import Subgroups
from cea_engine.runs.saved.schema import FLAG, NUMBER, TEXT, TEXTS, WHOLE, array, by_name, many, record
from cea_engine.runs.saved.shared_parts import GROUPS, PERCENTILES

SUBGROUPS = record(
    Subgroups,
    sizes=many(WHOLE),
    between=array(3),
    total=array(3),
    outcome_covariance=array(2),
    by_cluster=GROUPS.held_in("clusters"),
    by_covariate=by_name(GROUPS).held_in("covariates"),
    second_by_covariate=by_name(GROUPS).held_in("second_covariates"),
    profiles=by_name(TEXTS),
    shown_cluster=array(1),
    shown_effects=array(3),
    shown_together=array(2),
    crossed=FLAG,
    settled=FLAG,
    shown_each=WHOLE.or_default,
)
CHECKS = record(
    Checks,
    cuts=array(1),
    hazard=array(2),
    empirical_hazard=array(1),
    survival=array(3),
    kaplan_meier=array(2),
    cost=PERCENTILES,
    time=PERCENTILES,
)
OVERLAP = record(
    Overlap,
    edges=array(1),
    shares=array(2),
    poorly_matched=NUMBER,
    times=array(1),
    followed=array(2),
    censored=array(1),
    doubts=TEXTS,
)
COSTS = record(
    CostBreakdown,
    times=array(1),
    cumulative=array(2),
    cumulative_se=array(2),
    categories=TEXTS,
    by_category=array(2),
    by_category_se=array(2),
    payers=array(2),
    category_payers=array(2),
)
FINDINGS = record(
    SurvivalFindings,
    cost_family=TEXT,
    two_part=FLAG,
    log_predictive=by_name(NUMBER),
    life_years=array(2),
    hidden_censoring=FLAG,
    subgroups=SUBGROUPS,
    checks=CHECKS,
    overlap=OVERLAP,
    costs=COSTS.or_none,
)
