"""The disclosure rule, applied to a partitioned model's findings."""

from dataclasses import replace

import pandas as pd

from cea_engine.curves.disclosure import coarse_candidate, coarse_curves, coarse_observed
from cea_engine.curves.spec import ENDPOINTS
from cea_engine.models.partitioned.findings import PartitionedFindings
from cea_engine.results.disclosure.rule import Rule, rough
from cea_engine.results.result import DataSummary, Result


def coarsen(result: Result, rule: Rule) -> Result:
    found, fits, summaries = PartitionedFindings.of(result), {}, []
    for endpoint, own in found.fits.items():
        rule.require(each.events for each in own.observed)
        fits[endpoint] = replace(
            own,
            observed=[coarse_observed(each, rule) for each in own.observed],
            candidates=[coarse_candidate(each, rule) for each in own.candidates],
        )
        for part in ("fits to the data", "out to the horizon", "are the hazards proportional?"):
            rule.notes[f"{ENDPOINTS[endpoint]}: {part}"] = (
                f"Kaplan–Meier curves are read at round times, at least {rule.smallest} events apart."
            )
        counts = {
            "Arm": found.curves.arms,
            "Patients": [f"{each.patients:,}" for each in own.observed],
            "Events": [
                "nearly all" if rule.is_small(each.patients - each.events) else f"{each.events:,}"
                for each in own.observed
            ],
        }
        summaries.append(DataSummary(ENDPOINTS[endpoint], "", [pd.DataFrame(counts)]))
    curves, follow_up = coarse_curves(found.curves, rule), float(rough(found.follow_up))
    findings = replace(found, curves=curves, fits=fits, follow_up=follow_up)
    return replace(result, findings=findings, data_summaries=summaries)
