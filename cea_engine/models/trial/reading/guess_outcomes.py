"""Guesses which columns of a trial with a row a patient hold its costs and its effect, and when each was measured."""

import re
from collections import defaultdict

import numpy as np

from cea_engine.core.errors import listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.amounts import could_be_utilities, is_money, is_utility, sampled
from cea_engine.data.guesses import Guess, total_among
from cea_engine.data.roles import QALY_NAMES, first_named, words
from cea_engine.data.visit_names import baseline_twin, timed
from cea_engine.models.trial.spec import MOST_VISITS

PLAIN_EFFECT_NAMES = (*QALY_NAMES, r"^(e|effects?|effectiveness)$")
LOOSE_EFFECT_NAMES = (r"effect|outcome|response|success|days|score",)
HARMS = r"hospital|admission|death|pain|symptom|relapse|event|daly"


def _unit_of(columns: list[str]) -> str | None:
    units = {timed(name).unit for name in columns if timed(name).time} - {None}
    return units.pop() if len(units) == 1 else "months" if units else None


def _time(name: str, unit: str | None) -> float:
    own = timed(name)
    scale = YEARS_PER_UNIT[own.unit] / YEARS_PER_UNIT[unit] if own.unit and unit else 1
    return round((own.time or 0.0) * scale, 4)


def _bare_twin(series: list[str], columns: list[str]) -> str | None:
    """The column with a series' name and no time, such as "C" beside "Cm1", if the series has no baseline."""
    stem = timed(series[0]).stem
    stems = {stem, re.sub(r"^(.)[mtv]$", r"\1", stem)}
    if any(timed(name).time == 0 for name in series):
        return None
    return next((name for name in columns if timed(name).time is None and timed(name).stem in stems), None)


def _series(columns: list[str]) -> list[list[str]]:
    """The columns that share a name and differ in time, longest series first."""
    by_stem = defaultdict(list)
    for name in columns:
        if timed(name).time is not None:
            by_stem[timed(name).stem].append(name)
    distinct = (own for own in by_stem.values() if len(own) == len({_time(name, "months") for name in own}))
    return sorted((own for own in distinct if 1 < len(own) <= MOST_VISITS), key=len, reverse=True)


def _guess_utilities(guess: Guess, numeric: list[str]) -> list[str]:
    table = guess.table
    named = [
        name
        for name in numeric
        if is_utility(table, name) or (re.fullmatch(r"e[mtv]?", timed(name).stem) and could_be_utilities(table, name))
    ]
    if not (every := _series(named)):
        return []
    visits, *rivals = every
    for name in visits:
        guess.explain(name, "Its name has a time, and its values could be utilities.")
    if bare := _bare_twin(visits, named):
        guess.explain(
            bare,
            f"It has no time, and the others begin at {quoted(visits[0])}.",
            "It was taken for the utility at baseline. Is it?",
        )
        visits = [bare, *visits]
    elif all(timed(name).time for name in visits):
        baselines = [
            name
            for name in numeric
            if timed(name).time == 0 and re.search("qaly|util|qol", words(name)) and could_be_utilities(table, name)
        ]
        for name in baselines[:1]:
            guess.explain(
                name,
                "It is named as a baseline, and its values could be utilities.",
                "It was taken for the first of the utilities. Is it?",
            )
        if not baselines:
            guess.doubt(visits[0], "No utility was found at time 0, so QALYs are counted only from this visit on.")
        visits = [*baselines[:1], *visits]
    for own in rivals:
        guess.doubt(own[0], f"{listing(map(quoted, own))} look like utilities too, and were not used.")
    return visits


def _guess_effect(guess: Guess, numeric: list[str]) -> None:
    later = [name for name in numeric if timed(name).time != 0 and not is_money(guess.table, name)]
    later.sort(key=lambda name: -_time(name, "months") if timed(name).time else -np.inf)
    twinned = [name for name in later if baseline_twin(name, numeric)]
    plain = first_named(later, PLAIN_EFFECT_NAMES)
    if not (effect := plain or first_named(later, LOOSE_EFFECT_NAMES) or next(iter(twinned), None)):
        return
    higher = guess.data["higher_is_better"] = not re.search(HARMS, words(effect))
    doubt = (
        ""
        if plain
        else f"It was taken for the effect, and {'more' if higher else 'less'} of it for better. Is that so?"
    )
    if sisters := [name for name in later if name != effect and timed(name).stem == timed(effect).stem]:
        doubt += f" It was used alone, so it must already include {listing(map(quoted, sisters))} if they count."
    guess.give(
        "effect",
        effect,
        "It is named as an effect." if effect not in twinned or plain else "It has a twin at baseline.",
        doubt.strip(),
    )
    if words(effect) == "e" and any(is_utility(guess.table, name) for name in numeric):
        guess.data["effect_unit"] = "QALY"


