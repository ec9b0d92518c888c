"""The CHEERS 2022 reporting checklist: where the report covers each item, and what its authors have added."""

from typing import get_args

import pandas as pd

from cea_engine.core.spec import CheersItem
from cea_engine.results.result import Result

TITLES = (
    "Abstract", "Background and objectives", "Health economic analysis plan", "Study population",
    "Setting and location", "Comparators", "Perspective", "Time horizon", "Discount rate", "Selection of outcomes",
    "Measurement of outcomes", "Valuation of outcomes", "Measurement and valuation of resources and costs",
    "Currency, price date, and conversion", "Rationale and description of model", "Analytics and assumptions",
    "Characterising heterogeneity", "Characterising distributional effects", "Characterising uncertainty",
    "Approach to engagement with patients and others affected", "Study parameters", "Summary of main results",
    "Effect of uncertainty", "Effect of engagement with patients and others affected",
    "Findings, limitations, generalisability, and current knowledge", "Source of funding", "Conflicts of interest",
)  # fmt: skip
# By the key of [report.cheers]. The first item, the title, is the analysis's own.
ITEMS = {
    key: f"{number}. {title}" for number, (key, title) in enumerate(zip(get_args(CheersItem), TITLES, strict=True), 2)
}
TO_SUPPLY = "For the authors to supply."


def covered(result: Result) -> dict[str, str]:
    """Where the report says something of an item."""
    decision, (horizon, discounting) = result.analysis.decision, result.findings.basis(result)
    modelled, uncertain, first = (
        "model" in result.analysis.settings(),
        result.draws.uncertain,
        "Stated on the first page.",
    )
    places = {
        "abstract": "The first page.",
        "population": result.patients and result.data_summaries and "See Data.",
        "comparators": "Named in Results.",
        "perspective": decision.perspective and first,
        "horizon": horizon and first,
        "discount": discounting and first,
        "outcomes": "Named in Results.",
        "currency": decision.price_year and first,
        "model": modelled and "Described in Methods.",
        "assumptions": modelled and "See Methods.",
        "heterogeneity": result.topics & {"subgroups", "extrapolation"} and "See Further findings.",
        "uncertainty": uncertain and "See Methods.",
        "parameters": "cohort" in result.topics and "See The model.",
        "results": "See Results.",
        "effect_of_uncertainty": uncertain and "See Results and Value of information.",
    }
    return {key: str(place) for key, place in places.items() if place}


def checklist(result: Result) -> pd.DataFrame:
    places, written = covered(result), {str(key): text for key, text in result.analysis.report.cheers.items()}
    rows = [
        [title, f"{written.get(key, '')} {places.get(key, '')}".strip() or TO_SUPPLY] for key, title in ITEMS.items()
    ]
    return pd.DataFrame([["1. Title", result.analysis.title or TO_SUPPLY], *rows], columns=["Item", "Reported"])
