"""Callbacks that change the draft. Each is one step to undo, and asks before it discards what was typed."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cea_engine.core.errors import listing
from cea_engine.runs.drafts import Draft
from cea_engine.runs.named_analysis import NamedAnalysis
from pages.widgets.notices import ask, reported

Change = Callable[[], list[str] | None]  # may return descriptions of what else it discards


class _WouldDiscard(Exception):
    """Takes a step back until the user has agreed to it."""


def _typed_over(before: dict[str, object], draft: Draft, own: str) -> list[str]:
    gone = [path for path, value in before.items() if path != own and value and not draft.get(path)]
    return [f"what you typed under “{draft.typed[path]}”" for path in gone]


def editing(work: NamedAnalysis, change: Change, own: str = "") -> Callable[[], None]:
    """`own` is the key of the field being edited."""

    def adopt(draft: Draft) -> None:
        with work.step():
            work.draft, work.edited = draft, True

    @reported
    def attempt() -> None:
        with suppress(_WouldDiscard), work.step(continuing=own if own == "decision.wtp" else ""):
            typed = {path: work.draft.get(path) for path in work.draft.typed}
            if discarded := [*(change() or []), *_typed_over(typed, work.draft, own)]:
                ask(f"This would also clear {listing(discarded)}.", "Yes, go ahead", partial(adopt, work.draft))
                raise _WouldDiscard
            work.edited = True

    return attempt


def setting(work: NamedAnalysis, path: str, value: object) -> Callable[[], None]:
    """For a button that sets one key."""
    return editing(work, lambda: work.edit(path, value), path)
