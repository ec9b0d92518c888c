"""The saved form of a cohort model's findings."""

from cea_engine.models.markov.extrapolation.heterogeneity import Heterogeneity, RiskCurves
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.models.markov.supplies import RiskTable
from cea_engine.runs.saved.model_parts import CURVES, MODEL_FINDINGS
from cea_engine.runs.saved.schema import NUMBER, TEXT, TEXTS, array, by_name, many, record
from cea_engine.runs.saved.shared_parts import amounts

HETEROGENEITY = record(
    Heterogeneity,
    modifier=TEXT,
    arms=TEXTS,
    trial_range=many(NUMBER),
    share_outside=NUMBER,
    values=array(1),
    curves=by_name(record(RiskCurves, control=array(2), treated=array(2), odds_ratio=array(2))),
    observed=array(3),
    totals=by_name(amounts(2)),
    ages=array(1),
    by_cohort=by_name(amounts(3)),
)
FINDINGS = record(
    MarkovFindings,
    **MODEL_FINDINGS,
    heterogeneity=HETEROGENEITY.or_none,
    risks=record(RiskTable, values=array(1), log_odds=array(3)).or_none.or_default,
    curves=CURVES.or_none.or_default,
)
