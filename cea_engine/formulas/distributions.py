"""Uncertain parameters, written as beta(3, 7) or gamma(mean=100, se=20)."""

import ast
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from cea_engine.core.arrays import Floats
from cea_engine.core.errors import InputError, listing, quoted
from cea_engine.formulas.expressions import literal, syntax_tree

OWN_PARAMETERS = {
    "beta": ("alpha", "beta"), "gamma": ("shape", "scale"), "lognormal": ("meanlog", "sdlog"), "normal": ("mean", "sd"),
    "dirichlet": ("count",),
}  # fmt: skip


@dataclass(frozen=True)
class Written:
    family: str
    arguments: dict[str, float]
    group: str | None  # the Dirichlet that it is a share of


@dataclass(frozen=True)
class Distribution:
    marginal: Any  # frozen, from scipy.stats
    group: str | None = None

    @property
    def count(self) -> float:
        return float(self.marginal.args[0])


def read_distribution(cell: float | str) -> Written | None:
    """None if the cell is not a distribution."""
    call = syntax_tree(cell) if isinstance(cell, str) else None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id.lower() in OWN_PARAMETERS):
        return None
    family, unnamed, group = call.func.id.lower(), list(call.args), None
    if family == "dirichlet":
        if not unnamed or not isinstance(unnamed[0], ast.Name):
            raise InputError("dirichlet begins with the name of its group, as in dirichlet(Healthy, 15).")
        group = unnamed.pop(0).id  # type: ignore[attr-defined]
    nodes = dict(zip(OWN_PARAMETERS[family], unnamed, strict=False)) | {
        str(word.arg): word.value for word in call.keywords
    }
    arguments = {name: value for name, node in nodes.items() if (value := literal(node)) is not None}
    forms = [
        set(OWN_PARAMETERS[family]),
        {"mean", "se"},
        *{"gamma": [{"shape", "rate"}], "dirichlet": [{"mean"}]}.get(family, []),
    ]
    if set(arguments) not in forms or len(arguments) != len(unnamed) + len(call.keywords):
        raise InputError(f"{family} takes the numbers {listing(OWN_PARAMETERS[family])}, or mean= and se=.")
    for name, value in arguments.items():
        if value <= 0 and name != "meanlog" and (family, name) != ("normal", "mean"):
            raise InputError(f"{name} must be above 0.", "For a value that is certain, write the number alone.")
        if not 1e-30 < abs(value or 1) < (100 if name.endswith("log") else 1e30):
            raise InputError(f"{name} is implausibly {'large' if abs(value) > 1 else 'small'}.")
    return Written(family, arguments, group)


def _sample_size(mean: float, se: float) -> float:
    """α + β of the beta with that mean and SE: m(1 − m)/SE² − 1."""
    if not se**2 < mean * (1 - mean):
        raise InputError(
            f"a proportion cannot have mean {mean:g} and SE {se:g}: the mean must be under 1, and the SE under √(mean "
            "× (1 − mean))."
        )
    return mean * (1 - mean) / se**2 - 1


def single_distribution(written: Written) -> Distribution:
    """From a mean m and SE s, a gamma has shape (m/s)² and scale s²/m, and a log-normal σ² = log(1 + s²/m²) and
    μ = log m − σ²/2.
    """
    family, given = written.family, written.arguments
    mean, se = given.get("mean", math.nan), given.get("se", math.nan)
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


def dirichlet_shares(group: str, members: dict[str, Written]) -> dict[str, Distribution]:
    """From counts, or from means that sum to 1 with the SE of exactly one."""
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
    return {
        name: Distribution(stats.beta(count, sum(counts) - count), group)
        for name, count in zip(members, counts, strict=True)
    }


def draw_parameters(distributions: dict[str, Distribution], draws: int, seed: int) -> dict[str, Floats]:
    """Each has a stream of its own, so that editing one leaves the others' draws as they were."""
    values: dict[str, Floats] = {}
    for name, distribution in distributions.items():
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        if distribution.group is None:
            values[name] = distribution.marginal.rvs(draws, random_state=rng)
        elif name not in values:
            counts = {other: share.count for other, share in distributions.items() if share.group == distribution.group}
            values |= dict(zip(counts, rng.dirichlet(list(counts.values()), draws).T, strict=True))
    return values
