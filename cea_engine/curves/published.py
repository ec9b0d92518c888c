"""Rebuilds patients from a published Kaplan–Meier curve and its numbers at risk (Guyot and colleagues, 2012)."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cea_engine.core import limits
from cea_engine.core.arrays import Bools, Floats, Ints
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.curves.fitting import Times
from cea_engine.curves.kaplan_meier import survival_at
from cea_engine.curves.spec import ENDPOINTS, ON_TREATMENT, OVERALL, PROGRESSION_FREE, RECORDED, Published
from cea_engine.curves.times import Digitised, Evidence, check_events, check_time_unit
from cea_engine.data.labels import MOST_ARMS, complete_labels
from cea_engine.data.numbers import numbers
from cea_engine.data.roles import CONTROL_NAMES, TREATMENT_NAMES, first_named, words
from cea_engine.data.table import Table, match_key, name_rows

SLIP = 0.02  # of the survival axis, or of the time axis: what an unsteady hand explains
WORST_MATCH = 0.04
NAMES = {
    "treatment": (*TREATMENT_NAMES, r"curve|series"),
    "time": (r"^(time|t|x|days?|weeks?|months?|years?)$", r"time|day|week|month|year"),
    "survival": (r"surv|prob|percent|^[sy]$",),
    "at_risk": (r"risk", r"^(n|number|patients)$"),
}
ENDPOINT_WORDS = {
    PROGRESSION_FREE: r"pfs|progression|dfs|efs|free",
    ON_TREATMENT: r"\btot\b|ttd|treatment",
    OVERALL: r"\bos\b|overall",
}


def _steps(
    years: Floats, survival: Floats, at_risk: int, level: float, span: tuple[float, float], censored: int
) -> tuple[Ints, Floats, float]:
    """Deaths at each point, the censoring times and the curve's level after them.

    Only the living can be censored, so censorings are spread evenly over the area under the curve. Each step is taken
    against the curve rebuilt so far, so that rounding does not build up.
    """
    edges = np.array([span[0], *years, span[1]])
    area = np.append(0.0, np.cumsum(np.diff(edges) * np.append(level, survival).clip(1e-9)))
    leaving = np.interp(np.linspace(0, area[-1], censored + 2)[1:-1], area, edges)
    deaths, gone = np.zeros(len(years), np.int64), np.searchsorted(leaving, years)
    for at, target in enumerate(survival):
        left = at_risk - gone[at] - deaths.sum()
        if left > 0 and level > 0:
            deaths[at] = np.clip(round(left * (1 - target / level)), 0, left)
            level *= 1 - deaths[at] / left
    return deaths, leaving[: max(at_risk - deaths.sum(), 0)], level


def rebuild(curve: Digitised, risk_years: Floats, at_risk: Ints) -> tuple[Floats, Bools]:
    """Times and events. In each interval, the number censored is the one that best gives the next number at risk.
    After the last, the chance of still being followed goes on falling in a straight line, as with staggered entry.
    """
    end = max(curve.years[-1], risk_years[-1])
    times, events, left, level, fall = [], [], int(at_risk[0]), 1.0, 0.0
    for index, start in enumerate(risk_years):
        is_last = index + 1 == len(risk_years)
        stop = end if is_last else risk_years[index + 1]
        inside = (curve.years >= start) & ((curve.years < stop) | is_last)
        attempt = partial(_steps, curve.years[inside], curve.survival[inside], left, level, (start, stop))
        if is_last:
            surviving = (1 + curve.survival[-1] / level) / 2 if level else 0.0
            censored = round(left * surviving * min(fall * (stop - start), 1))
        else:
            spare = max(left - int(at_risk[index + 1]), 0)
            first = bisect_left(range(spare), spare, key=lambda count: count + attempt(count)[0].sum())
            censored = min(
                range(max(first - 2, 0), min(first + 2, spare) + 1),
                key=lambda count: abs(count + attempt(count)[0].sum() - spare),
            )
        deaths, leaving, level = attempt(censored)
        times += [np.repeat(curve.years[inside], deaths), leaving]
        events += [np.ones(deaths.sum(), bool), np.zeros(len(leaving), bool)]
        after = left - deaths.sum() - len(leaving)
        fall, left = len(leaving) / max(after + deaths.sum() / 2, 1) / max(stop - start, 1e-9), after
    return np.concatenate([*times, np.full(left, end)]), np.concatenate([*events, np.zeros(left, bool)])


def _column(table: Table, key: str, given: str | None, taken: list[str | None]) -> str:
    named = given if given and any(match_key(name) == match_key(given) for name in table.columns) else None
    if found := named or first_named((name for name in table.columns if name not in taken), NAMES[key]):
        return table.find(found)
    raise InputError(
        f"{table.name}: it is not clear which column is the {key.replace('_', ' ').replace('treatment', 'arm')}.",
        "Name the columns arm, time, and survival or at_risk.",
    )


def _curves_in(
    table: Table, section: Published, value: str
) -> Iterator[tuple[tuple[str, str], tuple[Table, str, str]]]:
    """For each (endpoint, arm): its rows, and the columns of times and of values."""
    endpoint = first_named(table.columns, [rf"^({re.escape(words(section.endpoint or 'endpoint'))}|outcome)$"])
    arm = _column(table, "treatment", section.treatment, [endpoint])
    values = _column(table, value, section.survival if value == "survival" else None, [endpoint, arm])
    time = _column(table, "time", section.time, [endpoint, arm, values])
    check_time_unit(replace(table, section="published"), time, float(numbers(table, time).max()), section.time_unit)
    arms, endpoints = complete_labels(table, arm, "arm"), pd.Series(OVERALL, table.cells.index)
    if endpoint:
        named = complete_labels(table, endpoint, "endpoint").astype(str)
        endpoints = named.map(
            lambda text: next((key for key, own in ENDPOINT_WORDS.items() if re.search(own, words(text))), None)
        )
        if endpoints.isna().any():
            raise table.fault(endpoint, endpoints.isna(), "this endpoint is not known", "Write OS, PFS or treatment.")
    for key in dict.fromkeys(zip(endpoints, arms, strict=True)):
        yield key, (table.keep(((endpoints == key[0]) & (arms == key[1])).to_numpy()), time, values)


def _tidied(table: Table, time: str, column: str, unit: str) -> Digitised:
    """As a share, from (0, 1), and never rising. Each change is noted, and a large one is refused."""
    years, survival = numbers(table, time) * YEARS_PER_UNIT[unit], numbers(table, column)
    if survival.max() > 1 + 10 * SLIP:
        table.note(f"{quoted(column)} was read as percentages.")
        survival = survival / 100
    if (wrong := (survival < -SLIP) | (survival > 1 + SLIP)).any():
        raise table.fault(column, wrong, "not a share of patients", "Check how the axes were set.")
    if (wrong := years < -SLIP * years.max()).any():
        raise table.fault(time, wrong, "the time is negative", "Check how the axes were set.")
    order = np.lexsort((-survival, years.clip(0)))
    falling, rise = np.minimum.accumulate(survival[order].clip(0, 1)), np.zeros(len(order))
    rise[order] = survival[order].clip(0, 1) - falling
    if (rise > SLIP).any():
        remedy = "A survival curve never rises. Correct these points; for a cumulative incidence, give 1 minus it."
        raise table.fault(column, rise > SLIP, "the curve rises", remedy)
    if rise.any():
        table.note(f"Points that rose a little were held level: {name_rows(table.cells.index[rise > 0])}.")
    if (early := years <= 0).any() and (years[early] != 0).any() | (survival[early] != 1).any():
        table.note(
            f"Points at or before time 0 were taken for the start of the curve: {name_rows(table.cells.index[early])}."
        )
    later = years[order] > 0
    if later.sum() < 3:
        raise InputError(f"{table.name} has a curve with fewer than three points.", "Give a point at each step.")
    return Digitised(np.append(0.0, years[order][later]), np.append(1.0, falling[later]))


def _numbers_at_risk(table: Table, time: str, column: str, unit: str) -> tuple[Floats, Ints]:
    years, counts = numbers(table, time) * YEARS_PER_UNIT[unit], numbers(table, column)
    order, wrong = np.argsort(years), (counts < 0) | (counts % 1 != 0) | (counts > limits.PATIENTS / 10)
    wrong[order[1:]] |= (np.diff(counts[order]) > 0) | (np.diff(years[order]) == 0)
    if wrong.any():
        raise table.fault(column, wrong, "not a number at risk", "They are whole numbers, one a time, that never rise.")
    if years.min() != 0:
        raise InputError(f"{table.name} has no number at risk at time 0 for every curve.", "Add the size of each arm.")
    return years[order], counts[order].astype(np.int64)


def _arm_order(table: Table, arms: list[str], control: str | None) -> list[str]:
    if not 1 <= len(arms) <= MOST_ARMS:
        raise InputError(f"{table.name} has {len(arms):,} arms.", f"It can have 1 to {MOST_ARMS}.")
    first = (
        next((arm for arm in arms if match_key(arm) == match_key(control)), None)
        if control
        else first_named(arms, CONTROL_NAMES) or arms[0]
    )
    if first is None:
        raise InputError(
            f"{table.name} has no arm {quoted(control)}.",
            setting="published.control",
            choices={arm: arm for arm in arms},
        )
    return [first, *(arm for arm in arms if arm != first)]


def read_published(table: Table, risk_table: Table | None, section: Published, warnings: list[str]) -> Evidence:
    curves = {key: _tidied(*own, section.time_unit) for key, own in _curves_in(table, section, "survival")}
    at_risk = {
        (endpoint, match_key(arm)): _numbers_at_risk(*own, section.time_unit)
        for (endpoint, arm), own in (_curves_in(risk_table, section, "at_risk") if risk_table is not None else ())
    }
    arms = _arm_order(table, list(dict.fromkeys(arm for _, arm in curves)), section.control)
    times, digitised, seen = {}, {}, 0
    for endpoint in (name for name in RECORDED if name == OVERALL or any(name == key[0] for key in curves)):
        rebuilt = []
        for arm in arms:
            what = f"{ENDPOINTS[endpoint].lower()} in arm {quoted(arm)}"
            if (endpoint, arm) not in curves:
                raise InputError(f"{table.name} has no curve of {what}.", "Add its points.")
            if (counts := at_risk.get((endpoint, match_key(arm)))) is None:
                if arm not in section.patients:
                    raise InputError(
                        f"There are no numbers at risk for {what}.",
                        ("Give them, or at least the arm's size in ", Setting("published.patients"), "."),
                    )
                counts = np.zeros(1), np.array([section.patients[arm]])
                warnings.append(
                    f"With no numbers at risk, nobody was taken to be censored before the end for {what}. Its curve "
                    "is surer than it should be."
                )
            curve = curves[endpoint, arm]
            rebuilt.append(rebuild(curve, *counts))
            last_at_each = np.append(np.diff(curve.years) > 0, True)
            gap = np.nanmax(np.abs(survival_at(*rebuilt[-1], curve.years) - curve.survival)[last_at_each])
            if gap > WORST_MATCH:
                warnings.append(
                    f"The rebuilt curve of {what} strays {gap:.0%} from the published one. Check the points against "
                    "the numbers at risk."
                )
        sizes = [len(own) for own, _ in rebuilt]
        years, events = map(np.concatenate, zip(*rebuilt, strict=True))
        times[endpoint] = Times(years, events, np.repeat(np.arange(len(arms)), sizes), seen + np.arange(sum(sizes)))
        digitised[endpoint], seen = [curves[endpoint, arm] for arm in arms], seen + sum(sizes)
        counted = (f"{arm} {len(own):,} ({own.sum():,} events)" for arm, (_, own) in zip(arms, rebuilt, strict=True))
        table.note(f"Patients rebuilt for {ENDPOINTS[endpoint].lower()}: {listing(counted)}.")
    if len(times) > 1:
        warnings.append(
            "Published curves do not say which progression goes with which death, so the endpoints are drawn apart. "
            "That tends to understate the uncertainty in net benefit."
        )
    key = f"fits: {section.model_dump_json()} {risk_table.fingerprint() if risk_table is not None else ''}"
    evidence = Evidence(arms, times, digitised, table.memo.setdefault(key, {}))
    check_events(evidence, table.name, warnings)
    return evidence


def rebuilt_patients(evidence: Evidence) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "endpoint": endpoint,
                "arm": np.array(evidence.arms)[times.arm],
                "years": times.years,
                "event": times.event * 1,
            }
        )
        for endpoint, times in evidence.times.items()
    )
