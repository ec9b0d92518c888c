"""A first guess at the analysis for an uploaded file. The user sees every guess and can change it."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from cea_engine.core.errors import InputError, quoted
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.curves.kaplan_meier import kaplan_meier
from cea_engine.data.amounts import is_money, sampled, unused_amounts
from cea_engine.data.covariates import MOST_LEVELS
from cea_engine.data.dates import looks_like_dates
from cea_engine.data.guesses import Guess, keys_naming, question_arms, total_among
from cea_engine.data.labels import labels, read_deaths, usual_death_value
from cea_engine.data.long_tables import by_patient, one_row_each
from cea_engine.data.numbers import parse_numbers
from cea_engine.data.roles import (
    ID_NAME,
    MONEY,
    QALY_NAMES,
    SAMPLE_ROWS,
    TREATMENT_NAMES,
    first_named,
    guess_control,
    guess_cost,
    guess_id,
    profile_columns,
    words,
)
from cea_engine.data.table import Table
from cea_engine.data.visit_names import baseline_twin, timed
from cea_engine.models.survival.reading.patients import follow_up, patient_rows
from cea_engine.models.survival.spec import SurvivalData

UNIT, FOLLOW_UP = r"\b(months?|days?|years?|weeks?)\b", r"surv|follow|\bfu\b|time|\bos\b"
TIME_NAMES = (r"^(time|t|survival|futime|follow ?up)$", rf"^(?=.*({FOLLOW_UP})).*{UNIT}", rf"^{UNIT}$")
LOOSE_TIME_NAMES = (FOLLOW_UP, rf"^(?!.*\bage\b).*{UNIT}")  # a pair of dates is surer than these
EVENT_NAMES = (r"\b(died|dead|death|deceased|event)\b", r"status|mortal|delta|outcome|cens|cnsr|alive")
START_NAMES, END_NAMES = (r"start|index|entry|diagnos|random|enrol|baseline",), (r"end|last|exit|death|stop",)
# Adjusting for what happened after treatment would bias the result, and a postcode is no quantity.
NOT_CONFOUNDERS = (
    rf"{MONEY}|qaly|utilit|death|died|dead|cens|surviv|follow|outcome|event|\b(date|fu|stay|los|post|zip\d*|postcode)\b"
)
AMOUNT_NAMES, CATEGORY_NAMES = (r"amount|\bamt\b|payment|price|reimburs",), (r"categor", r"type|setting|service|kind")
CLAIM_START_NAMES = (
    r"start|from|begin|admi",
    r"^(?!.*\b(end|stop|thru|through|to)\b).*(date|\bdt\b|day|time|week|month)",
)
CLAIM_END_NAMES = (r"\b(end|stop|thru|through|to)\b|discharge",)
REASONS = {
    "id": "It is named as an id.",
    "treatment": "It is named as a treatment, and has few values.",
    "event": "It is named as a death or status, and has few values.",
    "cost": "It is the total or the only cost.",
    "qaly": "It is named as QALYs.",
    "time": "It is named as a time.",
    "start": "It holds dates, and is named as a start.",
    "end": "It holds dates, and is named as an end.",
    "claims": "Ids repeat, and it varies among one patient's rows.",
    "covariates": "Nothing in its name says that it came after treatment.",
}
CLAIMS_A_PATIENT = 1.2
WELL_FOLLOWED = 0.25
MOST_GUESSED = 20  # confounders


def _time_unit(column: str, longest: float) -> str:
    named = next((unit for unit in ("days", "weeks", "months", "years") if unit[:-1] in words(column)), None)
    return named or ("years" if longest <= 20 else "months" if longest <= 240 else "days")


def _guess_dates(table: Table) -> dict[str, str]:
    sample = table.keep(np.arange(len(table)) < SAMPLE_ROWS)
    dates = [name for name in table.columns[:200] if looks_like_dates(sample, name)]
    start, end = first_named(dates, START_NAMES), first_named(dates, END_NAMES)
    return {"start": start, "end": end} if start and end and start != end else {}


def _from_after_treatment(name: str, columns: list[str]) -> bool:
    later = timed(name).time and timed(name).unit
    return bool(re.search(NOT_CONFOUNDERS, words(name)) or later or baseline_twin(name, columns))


def _guess_patient_roles(table: Table) -> dict[str, Any]:
    profiles = profile_columns(table)
    free = {name: profile for name, profile in profiles.items() if not profile.identifier}

    def claim(patterns: tuple[str, ...], *, numeric: bool) -> str | None:
        suitable = (name for name, p in free.items() if (p.numeric and p.distinct > 2 if numeric else p.distinct <= 4))
        found = first_named(suitable, patterns)
        free.pop(found or "", None)
        return found

    data: dict[str, Any] = {"id": guess_id(profiles)}
    data |= {"treatment": claim(TREATMENT_NAMES, numeric=False), "event": claim(EVENT_NAMES, numeric=False)}
    amounts = [name for name, profile in free.items() if profile.numeric and profile.distinct > 2]
    money = [name for name in amounts if re.search(MONEY, words(name))]
    total, parts = total_among(Guess(table), money)
    data["cost"] = total if parts else guess_cost(amounts)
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
        if profile.distinct > 1 and name not in data.values() and not _from_after_treatment(name, table.columns)
    ][:MOST_GUESSED]
    return {key: value for key, value in data.items() if value is not None}


def guess_id_column(table: Table) -> str | None:
    """By its name alone, as a file of claims repeats each id. A claim's own id is no patient's."""
    named = [name for name in table.columns if re.search(ID_NAME, words(name)) and "claim" not in words(name)]
    return first_named(named, (r"patient|subject|person|member|bene|^id$", ""))


def guess_claims(table: Table, candidates: list[str]) -> dict[str, str]:
    """The roles of the columns that describe a claim."""
    profiles = profile_columns(table)
    sample = table.keep(np.arange(len(table)) < SAMPLE_ROWS)
    times = [name for name in candidates[:200] if profiles[name].numeric or looks_like_dates(sample, name)]
    numeric = [name for name in candidates if profiles[name].numeric]
    amount = guess_cost(numeric) or first_named(numeric, AMOUNT_NAMES)
    start = first_named((name for name in times if name != amount), CLAIM_START_NAMES)
    end = first_named((name for name in times if name not in (amount, start)), CLAIM_END_NAMES)
    few = (
        name for name in candidates if 1 < profiles[name].distinct <= MOST_LEVELS and name not in (amount, start, end)
    )
    roles = {"amount": amount, "start": start, "end": end, "category": first_named(few, CATEGORY_NAMES)}
    if start and profiles[start].numeric:
        roles["time_unit"] = next((unit for unit in YEARS_PER_UNIT if unit[:-1] in words(start)), None)
    return {role: column for role, column in roles.items() if column}


def guess_data(table: Table) -> dict[str, Any]:
    """A file is taken for claims if its ids repeat, and an amount and a time vary among one patient's rows."""
    if (id_column := guess_id_column(table)) and len(table.distinct(id_column)[1]) < len(table) / CLAIMS_A_PATIENT:
        with suppress(InputError):
            claims = guess_claims(table, list(by_patient(table, id_column).varying))
            if "amount" in claims and "start" in claims:
                roles = _guess_patient_roles(one_row_each(table, id_column, []))
                return {key: value for key, value in roles.items() if key != "cost"} | {
                    "id": id_column,
                    "claims": claims,
                }
    return _guess_patient_roles(table)


