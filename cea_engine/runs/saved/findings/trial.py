"""The saved form of a trial's findings."""

from cea_engine.models.trial.corrected.weighting import Balance
from cea_engine.models.trial.findings.clustering import Clustering, Correlation
from cea_engine.models.trial.findings.fragility import Fragility
from cea_engine.models.trial.findings.missingness import Missingness
from cea_engine.models.trial.findings.record import Contest, Contestant, TrialFindings
from cea_engine.models.trial.findings.subgroups import Subgroups
from cea_engine.runs.saved.schema import FLAG, NUMBER, TEXT, TEXTS, WHOLE, array, by_name, many, record
from cea_engine.runs.saved.shared_parts import GROUPS, PERCENTILES, amounts

MISSING = record(
    Missingness,
    components=TEXTS,
    shares=array(2),
    patterns=array(2),
    pattern_counts=array(2),
    effect_exposure=array(1),
    cost_exposure=array(1),
    effect_sd=NUMBER,
    shifted=TEXT,
)
CONTESTANT = record(
    Contestant,
    name=TEXT,
    mean_deviance=NUMBER,
    dic=NUMBER,
    waic=NUMBER,
    loo=NUMBER,
    loo_unreliable=WHOLE,
    loo_difference_se=NUMBER,
    converged=FLAG,
    means=amounts(2),
)
CLUSTERING = record(
    Clustering,
    count=WHOLE,
    mean_size=NUMBER,
    randomised_whole=FLAG,
    sampled=FLAG,
    correlations=by_name(record(Correlation, estimate=NUMBER, lower=NUMBER, upper=NUMBER)),
)
BALANCE = record(
    Balance,
    terms=TEXTS,
    before=array(1),
    after=array(1),
    edges=array(1),
    shares=array(2),
    effective_sizes=array(1),
    poorly_matched=NUMBER,
)
SUBGROUPS = record(Subgroups, by_strategy=by_name(by_name(GROUPS)), outcome_covariance=array(2))
FRAGILITY = record(
    Fragility,
    missing_share=NUMBER,
    without_dearest=array(3),
    judged_at=NUMBER.or_none,
    decided_by=record(dict, patients=WHOLE, arm=TEXT, best_without=TEXT).or_none,
)
FINDINGS = record(
    TrialFindings,
    cost_family=TEXT,
    effect_family=TEXT,
    name=TEXT.held_in("model_name"),
    cost_check=PERCENTILES,
    effect_check=PERCENTILES,
    missing=MISSING.or_none,
    contest=record(Contest, models=many(CONTESTANT), patients=WHOLE).or_none,
    fragility=FRAGILITY.or_none.or_default.held_in("fragile"),
    clustering=CLUSTERING.or_none.or_default,
    balance=BALANCE.or_none.or_default,
    subgroups=SUBGROUPS.or_none.or_default,
    cost_categories=by_name(array(2)).or_default,
    category_users=by_name(many(WHOLE)).or_default,
)
