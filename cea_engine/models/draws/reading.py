"""Reads simulated costs, effects and parameters."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core import limits
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.formats import plural
from cea_engine.data.covariates import is_numeric
from cea_engine.data.numbers import numbers
from cea_engine.data.roles import check_one_role_each
from cea_engine.data.source import Source
from cea_engine.data.table import Table
from cea_engine.decision.draws import Draws
from cea_engine.models.draws.pairing import is_derived, pair_columns
from cea_engine.models.draws.spec import Columns, DrawsAnalysis

FEW_DRAWS = 200


@dataclass(frozen=True)
class Simulations:
    draws: Draws
    parameters: dict[str, Floats]
    warnings: list[str]


def _strategies(analysis: DrawsAnalysis, table: Table) -> dict[str, Columns]:
    strategies = analysis.strategies or {name: Columns(**pair) for name, pair in pair_columns(table.columns).items()}
    if not 2 <= len(strategies) <= limits.STRATEGIES:
        raise InputError(
            f"{table.name}: an effect and a cost column were found for {len(strategies)} strategies, and 2 to "
            f"{limits.STRATEGIES} are needed.",
            (
                "Name them like e.Drug and c.Drug, or list them in ",
                Setting("strategies"),
                f". The columns are {listing(map(quoted, table.columns))}.",
            ),
        )
    check_one_role_each(
        table,
        {
            f"the {role} of {name}": [getattr(pair, role)]
            for name, pair in strategies.items()
            for role in ("effect", "cost")
        },
    )
    if not analysis.strategies:
        pairs = (f"{name} ({pair.effect}, {pair.cost})" for name, pair in strategies.items())
        table.note(f"Effects and costs were paired by name: {listing(pairs, limit=limits.STRATEGIES)}.")
    return strategies


def _parameters(table: Table, names: list[str] | None, spare: list[str]) -> dict[str, Floats]:
    if names is not None:
        return {table.find(name): numbers(table, name) for name in names}
    found = {name: numbers(table, name, missing_remedy=None) for name in spare if is_numeric(table, name)}
    usable = {
        name: values
        for name, values in found.items()
        if not np.isnan(values).any() and not (np.diff(values) == 1).all()
    }
    if unused := [name for name in spare if name not in usable]:
        table.note(f"Not taken as parameters, being text, row numbers or incomplete: {listing(map(quoted, unused))}.")
    return usable


def read_simulations(analysis: DrawsAnalysis, source: Source) -> Simulations:
    data, table = analysis.data, source.table(analysis.data)
    if len(table) > limits.SIMULATIONS:
        raise InputError(
            f"{table.name} has {len(table):,} simulations; the limit is {limits.SIMULATIONS:,}.",
            f"Keep the first {limits.SIMULATIONS:,}.",
        )
    strategies = _strategies(analysis, table)
    cost, effect = (
        np.column_stack([numbers(table, getattr(pair, role)) for pair in strategies.values()])
        for role in ("cost", "effect")
    )
    if data.parameters_file:
        options = {"file": data.parameters_file, "sheet": data.parameters_sheet, "header_row": None}
        own = source.table(data.model_copy(update=options), "data.parameters")
        if len(own) != len(table):
            raise InputError(
                f"{table.name} has {len(table):,} simulations but {own.name} has {len(own):,}.",
                "Row by row, they must be the same simulations.",
            )
        parameters = _parameters(own, data.parameters, own.columns)
    else:
        taken = {table.find(name) for pair in strategies.values() for name in (pair.cost, pair.effect)}
        parameters = _parameters(
            table, data.parameters, [name for name in table.columns if name not in taken and not is_derived(name)]
        )
    warnings = (
        [f"There are only {len(table):,} simulations, so probabilities and intervals are rough."]
        if len(table) < FEW_DRAWS
        else []
    )
    draws = Draws(tuple(strategies), cost, effect, data.effect_unit, plural(data.effect_unit), data.higher_is_better)
    return Simulations(draws, parameters, warnings)
