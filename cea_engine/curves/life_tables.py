"""Reads life tables as ONS, CDC, WHO and the mortality databases publish them."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.spec import Label, Section
from cea_engine.curves.age_tables import age_column, one_row_an_age, read_ages, read_sexes, sex_column, sex_named
from cea_engine.curves.mortality import Mortality
from cea_engine.data.labels import complete_labels, find_label, labels
from cea_engine.data.numbers import numbers
from cea_engine.data.roles import first_named, words
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table

RATE, PROBABILITY = r"\b(n ?)?mx\b|\brates?\b|hazard", r"\b(n ?)?qx\b|\bprob"
OVER_A_BAND = r"\bn ?qx\b|\bx n\b|\b5 ?qx\b|five year|5 year"
CERTAIN_DEATH_RATE, OLDEST = 50.0, 110
# A rich country's death rate at 70, and its growth with age. They only tell yearly probabilities from five-yearly.
TYPICAL_RATE, TYPICAL_GROWTH = 0.018, 0.095


class BySex(Section):
    male: Label
    female: Label


class LifeTable(FileSection):
    """Columns that are not named are found by their usual names. `sex` is a column, and `use_sex` a choice."""

    age: Label = "age"
    rate: Label | BySex | None = None
    probability: Label | BySex | None = None
    per: Literal["year", "band"] | None = None
    sex: Label | None = None
    male: Label | None = None
    use_sex: Literal["female", "male", "both"] | None = None
    year: Label | None = None


def _without_symbols(table: Table, age: str) -> Table:
    """CDC's tables have a second row of headings, with each column's symbol."""
    first = [table.text(name).iloc[0] for name in table.columns]
    if pd.notna(table.text(age).iloc[0]) or not any(re.fullmatch(r"n?[qm]x", str(cell).lower()) for cell in first):
        return table
    table.leave_out("a second row of headings", table.cells.index[:1])
    symbols = {str(cell).casefold(): name for cell, name in reversed(list(zip(first, table.columns, strict=True)))}
    return replace(table.keep(np.arange(len(table)) > 0), other_names=symbols | table.other_names)


def _chosen_year(table: Table, wanted: str | None, years: list[str]) -> str:
    if wanted in years or (wanted is None and len(years) == 1):
        table.note(f"The figures are those of {wanted or years[0]}.")
        return wanted or years[0]
    problem = f"has figures for {len(years)} years" if wanted is None else f"has no figures for {wanted}"
    raise InputError(
        f"{table.name} {problem}.",
        setting="life_table.year",
        choices={year: year for year in sorted(years, reverse=True)},
    )


def _one_year(table: Table, section: LifeTable) -> Table:
    """Years are a column, or the labels over repeated columns."""
    if column := first_named(table.columns, [r"^(year|period|calendar year)$"]):
        years = complete_labels(table, column, "year")
        wanted = section.year and (find_label(table, column, section.year, list(years.cat.categories)) or section.year)
        return table.keep((years == _chosen_year(table, wanted, list(years.cat.categories))).to_numpy())
    dated = {name: found[0] for name in table.columns if (found := re.search(r"\b(19|20)\d\d\b", name))}
    if len(set(dated.values())) < 2 or section.rate or section.probability:
        return table
    year = _chosen_year(table, section.year, list(set(dated.values())))
    return replace(table, cells=table.cells[[name for name in table.columns if dated.get(name, year) == year]], memo={})


def _one_indicator(table: Table, section: LifeTable) -> tuple[Table, str]:
    """WHO's tables stack every function of the life table, and name each in a column."""
    for name in table.columns:
        named = labels(table, name)
        order = (PROBABILITY, RATE) if section.probability else (RATE, PROBABILITY)
        if len(named.cat.categories) < 12 and (level := first_named(named.cat.categories, order)):
            table.note(f"The rows of {quoted(level)} were used.")
            return table.keep((named == level).to_numpy()), level
    return table, ""


def _death_columns(
    table: Table, section: LifeTable, about: str, spare: list[str]
) -> tuple[dict[str | None, str], bool]:
    """The columns by sex, or under None, and whether they are rates. `about` is any title that they share."""
    if given := section.rate or section.probability:
        if section.rate and section.probability:
            raise InputError("The life table has both a rate and a probability.", "Leave one out.")
        columns: dict[str | None, str] = dict(given) if isinstance(given, BySex) else {None: given}
        return {sex: table.find(name) for sex, name in columns.items()}, bool(section.rate)
    # Rates are exact for bands of age. For single years, either gives the same.
    for text_of in (words, lambda name: words(about) if sex_named(name) else ""):
        for pattern in (RATE, PROBABILITY):
            named = [name for name in spare if re.search(pattern, text_of(name))]
            if named and len({sex_named(name) for name in named}) == len(named):
                return {sex_named(name) if named[1:] else None: name for name in named}, pattern == RATE
    raise InputError(
        f"{table.name}: the column of deaths is not clear among {listing(map(quoted, table.columns))}.",
        ("Set either ", Setting("life_table.rate"), " or ", Setting("life_table.probability"), "."),
    )


