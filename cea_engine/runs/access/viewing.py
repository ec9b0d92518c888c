"""What a view-only link opens: an analysis that exists only in memory, in a workspace that can hold nothing."""

import secrets
from dataclasses import dataclass

from cea_engine.results.result import Result
from cea_engine.runs.access.links import Link
from cea_engine.runs.drafts import Draft, Run
from cea_engine.runs.named_analysis import NamedAnalysis
from cea_engine.runs.workspace import Workspace


@dataclass(eq=False, kw_only=True)
class SharedAnalysis(NamedAnalysis):
    shared: Result

    def result(self, run: Run) -> Result:
        return self.shared

    def has_changed_since(self, run: Run) -> bool:
        return False

    def save(self) -> None:
        """A viewer's willingness to pay is their own, and is kept nowhere."""


def open_link(link: Link) -> tuple[Workspace, SharedAnalysis]:
    workspace, result = Workspace(f"viewer-{secrets.token_hex(8)}"), link.result()
    workspace.storage.closed = True
    run = Run("shared", 1, "As shared", Draft(result.analysis.settings()))
    return workspace, SharedAnalysis(
        draft=Draft(result.analysis.settings()), runs=[run], storage=workspace.storage, shared=result
    )
