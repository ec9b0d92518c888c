"""What the name of a column of simulations says: cost or effect, of which strategy, and in what unit."""

import re
from dataclasses import dataclass

from cea_engine.data.numbers import CURRENCY
from cea_engine.data.roles import words

COST, EFFECT = "cost", "effect"
# In order of preference, where a file has several. The last two say nothing of the unit.
MEASURES = {
    "QALY": r"qalys?|qale|q",
    "DALY": r"dalys?",
    "life-year": r"life[ ._-]?years?|lys?|lygs?",
    "death": r"deaths?",
    "case": r"cases",
    "infection": r"infections",
    "": r"e|effs?|effects?|effectiveness|benefits?|outcomes?",
    "utility": r"u|utils?|utility|utilities",
}
HARMS, AVERTED = ("DALY", "death", "case", "infection"), r"averted|avoided|prevented|saved"
FILLER = rf"for|of|total|tot|mean|mu|discounted|disc|gained|{AVERTED}"
DERIVED = r"inc|incr|incremental|delta|diff|difference|nmb|icer"
GAP = r"[\s._,:;\[\]()/–—-]"
# A word ends at anything but a letter, or where small letters turn to capitals.
BEFORE, AFTER = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))", r"(?:(?![^\W\d_])|(?<=[a-z])(?=[A-Z]))"
CURRENCY_NOTE = rf"\s*[(\[](?:{CURRENCY})[)\]]\s*$"


@dataclass(frozen=True)
class Named:
    column: str
    role: str
    strategy: str
    measure: str
    style: str  # the name with its strategy taken out, which sister columns share

    @property
    def key(self) -> str:
        return strategy_key(self.strategy)


def strategy_key(name: str) -> str:
    """Equal for the spellings of one strategy. Signs count, as "A+B" is not "A->B"."""
    return re.sub(r"[\s._]+", " ", name).casefold()


def is_derived(column: str) -> bool:
    """A difference or net benefit worked out from the other columns, and so not a parameter."""
    return any(re.fullmatch(DERIVED, word) for word in words(column).split())


def _marks(text: str) -> list[tuple[re.Match[str], str, str]]:
    patterns = [(r"c|costs?", COST, ""), *((pattern, EFFECT, measure) for measure, pattern in MEASURES.items())]
    return [
        (found, role, measure)
        for pattern, role, measure in patterns
        for found in re.finditer(rf"{BEFORE}(?i:{pattern}){AFTER}", text)
    ]


def _trimmed(name: str) -> str:
    """Without the separators around it, but with brackets that are its own."""
    name = re.sub(r"^[\s._,:;\])/–—-]+|[\s._,:;\[(/–—-]+$", "", name)
    name = name[1:-1] if re.fullmatch(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]", name) else name
    name = name[:-1] if name.count(")") > name.count("(") or name.count("]") > name.count("[") else name
    return name[1:] if name.count("(") > name.count(")") or name.count("[") > name.count("]") else name


def strategy_name(text: str) -> str:
    """
    >>> strategy_name("Status.Quo"), strategy_name("dose_2.5mg"), strategy_name("St. John"), strategy_name("2")
    ('Status Quo', 'dose 2.5mg', 'St. John', 'Strategy 2')
    """
    # Where a name could have no spaces, dots or underscores stood for them.
    spaced = text if " " in text else " ".join(re.sub(r"_|(?<!\d)\.|\.(?!\d)", " ", text).split())
    return f"Strategy {numbered[1]}" if (numbered := re.fullmatch(r"[VX]?(\d+)", spaced)) else spaced


def read_name(column: str) -> Named | None:
    """
    >>> [read_name(name).strategy for name in ("c.Status.Quo", "mu.e[2]", "Drug C costs (£)", "QALYs for SoC")]
    ['Status Quo', 'Strategy 2', 'Drug C', 'SoC']
    """
    text = re.sub(CURRENCY_NOTE, "", column) if re.search(r"(?i)cost|^c\b", column) else column
    if not (marks := _marks(text)) or is_derived(column):
        return None
    # A whole word outranks a letter, which may be part of the strategy's name.
    mark, role, measure = min(marks, key=lambda each: (len(each[0][0]) == 1, each[0].start()))
    before = re.sub(rf"(?:{BEFORE}(?i:{FILLER}){GAP}*)*$", "", text[: mark.start()], count=1)
    after = re.sub(rf"^(?:{GAP}*(?i:{FILLER}){AFTER})*", "", text[mark.end() :])
    name = " ".join(filter(None, map(_trimmed, (before, after))))
    core = text[len(re.sub(rf"{GAP}+$", "", before)) : len(text) - len(re.sub(rf"^{GAP}+", "", after))]
    style = f"{'…' * bool(_trimmed(before))}{core.casefold()}{'…' * bool(_trimmed(after))}"
    return Named(column, role, strategy_name(name), measure, style)


@dataclass(frozen=True)
class Unit:
    name: str
    higher_is_better: bool


def unit_named(text: str) -> Unit | None:
    """
    >>> unit_named("DALYs Vaccine"), unit_named("dalys_averted.csv"), unit_named("e.Drug")
    (Unit(name='DALY', higher_is_better=False), Unit(name='DALY', higher_is_better=True), None)
    """
    marks = [(mark, measure) for mark, role, measure in _marks(text) if role == EFFECT and len(mark[0]) > 1]
    measure = next((measure for _, measure in marks if measure not in ("", "utility")), None)
    if measure is None:
        return None
    return Unit(measure, measure not in HARMS or bool(re.search(AVERTED, text, re.IGNORECASE)))
