"""The pages, in the order of the work."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

ROOT = Path(__file__).resolve().parents[2]
SET_UP, FINDINGS, SHARE = "Set up", "Findings", "Share"


def _refuse_late_ticks() -> None:
    """A tick of this page's timed fragment may be on its way, and would blank the next page if it were accepted.

    Streamlit has no public way to refuse it. Should the private one go, pages still switch, and a test says so.
    """
    with suppress(ImportError, AttributeError, TypeError):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        if context := get_script_run_ctx():
            context.fragment_storage.clear()


@dataclass(frozen=True)
class Route:
    name: str  # in the URL
    title: str
    section: str
    needs: str | None = None  # the topic of a result without which the page has nothing to show
    module: str = ""  # of its script, if that is not `name`

    @property
    def script(self) -> Path:
        return ROOT / "pages" / f"{self.module or self.name}.py"

    def link(self, label: str) -> None:
        st.page_link(self.script, label=label, icon=":material/arrow_forward:")

    def next_button(self) -> None:
        if st.button(f"Next: {self.title}", type="primary", icon=":material/arrow_forward:", icon_position="right"):
            self.go()

    def go(self) -> None:
        _refuse_late_ticks()
        st.switch_page(self.script)


HOME = Route("home", "Home", "")
DATA = Route("data", "Data", SET_UP)
CURVES = Route("curves", "Survival curves", SET_UP, "curves")
MODEL = Route("model", "Model", SET_UP)
RUN = Route("run", "Run", SET_UP)
RESULTS = Route("results", "Results", FINDINGS)
INCREMENTAL = Route("incremental", "Incremental analysis", FINDINGS, "rivals")
SUBGROUPS = Route("subgroups", "Subgroups", FINDINGS, "subgroups")
MISSING = Route("missing", "Missing data", FINDINGS, "missing")
MODELS = Route("models", "Compare models", FINDINGS, "families", "family_contest")
EXPLORER = Route("explorer", "Explorer", FINDINGS, "cohort")
SENSITIVITY = Route("cohort", "Sensitivity", FINDINGS, "cohort", "sensitivity")
EXTRAPOLATION = Route("extrapolation", "Extrapolation", FINDINGS, "extrapolation")
CHECKS = Route("checks", "Model checks", FINDINGS, "checks")
INFORMATION = Route("information", "Value of information", FINDINGS, "rivals")
COMPARE = Route("compare", "Compare runs", SHARE, module="runs_side_by_side")
PRESENT = Route("present", "Present", SHARE)
REPORT = Route("report", "Report and save", SHARE)
ROUTES = (
    HOME,
    DATA,
    CURVES,
    MODEL,
    RUN,
    RESULTS,
    EXPLORER,
    INCREMENTAL,
    SUBGROUPS,
    MISSING,
    MODELS,
    SENSITIVITY,
    EXTRAPOLATION,
    CHECKS,
    INFORMATION,
    COMPARE,
    PRESENT,
    REPORT,
)
FOR_VIEWERS = {route for route in ROUTES if route.section == FINDINGS} | {PRESENT}
