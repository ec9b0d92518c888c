"""Fitted survival curves as formulas of their parameters."""

import numpy as np

from cea_engine.cohort.spreadsheet.book import Editable
from cea_engine.cohort.spreadsheet.tables import Given
from cea_engine.cohort.spreadsheet.trace import Trace
from cea_engine.core.arrays import Floats
from cea_engine.curves.candidates import Candidate
from cea_engine.curves.families import NEAR_LOGNORMAL
from cea_engine.curves.in_use import GREATEST, CurvesInUse
from cea_engine.curves.spec import ENDPOINTS
from cea_engine.curves.splines import MSPLINE, ROYSTON_PARMAR, TITLES

STANDARDISED, WEIBULL = "(LN({t})-{0})/EXP({1})", "EXP(MIN(EXP({1})*(LN({t})-{0}),700))"
# By family: its parameters, and its survival at {t}.
FAMILIES = {
    "exponential": (["log rate"], "EXP(-EXP({0})*{t})"),
    "weibull": (["log scale", "log shape"], f"EXP(-{WEIBULL})"),
    "gompertz": (["log rate", "shape"], "EXP(-EXP({0})*IF({1}=0,{t},(EXP(MIN({1}*{t},600))-1)/{1}))"),
    "lognormal": (["mean of log", "log SD of log"], f"NORMSDIST(-{STANDARDISED})"),
    "loglogistic": (["log scale", "log shape"], f"1/(1+{WEIBULL})"),
    "gamma": (["log rate", "log shape"], "(1-GAMMADIST(EXP({0})*{t},EXP({1}),1,TRUE))"),
    "gengamma": (
        ["mu", "log sigma", "Q"],
        f"IF(ABS({{2}})<{NEAR_LOGNORMAL},NORMSDIST(-{STANDARDISED}),"
        f"ABS(IF({{2}}>0,1,0)-GAMMADIST(EXP(MIN({{2}}*{STANDARDISED},600))/{{2}}^2,1/{{2}}^2,1,TRUE)))",
    ),
}
SCALES = {"hazard": "EXP(-EXP(MIN({},700)))", "odds": "1/(1+EXP(MIN({},700)))", "normal": "NORMSDIST(-({}))"}


def _parameter_names(family: str) -> list[str]:
    if family in ROYSTON_PARMAR:
        count = ROYSTON_PARMAR[family][1] + 2
        return [*(f"gamma {at}" for at in range(count)), *(f"log knot {at}" for at in range(count))]
    return ["logit of the cured share"] * family.startswith("cure_") + FAMILIES[family.removeprefix("cure_")][0]


def _spline(family: str, cells: list[str], t: str) -> str:
    gammas, knots = cells[: len(cells) // 2], cells[len(cells) // 2 :]
    cubes, terms = [f"MAX(LN({t})-{knot},0)^3" for knot in knots], [gammas[0], f"{gammas[1]}*LN({t})"]
    for gamma, knot, cube in zip(gammas[2:], knots[1:-1], cubes[1:-1], strict=True):
        share = f"({knots[-1]}-{knot})/({knots[-1]}-{knots[0]})"
        terms.append(f"{gamma}*({cube}-{share}*{cubes[0]}-(1-{share})*{cubes[-1]})")
    return SCALES[ROYSTON_PARMAR[family][0]].format("+".join(terms))


def _survival(family: str, cells: list[str], t: str) -> str:
    if family in ROYSTON_PARMAR:
        return _spline(family, cells, t)
    if family.startswith("cure_"):
        return f"(1+EXP(-{cells[0]})*{_survival(family.removeprefix('cure_'), cells[1:], t)})/(1+EXP(-{cells[0]}))"
    return FAMILIES[family][1].format(*cells, t=t)


class CurveCells:
    def __init__(self, given: Given, curves: CurvesInUse) -> None:
        self.given, self.curves, self._cells = given, curves, dict[tuple[str, ...], str]()
        self.sheet = given.book.sheet("Curves", ["Endpoint", "Arm", "Curve", "Parameter", "Value"], (26, 22, 32, 24))
        self._hazards: dict[tuple[int, str, int, str], str] = {}

    def _cell(self, value: float, *labels: str) -> str:
        if labels not in self._cells:
            self._cells[labels] = self.sheet.address(self.sheet.add(*labels, Editable(value)), len(labels))
        return self._cells[labels]

    def _member(self, endpoint: str, arm: int, candidate: Candidate, t: str) -> str:
        labels = ENDPOINTS[endpoint], self.curves.arms[arm], TITLES[candidate.family]
        if candidate.family == MSPLINE:  # a mean over thousands of draws, so it is given as a table
            years: Floats = self.given.model.timing.years
            title = f"M-spline {arm + 1} {endpoint}"
            return self.given.look_up(title, t, years, candidate.survival(arm, years), interpolate=True)
        values = np.append(candidate.estimates[arm][0], candidate.knots[arm])
        cells = [
            self._cell(value, *labels, name)
            for name, value in zip(_parameter_names(candidate.family), values, strict=True)
        ]
        return f"IF({t}>0,{_survival(candidate.family, cells, t)},1)"

    def cumulative_hazard(
        self, trace: Trace, endpoint: str, arm: int, t: str, *, of_cycles: bool, when: str = ""
    ) -> str:
        """−log of the weighted mean of the curves' survival."""
        if (key := (id(trace), endpoint, arm, t)) not in self._hazards:
            label, terms = f"{ENDPOINTS[endpoint]}, {self.curves.arms[arm]}{when}", []
            for candidate in (each.candidate for each in self.curves.members[endpoint]):
                title = TITLES[candidate.family]
                weight = self._cell(candidate.weight, ENDPOINTS[endpoint], "Every arm", title, "weight")
                terms.append(
                    f"{weight}*{trace.put(f'{label}: {title}', self._member(endpoint, arm, candidate, t), of_cycles)}"
                )
            formula = f"MIN(-LN(MAX({'+'.join(terms)},1E-300)),{GREATEST:g})"
            self._hazards[key] = trace.put(f"{label}: cumulative hazard", formula, of_cycles)
        return self._hazards[key]


def hazard_between(before: str, after: str) -> str:
    return f"IF({after}>={GREATEST:g},{GREATEST:g},MAX({after}-{before},0))"
