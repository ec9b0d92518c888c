"""Prices for counts of resources, from a table of unit costs."""

from typing import NamedTuple

from cea_engine.core.errors import InputError, Setting, listing, quoted
from cea_engine.core.formats import exact, readable
from cea_engine.data.labels import complete_labels, labels
from cea_engine.data.numbers import numbers
from cea_engine.data.roles import first_named, is_time_word, name_parts
from cea_engine.data.table import Table
from cea_engine.models.trial.spec import UnitCosts

USUAL_NAMES = {
    "item": (r"^(item|resource|service|name|column)s?$", r"item|resource|service"),
    "cost": (r"unit cost|price|tariff", r"cost"),
    "category": (r"categor|group|sector",),
}


class Price(NamedTuple):
    cost: float
    category: str


def _column(table: Table, section: UnitCosts, role: str) -> str:
    if column := getattr(section, role) or first_named(table.columns, USUAL_NAMES[role]):
        return str(column)
    raise InputError(
        f"{table.name}: it is not clear which column holds each {role}.",
        setting=f"unit_costs.{role}",
        choices={name: name for name in table.columns},
    )


def _item_of(column: str, items: list[str]) -> int | None:
    """The item whose words the column's name holds: the longest, so that gp_home_6 is not priced as gp.

    Whatever else the name holds must be a time, or else gp_phone would be priced as gp without a word.
    """
    own = name_parts(column)
    matches = [
        (len(wanted), index)
        for index, wanted in enumerate(map(name_parts, items))
        for at in range(len(own))
        if own[at : at + len(wanted)] == wanted and all(map(is_time_word, own[:at] + own[at + len(wanted) :]))
    ]
    return max(matches)[1] if matches else None


def read_prices(table: Table | None, section: UnitCosts | None, columns: list[str]) -> dict[str, Price]:
    """By column of the patient file."""
    if not columns:
        return {}
    if table is None or section is None:
        raise InputError(
            "Resources are counted, but have no prices.", ("Add a table of them, as ", Setting("unit_costs"), ".")
        )
    item, cost = _column(table, section, "item"), _column(table, section, "cost")
    items, costs = complete_labels(table, item, "item"), numbers(table, cost)
    if (twice := items.duplicated(keep=False)).any():
        raise table.fault(item, twice, "the item is priced more than once", "Keep one row for each.")
    if (costs < 0).any():
        raise table.fault(cost, costs < 0, "a unit cost cannot be negative", "Correct it.")
    grouping = section.category or first_named(set(table.columns) - {item, cost}, USUAL_NAMES["category"])
    names = items.tolist()
    groups = labels(table, grouping).astype(object).fillna("").tolist() if grouping else [""] * len(names)
    found = {column: _item_of(column, names) for column in columns}
    if unpriced := [column for column, index in found.items() if index is None]:
        raise InputError(
            f"{table.name} has no unit cost for {listing(map(quoted, unpriced))}.",
            "Add a row whose item is the column's name, with or without its time.",
        )
    rows = {column: index for column, index in found.items() if index is not None}
    priced = (f"{names[index]} at {exact(costs[index])}" for index in dict.fromkeys(rows.values()))
    table.note(f"Unit costs: {listing(priced, limit=40)}.")
    return {
        column: Price(float(costs[index]), groups[index] or readable(names[index])) for column, index in rows.items()
    }
