"""The sheets of given figures: inputs, cohorts, life table, utility norms and look-up tables."""

from functools import cached_property

import numpy as np

from cea_engine.cohort.model import TimedModel
from cea_engine.cohort.people import START_AGE
from cea_engine.cohort.spreadsheet.book import Book, Cell, Editable, Live
from cea_engine.core.arrays import Floats
from cea_engine.formulas.expressions import fixed_value

JUST_OVER = "1E-9"  # so that rounding never lands an age in the row before
MEN, WEIGHT = "share of men", "weight in the population"


def _editable(values: Floats) -> list[Cell]:
    return list(map(Editable, values))


class Given:
    """`inputs` are the names of cells, by input. `of_cohorts` hold {cohort} where a row's number goes."""

    def __init__(self, book: Book, model: TimedModel, wtp: float) -> None:
        self.book, self.model, self._looked_up = book, model, dict[str, dict[str, str]]()
        self.sheet = book.sheet(
            "Inputs", ["Input", "Value", "Name", "Unit", "Definition", "Source"], (46, 14, 26, 12, 40, 50)
        )
        self.named("wtp", "Willingness to pay", wtp)
        self.named("discount_cost", "Discount rate for costs", model.timing.rates[0], "a year")
        self.named("discount_effect", "Discount rate for effects", model.timing.rates[1], "a year")
        self.named("cycle_years", "Length of a cycle", model.timing.cycle_years, "years")
        self.inputs = {
            name: cell for name in (*model.parameters.names, *model.parameters.owners) if (cell := self._input(name))
        }
        self.of_cohorts = self._cohorts()

    def named(self, name: str, label: str, value: float, *notes: str) -> str:
        row = self.sheet.add(label, Editable(value), None, *notes)
        self.sheet.rows[row][2] = name = self.book.name(name, self.sheet.address(row, 1))
        return name

    def _input(self, name: str) -> str | None:
        parameters, analysis = self.model.parameters, self.model.analysis
        shape, (strategy, key) = parameters.distributions.get(name), parameters.owners.get(name, (None, name))
        if (value := shape.base if shape else fixed_value(parameters.formulas[name])) is None:
            return None
        known, written = (
            self.model.inputs.get(name),
            (analysis.strategies[strategy] if strategy else analysis.parameters).get(key),
        )
        source = next((analysis.inputs[own].source for own in (name, key) if own in analysis.inputs), "")
        definition = written if isinstance(written, str) else ""
        definition += " Change it in the dashboard: other inputs rest on it." * (name in parameters.locked)
        return self.named(name, known.label if known else name, value, known.unit if known else "", definition, source)

    def _cohorts(self) -> dict[str, str]:
        people = self.model.people
        columns = {
            START_AGE: people.cohorts.ages,
            WEIGHT: people.cohorts.weights,
            MEN: people.men,
        } | people.cohorts.columns
        sheet = self.book.sheet("Cohorts", ["Cohort", *columns], [30])
        sheet.rows += [
            [name, *map(Editable, values)]
            for name, *values in zip(people.cohorts.names, *columns.values(), strict=True)
        ]
        row = "{cohort}" if len(people.cohorts.ages) > 1 else "2"
        return {name: sheet.address(0, place).removesuffix("1") + row for place, name in enumerate(columns, 1)}

    @cached_property
    def _life_table(self) -> dict[str, str]:
        mortality = self.model.people.mortality
        assert mortality is not None
        columns: dict[str, list[Cell]] = {"Age": list(mortality.ages)}
        for sex, rates, letters in zip(
            ("Female", "Male") if mortality.by_sex else ("All",),
            mortality.rates.T,
            (("B", "C"), ("D", "E")),
            strict=False,
        ):
            rate, total = letters
            sums = (f"{total}{row}+{rate}{row}*(A{row + 1}-A{row})" for row in range(2, len(rates) + 1))
            columns |= {f"{sex} rate": _editable(rates), f"{sex} cumulative": [0.0, *map(Live, sums)]}
        return self.book.table("Life table", dict(columns))

    def death_rate(self, age: str, sex: str = "") -> str:
        table = self._life_table
        if not sex and "Male rate" in table:
            return f"IF({self.of_cohorts[MEN]},{self.death_rate(age, 'Male')},{self.death_rate(age, 'Female')})"
        return f"LOOKUP({age}+{JUST_OVER},{table['Age']},{table[(sex or 'All') + ' rate']})"

    def population_survival(self, age: str) -> str:
        """From the cohort's starting age. A mix of sexes mixes their curves."""
        table = self._life_table

        def hazard_to(reached: str, sex: str) -> str:
            found = f"LOOKUP({reached}+{JUST_OVER},{table['Age']}"
            return f"({found},{table[f'{sex} cumulative']})+({reached}-{found}))*{self.death_rate(reached, sex)})"

        def of(sex: str) -> str:
            return f"EXP({hazard_to(self.of_cohorts[START_AGE], sex)}-{hazard_to(age, sex)})"

        men = self.of_cohorts[MEN]
        return f"(1-{men})*{of('Female')}+{men}*{of('Male')}" if "Male rate" in table else of("All")

    @cached_property
    def _norms(self) -> dict[str, str]:
        norms = self.model.people.norms
        assert norms is not None
        columns = {"Female": _editable(norms.values[:, 0]), "Male": _editable(norms.values[:, -1])}
        return self.book.table("Norms", {"Age": list(norms.ages), **columns})

    def utility_norm(self, age: str) -> str:
        norms, men = self.model.people.norms, self.of_cohorts[MEN]
        if norms is not None and not norms.ages.size:
            return f"MAX(0.9508566+0.0212126*{men}-0.0002587*{age}-0.0000332*{age}^2,0)"
        found = f"LOOKUP(MAX({age}+{JUST_OVER},MIN({self._norms['Age']})),{self._norms['Age']}"
        return f"((1-{men})*{found},{self._norms['Female']})+{men}*{found},{self._norms['Male']}))"

    def look_up(self, title: str, x: str, at: Floats, values: Floats, *, interpolate: bool) -> str:
        if title not in self._looked_up:
            order = np.argsort(at)
            slopes = (Live(f"(B{row + 1}-B{row})/(A{row + 1}-A{row})") for row in range(2, len(at) + 1))
            columns: dict[str, list[Cell]] = {"At": list(at[order]), "Value": _editable(values[order])}
            columns |= {"Slope": [*slopes, 0.0]} if interpolate else {}
            self._looked_up[title] = self.book.table(title, dict(columns))
        table = self._looked_up[title]
        found = f"LOOKUP({x}+{JUST_OVER},{table['At']}"
        step = f"{found},{table['Value']})"
        return f"({step}+({x}-{found}))*{found},{table['Slope']}))" if interpolate else step