def _guess_costs(guess: Guess, numeric: list[str]) -> list[str]:
    """Every column of money is counted once, but for those from before randomisation."""
    money = [name for name in numeric if is_money(guess.table, name)]
    total, parts = total_among(guess, money)
    rest = [name for name in money if name != total and name not in parts]
    bare = [twin for series in _series(rest) if (twin := _bare_twin(series, rest))]
    for name in (name for name in rest if timed(name).time == 0 or name in bare):
        why = "It has no time, and is not the sum of the later costs." if name in bare else "It is a cost at time 0."
        doubt = "It was taken for a cost from before randomisation: adjusted for, and not counted. Is that right?"
        guess.explain(name, why, doubt)
        guess.data.setdefault("covariates", []).append(name)
    rest = [name for name in rest if name not in guess.why]
    if total and parts:
        guess.explain(total, f"It is the sum of {listing(map(quoted, parts), limit=3)}.")
        for name in rest:
            guess.explain(
                name, "It is named as a cost.", f"It is not in {quoted(total)}, so it was added. Should it be?"
            )
    elif total:
        guess.explain(total, "It is named as the total cost.")
        for name in rest:
            guess.explain(
                name,
                f"{quoted(total)} is named as the total.",
                f"The columns do not add up to {quoted(total)}, so this may not be in it. It was left out.",
            )
        rest = []
    else:
        for name in rest:
            untimed = len(rest) > 1 and timed(name).time is None
            guess.explain(name, "It is named as a cost.", "It was added to the other costs. Should it be?" * untimed)
    for series in _series(rest):
        values = np.array(
            [sampled(guess.table, name) for name in sorted(series, key=lambda name: _time(name, "months"))]
        )
        steps = np.diff(values[:, ~np.isnan(values).any(axis=0)], axis=0)
        if steps.size > 20 and (steps >= 0).all():
            guess.doubt(
                series[-1],
                "These costs never fall from one visit to the next. If they are running totals, count only the last.",
            )
    return [*filter(None, [total]), *rest]


def _unit_from_qalys(guess: Guess, visits: dict[str, float]) -> str | None:
    """The unit in which the area under the utilities matches the file's own QALYs, if it has any."""
    if not (qalys := first_named((name for name in guess.free() if timed(name).time != 0), QALY_NAMES)):
        return None
    order = sorted(visits, key=visits.__getitem__)
    area = np.trapezoid([sampled(guess.table, name) for name in order], sorted(visits.values()), axis=0)
    ratios = sampled(guess.table, qalys) / np.where(area > 0, area, np.nan)
    typical = np.median(ratios[~np.isnan(ratios)]) if not np.isnan(ratios).all() else 0
    return next((unit for unit, years in YEARS_PER_UNIT.items() if abs(typical / years - 1) < 0.1), None)


def _question_qalys(guess: Guess, years: float) -> None:
    if qalys := first_named((name for name in guess.table.columns if timed(name).time != 0), QALY_NAMES):
        most = np.nanmax(sampled(guess.table, qalys), initial=0)
        if most > 1.05 * years or 0 < most < 0.3 * years:
            guess.doubt(
                qalys, f"Its greatest value is {most:.3g}, which is implausible for QALYs over {years:.3g} years."
            )


def guess_outcomes(guess: Guess, numeric: list[str]) -> None:
    utilities = _guess_utilities(guess, numeric)
    if not utilities:
        _guess_effect(guess, numeric)
    costs, data = _guess_costs(guess, numeric), guess.data
    scheduled = utilities + (costs if len(costs) > 1 else [])
    unit = _unit_of(scheduled)
    if utilities:
        data["utilities"] = {name: _time(name, unit) for name in utilities}
        data["covariates"] = [name for name in utilities if not data["utilities"][name]] + data.get("covariates", [])
    if len(costs) > 1:
        data["costs"] = {name: _time(name, unit) for name in costs}
        if 0 in data["costs"].values() and any(data["costs"].values()):
            data["baseline_cost"] = "include"  # those at time 0 have no time in their names
    elif costs:
        data["cost"] = costs[0]
    if utilities and not unit and not (unit := _unit_from_qalys(guess, data["utilities"])):
        times = listing((f"{time:g}" for time in sorted(data["utilities"].values())), limit=8)
        guess.doubt(
            utilities[-1],
            f"The names give no unit of time, so the visits were put at {times} months. Check the unit and each time.",
        )
    data["time_unit"] = unit or "months"
    stated = [name for name in numeric if timed(name).unit and (name in scheduled or is_money(guess.table, name))]
    if last := max((_time(name, "years") for name in stated), default=0):
        _question_qalys(guess, last)
