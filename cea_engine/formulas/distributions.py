"""Uncertain parameters, written as beta(3, 7) or gamma(mean=100, se=20)."""

import ast
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.formulas.expressions import build, fixed_value, syntax_tree

OWN_PARAMETERS = {
    "beta": ("alpha", "beta"), "gamma": ("shape", "scale"), "lognormal": ("meanlog", "sdlog"), "normal": ("mean", "sd"),
    "uniform": ("low", "high"), "triangular": ("low", "mode", "high"), "dirichlet": ("count",),
}  # fmt: skip
NARROWEST = 22.0  # the log of a beta's or gamma's size, beyond which its quantiles fail
MOMENTS, INTERVALS = [{"mean", "se"}], [{middle, "lower", "upper"} for middle in ("estimate", "mean")]
OTHER_FORMS = {
    "beta": MOMENTS + INTERVALS,
    "gamma": [*MOMENTS, *INTERVALS, {"shape", "rate"}],
    "lognormal": MOMENTS + INTERVALS,
    "normal": MOMENTS + INTERVALS,
    "dirichlet": [*MOMENTS, {"mean"}],
}
ANY_SIGN = {
    "normal": ("mean", "estimate", "lower", "upper"),
    "lognormal": ("meanlog",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}


@dataclass(frozen=True)
class Written:
    family: str
    arguments: dict[str, float]
    group: str | None  # the Dirichlet that it is a share of
    uses: frozenset[str]  # fixed parameters


@dataclass(frozen=True)
class Joint:
    """Normal parameters that are drawn together, as means + root · z."""

    names: tuple[str, ...]
    means: Floats
    root: Floats


@dataclass(frozen=True)
class Distribution:
    marginal: Any  # frozen, from scipy.stats
    group: str | None = None
    estimate: float | None = None
    joint: Joint | None = None

    @property
    def count(self) -> float:
        return float(self.marginal.args[0])

    @cached_property
    def base(self) -> float:
        """Its value in the base case: the published estimate if it was given by one, and otherwise the mean."""
        return float(self.marginal.mean()) if self.estimate is None else self.estimate


def _call(cell: float | str) -> ast.Call | None:
    call = syntax_tree(cell) if isinstance(cell, str) else None
    named = isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id.lower() in OWN_PARAMETERS
    return call if named and isinstance(call, ast.Call) else None


def is_distribution(cell: float | str) -> bool:
    return _call(cell) is not None


def _check_arguments(family: str, arguments: dict[str, float]) -> None:
    for name, value in arguments.items():
        if name not in ANY_SIGN.get(family, ()) and (
            value < 0 if family == "dirichlet" and name != "se" else value <= 0
        ):
            raise InputError(f"{name} must be above 0.", "For a value that is certain, write the number alone.")
        if not 1e-30 < abs(value or 1) < (100 if name.endswith("log") else 1e30):
            raise InputError(f"{name} is implausibly {'large' if abs(value) > 1 else 'small'}.")
    middle = "estimate" if "estimate" in arguments else "mean"
    if "lower" in arguments and not arguments["lower"] < arguments[middle] < arguments["upper"]:
        raise InputError(f"the {middle} must lie between lower and upper.")
    if "low" in arguments:
        low, high = arguments["low"], arguments["high"]
        if low >= high or not low <= arguments.get("mode", low) <= high:
            raise InputError(f"{listing(OWN_PARAMETERS[family])} must be in rising order.")
    if not 0.5 <= arguments.get("level", 0.95) < 1:
        raise InputError("level is the interval's share, such as 0.9.")


def read_distribution(cell: float | str, fixed: Mapping[str, float]) -> Written | None:
    """None if the cell is not a distribution. Its arguments may be arithmetic on numbers and `fixed` parameters."""
    if (call := _call(cell)) is None:
        return None
    family, unnamed, group = call.func.id.lower(), list(call.args), None  # type: ignore[attr-defined]
    if family == "dirichlet":
        if not unnamed or not isinstance(unnamed[0], ast.Name):
            raise InputError("dirichlet begins with the name of its group, as in dirichlet(Healthy, 15).")
        group = unnamed.pop(0).id  # type: ignore[attr-defined]
    nodes = dict(zip(OWN_PARAMETERS[family], unnamed, strict=False)) | {
        str(word.arg): word.value for word in call.keywords
    }
    names, forms = set(nodes) - ({"level"} if "lower" in nodes else set()), OTHER_FORMS.get(family, [])
    if names not in [set(OWN_PARAMETERS[family]), *forms] or len(nodes) != len(unnamed) + len(call.keywords):
        others = ", or mean= and se=" * bool(forms) + ", or estimate=, lower= and upper=" * (INTERVALS[0] in forms)
        raise InputError(f"{family} takes the numbers {listing(OWN_PARAMETERS[family])}{others}.")
    formulas, arguments = {name: build(node) for name, node in nodes.items()}, {}
    for name, formula in formulas.items():
        if (value := fixed_value(formula, fixed)) is None:
            raise InputError(
                f"{name} is not a fixed number.", "Use numbers, arithmetic, and parameters that are plain numbers."
            )
        arguments[name] = value
    _check_arguments(family, arguments)
    return Written(family, arguments, group, frozenset[str]().union(*(each.names for each in formulas.values())))


def _sample_size(mean: float, se: float) -> float:
    """α + β of the beta with that mean and SE: m(1 − m)/SE² − 1."""
    if not se**2 < mean * (1 - mean):
        raise InputError(
            f"a proportion cannot have mean {mean:g} and SE {se:g}: the mean must be under 1, and the SE under √(mean "
            "× (1 − mean))."
        )
    return mean * (1 - mean) / se**2 - 1


def _from_interval(family: str, given: dict[str, float]) -> Distribution:
    """It has the interval's width, on the log scale if log-normal. A log-normal's estimate is its median, as a
    ratio's is. Any other middle is the mean.
    """
    middle, tail = given.get("estimate", given.get("mean", math.nan)), (1 - given.get("level", 0.95)) / 2
    lower, upper, widths = given["lower"], given["upper"], 2 * stats.norm.isf(tail)
    if family == "normal":
        return Distribution(stats.norm(middle, (upper - lower) / widths))
    if family == "lognormal":
        sdlog = math.log(upper / lower) / widths
        median = middle if "estimate" in given else middle * math.exp(-(sdlog**2) / 2)
        return Distribution(stats.lognorm(sdlog, scale=median), estimate=given.get("estimate"))
    if family == "beta" and upper > 1:
        raise InputError("a proportion's interval cannot pass 1.")

    def of_size(log_size: float) -> Any:
        size = math.exp(log_size)
        return (
            stats.gamma(size, scale=middle / size)
            if family == "gamma"
            else stats.beta(middle * size, (1 - middle) * size)
        )

    def excess_width(log_size: float) -> float:
        return float(np.ptp(of_size(log_size).ppf([tail, 1 - tail]))) - (upper - lower)

    widest = math.log(0.05 if family == "gamma" else 0.05 / min(middle, 1 - middle))
    if not excess_width(widest) > 0 > excess_width(NARROWEST):
        raise InputError(f"no {family} with that mean has so wide an interval.", "Try lognormal.")
    return Distribution(of_size(brentq(excess_width, widest, NARROWEST)))


def single_distribution(written: Written) -> Distribution:
    """From a mean m and SE s, a gamma has shape (m/s)² and scale s²/m, and a log-normal σ² = log(1 + s²/m²) and
    μ = log m − σ²/2.
    """
    family, given = written.family, written.arguments
    mean, se = given.get("mean", math.nan), given.get("se", math.nan)
    if "lower" in given:
        return _from_interval(family, given)
    if "low" in given:
        low, width = given["low"], given["high"] - given["low"]
        shape = (
            stats.triang((given["mode"] - low) / width, low, width) if "mode" in given else stats.uniform(low, width)
        )
        return Distribution(shape)
    if family == "normal":
        return Distribution(stats.norm(mean, given.get("sd", se)))
    if family == "beta":
        size = _sample_size(mean, se) if "se" in given else math.nan
        return Distribution(stats.beta(given.get("alpha", mean * size), given.get("beta", (1 - mean) * size)))
    if family == "gamma":
        scale = 1 / given["rate"] if "rate" in given else given.get("scale", se**2 / mean)
        return Distribution(stats.gamma(given.get("shape", (mean / se) ** 2), scale=scale))
    sdlog = given.get("sdlog", math.sqrt(math.log1p((se / mean) ** 2)))
    return Distribution(stats.lognorm(sdlog, scale=math.exp(given.get("meanlog", math.log(mean) - sdlog**2 / 2))))


def dirichlet_shares(group: str, members: dict[str, Written]) -> dict[str, Distribution | float]:
    """From counts, or from means that sum to 1 with the SE of exactly one. A count of 0 is a share of exactly 0."""
    given = [written.arguments for written in members.values()]
    if len(given) < 2:
        raise InputError(f"the Dirichlet group {quoted(group)} has one share.", "Give each of its shares a parameter.")
    if all("count" in arguments for arguments in given):
        counts = [arguments["count"] for arguments in given]
    else:
        with_se = [arguments for arguments in given if "se" in arguments]
        if len(with_se) != 1 or not math.isclose(
            sum(arguments.get("mean", math.nan) for arguments in given), 1, abs_tol=1e-9
        ):
            raise InputError(
                f"the Dirichlet group {quoted(group)} needs a count for every share, or means that sum to 1 with se= "
                "on exactly one."
            )
        counts = [arguments["mean"] * _sample_size(**with_se[0]) for arguments in given]
    if not (total := sum(counts)):
        raise InputError(f"every count of the Dirichlet group {quoted(group)} is 0.", "Give at least one.")
    return {
        name: Distribution(stats.beta(count, total - count), group) if 0 < count < total else count / total
        for name, count in zip(members, counts, strict=True)
    }


def correlated_normals(names: list[str], means: list[float], rows: list[list[float]]) -> dict[str, Distribution]:
    """`rows` are the covariance matrix, or its lower triangle."""
    size, lengths = len(names), [len(row) for row in rows]
    if len(means) != size or lengths not in ([size] * size, list(range(1, size + 1))):
        raise InputError(
            f"there are {size} names, so there must be {size} means and {size} rows of covariances.",
            "Give each row in full, or up to its variance.",
        )
    given = np.array([row + [0.0] * (size - len(row)) for row in rows])
    covariance = np.tril(given) + np.tril(given, -1).T
    if (np.diag(covariance) <= 0).any():
        raise InputError("a variance is not above 0.", "Make that a plain parameter.")
    sds = np.sqrt(np.diag(covariance))
    if lengths[0] == size and (unequal := np.abs(given - covariance) > 1e-3 * np.outer(sds, sds)).any():
        first, second = (quoted(names[at]) for at in np.argwhere(unequal)[0])
        raise InputError(
            f"the covariance of {first} with {second} is not that of {second} with {first}.",
            "Correct it. If this is a Cholesky factor, multiply it by its transpose.",
        )
    try:
        root = sds[:, None] * np.linalg.cholesky(covariance / np.outer(sds, sds) + 1e-12 * np.eye(size))
    except np.linalg.LinAlgError:
        raise InputError("no parameters can have these covariances.", "Look for a slip, or give more digits.") from None
    joint = Joint(tuple(names), np.array(means), root)
    return {
        name: Distribution(stats.norm(mean, sd), joint=joint) for name, mean, sd in zip(names, means, sds, strict=True)
    }


def draw_parameters(distributions: dict[str, Distribution], draws: int, seed: int) -> dict[str, Floats]:
    """Each has a stream of its own, so that editing one leaves the others' draws as they were."""
    values: dict[str, Floats] = {}
    for name, distribution in distributions.items():
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        if name in values:
            continue
        if joint := distribution.joint:
            drawn = joint.means + rng.standard_normal((draws, len(joint.names))) @ joint.root.T
            values |= dict(zip(joint.names, drawn.T, strict=True))
        elif distribution.group is None:
            values[name] = distribution.marginal.rvs(draws, random_state=rng)
        else:
            counts = {other: share.count for other, share in distributions.items() if share.group == distribution.group}
            values |= dict(zip(counts, rng.dirichlet(list(counts.values()), draws).T, strict=True))
    return values
