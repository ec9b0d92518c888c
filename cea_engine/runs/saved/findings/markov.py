"""The saved form of a cohort model's findings."""

from cea_engine.models.markov.base_case import BaseCase, OneWay
from cea_engine.models.markov.extrapolation.heterogeneity import Heterogeneity, RiskCurves
from cea_engine.models.markov.findings import MarkovFindings
from cea_engine.runs.saved.schema import NUMBER, TEXT, TEXTS, array, by_name, many, record
from cea_engine.runs.saved.shared_parts import amounts

BASE_CASE = record(
    BaseCase,
    strategies=TEXTS,
    states=TEXTS,
    years=array(1),
    trace=array(3),
    discounted=amounts(2),
    undiscounted=amounts(2),
)
ONE_WAY = record(OneWay, names=TEXTS, ends=array(2), sources=TEXTS, totals=amounts(3), skipped=TEXTS)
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
    MarkovFindings, base_case=BASE_CASE.held_in("base"), one_way=ONE_WAY, heterogeneity=HETEROGENEITY.or_none
)
