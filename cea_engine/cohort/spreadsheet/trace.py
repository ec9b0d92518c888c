"""One strategy's sheet: a row for each cohort and time, and a column for whatever changes with them.

Formulas are planned once, with {row}, {before}, {after} and {cohort} where rows' numbers will go.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from cea_engine.cohort.evaluation import Entry
from cea_engine.cohort.people import START_AGE
from cea_engine.cohort.spreadsheet.book import Cell, Live, Sheet, check_length
from cea_engine.cohort.spreadsheet.tables import WEIGHT, Given
from cea_engine.cohort.spreadsheet.translation import figure, translate
from cea_engine.cohort.timing import early_shares
from cea_engine.core.errors import InputError
from cea_engine.formulas.expressions import Formula
from cea_engine.formulas.model import COST, EFFECT
from cea_engine.formulas.parameters import INPUT, Strategy

ONE_CELL = re.compile(r"[\w.]+|('[^']*'!)?\$?[A-Z]+\$?(\d+|\{\w+\})")
NOUNS, RATES = {COST: "Cost", EFFECT: "Effect"}, {COST: "discount_cost", EFFECT: "discount_effect"}


def earlier(formula: str) -> str:
    return formula.replace("{row}", "{before}")


def later(formula: str) -> str:
    return formula.replace("{row}", "{after}")


@dataclass
class Column:
    """`first` is for time 0, if that differs. One that is `of_cycles` has nothing at the last time."""

    heading: str
    formula: str | Sequence[float]
    first: str | None = None
    of_cycles: bool = False


class Trace:
    """What does not change goes in `workings`, which has a column for each strategy."""

    def __init__(self, given: Given, workings: Sheet, strategy: Strategy) -> None:
        self.given, self.workings, self.strategy, self.model = given, workings, strategy, given.model
        self.sheet, self.columns = given.book.sheet(strategy.name, []), list[Column]()
        self.event_probability: Callable[[str, str], str] | None = None
        self.parts: dict[int, list[str]] = {COST: [], EFFECT: []}  # of the totals
        self._known: dict[tuple[str, int | None], str] = {}
        self.cycle = self.column("Cycle", range(self.model.timing.cycles + 1))
        begins = f"+{figure(self.model.begins)}" * bool(self.model.begins)
        self.year = self.column("Year", f"{self.cycle}*cycle_years{begins}")
        self.age = self.column("Age", f"ROUND({given.of_cohorts[START_AGE]}+{self.year},9)")
        self.weight = self.column("Weight of the cohort", given.of_cohorts[WEIGHT])

    def column(
        self, heading: str, formula: str | Sequence[float], first: str | None = None, of_cycles: bool = False
    ) -> str:
        self.columns.append(Column(heading, formula, first, of_cycles))
        return f"{xl_col_to_name(len(self.columns) - 1)}{{row}}"

    def fill(self, cell: str, formula: str, first: str) -> None:
        """For a column that depends on its own past."""
        column = self.columns[xl_cell_to_rowcol(cell.format(row=1))[1]]
        column.formula, column.first = formula, first

    def put(self, label: str, formula: str, of_cycles: bool = True) -> str:
        """The cell that holds it."""
        if ONE_CELL.fullmatch(formula):
            return formula
        if "{" in formula:
            return self.column(label, formula, of_cycles=of_cycles)
        rows, place = self.workings.rows, 1 + self.model.strategies.index(self.strategy.name)
        row = next((at for at, cells in enumerate(rows) if at and cells[0] == label and cells[place] is None), None)
        row = row or self.workings.add(label, *[None] * len(self.model.strategies))
        rows[row][place] = Live(check_length(label, formula))
        return self.workings.address(row, place)

    def _call(self, head: str, arguments: list[str]) -> str:
        function, _, name = head.partition(":")
        if function == "mortality":
            return self.given.death_rate(arguments[0])
        if function == "lookup":
            table = self.model.analysis.tables[name]
            at, values = np.array(table.at), np.array(table.values)
            return self.given.look_up(f"Table {name}", arguments[0], at, values, interpolate=table.interpolate)
        if function == "event_prob" and self.event_probability:
            return self.event_probability(name, arguments[0])
        raise InputError(
            "Its risks are averages over the draws of a model fitted to a trial, which no cell's formula can give.",
            "Put the fitted risks in a look-up table in place of trial_risk().",
        )

    def _name(self, name: str, stage: int | None) -> str:
        if name.startswith(INPUT) and (cell := self.given.inputs.get(name.removeprefix(INPUT))):
            return cell
        if name not in self.strategy.definitions:
            clocks = {"age": self.age, "cycle": self.cycle, "cycle_years": "cycle_years", "time_in_state": str(stage)}
            return clocks.get(name) or self.given.of_cohorts[name]
        stage = stage if "time_in_state" in self.strategy.needs[name] else None
        if (name, stage) not in self._known:
            formula = self.written(self.strategy.definitions[name], stage)
            self._known[name, stage] = self.put(staged(name.removeprefix(INPUT), stage), formula)
        return self._known[name, stage]

    def written(self, formula: Formula, stage: int | None = None) -> str:
        return translate(formula, lambda name: self._name(name, stage), self._call)

    def by_stage(self, label: str, formulas: list[str]) -> list[str]:
        """One cell if they are all alike, and otherwise neighbouring columns."""
        if len(set(formulas)) == 1:
            return [self.put(label, formulas[0])]
        return [self.column(staged(label, stage), each, of_cycles=True) for stage, each in enumerate(formulas)]

    def amount(self, entry: Entry) -> list[str]:
        assert entry.formula is not None
        stages = entry.stages if "time_in_state" in self.strategy.needed_by(entry.formula) else None
        formulas = [self.written(entry.formula, stage) for stage in (range(stages) if stages else [None])]
        return self.by_stage(entry.place, formulas)

    def shares(self, row: dict[int, Entry]) -> dict[int, list[str]]:
        found = {target: self.amount(entry) for target, entry in row.items() if entry.formula}
        stages = range(max(map(len, found.values()), default=1))
        rests = ["-".join(["1", *(own[stage % len(own)] for own in found.values())]) for stage in stages]
        return found | {target: self.by_stage(entry.place, rests) for target, entry in row.items() if not entry.formula}

    @cached_property
    def _worth(self) -> dict[int, str]:
        return {
            kind: self.column(f"Discount factor: {noun.lower()}", f"(1+{RATES[kind]})^(-{self.year})")
            for kind, noun in NOUNS.items()
        }

    def on_moving(self, kind: int) -> str:
        """What an amount in this cycle is worth at the start."""
        return later(self._worth[kind]) if self.model.timing.discounting == "each_count" else self._worth[kind]

    @cached_property
    def counted(self) -> dict[int, tuple[str, str]]:
        """The discounted years for which those in a state at a cycle's start count, and those in it at its end."""
        timing, found, ageing = self.model.timing, {}, {COST: "", EFFECT: ""}
        share = self.column(
            "Share of the cycle counted at its start",
            early_shares(timing.counting, timing.cycles).tolist(),
            of_cycles=True,
        )
        if self.model.people.norms is not None:
            now, first = (self.given.utility_norm(age) for age in (self.age, self.given.of_cohorts[START_AGE]))
            ageing[EFFECT] = "*" + self.column("Utility, against that at entry", f"{now}/{first}")
        for kind, noun in NOUNS.items():
            early = f"cycle_years*{share}*{self._worth[kind]}{ageing[kind]}"
            late = f"cycle_years*(1-{share})*{self.on_moving(kind)}{later(ageing[kind])}"
            found[kind] = self.put(f"{noun}: years for the start", early), self.put(f"{noun}: years for the end", late)
        return found

    def _range(self, cell: str) -> str:
        letters, rows = cell.removesuffix("{row}"), len(self.model.cohort_names) * (self.model.timing.cycles + 1)
        return f"'{self.sheet.name}'!${letters}$2:${letters}${rows + 1}"

    def accrue(self, kind: int, label: str, formula: str, *, once: bool = False) -> None:
        """Adds a discounted amount to the totals: for each cycle or, `once`, at time 0."""
        if once and "{" not in formula:
            self.parts[kind].append(self.put(f"{label}, discounted", formula))
            return
        cell = self.column(f"{label}, discounted", "0" if once else formula, formula, of_cycles=True)
        total = f"SUMPRODUCT({self._range(self.weight)},{self._range(cell)})"
        self.parts[kind].append(self.put(f"{label}: discounted total", total))

    def write(self) -> None:
        cycles = self.model.timing.cycles
        self.sheet.rows = [[column.heading for column in self.columns]]
        for cohort in range(len(self.model.cohort_names)):
            for time in range(cycles + 1):
                row = len(self.sheet.rows) + 1
                places = {"row": row, "before": row - 1, "after": row + 1, "cohort": cohort + 2}
                self.sheet.rows.append(
                    [None if each.of_cycles and time == cycles else _cell(each, time, places) for each in self.columns]
                )


def staged(label: str, stage: int | None) -> str:
    return label if stage is None else f"{label}, stage {stage + 1}"


def _cell(column: Column, time: int, places: dict[str, int]) -> Cell:
    if not isinstance(column.formula, str):
        return column.formula[time]
    return Live((column.formula if time or column.first is None else column.first).format_map(places))
