"""Warnings that any model written as formulas may need, and the check of what its other sections name."""

from collections.abc import Iterable

from cea_engine.core.errors import listing, located, quoted
from cea_engine.formulas.model import Model
from cea_engine.formulas.parameters import INPUT


def check_named_inputs(model: Model) -> None:
    analysis, sensitivity = model.analysis, model.analysis.sensitivity
    named: dict[str, Iterable[str]] = {
        "Ranges": analysis.ranges,
        **{f"Scenario {quoted(name)}": position for name, position in analysis.scenarios.items()},
        "Sensitivity": [*(sensitivity.pinned or ()), *(sensitivity.thresholds or ()), *(sensitivity.two_way or ())],
    }
    for place, names in named.items():
        with located(place):
            for name in names:
                model.input(name)


def parameter_cautions(model: Model) -> list[str]:
    parameters, cautions = model.parameters, []
    used = frozenset[str]().union(*model.needed.values())
    # One share of a Dirichlet is often left to `rest`.
    groups = {shape.group for name, shape in parameters.distributions.items() if INPUT + name in used} - {None}
    covered = {name for name, shape in parameters.distributions.items() if shape.group in groups} | parameters.locked
    if unused := [name for name in parameters.names if name not in used and name not in covered]:
        cautions.append(f"No cell uses the parameter {listing(map(quoted, unused))}.")
    if tables := [name for name in model.analysis.tables if f"lookup:{name}()" not in used]:
        cautions.append(f"No cell looks up the table {listing(map(quoted, tables))}.")
    for name in (name for name in model.analysis.ranges if name in used):
        apart = [
            own
            for own, (strategy, key) in parameters.owners.items()
            if key == name and strategy not in model.users(name)
        ]
        if unranged := [
            own for own in apart if own not in model.analysis.ranges and own not in parameters.distributions
        ]:
            cautions.append(
                f"The range of {quoted(name)} moves it only in {listing(model.users(name)) or 'no strategy'}. Where a "
                f"strategy sets it, give that number its own range: {listing(map(quoted, unranged))}."
            )
    return cautions
