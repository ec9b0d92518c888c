"""The rule for notes and warnings. Saved results hold them as finished sentences, so it has to work on their text."""

import re

from cea_engine.results.disclosure.rule import Rule, rough
from cea_engine.results.disclosure.tables import FIGURE, figure_in

ROWS = r"(?:[\d,]+ in all, )?(?<!names are in )\brows? \d+(?:, \d+)*(?: and [\d,]*\d(?: more)?)?"
CELL = r' \("[^"]*"(?:, …)?\)(?=\.)'
COUNTED = r"(?<![\d.,\w])(\d+)(?= (?:of [\d,]+ )?(?:patient|death|claim|event|row|censored|in all\b)|, which came)"
SUM = rf"(came to|which left out) {FIGURE}"
LATEST = rf"\b(ends at|past|back to) ({FIGURE})"


def coarse_sentence(text: str, rule: Rule) -> str:
    """
    >>> coarse_sentence('a.csv, column "cost", rows 4, 9 and 7 more: odd ("999", …). It has only 2 deaths.', Rule(5))
    'a.csv, column "cost", some rows: odd. It has fewer than 5 deaths.'
    """
    coarse = re.sub(CELL, "", re.sub(ROWS, "some rows", text))
    coarse = re.sub(SUM, r"\1 a sum that is withheld", coarse)
    coarse = re.sub(LATEST, lambda found: f"{found[1]} {rough(figure_in(found[2])):g}", coarse)

    def count(found: re.Match[str]) -> str:
        is_first = found.start() == 0 or found.string[: found.start()].endswith(". ")
        few = rule.few.capitalize() if is_first else rule.few
        return few if rule.is_small(int(found[1])) and not found.string[: found.start()].endswith("than ") else found[1]

    coarse = re.sub(COUNTED, count, coarse)
    coarse = re.sub(rf"({rule.few} (?:patient|death|claim|event|row))\b", r"\1s", coarse, flags=re.IGNORECASE)
    coarse = coarse.replace(f"only {rule.few}", rule.few).replace(f"Only {rule.few}", rule.few.capitalize())
    if coarse != text:
        rule.notes["Notes and warnings"] = (
            "Row numbers, quoted cells, sums of odd claims and small counts are withheld, and last times are rounded."
        )
    return coarse
