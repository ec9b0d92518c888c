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
SUBGROUPS = Route("subgroups", "Subgroups", "Findings")
MISSING = Route("missing", "Missing data", "Findings")
MODELS = Route("models", "Compare models", "Findings")
CHECKS = Route("checks", "Model checks", "Findings")
ROUTES = (HOME, DATA, MODEL, RUN, RESULTS, SUBGROUPS, MISSING, MODELS, CHECKS)
