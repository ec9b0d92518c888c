"""The pages, in the order of the work."""

from dataclasses import dataclass
from pathlib import Path

import streamlit as st

ROOT = Path(__file__).resolve().parents[2]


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
        st.switch_page(self.script)


HOME = Route("home", "Home", "")
DATA = Route("data", "Data", "Set up")
MODEL = Route("model", "Model", "Set up")
RUN = Route("run", "Run", "Set up")
RESULTS = Route("results", "Results", "Findings")
INCREMENTAL = Route("incremental", "Incremental analysis", "Findings")
SUBGROUPS = Route("subgroups", "Subgroups", "Findings", "subgroups")
MISSING = Route("missing", "Missing data", "Findings", "missing")
MODELS = Route("models", "Compare models", "Findings", "trial")
COHORT = Route("cohort", "Cohort and sensitivity", "Findings", "base_case")
EXTRAPOLATION = Route("extrapolation", "Extrapolation", "Findings", "heterogeneity")
CHECKS = Route("checks", "Model checks", "Findings", "sampling")
INFORMATION = Route("information", "Value of information", "Findings")
COMPARE = Route("compare", "Compare runs", "Share")
REPORT = Route("report", "Report and save", "Share")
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