def _question_time_unit(guess: Guess) -> None:
    table, time, unit = guess.table, guess.data["time"], guess.data["time_unit"]
    followed = sampled(table, time)
    if unit[:-1] not in words(time):
        guess.doubt(
            time, f"It runs up to {np.nanmax(followed, initial=0):,.4g}, and was read as {unit}. Check the time unit."
        )
    if qaly := guess.data.get("qaly"):
        years, qalys = np.nansum(followed) * YEARS_PER_UNIT[unit], np.nansum(sampled(table, qaly))
        if not 0.1 * years < qalys < 1.02 * years:
            guess.doubt(
                qaly, f"Its total is {qalys:,.4g}, which is implausible for QALYs over {years:,.4g} years lived."
            )


def guess_survival(table: Table) -> Guess:
    """The roles, with the reason for each and what is in doubt."""
    guess, profiles = Guess(table, guess_data(table)), profile_columns(table)
    for name, keys in keys_naming(guess.data, table.columns).items():
        if keys:
            guess.explain(name, REASONS[keys[0].partition(".")[0]])
    question_arms(guess)
    if "time" in guess.data:
        _question_time_unit(guess)
    used = [guess.data[key] for key in ("cost", "qaly") if key in guess.data]
    left_out = unused_amounts(table, guess.free(), used)
    for name in guess.free():
        if is_money(table, name) and name in left_out:
            doubt = "It looks like a cost, and the values do not show it to be in the total. It was left out."
            guess.explain(name, "It is named as a cost.", doubt if "cost" in guess.data else "")
        elif is_money(table, name):
            guess.explain(name, f"It is already in {quoted(guess.data.get('cost'))}.")
        elif twin := baseline_twin(name, table.columns):
            guess.explain(name, f"It is an outcome: {quoted(twin)} is its baseline.")
        elif _from_after_treatment(name, []):
            guess.explain(name, "By its name it is an outcome, or no quantity.")
        elif profiles[name].identifier or profiles[name].distinct < 2:
            guess.explain(name, "It is different for nearly everyone, or the same.")
        else:
            guess.explain(
                name,
                f"Only the first {MOST_GUESSED} confounders are guessed.",
                "It may be a confounder too, and was left out.",
            )
    return guess


def guess_horizon(table: Table, data: SurvivalData) -> float:
    """A round time to which, in both arms, a good share of the living were still followed."""
    table = patient_rows(table, data)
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
