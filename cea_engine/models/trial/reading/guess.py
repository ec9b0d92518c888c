"""A first guess at the analysis for an uploaded trial. The user sees every guess and can change it."""

import re

import numpy as np
import pandas as pd

from cea_engine.core.errors import listing, quoted
from cea_engine.core.spec import YEARS_PER_UNIT
from cea_engine.data.amounts import could_be_utilities, is_money, is_utility, sampled, unused_amounts
from cea_engine.data.guesses import Guess, question_arms, question_baseline, total_among
from cea_engine.data.labels import labels
from cea_engine.data.roles import ID_NAME, TREATMENT_NAMES, first_named, guess_control, profile_columns, words
from cea_engine.data.table import Table
from cea_engine.data.visit_names import baseline_twin, timed
from cea_engine.models.trial.reading.guess_outcomes import guess_outcomes
from cea_engine.models.trial.reading.suspects import cluster_columns, death_columns, imputation_column
from cea_engine.models.trial.spec import MOST_VISITS

VISIT_NAMES = (r"^(visit|time|month|week|day|year)s?$", r"visit|time|month|week|wave")
ALWAYS_BASELINE = r"(patient )?(age|sex|gender|bmi)( (years|yrs|group|band|cat|category|at (entry|randomi[sz]ation)))?"


def _guess_design(guess: Guess) -> None:
    table, profiles = guess.table, profile_columns(guess.table)
    if column := imputation_column(table, table.columns):
        guess.give("imputation", column, "It numbers equal copies of the data.")
    if column := first_named(guess.free(), [r"^(patient |subject )?id$", ID_NAME]):
        guess.give("id", column, "It is named as an id.")
    few = [name for name in guess.free() if 1 < profiles[name].distinct <= 10]
    if column := first_named(few, TREATMENT_NAMES):
        rivals = [name for name in few if name != column and first_named([name], TREATMENT_NAMES[:2])]
        doubt = f"{listing(map(quoted, rivals))} could be the treatment too. Is this the one that was randomised?"
        guess.give(
            "treatment",
            column,
            f"It is named as a treatment, and has {profiles[column].distinct} values.",
            doubt * bool(rivals),
        )
        guess.data["control"] = guess_control(table, column)
        question_arms(guess)


def _has_a_row_a_visit(guess: Guess) -> bool:
    keys = [guess.table.text(name) for key in ("id", "imputation") if (name := guess.data.get(key))]
    return "id" in guess.data and bool(pd.concat(keys, axis=1).duplicated().any())


def _guess_rows_of_visits(guess: Guess, numeric: list[str]) -> bool:
    table, profiles = guess.table, profile_columns(guess.table)
    utility = next((name for name in numeric if is_utility(table, name)), None) or next(
        (name for name in numeric if words(name) == "e" and could_be_utilities(table, name)), None
    )
    visit = first_named((name for name in guess.free() if 1 < profiles[name].distinct <= MOST_VISITS), VISIT_NAMES)
    if not utility or not visit:
        return False
    unit = next((unit for unit in YEARS_PER_UNIT if unit[:-1] in words(visit)), None)
    levels = list(labels(table, visit).cat.categories)
    if not profiles[visit].numeric:
        known = {level: timed(f"at visit {level}") for level in levels}
        unit = unit or next((own.unit for own in known.values() if own.unit), None)
        guess.data["visit_times"] = {
            level: round(own.time * YEARS_PER_UNIT[own.unit or unit or "months"] / YEARS_PER_UNIT[unit or "months"], 4)
            for level, own in known.items()
            if own.time is not None
        }
    sure = unit and profiles[visit].numeric
    doubt = f"Its values are {listing(levels)}. Check the time of each visit, and their unit."
    guess.give("visit", visit, "Ids repeat, and it is named as a time.", "" if sure else doubt)
    guess.give("utility", utility, "Its values could be utilities. The first visit's is adjusted for.")
    guess.data |= {"time_unit": unit or "months", "covariates": [utility]}
    money = [name for name in numeric if is_money(table, name)]
    total, parts = total_among(guess, money)
    if cost := total or (money[0] if len(money) == 1 else None):
        guess.give(
            "cost",
            cost,
            f"It is the sum of {listing(map(quoted, parts), limit=3)}." if parts else "It is named as a cost.",
        )
    return True


def _guess_covariates(guess: Guess) -> None:
    """Only what is plainly from before randomisation: adjusting for anything later would bias the result."""
    table, covariates = guess.table, guess.data.setdefault("covariates", [])
    effect = guess.data.get("effect")
    for name in guess.free():
        own = timed(name)
        twin = baseline_twin(name, table.columns)
        if twin or (own.time and own.unit):
            guess.explain(
                name, f"It is an outcome: {quoted(twin)} is its baseline." if twin else "It is from after baseline."
            )
        elif profile_columns(table)[name].distinct < 2:
            guess.explain(name, "It is the same for everyone.")
        elif own.time == 0 and (
            is_utility(table, name) or "qaly" in own.stem or (effect and timed(effect).stem == own.stem)
        ):
            guess.explain(name, "It is health at baseline.")
            covariates.append(name)
        elif (not own.time and re.fullmatch(ALWAYS_BASELINE, own.stem)) or re.search(r"\bbase(line)?\b", words(name)):
            guess.explain(name, "By its name it was known at baseline.")
            covariates.append(name)
        elif own.time == 0:
            guess.explain(name, "It is the baseline of a measure that is not analysed. It could be adjusted for.")


def _guess_clusters_and_deaths(guess: Guess) -> None:
    table = guess.table
    if imputation := guess.data.get("imputation"):
        copy = labels(table, imputation)
        table = table.keep((copy == copy.iloc[-1]).to_numpy())
    for rank, name in enumerate(cluster_columns(table, guess.free(), guess.data.get("treatment"))):
        why = f"It puts the patients in {profile_columns(table)[name].distinct} groups."
        if rank:
            guess.explain(name, why, "It could name the clusters too, and was not used.")
        else:
            guess.give(
                "cluster",
                name,
                why,
                "It was taken for the cluster or centre that patients were randomised or treated in. Is it?",
            )
    for name in death_columns(table, guess.free()):
        times = sampled(table, name)
        if "death_time" not in guess.data and np.isnan(times).any() and len(np.unique(times[times > 0])) > 1:
            guess.give(
                "death_time",
                name,
                "It is named as a death, and is blank for some.",
                "It was taken for the time of death, in the visits' unit. Is it?",
            )
    for name in death_columns(table, guess.free()):
        doubt = "Without a time of death, any blanks after one are imputed as if the patient lived."
        guess.explain(name, "It is named as a death, but gives no times.", doubt * ("death_time" not in guess.data))


def guess_trial(table: Table) -> Guess:
    guess, profiles = Guess(table), profile_columns(table)
    _guess_design(guess)
    numeric = [name for name in guess.free() if profiles[name].numeric and not profiles[name].identifier]
    by_visit = _has_a_row_a_visit(guess) and _guess_rows_of_visits(guess, numeric)
    if not by_visit:
        guess_outcomes(guess, numeric)
    _guess_covariates(guess)
    _guess_clusters_and_deaths(guess)
    for name in [] if by_visit or "imputation" in guess.data else guess.data["covariates"]:
        question_baseline(guess, name)
    used = [*filter(None, [guess.data.get("cost"), guess.data.get("effect")]), *guess.data.get("costs", {})]
    for name in unused_amounts(table, guess.free(), used):
        guess.explain(name, "It looks like a cost or a utility, but other columns give those.")
    return guess
