"""The saved form of what cohort models, trees and partitioned models share."""

from cea_engine.cohort.people import Cohorts, People, UtilityNorms
from cea_engine.cohort.severity import Severity
from cea_engine.curves.candidates import Candidate
from cea_engine.curves.in_use import CurvesInUse, Member
from cea_engine.curves.mortality import Mortality
from cea_engine.curves.splines import TITLES
from cea_engine.formulas.model import Branching, Unit
from cea_engine.formulas.sensitivity import BaseCase, OneWay
from cea_engine.runs.saved.schema import FLAG, NUMBER, TEXT, TEXTS, WHOLE, array, by_name, many, one_of, record
from cea_engine.runs.saved.shared_parts import amounts

BASE_CASE = record(
    BaseCase,
    strategies=TEXTS,
    states=TEXTS,
    years=array(1),
    trace=array(3),
    discounted=amounts(2),
    undiscounted=amounts(2),
    unit=record(Unit, name=TEXT, higher_is_better=FLAG).or_default,
    categories=by_name(array(1)).or_default,
    tree=record(Branching, nodes=TEXTS, links=many(many(WHOLE)), chances=array(2), reach=array(2)).or_none.or_default,
)
PEOPLE = record(
    People,
    cohorts=record(Cohorts, ages=array(1), weights=array(1), columns=by_name(array(1)), described=by_name(TEXTS)),
    mortality=record(Mortality, ages=array(1), rates=array(2), ends=NUMBER.or_none).or_none,
    norms=record(UtilityNorms, ages=array(1), values=array(2)).or_none,
)
MODEL_FINDINGS = {
    "base_case": BASE_CASE.held_in("base"),
    "one_way": record(OneWay, names=TEXTS, ends=array(2), sources=TEXTS, totals=amounts(3), skipped=TEXTS),
    "people": PEOPLE.or_none.or_default,
    "severity": record(Severity, expected=NUMBER, with_condition=NUMBER).or_none.or_default,
}
CANDIDATE = record(
    Candidate,
    family=one_of(*TITLES),
    knots=many(array(1)),
    estimates=many(array(2)),
    log_likelihood=NUMBER,
    parameters=WHOLE,
    problem=TEXT,
    doubt=TEXT,
    weight=NUMBER,
)
CURVES = record(
    CurvesInUse,
    arms=TEXTS,
    members=by_name(many(record(Member, candidate=CANDIDATE, used=array(1), draws=many(array(2))))),
    count=WHOLE,
)
