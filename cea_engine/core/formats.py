"""The one way to write numbers, money and probabilities."""

import math
import re
from datetime import datetime

MINUS = "−"


def _places(size: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0


def number(value: float, digits: int = 3, *, like: float | None = None) -> str:
    """To significant digits, or to the places that `like` would be given.

    >>> number(14_537.2), number(-0.04567), number(0.0), number(3.04, like=120)
    ('14,500', '−0.0457', '0', '3')
    """
    places = min(_places(value if like is None else like, digits), 12)
    rounded = round(value, places)
    return f"{MINUS if rounded < 0 else ''}{abs(rounded):,.{max(places, 0)}f}"


def exact(value: float) -> str:
    """A figure that the user typed, without rounding."""
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:,.0f}"


def with_currency(figure: str, currency: str) -> str:
    sign, digits = (MINUS, figure[1:]) if figure.startswith(MINUS) else ("", figure)
    return f"{sign}{currency}{' ' if currency[-1:].isalpha() else ''}{digits}"


def in_currency(title: str, currency: str) -> str:
    return f"{title} ({currency})" if currency else title


def money(value: float, currency: str, digits: int = 3, *, like: float | None = None) -> str:
    """
    >>> money(-14_537, "£"), money(1.2284, "CHF"), money(45.774, "$")
    ('−£14,500', 'CHF 1.23', '$45.80')
    """
    figure = number(value, digits, like=like)
    return with_currency(figure + "0" if figure[-2:-1] == "." else figure, currency)


def percent(probability: float) -> str:
    """Never 0% or 100%: a finite sample cannot show certainty.

    >>> percent(0.04), percent(1.0), percent(0.001)
    ('4%', '>99%', '<1%')
    """
    return "<1%" if probability < 0.005 else ">99%" if probability >= 0.995 else f"{probability:.0%}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(name: str) -> str:
    """The name of a column or parameter, for a sentence.

    >>> in_words("drug_hazard_ratio"), in_words("tot.QALY"), in_words("cost at 0.5")
    ('drug hazard ratio', 'tot QALY', 'cost at 0.5')
    """
    return " ".join(re.sub(r"_|(?<!\d)\.|\.(?!\d)", " ", name).split()) or name


def readable(name: str) -> str:
    """The same for a label. One that has capitals, such as eGFR, keeps its own."""
    return capital(in_words(name)) if name.islower() else in_words(name)


def plural(unit: str) -> str:
    return unit if unit.endswith("s") else f"{unit}s"


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def day_of(timestamp: float) -> str:
    moment = datetime.fromtimestamp(timestamp)
    return f"{moment.day} {moment:%B %Y}"
