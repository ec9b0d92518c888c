"""Reads patients' times to events."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.curves.fitting import Times
from cea_engine.curves.spec import (
    AFTER_PROGRESSION,
    DEATH_BEFORE,
    ENDPOINTS,
    OVERALL,
    PROGRESSION,
    PROGRESSION_FREE,
    RECORDED,
    Endpoint,
    PatientTimes,
)
from cea_engine.data.guesses import spare_columns
from cea_engine.data.labels import read_arms, read_deaths
from cea_engine.data.numbers import numbers, suspected_codes
from cea_engine.data.roles import read_ids, words
from cea_engine.data.table import Table

LONGEST_YEARS, SHORTEST_YEARS, FEW_EVENTS = 60, 0.04, 10
FEWEST_IN_AN_ARM = 5
A_DAY = 1 / 365.25


@dataclass(frozen=True)
class Digitised:
    """A published curve as it was read off, after tidying."""

    years: Floats
    survival: Floats


@dataclass(frozen=True)
class Evidence:
    """With `digitised`, by endpoint and arm, the patients are rebuilt ones, and endpoints are not paired."""

    arms: list[str]
    times: dict[str, Times]
    digitised: dict[str, list[Digitised]] = field(default_factory=dict)
    memo: dict[Any, Any] = field(default_factory=dict)  # fits, which last as long as the file's table does

    @property
    def follow_up(self) -> float:
        return float(self.times[OVERALL].years.max())

    @property
    def patients(self) -> int:
        return len(self.times[OVERALL].years)


def check_time_unit(table: Table, column: str, longest: float, unit: str) -> None:
    named = next((each for each in YEARS_PER_UNIT if {each, each[:-1]} & set(words(column).split())), unit)
    years = longest * YEARS_PER_UNIT[unit]
    if named != unit or not SHORTEST_YEARS < years < LONGEST_YEARS:
        reason = f"its name says {named}" if named != unit else f"follow-up would last {years:,.3g} years"
        likely = [each for each, length in YEARS_PER_UNIT.items() if SHORTEST_YEARS < longest * length < LONGEST_YEARS]
        raise InputError(
            f"{table.name}, column {quoted(column)} runs up to {longest:,.4g}. It cannot be in {unit}: {reason}.",
            setting=f"{table.section}.time_unit",
            choices={each: each for each in ([named] if named != unit else likely)},
        )


def check_events(evidence: Evidence, file: str, warnings: list[str]) -> None:
    for endpoint in (name for name in RECORDED if name in evidence.times):
        times = evidence.times[endpoint]
        for index, arm in enumerate(evidence.arms):
            what, count = (
                f"{ENDPOINTS[endpoint].lower()} in arm {quoted(arm)}",
                int(times.event[times.arm == index].sum()),
            )
            if not count:
                raise InputError(
                    f"{file}: there are no events for {what}, so no curve can be fitted.",
                    "Check the column of events. Or leave the arm out, and give it as a comparator with a hazard "
                    "ratio.",
                )
            if count < FEW_EVENTS:
                warnings.append(f"There are only {count} events for {what}, so its curve is barely known.")


def _read_endpoint(table: Table, key: str, columns: Endpoint, unit: str, arm: Any, warnings: list[str]) -> Times:
    time = numbers(table, columns.time)
    warnings += suspected_codes(table, columns.time, time)
    event = read_deaths(
        table, columns.event, columns.value, setting=f"data.{key}.value", noun="death" if key == OVERALL else "event"
    )
    if (wrong := (time < 0) | ((time == 0) & event)).any():
        remedy = "Times must be above 0. For an event on the first day, give half a day."
        raise table.fault(columns.time, wrong, "the time is not after the start", remedy)
    check_time_unit(table, table.find(columns.time), float(time.max()), unit)
    return Times(time * YEARS_PER_UNIT[unit], event, arm, np.arange(len(table)))


def _transitions(overall: Times, free: Times) -> dict[str, Times]:
    """The three moves of an illness–death model. An event on the day of death is a death."""
    died_first = free.event & overall.event & (overall.years - free.years < A_DAY)
    progressed = free.event & ~died_first
    after = Times(overall.years - free.years, overall.event, overall.arm, overall.patient)
    return {
        PROGRESSION: Times(free.years, progressed, free.arm, free.patient),
        DEATH_BEFORE: Times(free.years, died_first, free.arm, free.patient),
        AFTER_PROGRESSION: after.keep(progressed & (after.years > 0)),
    }


def read_times(table: Table, data: PatientTimes, warnings: list[str]) -> Evidence:
    if data.covariates:
        raise InputError("Curves are fitted without covariates.", "Leave them out.")
    limits.check_patients(table.name, len(table))
    read_ids(table, data, warnings)
    arms, columns = read_arms(table, data), {key: own for key in RECORDED if (own := getattr(data, key))}
    arm = arms.cat.codes.to_numpy(np.int64)
    if (stray := np.bincount(arm)[arm] < FEWEST_IN_AN_ARM).any():
        remedy = "Correct its spelling, or remove those rows."
        raise table.fault(data.treatment, stray, f"this arm has fewer than {FEWEST_IN_AN_ARM} patients", remedy)
    times = {key: _read_endpoint(table, key, own, data.time_unit, arm, warnings) for key, own in columns.items()}
    overall = times[OVERALL]
    for key in columns.keys() - {OVERALL}:
        if (late := overall.event & (times[key].years > overall.years + 2 * A_DAY)).any():
            remedy = "Correct it, and check that both times are in one unit and from one start."
            raise table.fault(
                columns[key].time, late, f"this comes after the death in {quoted(data.overall.time)}", remedy
            )
    if free := times.get(PROGRESSION_FREE):
        if (uncounted := overall.event & ~free.event & (overall.years - free.years < A_DAY)).any():
            remedy = "Progression-free survival ends at progression or at death, so mark these as events."
            raise table.fault(columns[PROGRESSION_FREE].event, uncounted, "a death is marked as censored", remedy)
        times |= _transitions(overall, free)
    if unused := spare_columns(table, data.model_dump()):
        table.note(f"Columns not used: {listing(map(quoted, unused), limit=30)}.")
    if unfollowed := int((overall.years == 0).sum()):
        table.note(f"{unfollowed:,} patients were censored at time 0, and add nothing.")
    memo = table.memo.setdefault(f"fits: {data.model_dump_json()}", {})
    evidence = Evidence(
        list(arms.cat.categories), {key: own.keep(own.years > 0) for key, own in times.items()}, memo=memo
    )
    check_events(evidence, table.name, warnings)
    return evidence
