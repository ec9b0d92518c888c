"""What must be said beside the answer, each with a few words that can stand for it."""

import re
from textwrap import shorten
from typing import Literal, NamedTuple

from cea_engine.results.result import Result

BRIEF_CHARACTERS = 95


class Caution(NamedTuple):
    level: Literal["warning", "note"]
    brief: str
    whole: str


def _caution(level: Literal["warning", "note"], text: str) -> Caution:
    """
    >>> _caution("note", "At £20,000 per QALY, groups differ by age: net benefit is £5 for some. More.").brief
    'Groups differ by age'
    """
    rest = re.sub(r"^At .+? per [^\s,]+,? ", "", text)
    opening = re.split(r"(?<=[^.]{18})(?:[.:;] |\.$)", rest)[0]
    return Caution(level, shorten(opening[:1].upper() + opening[1:], BRIEF_CHARACTERS, placeholder="…"), text)


def cautions(result: Result) -> list[Caution]:
    """The gravest first."""
    notes = [result.for_whom(), *result.fragility(), result.disclosure]
    return [_caution("warning", text) for text in result.warnings] + [_caution("note", text) for text in notes if text]
