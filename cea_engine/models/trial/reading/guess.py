"""A first guess at the analysis for an uploaded trial. The user sees every guess and can change it."""

import re
from typing import Any

from cea_engine.data.roles import (
    ID_NAME,
    QALY_NAMES,
    TREATMENT_NAMES,
    first_named,
    guess_control,
    guess_cost,
    profile_columns,
    words,
)
from cea_engine.data.table import Table

UTILITY_NAME = r"qol|utilit|eq ?5d|sf ?6d|hui|^u(?= ?\d)"
EFFECT_NAMES = (*QALY_NAMES, r"^(e|effects?|effectiveness|outcome)$", r"effect|outcome|response|success|days|score")
VISIT_NAMES = (r"^(visit|time|month|week|day|year)s?$", r"visit|time|month|week")
HARMS = r"hospital|admission|death|pain|symptom|relapse|event"
BASELINE_NAMES = r"\b(age|sex|gender|baseline|base|bmi\w*)\b"


def visit_time(name: str) -> float | None:
    """
    >>> visit_time("eq5d_12m"), visit_time("qol baseline"), visit_time("total cost")
    (12.0, 0.0, None)
    """
    rest = re.sub(r"eq ?5d( ?[35]l)?|sf ?6d", "", words(name))
    found = re.findall(r"\d+", rest)
    return float(found[-1]) if found else 0.0 if re.search(r"\b(base\w*|bl)\b", rest) else None


def _series(columns: list[str], pattern: str) -> dict[str, float]:
    times = {
        name: time for name in columns if re.search(pattern, words(name)) and (time := visit_time(name)) is not None
    }
    return times if 2 <= len(times) == len(set(times.values())) else {}


def guess_data(table: Table) -> dict[str, Any]:
    profiles = profile_columns(table)
    numeric = [name for name, profile in profiles.items() if profile.numeric and not profile.identifier]
    data: dict[str, Any] = {
        "id": first_named(table.columns, [ID_NAME]),
        "treatment": first_named(
            (name for name, profile in profiles.items() if profile.distinct <= 10), TREATMENT_NAMES
        ),
        "time_unit": "months",
    }
    if data["treatment"]:
        data["control"] = guess_control(table, data["treatment"])
    utilities, costs, baseline = _series(numeric, UTILITY_NAME), _series(numeric, r"cost|^c(?= ?\d)"), []
    utility, visit = first_named(numeric, [UTILITY_NAME]), first_named(numeric, VISIT_NAMES)
    if utility and visit and data["id"] and table.text(data["id"]).duplicated().any():
        data |= {"visit": visit, "utility": utility}
        baseline = [utility]
    elif utilities:
        data["utilities"], baseline = utilities, [name for name, time in utilities.items() if time == 0]
    else:
        data["effect"] = first_named((name for name in numeric if "cost" not in words(name)), EFFECT_NAMES)
        data["higher_is_better"] = not re.search(HARMS, words(data["effect"] or ""))
    total = guess_cost(numeric) or first_named(numeric, ["^c$"])
    data |= {"costs": costs} if costs and "visit" not in data else {"cost": total}
    # Only what is plainly from before randomisation: adjusting for anything later would bias the result.
    taken = {*utilities, *costs, *(value for value in data.values() if isinstance(value, str))}
    data["covariates"] = baseline + [
        name
        for name in table.columns
        if name not in taken and re.search(BASELINE_NAMES, words(name)) and profiles[name].distinct > 1
    ]
    return {key: value for key, value in data.items() if value is not None}
