"""The gate that a result passes through whenever it leaves without its data."""

from dataclasses import replace

import numpy as np

from cea_engine.core import settings
from cea_engine.core.errors import InputError
from cea_engine.data.source import LeftOut
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.models.registry import load_kind
from cea_engine.results.disclosure.rule import Rule, rough
from cea_engine.results.disclosure.sentences import coarse_sentence
from cea_engine.results.disclosure.tables import BASELINE, arm_sizes, coarse_baseline
from cea_engine.results.patient_level import PatientLevel
from cea_engine.results.result import Result


def rests_on_patients(result: Result) -> bool:
    """Those who were rebuilt from a published curve are nobody real."""
    analysis = result.analysis
    return result.patients is not None and bool(getattr(analysis, "data", None) or getattr(analysis, "trial", None))


def _unordered(estimate: BootstrapEstimate) -> BootstrapEstimate:
    """Resamples follow from the seed, so in their own order they could be solved for each patient."""
    return replace(estimate, replicates=rough(estimate.replicates[np.argsort(estimate.replicates[:, 0])], 5))


def _counted(entry: LeftOut, rule: Rule) -> LeftOut:
    count = entry.get("count", len(entry["rows"]))
    rule.notes["Rows left out"] = "Row numbers and small counts are withheld."
    return {**entry, "rows": [], "count": None if count is None or rule.is_small(count) else count}


def releasable(result: Result) -> Result:
    """The same answer, with nothing that describes fewer patients than the administrator allows.

    Tables about the data are dropped unless this or the kind's own step rebuilds them.
    """
    rule, result = Rule(settings.smallest_group()), replace(result, patient_level=PatientLevel())
    if not rests_on_patients(result) or result.smallest_group >= rule.smallest:
        return result
    summaries = [part for part in result.data_summaries if part.title == BASELINE]
    sizes = arm_sizes(result) if summaries else [result.patients or 0]
    rule.require(sizes)
    summaries = [replace(part, tables=[coarse_baseline(part.tables[0], sizes, rule)]) for part in summaries]
    coarsen = load_kind(result.analysis.kind).coarsen
    assert coarsen is not None
    result = coarsen(replace(result, data_summaries=summaries), rule)
    cautions, methods, reading = (
        [coarse_sentence(text, rule) for text in own] for own in (result.cautions, result.methods, result.reading)
    )
    return replace(
        result,
        cautions=cautions,
        methods=methods,
        reading=reading,
        left_out=[_counted(entry, rule) for entry in result.left_out],
        conventional=list(map(_unordered, result.conventional)),
        smallest_group=rule.smallest,
        coarsened=result.coarsened | rule.notes,
    )


def for_the_analyst(result: Result) -> Result:
    """What the command line prints. Its notes still name rows, which whoever holds the file needs to mend it."""
    try:
        released = releasable(result)
    except InputError:
        return result
    return replace(released, cautions=result.cautions, reading=result.reading, left_out=result.left_out)
