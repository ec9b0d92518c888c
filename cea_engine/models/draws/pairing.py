"""Pairs each strategy's effect and cost columns by their names."""

import re

from cea_engine.data.roles import words

MARKERS = {"effect": r"e|effs?|effects?|effectiveness|qalys?|q|u|utility|benefits?|lys?|dalys?", "cost": r"c|costs?"}
FILLER = r"for|of|total|tot|mean|mu|discounted|disc"
DERIVED = r"inc|incr|incremental|delta|diff|difference|nmb|icer"


def _role_and_strategy(column: str) -> tuple[str, str] | None:
    """
    >>> _role_and_strategy("c.Status.Quo"), _role_and_strategy("mu.e[2]"), _role_and_strategy("Drug C costs (£)")
    (('cost', 'Status Quo'), ('effect', '2'), ('cost', 'Drug C'))
    """
    parts = re.findall(
        r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|^((?i:[ec]|costs?|qalys?|effects?))(?=\d)", r"\1 ", column)
    )
    parts = [part for part in parts if not re.fullmatch(FILLER, part, re.IGNORECASE)]
    marks = [
        (at, role)
        for at, part in enumerate(parts)
        for role, pattern in MARKERS.items()
        if re.fullmatch(pattern, part, re.IGNORECASE)
    ]
    if not marks or is_derived(column):
        return None
    # A whole word outranks a letter, which may be part of the strategy's name.
    at, role = min(marks, key=lambda mark: (len(parts[mark[0]]) == 1, mark[0]))
    return role, " ".join(parts[:at] + parts[at + 1 :])


def pair_columns(columns: list[str]) -> dict[str, dict[str, str]]:
    """In the file's order. A name that two columns claim in one role pairs with nothing."""
    claims: dict[str, dict[str, list[str]]] = {}
    names: dict[str, str] = {}
    for column in columns:
        if (found := _role_and_strategy(column)) and found[1]:
            name = names.setdefault(found[1].casefold(), f"Strategy {found[1]}" if found[1].isdigit() else found[1])
            claims.setdefault(name, {"effect": [], "cost": []})[found[0]].append(column)
    return {
        name: {role: own[0] for role, own in roles.items()}
        for name, roles in claims.items()
        if all(len(own) == 1 for own in roles.values())
    }


def is_derived(column: str) -> bool:
    """A difference or net benefit worked out from the other columns, and so not a parameter."""
    return any(re.fullmatch(DERIVED, word) for word in words(column).split())
