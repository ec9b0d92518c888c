"""Checks a model's parameters, and works out each strategy's definitions of them."""

import keyword
import unicodedata
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from cea_engine.core.errors import InputError, Setting, located, quoted, suggestion
from cea_engine.formulas.distributions import (
    Distribution,
    Written,
    dirichlet_shares,
    read_distribution,
    single_distribution,
)
from cea_engine.formulas.expressions import Formula, parse
from cea_engine.models.markov.spec import MarkovAnalysis

CLOCKS = frozenset({"age", "cycle", "time_in_state"})
RESERVED = CLOCKS | {"rest", "cycle_years"}
# A strategy's formula may use the parameter that it overrides, which then means the general definition.
GENERAL = "general "


@dataclass(frozen=True)
class Strategy:
    name: str
    definitions: dict[str, Formula]  # each after those that it uses
    needs: dict[str, frozenset[str]]  # by parameter: every name that it depends on, itself included

    def needed_by(self, formula: Formula) -> frozenset[str]:
        return frozenset[str]().union(*(self.needs.get(name, {name}) for name in formula.names))


def read_parameters(analysis: MarkovAnalysis) -> tuple[dict[str, Formula], dict[str, Distribution]]:
    formulas, distributions, groups = {}, {}, dict[str, dict[str, Written]]()
    for name, cell in analysis.parameters.items():
        with located(f"Parameter {quoted(name)}"):
            if (
                not name.isidentifier()
                or keyword.iskeyword(name)
                or name in RESERVED
                or unicodedata.normalize("NFKC", name) != name
            ):
                raise InputError(
                    "this cannot be a name.",
                    "Use letters, digits and _, and no word that formulas reserve, such as age or lambda.",
                )
            if (written := read_distribution(cell)) is None:
                formulas[name] = parse(cell)
            elif written.group:
                groups.setdefault(written.group, {})[name] = written
            else:
                distributions[name] = single_distribution(written)
    for group, members in groups.items():
        with located(f"Parameter {quoted(next(iter(members)))}"):
            distributions |= dirichlet_shares(group, members)
    return formulas, distributions


def _renamed(formula: Formula, old: str, new: str) -> Formula:
    if old not in formula.names:
        return formula
    operands = tuple(_renamed(operand, old, new) for operand in formula.operands)
    return Formula(formula.head if operands else new, operands, formula.names - {old} | {new}, formula.calls)


def check_names(formula: Formula, analysis: MarkovAnalysis) -> None:
    known = [*analysis.parameters, *sorted(RESERVED - {"rest"})]
    for name in sorted(formula.names - set(known)):
        if name == "rest":
            raise InputError("rest is used inside a formula.", "It must be the whole of a transition's cell.")
        raise InputError(f"there is no parameter {quoted(name)}.", suggestion(name, known))
    for function, section in (("mortality", "life_table"), ("trial_risk", "trial")):
        if function in formula.calls and getattr(analysis, section) is None:
            raise InputError(
                f"{function}() needs a {section.replace('_', ' ')}.", f"Upload one, or add a [{section}] section."
            )
    if "age" in formula.names and analysis.model.age is None and analysis.population is None:
        raise InputError(
            "age is used, but no starting age is given.", ("Set ", Setting("model.age"), ", or add a population.")
        )


def define_strategy(name: str, general: dict[str, Formula], analysis: MarkovAnalysis) -> Strategy:
    # Every parameter has a general value, which is where draws and one-way changes come in.
    definitions = {key: Formula(GENERAL + key, names=frozenset([GENERAL + key])) for key in analysis.parameters}
    definitions |= {GENERAL + key: formula for key, formula in general.items()}
    for key, cell in analysis.strategies[name].items():
        with located(f"Strategy {quoted(name)}, parameter {quoted(key)}"):
            if key not in analysis.parameters:
                raise InputError(
                    "a strategy can change only a parameter that is defined.", suggestion(key, analysis.parameters)
                )
            check_names(parse(cell), analysis)
            definitions[key] = _renamed(parse(cell), key, GENERAL + key)
    try:
        order = list(
            TopologicalSorter({key: sorted(formula.names) for key, formula in definitions.items()}).static_order()
        )
    except CycleError as error:
        loop = [key for key in reversed(error.args[1][1:]) if not key.startswith(GENERAL)]
        raise InputError(
            f"Strategy {quoted(name)}: the definitions are circular ({' needs '.join([*loop, loop[0]])}).",
            "Give one of them a number.",
        ) from None
    needs: dict[str, frozenset[str]] = {}
    for key in order:
        needs[key] = frozenset([key]).union(
            *(needs[used] for used in (definitions[key].names if key in definitions else ()))
        )
    return Strategy(name, {key: definitions[key] for key in order if key in definitions}, needs)
