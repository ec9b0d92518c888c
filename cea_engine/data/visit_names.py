"""What a column's name says of when it was measured."""

import re
from dataclasses import dataclass
from functools import lru_cache

from cea_engine.data.roles import TIME_UNIT_WORDS, words

# Their digits are no times.
INSTRUMENTS = r"eq ?5d( ?[35] ?l)?|sf ?(6 ?d|12|36)|hui ?[23]\b|qlq ?c30|phq ?9|gad ?7|chu ?9d|aqol ?[468]d|hba1c"
BASELINE_WORDS = r"b|bl|base|baseline|pre|prior|before"
GLUED_TO = r"qalys?|util\w*|eq ?5d\w*|qol|costs?|score"
ORDINAL_WORDS = r"t|v|visit|fu|at|time|wave"


@dataclass(frozen=True)
class Timed:
    """`stem` is the name without its time. Baseline is time 0, and a name with no time has None."""

    stem: str
    time: float | None = None
    unit: str | None = None


def _unit(word: str) -> str | None:
    return next((unit for unit, pattern in TIME_UNIT_WORDS.items() if re.fullmatch(pattern, word)), None)


@lru_cache(maxsize=8192)
def timed(name: str) -> Timed:
    """
    >>> timed("eq5d_1y"), timed("cost_wk6")
    (Timed(stem='eqd', time=1.0, unit='years'), Timed(stem='cost', time=6.0, unit='weeks'))
    >>> [timed(name).time for name in ("u.0", "eq5d_B", "blqaly", "utility0", "qol_1.5y", "EQ5D5L", "total cost")]
    [0.0, 0.0, 0.0, 0.0, 1.5, None, None]
    """
    text = words(re.sub(r"(?<=\d)\.(?=\d+[ _]?[A-Za-z])", "point", name))
    text = re.sub(rf"\b(bl|base(?:line)?)(?={GLUED_TO})", r"\1 ", text)
    text = re.sub(INSTRUMENTS, lambda found: re.sub(r"[\d ]", "", found[0]) + " ", text)
    text = re.sub(r"\b(qalys?|utility|util|qol|costs?)(bl|base(?:line)?)\b", r"\1 \2", text)
    parts = re.findall(r"\d+point\d+|\d+|[^\W\d]+", text)
    numbers = [at for at, part in enumerate(parts) if part[0].isdigit()]
    if not numbers:
        rest = [part for part in parts if not re.fullmatch(BASELINE_WORDS, part)]
        if not rest or len(rest) == len(parts):
            return Timed(" ".join(parts))
        return Timed(" ".join(part for part in rest if part != "at"), 0.0)
    at, unit = numbers[-1], None
    spent = {at}
    for beside in (at + 1, at - 1):
        if 0 <= beside < len(parts) and len(parts) > 2 and unit is None and (unit := _unit(parts[beside])):
            spent.add(beside)
    rest = [part for place, part in enumerate(parts) if place not in spent and not re.fullmatch(ORDINAL_WORDS, part)]
    return Timed(" ".join(rest), float(parts[at].replace("point", ".")), unit)


def baseline_twin(name: str, columns: list[str]) -> str | None:
    """The column that holds the same measure at baseline, which shows that this one is an outcome."""
    own = timed(name)
    twins = (other for other in columns if timed(other) == Timed(own.stem, 0.0, timed(other).unit))
    return None if own.time == 0 else next(twins, None)
