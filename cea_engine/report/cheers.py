"""Which items of the CHEERS 2022 reporting checklist a report covers."""

import pandas as pd

from cea_engine.results.result import Result

ITEMS = (
    "Title", "Abstract", "Background and objectives", "Health economic analysis plan", "Study population",
    "Setting and location", "Comparators", "Perspective", "Time horizon", "Discount rate", "Selection of outcomes",
    "Measurement of outcomes", "Valuation of outcomes", "Measurement and valuation of resources and costs",
    "Currency, price date, and conversion", "Rationale and description of model", "Analytics and assumptions",
    "Characterising heterogeneity", "Characterising distributional effects", "Characterising uncertainty",
    "Approach to engagement with patients and others affected", "Study parameters", "Summary of main results",
    "Effect of uncertainty", "Effect of engagement with patients and others affected",
    "Findings, limitations, generalisability, and current knowledge", "Source of funding", "Conflicts of interest",
)  # fmt: skip


def checklist(result: Result) -> pd.DataFrame:
    decision, settings = result.analysis.decision, result.analysis.settings()
    modelled, uncertain = "model" in settings, result.draws.uncertain
    timed = any(key in settings.get("model", {}) for key in ("horizon", "cycles"))
    covered = {
        1: result.analysis.title and "In part: the title",
        5: result.patients and result.data_summaries and "In part: Data",
        7: "In part: named in Results, not described",
        8: decision.perspective and "In part: stated, not justified",
        9: timed and "In part: Methods; not justified",
        10: modelled and "In part: Methods; not justified",
        11: "In part: named in Results",
        15: decision.price_year and "Yes: beneath the title",
        16: modelled and "In part: Methods; no rationale",
        17: modelled and "Yes: Methods",
        18: result.topics & {"subgroups", "extrapolation"} and "Yes: Further findings",
        20: uncertain and "Yes: Methods",
        22: modelled and "In part: Settings; no sources",
        23: "Yes: Results",
        24: uncertain and "Yes: Results and Value of information",
    }
    rows = [
        [f"{number}. {item}", covered.get(number) or "No: for the authors to add"]
        for number, item in enumerate(ITEMS, 1)
    ]
    return pd.DataFrame(rows, columns=["Item", "Covered here?"])
