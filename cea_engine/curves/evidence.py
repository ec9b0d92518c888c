"""Reads whichever evidence of survival an analysis has: patients' times, or published curves."""

from cea_engine.core.errors import InputError
from cea_engine.curves.published import read_published
from cea_engine.curves.spec import PatientTimes, Published
from cea_engine.curves.times import Evidence, read_times
from cea_engine.data.source import Source
from cea_engine.data.spec import FileSection


def read_evidence(
    data: PatientTimes | None, published: Published | None, source: Source, warnings: list[str]
) -> Evidence | None:
    if data and published:
        raise InputError("Both patients' times and published curves are given.", "Remove one.")
    if published:
        at_risk = published.at_risk_file and FileSection(file=published.at_risk_file, decimal=published.decimal)
        points = source.table(published, "published")
        return read_published(points, source.table(at_risk, "published") if at_risk else None, published, warnings)
    return read_times(source.table(data), data, warnings) if data else None
