"""The pages, in the order of the work."""

from dataclasses import dataclass
from pathlib import Path

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

ROOT = Path(__file__).resolve().parents[2]
SET_UP, FINDINGS, SHARE = "Set up", "Findings", "Share"


@dataclass(frozen=True)
class Route:
    name: str  # of the script, and of the URL
    title: str
    section: str
    needs: str | None = None  # the section of a result's details without which the page has nothing to show

    @property
    def script(self) -> Path:
        return ROOT / "pages" / f"{self.name}.py"

    def link(self, label: str | None = None) -> None:
        st.page_link(self.script, label=label or f"Next: {self.title}", icon=":material/arrow_forward:")

    def go(self) -> None:
        # A tick of this page's timed fragment may be on its way. Were it accepted, it would blank the next page.
        if context := get_script_run_ctx():
            context.fragment_storage.clear()
        st.switch_page(self.script)


HOME = Route("home", "Home", "")
DATA = Route("data", "Data", SET_UP)
MODEL = Route("model", "Model", SET_UP)
RUN = Route("run", "Run", SET_UP)
RESULTS = Route("results", "Results", FINDINGS)
INCREMENTAL = Route("incremental", "Incremental analysis", FINDINGS)
SUBGROUPS = Route("subgroups", "Subgroups", FINDINGS, "subgroups")
MISSING = Route("missing", "Missing data", FINDINGS, "missing")
MODELS = Route("models", "Compare models", FINDINGS, "trial")
COHORT = Route("cohort", "Cohort and sensitivity", FINDINGS, "base_case")
EXTRAPOLATION = Route("extrapolation", "Extrapolation", FINDINGS, "heterogeneity")
CHECKS = Route("checks", "Model checks", FINDINGS, "sampling")
INFORMATION = Route("information", "Value of information", FINDINGS)
COMPARE = Route("compare", "Compare runs", SHARE)
REPORT = Route("report", "Report and save", SHARE)
ROUTES = (
    HOME,
    DATA,
    MODEL,
    RUN,
    RESULTS,
    INCREMENTAL,
    SUBGROUPS,
    MISSING,
    MODELS,
    COHORT,
    EXTRAPOLATION,
    CHECKS,
    INFORMATION,
    COMPARE,
    REPORT,
)
