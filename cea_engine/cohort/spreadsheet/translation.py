"""A model's formulas in Excel's notation."""

from collections.abc import Callable

import numpy as np

from cea_engine.formulas.expressions import Formula

SIGNS = {np.add: ("+", 1), np.subtract: ("-", 1), np.multiply: ("*", 2), np.divide: ("/", 2), np.power: ("^", 3)}
TESTS = {np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">=", np.equal: "=", np.not_equal: "<>"}
WHOLE = 4  # binds more tightly than any sign
RENAMED = {
    "exp": "EXP", "log": "LN", "sqrt": "SQRT", "abs": "ABS", "floor": "INT", "pnorm": "NORMSDIST", "qnorm": "NORMSINV",
    "min": "MIN", "max": "MAX", "ifelse": "IF",
}  # fmt: skip
SPELT_OUT = {
    "logit": "LN({0}/(1-{0}))",
    "expit": "(1/(1+EXP(-{0})))",
    "apply_hr": "(1-(1-{0})^{1})",
    "apply_or": "({0}*{1}/(1-{0}+{0}*{1}))",
    "rate_to_prob": "(1-EXP(-{0}*cycle_years))",
    "prob_to_rate": "(-LN(1-{0})/{1})",
}
Names = Callable[[str], str]
Calls = Callable[[str, list[str]], str]


def figure(value: float) -> str:
    text = repr(float(value)).removesuffix(".0").upper()
    return f"({text})" if value < 0 else text


def translate(formula: Formula, names: Names, calls: Calls, within: int = 0) -> str:
    """`calls` writes the functions that rest on tables. Excel reads -x^2 as (-x)^2, so a minus is always bracketed.

    >>> from cea_engine.formulas.expressions import parse
    >>> translate(parse("-x^2 - (a - b) / (c * d) + (x > 1)"), str, max)
    '(-(x^2))-(a-b)/(c*d)+IF(x>1,1,0)'
    """
    head = formula.head

    def operands(binding: int) -> list[str]:
        return [translate(each, names, calls, binding) for each in formula.operands]

    if not formula.operands:
        return names(head) if formula.names else figure(head)
    if head in SIGNS:
        sign, binding = SIGNS[head]
        left = translate(formula.operands[0], names, calls, binding + (head is np.power))
        text = f"{left}{sign}{translate(formula.operands[1], names, calls, binding + 1)}"
        return f"({text})" if binding < within else text
    if head in TESTS:
        return f"IF({TESTS[head].join(operands(0))},1,0)"
    if head in RENAMED:
        return f"{RENAMED[head]}({','.join(operands(0))})"
    if head in SPELT_OUT:
        return SPELT_OUT[head].format(*operands(WHOLE), "cycle_years")
    return (
        calls(head, operands(WHOLE))
        if isinstance(head, str)
        else f"({'-' * (head is np.negative)}{operands(WHOLE)[0]})"
    )
