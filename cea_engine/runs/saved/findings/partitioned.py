"""The saved form of a partitioned model's findings."""

from cea_engine.curves.observed import Observed, Proportionality
from cea_engine.curves.times import Digitised
from cea_engine.models.partitioned.catalogue import EndpointFits
from cea_engine.models.partitioned.findings import PartitionedFindings
from cea_engine.runs.saved.model_parts import CANDIDATE, CURVES, MODEL_FINDINGS
from cea_engine.runs.saved.schema import NUMBER, WHOLE, array, by_name, many, record
from cea_engine.runs.saved.shared_parts import TABLE

ENDPOINT = record(
    EndpointFits,
    observed=many(
        record(
            Observed,
            years=array(1),
            survival=array(1),
            hazard_years=array(1),
            hazard=array(1),
            patients=WHOLE,
            events=WHOLE,
            events_by=array(1),
            at_risk=array(1),
        )
    ),
    proportional=many(record(Proportionality, ratio=NUMBER, lower=NUMBER, upper=NUMBER, p_value=NUMBER).or_none),
    candidates=many(CANDIDATE),
    totals=by_name(array(3)),
    digitised=many(record(Digitised, years=array(1), survival=array(1))),
)
FINDINGS = record(
    PartitionedFindings,
    **MODEL_FINDINGS,
    curves=CURVES,
    fits=by_name(ENDPOINT),
    follow_up=NUMBER,
    within_follow_up=array(3),
    three_states=array(3).or_none,
    rebuilt_patients=TABLE.or_none,
)
