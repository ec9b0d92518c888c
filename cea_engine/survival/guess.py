"""A first guess at the analysis for an uploaded file. The user sees every guess and can change it."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from cea_engine.data.dates import looks_like_dates
from cea_engine.data.labels import labels, read_deaths, usual_death_value
from cea_engine.data.numbers import parse_numbers
from cea_engine.data.roles import (
    MONEY,
    QALY_NAMES,
    TREATMENT_NAMES,
    first_named,
    guess_control,
    guess_cost,
    guess_id,
    profile_columns,
    words,
)
from cea_engine.data.table import Table
from cea_engine.errors import InputError
from cea_engine.survival.kaplan_meier import kaplan_meier
from cea_engine.survival.patients import follow_up
from cea_engine.survival.spec import SurvivalData

UNIT, FOLLOW_UP = r"\b(months?|days?|years?|weeks?)\b", r"surv|follow|\bfu\b|time|\bos\b"
TIME_NAMES = (r"^(time|t|survival|futime|follow ?up)$", rf"^(?=.*({FOLLOW_UP})).*{UNIT}", rf"^{UNIT}$")
LOOSE_TIME_NAMES = (FOLLOW_UP, rf"^(?!.*\bage\b).*{UNIT}")  # a pair of dates is surer than these
EVENT_NAMES = (r"\b(died|dead|death|deceased|event)\b", r"status|mortal|delta|outcome|cens|cnsr|alive")
START_NAMES, END_NAMES = (r"start|index|entry|diagnos|random|enrol|baseline",), (r"end|last|exit|death|stop",)
# Adjusting for what happened after treatment would bias the result, and a postcode is no quantity.
NOT_CONFOUNDERS = (
    rf"{MONEY}|qaly|utilit|death|died|dead|cens|surviv|follow|outcome|event|\b(date|fu|post|zip\d*|postcode)\b"
)
WELL_FOLLOWED = 0.25


def _time_unit(column: str, longest: float) -> str:
    named = next((unit for unit in ("days", "weeks", "months", "years") if unit[:-1] in words(column)), None)
    return named or ("years" if longest <= 20 else "months" if longest <= 240 else "days")


def _guess_dates(table: Table) -> dict[str, str]:
    profiles = profile_columns(table)
    dates = [name for name in table.columns[:200] if not profiles[name].numeric and looks_like_dates(table, name)]
    start, end = first_named(dates, START_NAMES), first_named(dates, END_NAMES)
    return {"start": start, "end": end} if start and end and start != end else {}


def guess_data(table: Table) -> dict[str, Any]:
    profiles = profile_columns(table)
    free = {name: profile for name, profile in profiles.items() if not profile.identifier}

    def claim(patterns: tuple[str, ...], *, numeric: bool) -> str | None:
        suitable = (name for name, p in free.items() if (p.numeric and p.distinct > 2 if numeric else p.distinct <= 4))
        found = first_named(suitable, patterns)
        free.pop(found or "", None)
        return found

    data: dict[str, Any] = {"id": guess_id(profiles)}
    data |= {"treatment": claim(TREATMENT_NAMES, numeric=False), "event": claim(EVENT_NAMES, numeric=False)}
    data["cost"] = guess_cost([name for name, profile in free.items() if profile.numeric and profile.distinct > 2])
    free.pop(data["cost"], None)
    data |= {"qaly": claim(QALY_NAMES, numeric=True), "time": claim(TIME_NAMES, numeric=True)}
    if not data["time"]:
        data |= _guess_dates(table)
        data["time"] = None if "start" in data else claim(LOOSE_TIME_NAMES, numeric=True)
    if data["treatment"]:
        data["control"] = guess_control(table, data["treatment"])
    if data["event"]:
        data["death"] = usual_death_value(data["event"], labels(table, data["event"]).cat.categories)
    data["time_unit"] = "years"
    if data["time"]:
        with suppress(InputError):
            data["time_unit"] = _time_unit(
                data["time"], float(np.nanmax(parse_numbers(table, data["time"])[0], initial=0))
            )
    data["covariates"] = [
        name
        for name, profile in free.items()
        if profile.distinct > 1 and name not in data.values() and not re.search(NOT_CONFOUNDERS, words(name))
    ][:20]
    return {key: value for key, value in data.items() if value is not None}


def guess_horizon(table: Table, data: SurvivalData) -> float:
    """A round time to which, in both arms, a good share of the living were still followed."""
    time = follow_up(table, data, [])
    alive, arms = ~read_deaths(table, data.event, data.death), labels(table, data.treatment)
    reach = time.max()
    for arm in arms.cat.categories:
        times, followed = kaplan_meier(time[arms == arm], alive[arms == arm])
        reach = min(reach, times[min(int(np.searchsorted(-followed, -WELL_FOLLOWED)), len(times) - 1)])
    reach = reach or time.max()
    year = {"days": 365, "weeks": 52, "months": 12, "years": 1}[data.time_unit]
    step = year if reach >= 0.999 * year else 10.0 ** math.floor(math.log10(reach))
    return float(round(step * math.floor(reach / step * 1.001), 10))


def period_columns(table: Table, pattern: str) -> list[str]:
    """A numbered series such as cost.1, cost.2, …, in order."""
    series = {name: found for name in table.columns if (found := re.fullmatch(rf"\D*{pattern}\D*(\d+)", words(name)))}
    return sorted(series, key=lambda name: int(series[name][1])) if len(series) > 1 else []
