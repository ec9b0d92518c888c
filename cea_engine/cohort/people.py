"""Whom a model is about: its cohorts, and the general population's mortality and health."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from cea_engine.cohort.spec import Norms, Population, TimedAnalysis
from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Remedy, Setting, listing, quoted
from cea_engine.curves.age_tables import age_column, one_row_an_age, read_ages, read_sexes, sex_column
from cea_engine.curves.life_tables import read_life_table
from cea_engine.curves.mortality import Mortality
from cea_engine.data.covariates import MOST_LEVELS, is_numeric
from cea_engine.data.labels import complete_labels
from cea_engine.data.numbers import numbers
from cea_engine.data.source import Source
from cea_engine.data.table import Table, tidy
from cea_engine.formulas.expressions import indicator_name, parse
from cea_engine.formulas.parameters import RESERVED, Vocabulary

START_AGE, MALE, FEMALE = "start_age", "male", "female"


@dataclass(frozen=True)
class Cohorts:
    """`columns` are the names that formulas may use, and `described` the population's columns as text, by cohort."""

    ages: Floats
    weights: Floats  # summing to 1
    columns: dict[str, Floats] = field(default_factory=dict)
    described: dict[str, list[str]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [
            ", ".join([f"Age {age:g}", *(own[at] for own in self.described.values())])
            for at, age in enumerate(self.ages)
        ]

    @property
    def male(self) -> Floats | None:
        return self.columns.get(MALE)

    def only(self, cohort: int | None) -> "Cohorts":
        if cohort is None:
            return self
        columns = {name: values[[cohort]] for name, values in self.columns.items()}
        return Cohorts(
            self.ages[[cohort]], np.ones(1), columns, {name: [own[cohort]] for name, own in self.described.items()}
        )

    def description(self) -> str:
        ages = f"aged {self.ages.min():g} to {self.ages.max():g}" if np.ptp(self.ages) else f"aged {self.ages[0]:g}"
        men = "" if self.male is None else f", {self.weights @ self.male:.0%} of them men,"
        if len(self.ages) > 1:
            return f"A population of {len(self.ages)} cohorts {ages}{men}"
        return f"A cohort {ages}{men}" if self.ages[0] else "A cohort"


@dataclass(frozen=True)
class UtilityNorms:
    """Each holds from its age to the next. With no ages it is Ara and Brazier's formula (2010)."""

    ages: Floats
    values: Floats  # age × (everyone,) or age × (female, male)

    def __call__(self, age: Floats, male: Floats | float) -> Floats:
        if not self.ages.size:
            return np.maximum(0.9508566 + 0.0212126 * male - 0.0002587 * age - 0.0000332 * age**2, 0)
        rows = self.values[(np.searchsorted(self.ages, np.add(age, 1e-9), side="right") - 1).clip(0)]
        return (1 - male) * rows[..., 0] + male * rows[..., -1]


@dataclass(frozen=True)
class People:
    cohorts: Cohorts
    mortality: Mortality | None = None
    norms: UtilityNorms | None = None

    def only(self, cohort: int | None) -> "People":
        return replace(self, cohorts=self.cohorts.only(cohort))

    @property
    def men(self) -> Floats:
        """By cohort. Where sexes are unknown no table is by sex, and Ara and Brazier's formula is taken at a half."""
        return np.full(len(self.cohorts.ages), 0.5) if self.cohorts.male is None else self.cohorts.male

    def ageing(self, years: Floats) -> Floats:
        """time × cohort: norm(age now) / norm(age at entry)."""
        if self.norms is None:
            return np.ones((len(years), 1))
        return self.norms(self.cohorts.ages + years[:, None], self.men) / self.norms(self.cohorts.ages, self.men)


def _by_sex(cohorts: Cohorts, share: float) -> Cohorts:
    """Each cohort split into its women and its men."""
    sexes = [sex for sex, part in ((0.0, 1 - share), (1.0, share)) if part]
    each, male = np.repeat(np.arange(len(cohorts.ages)), len(sexes)), np.tile(sexes, len(cohorts.ages))
    return Cohorts(
        cohorts.ages[each],
        cohorts.weights[each] * np.where(male, share, 1 - share),
        {name: values[each] for name, values in cohorts.columns.items()} | {MALE: male, FEMALE: 1 - male},
        {name: [own[at] for at in each] for name, own in cohorts.described.items()}
        | {"sex": ["men" if sex else "women" for sex in male]},
    )


def _formula_names(table: Table, column: str) -> dict[str, Floats]:
    name = "_".join(column.split())
    if is_numeric(table, column):
        return {name: numbers(table, column)}
    values = complete_labels(table, column, "value")
    return {
        indicator_name(name, level): (values == level).to_numpy(float) for level in values.cat.categories[:MOST_LEVELS]
    }


@dataclass(frozen=True)
class Rows:
    """A population file. `sources` gives, for each column, the names that it supplies to formulas."""

    cohorts: Cohorts
    sources: dict[str, list[str]]


def read_population(table: Table, section: Population, needs_sex: bool) -> Rows:
    age, weight = table.find(section.age), table.find(section.weight)
    ages, weights = numbers(table, age), numbers(table, weight)
    if (wrong := (ages < 0) | (ages > 150)).any():
        raise table.fault(age, wrong, "not an age in years", "Correct or remove the row.")
    if (wrong := weights < 0).any() or not weights.any():
        remedy = "Give each age its share or count."
        raise table.fault(weight, wrong | (not weights.any()), "a weight is negative, or all are zero", remedy)
    if abs(weights.sum() - 1) > 1e-6:
        table.note(f"The weights sum to {weights.sum():,.6g}, and were taken as shares of that.")
    sex, supplied = table.find(section.sex) if section.sex else sex_column(table), dict[str, dict[str, Floats]]()
    for column in (name for name in table.columns if name not in (age, weight, *map(table.find, section.unused))):
        supplied[column] = {}
        with suppress(InputError):  # a column that no formula can use is warned of as unused
            supplied[column] = _formula_names(table, column)
    if sex in supplied:
        with nullcontext() if needs_sex else suppress(InputError):
            sexes = np.array(read_sexes(table, str(sex), section.male))
            if (mixed := sexes == "both").any():
                raise table.fault(str(sex), mixed, "this row is of both sexes", "Remove the totals.")
            supplied[str(sex)] |= {MALE: (sexes == "male") * 1.0, FEMALE: (sexes == "female") * 1.0}
    columns = {name: values for own in supplied.values() for name, values in own.items() if name not in RESERVED}
    described = {
        column: [text if not is_number else f"{column} {text}" for text in table.text(column).fillna("").map(tidy)]
        for column in supplied
        for is_number in [is_numeric(table, column)]
    }
    return Rows(
        Cohorts(ages, weights / weights.sum(), columns, described),
        {column: list(own) for column, own in supplied.items()},
    )


def merged(rows: Rows, used: frozenset[str], file: str, warnings: list[str]) -> Cohorts:
    """Rows are one cohort unless they differ in age or in something that the model uses."""
    whole, heeded = rows.cohorts, [column for column, names in rows.sources.items() if used & set(names)]
    if ignored := [column for column in rows.sources if column not in heeded]:
        warnings.append(
            f"{file}: nothing in the model uses {listing(map(quoted, ignored))}, so rows that differ only in that are "
            "treated alike. Use it in a formula, give a life table by sex, or mark it as unused."
        )
    names = [name for column in heeded for name in rows.sources[column] if name in whole.columns]
    kept = np.flatnonzero(whole.weights > 0)
    keys = np.column_stack([whole.ages, *(whole.columns[name] for name in names)])[kept]
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if len(first) > limits.COHORTS:
        raise InputError(
            f"{file} has {len(first):,} different cohorts; the limit is {limits.COHORTS}.",
            "Round the ages, and any other numbers.",
        )
    first = kept[first]
    return Cohorts(
        whole.ages[first],
        np.bincount(which.ravel(), whole.weights[kept]).astype(float),
        {name: whole.columns[name][first] for name in names},
        {column: [whole.described[column][at] for at in first] for column in heeded},
    )


def read_norms(table: Table, section: Norms, sexes_known: bool) -> UtilityNorms:
    age, sexes = age_column(table, section.age), table.find(section.sex) if section.sex else sex_column(table)
    spare = [name for name in table.columns if name not in (age, sexes) and is_numeric(table, name)]
    if not section.value and len(spare) != 1:
        raise InputError(
            f"{table.name}: the column of utilities is not clear.",
            setting="norms.value",
            choices={name: name for name in spare},
        )
    column, by_row = (
        section.value or spare[0],
        np.array(read_sexes(table, sexes, section.male) if sexes else ["both"] * len(table)),
    )
    wanted = (
        ["female", "male"]
        if {"female", "male"} <= set(by_row) and sexes_known
        else ["both"]
        if "both" in by_row
        else list(set(by_row))
    )
    if len(wanted) > 1 and not sexes_known:
        raise InputError(
            f"{table.name} is by sex, and the model does not say whom it is about.",
            ("Set ", Setting("model.male"), "."),
        )
    curves = []
    for part in (table.keep(by_row == sex) for sex in wanted):
        ages, values = read_ages(part, age)[0], numbers(part, column)
        one_row_an_age(part, age, ages)
        if (wrong := (values <= 0) | (values > 1)).any():
            raise part.fault(column, wrong, "not a population's mean utility", "Give it between 0 and 1.")
        curves.append(UtilityNorms(np.sort(ages), values[np.argsort(ages), None]))
    ages = np.unique(np.concatenate([curve.ages for curve in curves]))
    return UtilityNorms(ages, np.column_stack([curve(ages, 0.0) for curve in curves]))


def names_written(analysis: TimedAnalysis) -> frozenset[str]:
    """Every name in any formula, but for those that are parameters."""

    def within(value: object) -> Iterator[str]:
        if isinstance(value, dict):
            for each in value.values():
                yield from within(each)
        elif isinstance(value, str):
            with suppress(InputError):  # it is reported with its place when the model is built
                yield from parse(value).names

    cells = analysis.model_dump(
        include={"parameters", "strategies", "transitions", "costs", "utilities", "one_off", "nodes"}
    )
    return frozenset([*within(cells), *within(getattr(analysis.model, "start", {}))]) - set(analysis.parameters)


def read_people(analysis: TimedAnalysis, source: Source, warnings: list[str], *, mixed: bool = False) -> People:
    """With `mixed`, a share of men stays one cohort."""
    model, rows, used = analysis.model, None, names_written(analysis)
    if analysis.population:
        if model.age is not None:
            raise InputError(
                "Both a starting age and a population are given.", ("Leave out ", Setting("model.age"), ".")
            )
        table = source.table(analysis.population, "population")
        rows = read_population(table, analysis.population, bool(used & {MALE, FEMALE} or analysis.life_table))
    has_sexes = rows is not None and MALE in rows.cohorts.columns
    if has_sexes and model.male is not None:
        raise InputError(
            "The population gives its sexes, and so does the share of men.", ("Leave out ", Setting("model.male"), ".")
        )
    known, mortality, norms = has_sexes or model.male is not None, None, None
    if analysis.life_table:
        mortality = read_life_table(
            source.table(analysis.life_table, "life_table"), analysis.life_table, known, warnings
        )
    if model.utility_norms == "table":
        if not analysis.norms:
            raise InputError(
                "Utilities are to follow a table of norms, and none is given.", "Upload one, or add a [norms] section."
            )
        norms = read_norms(source.table(analysis.norms, "norms"), analysis.norms, known)
    elif model.utility_norms:
        norms = UtilityNorms(np.zeros(0), np.zeros((0, 1)))
        warnings += ["The share of men is not given, so the utility norms take it as a half."] * (not known)
    if norms and model.age is None and rows is None:
        raise InputError("Utilities fall with age, but no starting age is given.", ("Set ", Setting("model.age"), "."))
    by_sex = (mortality and mortality.by_sex) or (norms and norms.values.shape != (len(norms.ages) or -1, 1))
    used |= {MALE} if by_sex else set()
    cohorts = merged(rows, used, table.name, warnings) if rows else Cohorts(np.array([model.age or 0.0]), np.ones(1))
    if model.male is not None:
        share = np.full(len(cohorts.ages), model.male)
        cohorts = (
            replace(cohorts, columns=cohorts.columns | {MALE: share, FEMALE: 1 - share})
            if mixed
            else _by_sex(cohorts, model.male)
        )
    return People(cohorts, mortality, norms)


def vocabulary(
    analysis: TimedAnalysis, people: People, *, tunnels: bool, functions: frozenset[str] = frozenset()
) -> Vocabulary:
    has_ages = analysis.model.age is not None or analysis.population is not None
    no_age: Remedy = "Set ", Setting("model.age"), ", or add a population."
    no_sex: Remedy = "Set ", Setting("model.male"), ", or give the population a column of sexes."
    names = {
        "cycle",
        "cycle_years",
        *people.cohorts.columns,
        *["age", START_AGE] * has_ages,
        *["time_in_state"] * tunnels,
    }
    lacking = {
        **dict.fromkeys(("age", START_AGE), ("age is used, but no starting age is given.", no_age)),
        **dict.fromkeys((MALE, FEMALE), ("sex is used, but the model does not say who is male.", no_sex)),
        "sex": ("sex is not a number.", 'Write male, female, or sex == "Female".'),
        "mortality": ("mortality() needs a life table.", "Upload one, or add a [life_table] section."),
        "trial_risk": ("trial_risk() needs a trial.", "Upload one, or add a [trial] section."),
        "event_prob": ("event_prob() needs fitted curves.", "Upload patients' times, or add a [data] section."),
    }
    supplied = {"rate_to_prob", "prob_to_rate", *["mortality"] * bool(people.mortality), *functions}
    return Vocabulary(frozenset(names), frozenset(supplied), lacking)
