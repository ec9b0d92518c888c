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
from cea_engine.decision.information import share_explained
from cea_engine.models.draws.column_names import Unit, is_derived, unit_named
from cea_engine.models.draws.pairing import Pairing
from cea_engine.models.draws.spec import DrawsAnalysis, DrawsData
from cea_engine.models.draws.tables import Tables, counts_rows, open_tables

FEW_DRAWS, ALMOST_NONE = 200, 0.05


@dataclass(frozen=True)
class Simulations:
    draws: Draws
    parameters: dict[str, Floats]
    warnings: list[str]


def _paired_by_name(data: DrawsData, tables: Tables) -> Pairing:
    found, table = tables.pairing(data), tables.effects
    if found.doubts and (found.pairs or tables.apart):
        raise InputError(
            f"{table.name}: {' '.join(found.doubts[:4])}",
            ("Say which columns belong to which strategy, in ", Setting("strategies"), "."),
        )
    if not 2 <= len(found.pairs) <= limits.STRATEGIES:
        raise InputError(
            f"{table.name}: an effect and a cost column were found for {len(found.pairs)} strategies, and 2 to "
            f"{limits.STRATEGIES} are needed.",
            (
                "Name them like e.Drug and c.Drug, or list them in ",
                Setting("strategies"),
                f". Or give costs and effects as a file each. The columns are {listing(map(quoted, table.columns))}.",
            ),
        )
    pairs = (f"{name} ({pair['effect']}, {pair['cost']})" for name, pair in found.pairs.items())
    table.note(f"Effects and costs were paired by name: {listing(pairs, limit=limits.STRATEGIES)}.")
    return found


def _check_roles(tables: Tables, pairs: dict[str, dict[str, str]]) -> None:
    if len(pairs) < 2:
        raise InputError("There is only one strategy.", ("Add another to ", Setting("strategies"), "."))
    costs, effects = (
        {f"the {role} of {name}": [pair[role]] for name, pair in pairs.items()} for role in ("cost", "effect")
    )
    check_one_role_each(tables.costs, costs)
    check_one_role_each(tables.effects, effects if tables.apart else effects | costs)


def _unit(data: DrawsData, tables: Tables, columns: list[str], warnings: list[str]) -> Unit:
    """As set, else as the names say, else QALYs."""
    named = tables.unit(columns)
    if len(mixed := {unit.name for unit in map(unit_named, columns) if unit}) > 1 and not data.effect_unit:
        raise InputError(
            f"{tables.effects.name}: the effects seem to be in different units, {listing(map(plural, sorted(mixed)))}.",
            ("Choose columns of one unit, or say which it is in ", Setting("data.effect_unit"), "."),
        )
    implied = named or unit_named(data.effect_unit or "") or Unit("QALY", True)
    higher_is_better = implied.higher_is_better if data.higher_is_better is None else data.higher_is_better
    unit = Unit(data.effect_unit or implied.name, higher_is_better)
    reading = f"{plural(unit.name)}, of which {'more' if higher_is_better else 'fewer'} are better"
    if named and named.higher_is_better != higher_is_better:
        warnings.append(
            f"As set, {'higher' if higher_is_better else 'lower'} effects count as better, although their names say "
            f"that they are {plural(named.name)}. If that is wrong, so is the decision."
        )
    elif not named and not data.effect_unit and data.higher_is_better is None:
        warnings.append(
            f"The names of the effects do not say what they measure, so they were taken for {reading}. Confirm or "
            "change that (effect_unit and higher_is_better)."
        )
    tables.effects.note(f"Effects are {reading}.")
    return unit


def _parameters(table: Table, names: list[str] | None, spare: list[str]) -> dict[str, Floats]:
    if names is not None:
        return {table.find(name): numbers(table, name) for name in names}
    found = {name: numbers(table, name, missing_remedy=None) for name in spare if is_numeric(table, name)}
    usable = {
        name: values for name, values in found.items() if not np.isnan(values).any() and not counts_rows(table, name)
    }
    if unused := [name for name in spare if name not in usable]:
        table.note(f"Not taken as parameters, being text, row numbers or incomplete: {listing(map(quoted, unused))}.")
    return usable


def _spare_columns(tables: Tables, found: Pairing, warnings: list[str]) -> list[str]:
    table = tables.costs
    taken = {table.find(name) for pair in found.pairs.values() for name in pair.values()}
    if results := [name for name in table.columns if name not in taken and is_derived(name)]:
        table.note(f"Not used, being worked out from the results: {listing(map(quoted, results))}.")
    if found.other_outcomes:
        warnings.append(
            f"{listing(map(quoted, found.other_outcomes))} measure the effect in another way, and were not used. To "
            "use them, name their unit (effect_unit)."
        )
    if found.inputs:
        warnings.append(
            f"Named like costs or effects, but taken for inputs of the model: {listing(map(quoted, found.inputs))}. If "
            "any is a strategy's result, list the strategies."
        )
    return [name for name in table.columns if name not in {*taken, *results, *found.other_outcomes}]


def _out_of_step(draws: Draws, parameters: dict[str, Floats], apart: bool) -> list[str]:
    """Net benefit at any willingness to pay is unexplained if costs and effects both are."""
    varying = [values for values in parameters.values() if np.ptp(values) > 0]
    if not varying or len(draws.cost) < FEW_DRAWS:
        return []
    differences = {"cost": draws.cost[:, 1:] - draws.cost[:, :1], "effect": draws.effect[:, 1:] - draws.effect[:, :1]}
    shares = {name: share_explained(each, np.column_stack(varying)) for name, each in differences.items()}
    measured = {name: share for name, share in shares.items() if share is not None}
    unexplained = [name for name, share in measured.items() if share < ALMOST_NONE]
    if not unexplained or (len(unexplained) < len(measured) and not apart):
        return []
    what = "net benefit" if len(unexplained) == len(measured) else f"the differences in {unexplained[0]}"
    return [
        f"The parameters explain almost none of the variation in {what}. Their rows may be out of step with the "
        "results, or the inputs that matter may be absent; either way, the value of learning them is understated."
    ]


def read_simulations(analysis: DrawsAnalysis, source: Source) -> Simulations:
    data, warnings = analysis.data, list[str]()
    tables, listed = open_tables(source, data), {name: pair.model_dump() for name, pair in analysis.strategies.items()}
    found = Pairing(listed) if listed else _paired_by_name(data, tables)
    _check_roles(tables, found.pairs)
    cost, effect = (
        np.column_stack([numbers(table, pair[role]) for pair in found.pairs.values()])
        for role, table in (("cost", tables.costs), ("effect", tables.effects))
    )
    unit = _unit(data, tables, [pair["effect"] for pair in found.pairs.values()], warnings)
    spare = [] if tables.apart else _spare_columns(tables, found, warnings)
    own = tables.parameters
    parameters = (
        _parameters(tables.costs, data.parameters, spare)
        if own is None
        else _parameters(own, data.parameters, own.columns)
    )
    if len(cost) < FEW_DRAWS:
        warnings.append(f"There are only {len(cost):,} simulations, so probabilities and intervals are rough.")
    draws = Draws(tuple(found.pairs), cost, effect, unit.name, plural(unit.name), unit.higher_is_better)
    return Simulations(draws, parameters, warnings + _out_of_step(draws, parameters, tables.apart))