def _is_per_band(
    table: Table, section: LifeTable, about: str, ages: Floats, deaths: Floats, warnings: list[str]
) -> bool:
    """Is each probability that of dying before the next row's age, or within one year?"""
    widths = np.diff(ages)
    if section.per or (widths <= 1).all():
        return section.per == "band"
    if re.search(OVER_A_BAND, words(about)):
        return True
    judged = (ages[:-1] >= 30) & (widths > 1) & (deaths[:-1] > 0) & (deaths[:-1] < 1)
    typical = TYPICAL_RATE * np.exp(TYPICAL_GROWTH * (ages[:-1] + widths / 2 - 70))
    as_bands = np.median(-np.log1p(-deaths[:-1][judged]) / (widths * typical)[judged]) if judged.any() else 0.0
    doubt = (
        f"{table.name} has a row every {np.median(widths):g} years, and its probabilities could be for the whole "
        "of that time"
    )
    if as_bands > 0.55:
        choices = {"band": "They are for the whole band of ages", "year": "They are for one year"}
        raise InputError(f"{doubt}.", setting="life_table.per", choices=choices)
    if as_bands > 0.3:
        warnings.append(f"{doubt}. They were read as yearly; say which (per).")
    return False


def _carried_on(table: Table, ages: Floats, rates: Floats, warnings: list[str]) -> tuple[Floats, Floats]:
    """Everyone dies in the open last band, so its probability says nothing. The rates before it go on rising."""
    middles = (ages[1:] + ages[:-1]) / 2
    if len(ages) < 3 or not 0 < rates[-3] < rates[-2]:
        raise InputError(f"{table.name} gives no death rate from age {ages[-1]:g} on.", "Use the table's rates (mx).")
    growth, later = (
        np.log(rates[-2] / rates[-3]) / (middles[-1] - middles[-2]),
        np.arange(ages[-1], max(OLDEST, ages[-1] + 1)),
    )
    warnings.append(
        f"The life table gives no death rate from age {ages[-1]:g} on, so the rate was taken to go on rising by "
        f"{np.expm1(growth):.0%} a year. Its column of rates (mx) would need no such assumption."
    )
    return np.append(ages[:-1], later), np.append(rates[:-1], rates[-2] * np.exp(growth * (later + 0.5 - middles[-1])))


def _rates(table: Table, section: LifeTable, column: str, is_rate: bool, about: str, warnings: list[str]) -> Mortality:
    age, noun = age_column(table, section.age), "rate" if is_rate else "probability"
    (ages, open_ended), values = read_ages(table, age), numbers(table, column, missing_remedy=None)
    one_row_an_age(table, age, ages)
    oldest = ages[~np.isnan(values)].max(initial=-1)
    if (blank := np.isnan(values) & ((ages < oldest) | (oldest < 0))).any():
        raise table.fault(column, blank, "the value is missing", "Fill it in or remove the row.")
    if (wrong := (values < 0) | (values > (CERTAIN_DEATH_RATE if is_rate else 1))).any():
        raise table.fault(column, wrong, f"not an annual {noun} of death", "Give it per person, not per 1,000.")
    order = np.argsort(ages)[: int((ages <= oldest).sum())]
    ages, values, is_open = ages[order], values[order], open_ended[order[-1]]
    widths = np.diff(ages, append=2 * ages[-1] - ages[-2] if len(ages) > 1 else ages[-1] + 1)
    per_band = not is_rate and _is_per_band(table, section, f"{column} {about}", ages, values, warnings)
    table.note(
        f"{quoted(column)} was read as the "
        f"{'probability of death over each band of ages' if per_band else f'annual {noun} of death'}; the last age's "
        "holds from then on."
    )
    if not is_rate:
        is_open |= values[-1] == 1
        rates = -np.log(np.maximum(1 - values, np.exp(-CERTAIN_DEATH_RATE))) / (widths if per_band else 1)
        ages, values = _carried_on(table, ages, rates, warnings) if per_band and values[-1] == 1 else (ages, rates)
    return Mortality(ages, values[:, None], None if is_open else float(ages[-1] + widths[-1]))


def read_life_table(table: Table, section: LifeTable, sexes_known: bool, warnings: list[str]) -> Mortality:
    """By sex if the table is, and the model knows its people's sexes."""
    table = _one_year(_without_symbols(table, age_column(table, section.age)), section)
    table, indicator = _one_indicator(table, section)
    sexes, about = table.find(section.sex) if section.sex else sex_column(table), indicator or table.title
    spare = [name for name in table.columns if name not in (age_column(table, section.age), sexes)]
    columns, is_rate = _death_columns(table, section, about, spare)
    parts = {sex: (table, column) for sex, column in columns.items()}
    if sexes and None in columns:
        rows = np.array(read_sexes(table, sexes, section.male))
        parts = {sex: (table.keep(rows == sex), columns[None]) for sex in dict.fromkeys(rows.tolist())}
    if (len(parts) == 1 and section.use_sex in (None, *parts)) or None in parts:
        wanted = list(parts)[:1]
    elif section.use_sex is None and sexes_known and {"female", "male"} <= parts.keys():
        wanted = ["female", "male"]
    elif (section.use_sex or "both") in parts:
        wanted = [section.use_sex or "both"]
    else:
        raise InputError(
            f"{table.name} is by sex, and the model does not say whom it is about.",
            ("For a mix, set ", Setting("model.male"), "."),
            setting="life_table.use_sex",
            choices={str(sex): f"Use the figures for {'both sexes' if sex == 'both' else f'{sex}s'}" for sex in parts},
        )
    first, *other = (_rates(parts[sex][0], section, parts[sex][1], is_rate, about, warnings) for sex in wanted)
    if not other:
        if wanted[0]:
            table.note(f"The figures for {'both sexes' if wanted[0] == 'both' else f'{wanted[0]}s'} were used.")
        return first
    table.note("Men and women each have their own death rates.")
    ages = np.union1d(first.ages, other[0].ages)
    ages = ages[ages >= max(first.ages[0], other[0].ages[0])]
    ends = min((each.ends for each in (first, *other) if each.ends), default=None)
    return Mortality(ages, np.column_stack([first(ages), other[0](ages)]), ends)
