"""A first guess at the columns of a file of times to events."""

import re

import numpy as np

from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.curves.spec import ON_TREATMENT, OVERALL, PROGRESSION_FREE
from cea_engine.data.amounts import sampled
from cea_engine.data.guesses import Guess, question_arms
from cea_engine.data.roles import TREATMENT_NAMES, first_named, guess_control, guess_id, profile_columns, words
from cea_engine.data.table import Table

NAMES = {
    PROGRESSION_FREE: r"pfs|\b[rde]fs\b|progression free|prog",
    ON_TREATMENT: r"\b(tot|ttd|ttot)\b|on treatment|discontinu",
    OVERALL: r"\bos\b|\bos(?=time|event|stat|cens)|overall|death|died|dead|surv",
}
TIME, EVENT = (r"year|yrs", r"time|month|day|week|^t$"), (r"event|status|cens|cnsr|died|dead|^d$",)


def guess_times(table: Table) -> Guess:
    guess, profiles = Guess(table), profile_columns(table)
    if column := guess_id(profiles):
        guess.give("id", column, "It is named as an id.")
    few = (
        name
        for name in guess.free()
        if profiles[name].distinct <= 10 and not re.search(NAMES[ON_TREATMENT], words(name))
    )
    if column := first_named(few, TREATMENT_NAMES):
        guess.give("treatment", column, "It is named as a treatment, and has few values.")
        guess.data["control"] = guess_control(table, column)
        question_arms(guess)
    for endpoint, pattern in NAMES.items():
        own = [name for name in guess.free() if re.search(pattern, words(name))]
        pool = [*own, *(guess.free() if endpoint == OVERALL else [])]
        times = [name for name in pool if profiles[name].numeric and profiles[name].distinct > 4]
        events = [name for name in pool if profiles[name].distinct <= 2]
        time = first_named((name for name in times if name in own), (*TIME, "")) or first_named(times, TIME)
        event = first_named((name for name in events if name in own), (*EVENT, "")) or first_named(events, EVENT)
        if time and event:
            guess.data[endpoint] = {"time": time, "event": event}
            doubt = (
                ""
                if time in own or not guess.data.keys() - {OVERALL} & NAMES.keys()
                else "It was taken for the time to death. Is it?"
            )
            guess.explain(time, "It is named as this endpoint's time.", doubt)
            guess.explain(event, "It has two values, and is named as this endpoint's event.")
    if time := guess.data.get(OVERALL, {}).get("time"):
        longest = np.nanmax(sampled(table, time), initial=0)
        unit = next((unit for unit in YEARS_PER_UNIT if unit[:-1] in words(time)), None)
        guess.data["time_unit"] = unit or ("years" if longest <= 20 else "months" if longest <= 240 else "days")
        guess.doubt(
            time,
            f"It runs up to {longest:,.4g}, and was read as {guess.data['time_unit']}. Check the time unit."
            * (not unit),
        )
    return guess
