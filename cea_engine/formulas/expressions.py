"""Formulas: arithmetic on named values. Python's parser reads them, and only the forms listed here are ever run."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from cea_engine.core.errors import InputError, quoted, suggestion

LONGEST, DEEPEST = 1000, 100
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive, ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater,
    ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal,
}  # fmt: skip
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "logit": logit,
    "expit": expit,
    "pnorm": ndtr,
    "qnorm": ndtri,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "ifelse": lambda condition, yes, no: np.where(np.isnan(condition), np.nan, np.where(condition, yes, no)),
    "apply_hr": lambda p, ratio: -np.expm1(ratio * np.log1p(-p)),
    "apply_or": lambda p, ratio: expit(logit(p) + np.log(ratio)),
}
# How many arguments each function takes. Those not in FUNCTIONS depend on the model, which supplies them.
ARGUMENTS = dict.fromkeys(FUNCTIONS, (1, 1)) | {
    "min": (2, 20), "max": (2, 20), "ifelse": (3, 3), "apply_hr": (2, 2), "apply_or": (2, 2),
    "rate_to_prob": (1, 1), "prob_to_rate": (1, 2), "mortality": (1, 1), "trial_risk": (2, 2),
    "lookup": (2, 2), "event_prob": (2, 2),
}  # fmt: skip
# Their first argument names a table or a curve, and becomes part of the function's name: "lookup:risks".
OF_A_NAME = ("lookup", "event_prob")
Functions = Mapping[str, Callable[..., Any]]


def syntax_tree(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise InputError(f"the formula has more than {LONGEST:,} characters.", "Split it into parameters.")
    source = " ".join(text.split()).removeprefix("=").strip().replace("^", "**").replace("−", "-").replace("×", "*")
    try:
        with warnings.catch_warnings(action="ignore"):
            # Python would take what follows # for a comment, and ignore it.
            return ast.parse(source.replace("#", "?"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = (
            "Write 5% as 0.05"
            if "%" in text
            else "Use ifelse(condition, a, b)"
            if re.search(r"\bif\b", text)
            else "Check its brackets and operators, and write every * out"
        )
        raise InputError(f"{quoted(text)} is not a formula.", f"{hint}.") from None


def literal(node: ast.expr) -> float | None:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub) and isinstance(node.operand, ast.Constant):
        return None if (value := literal(node.operand)) is None else -value
    is_number = isinstance(node, ast.Constant) and type(node.value) in (int, float) and abs(node.value) < 1e300  # type: ignore[arg-type]
    return float(node.value) if is_number else None  # type: ignore[attr-defined]


def _parts(node: ast.expr) -> tuple[Any, list[ast.expr]]:
    """The operator or function name of an allowed node, and its operands."""
    if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
        return OPERATORS[type(node.op)], [node.left, node.right]
    if isinstance(node, ast.UnaryOp) and type(node.op) in OPERATORS:
        return OPERATORS[type(node.op)], [node.operand]
    if isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in OPERATORS:
        return OPERATORS[type(node.ops[0])], [node.left, *node.comparators]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        name = node.func.id.lower()
        if name not in ARGUMENTS:
            raise InputError(
                f"there is no function {quoted(name)}. A distribution must be a parameter's whole definition.",
                suggestion(name, ARGUMENTS),
            )
        fewest, most = ARGUMENTS[name]
        if node.keywords or not fewest <= len(node.args) <= most:
            raise InputError(
                f"{name} takes {fewest if fewest == most else f'{fewest} to {most}'} unnamed "
                f"argument{'s' * (most > 1)}."
            )
        if name not in OF_A_NAME:
            return name, node.args
        if not isinstance(node.args[0], ast.Name):
            raise InputError(f"{name} begins with a name, without quotes.")
        return f"{name}:{node.args[0].id}", node.args[1:]
    if isinstance(node, ast.Tuple):
        raise InputError("a comma is out of place.", "Write numbers with a decimal point and no thousands separator.")
    raise InputError("only numbers, names, + - * / ^, single comparisons and the listed functions are allowed.")


@dataclass(frozen=True)
class Formula:
    """A number, a name, or an operation on other formulas."""

    head: Any
    operands: tuple["Formula", ...] = ()
    names: frozenset[str] = frozenset()
    calls: frozenset[str] = frozenset()

    def value(self, values: Mapping[str, Any], functions: Functions = FUNCTIONS) -> Any:
        """Impossible arithmetic gives NaN or infinity, for the caller to report with its place."""
        if not self.operands:
            return values[self.head] if self.names else self.head
        operands = [operand.value(values, functions) for operand in self.operands]
        with np.errstate(all="ignore"):
            return np.asarray((functions[self.head] if isinstance(self.head, str) else self.head)(*operands), float)


def indicator_name(column: str, level: str) -> str:
    """The name that is 1 for one level of a column of text, and otherwise 0.

    >>> indicator_name("sex", "Female"), indicator_name("risk", "Very high")
    ('sex_female', 'risk_very_high')
    """
    return "_".join([column, *re.findall(r"\w+", level.casefold())])


def _as_indicator(node: ast.expr) -> ast.expr:
    """For a test such as sex == "Female"."""
    match node:
        case ast.Compare(ast.Name(column), [ast.Eq() | ast.NotEq() as test], [ast.Constant(str(level))]):
            return ast.Compare(ast.Name(indicator_name(column, level)), [test], [ast.Constant(1)])
    return node


def build(node: ast.expr, depth: int = 0) -> Formula:
    if depth > DEEPEST:
        raise InputError(f"the formula is more than {DEEPEST} operations deep.", "Split it into parameters.")
    if (number := literal(node)) is not None:
        return Formula(np.float64(number))
    if isinstance(node, ast.Name):
        return Formula(node.id, names=frozenset([node.id]))
    head, children = _parts(_as_indicator(node))
    operands = tuple(build(child, depth + 1) for child in children)
    calls = frozenset([head] if isinstance(head, str) else []).union(*(operand.calls for operand in operands))
    return Formula(head, operands, frozenset[str]().union(*(operand.names for operand in operands)), calls)


@lru_cache(maxsize=4096)
def parse(cell: float | str) -> Formula:
    """
    >>> float(parse("2 ^ 3 + min(age, 80) * (age > 50)").value({"age": 90}))
    88.0
    """
    return build(syntax_tree(cell)) if isinstance(cell, str) else Formula(np.float64(cell))


def fixed_value(formula: Formula, known: Mapping[str, float] | None = None) -> float | None:
    """None unless it is arithmetic on numbers and `known` names alone.

    >>> fixed_value(parse("1/4")), fixed_value(parse("2 * age"))
    (0.25, None)
    """
    if formula.names - set(known or ()) or formula.calls - FUNCTIONS.keys():
        return None
    value = float(formula.value(known or {}))
    return value if abs(value) < 1e300 else None
