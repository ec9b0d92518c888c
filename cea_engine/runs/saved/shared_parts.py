"""The saved form of what the results of every kind have."""

import pandas as pd

from cea_engine.data.source import LeftOut
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.decision.draws import Amounts, Draws
from cea_engine.decision.groups import Groups
from cea_engine.decision.opinions import Opinion, Opinions
from cea_engine.inference.diagnostics import Diagnostics, Sampling
from cea_engine.inference.predictive import Percentiles
from cea_engine.results.patient_level import PatientLevel, PatientResults
from cea_engine.results.result import DataSummary
from cea_engine.runs.saved.schema import (
    ANY_ARRAY,
    CELL,
    FLAG,
    NUMBER,
    TEXT,
    TEXTS,
    WHOLE,
    Schema,
    array,
    by_name,
    many,
    one_of,
    record,
)


def amounts(axes: int) -> Schema:
    return record(Amounts, cost=array(axes), effect=array(axes))


_ROWS = many(many(CELL))
TABLE = Schema(
    lambda table: table.to_dict("split", index=False),
    lambda plain: pd.DataFrame(_ROWS.read(plain["data"]), columns=TEXTS.read(plain["columns"])),
)
DRAWS = record(
    Draws, strategies=many(TEXT, tuple), cost=array(2), effect=array(2), unit=TEXT, units=TEXT, higher_is_better=FLAG
)
DIAGNOSTICS = record(Diagnostics, rhat=by_name(NUMBER), ess=by_name(NUMBER))
SAMPLING = record(Sampling, iterations=WHOLE, warmup=WHOLE, diagnostics=DIAGNOSTICS, traces=by_name(array(2)))
OPINION = record(Opinion, draws=DRAWS, rhat_max=NUMBER.or_none, ess_min=NUMBER.or_none, converged=FLAG)
OPINIONS = record(Opinions, leads=one_of("model", "corrected"), reason=TEXT, model=OPINION, corrected=OPINION)
CONVENTIONAL = record(
    BootstrapEstimate,
    method=TEXT,
    strategy=TEXT,
    description=TEXT,
    point=array(1),
    replicates=array(2),
    second_moments=array(2),
    third_moments=array(3),
    caution=TEXT.or_default,
)
DATA_SUMMARY = record(DataSummary, title=TEXT, caption=TEXT, tables=many(TABLE))
LEFT_OUT = record(LeftOut, file=TEXT, reason=TEXT, rows=many(WHOLE), count=WHOLE.or_none.or_default)
PERCENTILES = record(Percentiles, observed=array(2), predicted=array(3))
GROUPS = record(Groups, names=TEXTS, sizes=many(WHOLE), effects=array(3), judged=many(FLAG))
PATIENT_RESULTS = record(
    PatientResults,
    row=array(1),
    id=TEXTS.or_none.held_in("ids"),
    cluster=array(1),
    gain=array(2),
    extra_cost=array(2),
    shown=array(1),
    shown_details=by_name(TEXTS).held_in("described"),
)
PATIENT_LEVEL = record(PatientLevel, results=PATIENT_RESULTS.or_none, chains=by_name(ANY_ARRAY).or_none)
