"""The open tabs, each of which asks now and then whether it may go on showing what it shows."""

import secrets
from collections.abc import Callable
from weakref import WeakValueDictionary


class Visit:
    """It is known for as long as its tab's session holds it."""

    def __init__(self, allowed: Callable[[], bool]) -> None:
        self.token, self.allowed = secrets.token_hex(16), allowed
        _OPEN[self.token] = self


_OPEN: WeakValueDictionary[str, Visit] = WeakValueDictionary()


def has_ended(token: str) -> bool:
    return (visit := _OPEN.get(token)) is not None and not visit.allowed()
