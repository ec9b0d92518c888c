"""The saved form of a trial's findings."""

from cea_engine.models.trial.findings.missingness import Missingness
from cea_engine.models.trial.findings.record import Contest, Contestant, TrialFindings
from cea_engine.runs.saved.schema import FLAG, NUMBER, TEXT, TEXTS, WHOLE, array, many, record
from cea_engine.runs.saved.shared_parts import PERCENTILES, amounts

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
FINDINGS = record(
    TrialFindings,
    cost_family=TEXT,
    effect_family=TEXT,
    name=TEXT.held_in("model_name"),
    cost_check=PERCENTILES,
    effect_check=PERCENTILES,
    missing=MISSING.or_none,
    contest=record(Contest, models=many(CONTESTANT), patients=WHOLE).or_none,
)
