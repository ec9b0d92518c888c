"""Evidence on overall survival from beyond the trial: a registry's counts, and experts' beliefs."""

from dataclasses import dataclass

import numpy as np

from cea_engine.core.arrays import Floats, Ints
from cea_engine.core.errors import InputError, located, quoted, suggestion
from cea_engine.curves.spec import Belief, Registry
from cea_engine.data.labels import complete_labels
from cea_engine.data.numbers import numbers
from cea_engine.data.roles import TREATMENT_NAMES, first_named
from cea_engine.data.table import Table, match_key
from cea_engine.formulas.distributions import Written, single_distribution


@dataclass(frozen=True)
class Counts:
    """Of those alive at `start`, so many survived to `stop` and so many did not."""

    start: Floats
    stop: Floats
    survivors: Floats
    deaths: Floats
    arm: Ints


def _arm(name: str | None, arms: list[str]) -> int:
    if name is not None and match_key(name) not in map(match_key, arms):
        raise InputError(f"There is no arm {quoted(name)} for the outside evidence.", suggestion(name, arms))
    return 0 if name is None else list(map(match_key, arms)).index(match_key(name))


def _registry_rows(table: Table, section: Registry, arms: list[str]) -> list[tuple[float, ...]]:
    at_risk = section.at_risk or first_named(table.columns, [r"^(n|at risk|patients)$"])
    survivors = section.survivors or first_named(table.columns, [r"^(r|survivors|survived|alive)$"])
    if not at_risk or not survivors:
        raise InputError(
            f"{table.name}: the counts are not clear.", "Name the columns start, stop, at_risk and survivors."
        )
    start, stop, alive, left = (numbers(table, name) for name in (section.start, section.stop, at_risk, survivors))
    if (wrong := (start < 0) | (stop <= start) | (stop > 120)).any():
        raise table.fault(section.stop, wrong, "this is not a later time, in years", "Correct it.")
    if (wrong := (left < 0) | (left > alive)).any():
        raise table.fault(survivors, wrong, "the survivors are not among those at risk", "Correct it.")
    column = None if section.arm else first_named(table.columns, TREATMENT_NAMES[:1])
    named = list(complete_labels(table, column, "arm")) if column else [section.arm] * len(table)
    with located(table.name):
        own = [_arm(name, arms) for name in named]
    table.note(
        f"The counts inform the overall survival of {quoted(arms[own[0]]) if len(set(own)) == 1 else 'their arms'}."
    )
    return list(zip(start, stop, left, alive - left, own, strict=True))


def _belief_row(belief: Belief, arms: list[str]) -> tuple[float, ...]:
    """A Beta(a, b) with the expert's estimate and interval is worth a survivors and b deaths."""
    given = {"estimate": belief.survival, "lower": belief.lower, "upper": belief.upper}
    with located("An expert's belief"):
        survivors, deaths = single_distribution(Written("beta", given, None, frozenset())).marginal.args
    return belief.from_year, belief.to_year, survivors, deaths, _arm(belief.arm, arms)


def outside_counts(table: Table | None, section: Registry | None, beliefs: list[Belief], arms: list[str]) -> Counts:
    rows = _registry_rows(table, section, arms) if table is not None and section else []
    start, stop, survivors, deaths, arm = np.reshape(
        rows + [_belief_row(each, arms) for each in beliefs], (-1, 5)
    ).T.copy()
    return Counts(start, stop, survivors, deaths, arm.astype(np.int64))
