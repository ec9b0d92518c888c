"""Finds the costs, effects and parameters: in one table, in files of their own, or in the parts of one file."""

import re
from dataclasses import dataclass

import numpy as np

from cea_engine.core import limits
from cea_engine.core.errors import InputError, quoted
from cea_engine.data.covariates import is_numeric
from cea_engine.data.numbers import parse_numbers
from cea_engine.data.roles import words
from cea_engine.data.source import Source
from cea_engine.data.table import Table
from cea_engine.models.draws.column_names import Unit, unit_named
from cea_engine.models.draws.pairing import Pairing, pair_columns, pair_tables
from cea_engine.models.draws.spec import DrawsData

# As dampack, BCEA and voi name the members of a list, and people the sheets of a workbook.
PARTS = {
    "costs": r"(total )?(c|costs?)",
    "effects": r"(total )?(e|effs?|effects?|effectiveness|qalys?|dalys?( averted)?)",
    "parameters": r"param(eter)?s?|pars|inputs?",
}


def counts_rows(table: Table, column: str) -> bool:
    return len(table) > 2 and bool((np.diff(parse_numbers(table, column)[0]) == 1).all())


def _results_in(table: Table, other: Table) -> list[str]:
    """A name that is a strategy's in the other table is a strategy's here too, whatever its values look like."""

    def like_results(own: Table, name: str) -> bool:
        return name in own.columns and is_numeric(own, name) and not counts_rows(own, name)

    columns = [name for name in table.columns if like_results(table, name) or like_results(other, name)]
    for name in table.columns:
        if name not in columns:
            table.note(f"{quoted(name)} is text or row numbers, and no strategy.")
    return columns


@dataclass(frozen=True)
class Tables:
    """With one table for both, `costs` is `effects`."""

    costs: Table
    effects: Table
    parameters: Table | None

    @property
    def apart(self) -> bool:
        return self.costs is not self.effects

    def pairing(self, data: DrawsData) -> Pairing:
        if self.apart:
            return pair_tables(_results_in(self.effects, self.costs), _results_in(self.costs, self.effects))
        inputs = set() if self.parameters is not None else set(map(self.costs.find, data.parameters or []))
        return pair_columns([name for name in self.costs.columns if name not in inputs], data.effect_unit)

    def unit(self, effect_columns: list[str]) -> Unit | None:
        """What the effects' columns all say or, in a table of their own, what its name says."""
        units = set(map(unit_named, effect_columns))
        if len(units) == 1 and None not in units:
            return units.pop()
        return unit_named(self.effects.options.sheet or self.effects.name) if self.apart else None


def _parts_named(parts: list[str]) -> dict[str, str]:
    """The keys of [data] that pick costs, effects and parameters from these, if their names leave no doubt."""
    matches = {
        key: [part for part in parts if re.fullmatch(pattern, words(part.rpartition("$")[2]))]
        for key, pattern in PARTS.items()
    }
    found = {f"{key}_sheet": own[0] for key, own in matches.items() if len(own) == 1}
    return found if {"costs_sheet", "effects_sheet"} <= found.keys() else {}


def _own_table(source: Source, data: DrawsData, key: str) -> Table | None:
    file, sheet = getattr(data, f"{key}_file"), getattr(data, f"{key}_sheet")
    if not file and not sheet:
        return None
    options = data.model_copy(update={"file": file or data.file, "sheet": sheet, "header_row": None})
    try:
        return source.table(options, f"data.{key}")
    except InputError as error:
        # These tables have no section of their own in an analysis file.
        asked = (error.setting or "").rpartition(".")[2]
        setting = error.setting and (f"data.{key}_sheet" if asked == "sheet" else f"data.{asked}")
        raise InputError(error.problem, error.remedy, setting=setting, choices=error.choices) from None


def _whole_or_parts(source: Source, data: DrawsData) -> Table | DrawsData:
    """The file's one table or, if it holds costs and effects as tables of their own, the keys that pick them."""
    try:
        whole = source.table(data)
    except InputError as error:
        if error.setting != "data.sheet" or data.sheet or not (parts := _parts_named(list(error.choices))):
            raise
    else:
        if data.sheet or pair_columns(whole.columns).pairs or not (parts := _parts_named(list(whole.parts))):
            return whole
        source.tables.pop()
    if data.parameters_file or data.parameters_sheet:
        parts.pop("parameters_sheet", None)
    return data.model_copy(update=parts)


def open_tables(source: Source, data: DrawsData) -> Tables:
    costs, effects = _own_table(source, data, "costs"), _own_table(source, data, "effects")
    if costs is None or effects is None:
        if isinstance(found := _whole_or_parts(source, data), DrawsData):
            return open_tables(source, found)
        costs = effects = found
    if len(costs) > limits.SIMULATIONS:
        raise InputError(
            f"{costs.name} has {len(costs):,} simulations; the limit is {limits.SIMULATIONS:,}.",
            f"Keep the first {limits.SIMULATIONS:,}.",
        )
    parameters = _own_table(source, data, "parameters")
    for other in (effects, parameters):
        if other is not None and len(other) != len(costs):
            first, second = (
                table.name if other.name != costs.name else quoted(table.options.sheet) for table in (costs, other)
            )
            raise InputError(
                f"{first} has {len(costs):,} simulations but {second} has {len(other):,}.",
                "Row by row, they must be the same simulations.",
            )
    return Tables(costs, effects, parameters)
