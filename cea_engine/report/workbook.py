"""The tables and draws as an Excel workbook of real numbers, and the draws as CSV."""

import io

import numpy as np
import pandas as pd
import xlsxwriter

from cea_engine.core.formats import capital
from cea_engine.decision.incremental import standings
from cea_engine.decision.net_benefit import evpi, expected_loss, probability_best, wtp_range
from cea_engine.models.analysis_file import write_analysis
from cea_engine.report.finding_sheets import finding_sheets
from cea_engine.report.sheets import AMOUNT, MONEY, PLAIN, SHARE, Sheet, column, estimates
from cea_engine.results.result import Result


def draws_table(result: Result) -> pd.DataFrame:
    """As BCEAweb reads them: each strategy's effect, then its cost. More must be better, so harms are negated."""
    draws = result.compared
    return pd.DataFrame(
        {
            f"{role}.{name}": values[:, index]
            for index, name in enumerate(draws.strategies)
            for role, values in (("e", draws.benefit), ("c", draws.cost))
        }
    )


def _sheets(result: Result) -> dict[str, Sheet]:
    summary, draws, decision = result.summary(), result.compared, result.analysis.decision
    strategies, comparisons, information = (
        summary["strategies"],
        summary["comparisons"],
        summary.get("value_of_information", {}),
    )
    wtps, steps, units = wtp_range(draws, decision.wtp), standings(draws), capital(draws.units)
    about = {
        "Title": result.analysis.title,
        "Answer": result.answer(),
        **({"For whom": summary["subgroups"]["statement"]} if "subgroups" in summary else {}),
        f"Willingness to pay per {draws.unit}": decision.wtp,
        "Currency": decision.currency,
        "Price year": decision.price_year,
        "Perspective": decision.perspective,
        **({"Price": result.price().sentence(decision.wtp, decision.currency)} if result.compares else {}),
        "EVPI per person": summary["evpi"],
        "Seed": result.analysis.sampler.seed,
        "Program version": result.version,
        "Data fingerprint": result.fingerprint,
    }
    notes = (
        [("Warning", text) for text in result.warnings]
        + [("Fragility", text) for text in result.fragility()]
        + [("Disclosure", result.disclosure)] * bool(result.disclosure)
        + [("Coarsened", f"{title}: {note}") for title, note in result.coarsened.items()]
        + [("Method", text) for text in (*result.reading, *result.methods)]
    )
    learned = [*information.get("evppi", []), *information.get("groups", [])]
    return {
        "Summary": {
            "Item": ([*about, *(label for label, _ in notes)], PLAIN),
            "Value": ([*about.values(), *(text for _, text in notes)], PLAIN),
        },
        "Strategies": {
            "Strategy": column(strategies, "name"),
            **estimates(strategies, "cost", "Cost", MONEY),
            **estimates(strategies, "effect", units, AMOUNT),
            "Probability best": column(strategies, "p_best", SHARE),
            "Expected loss": column(strategies, "expected_loss", MONEY),
        },
        "Comparisons": {
            "Strategy": column(comparisons, "strategy"),
            "Minus": column(comparisons, "versus"),
            **estimates(comparisons, "cost", "Extra cost", MONEY),
            **estimates(comparisons, "effect", draws.gain_label, AMOUNT),
            **estimates(comparisons, "nmb", "Net benefit", MONEY),
            "Net health benefit": column(comparisons, "nhb", AMOUNT),
            "ICER": column(comparisons, "icer", MONEY),
            "Quadrant": column(comparisons, "quadrant"),
            "Probability cost-effective": column(comparisons, "p_cost_effective", SHARE),
        },
        "Incremental": {
            "Strategy": ([draws.strategies[step.strategy] for step in steps], PLAIN),
            "Cost": (draws.cost.mean(axis=0)[[step.strategy for step in steps]], MONEY),
            units: (draws.effect.mean(axis=0)[[step.strategy for step in steps]], AMOUNT),
            "Status": ([step.status for step in steps], PLAIN),
            "Compared with": (
                [None if step.versus is None else draws.strategies[step.versus] for step in steps],
                PLAIN,
            ),
            "ICER": ([step.icer for step in steps], MONEY),
        },
        "Curves": {
            "Willingness to pay": (wtps, MONEY),
            "EVPI": (evpi(draws, wtps), MONEY),
            **{
                f"Probability best: {name}": (values, SHARE)
                for name, values in zip(draws.strategies, probability_best(draws, wtps).T, strict=True)
            },
            **{
                f"Expected loss: {name}": (values, MONEY)
                for name, values in zip(draws.strategies, expected_loss(draws, wtps).T, strict=True)
            },
        },
        "EVPPI": {
            "Parameter or group": column(learned, "name"),
            "EVPPI": column(learned, "value", MONEY),
            "Standard error": column(learned, "se", MONEY),
        },
        **finding_sheets(summary, draws.gain_label),
        "Draws": {
            f"{title}: {name}": (values[:, index], style)
            for index, name in enumerate(draws.strategies)
            for title, values, style in ((units, draws.effect, AMOUNT), ("Cost", draws.cost, MONEY))
        },
        "Settings": {"Analysis file": (write_analysis(result.analysis).splitlines(), PLAIN)},
    }


def excel_workbook(result: Result) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        for title, columns in _sheets(result).items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for place, (heading, (values, style)) in enumerate(columns.items()):
                cells = values.tolist() if isinstance(values, np.ndarray) else values
                longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
                look = book.add_format(
                    {"num_format": style, **({"text_wrap": True, "valign": "top", "align": "left"} if longest else {})}
                )
                sheet.set_column(place, place, min(max(16, longest + 2), 100))
                # Only write_string is sure never to make a formula or a link of users' text.
                sheet.write_string(0, place, heading, bold)
                for row, cell in enumerate(cells, 1):
                    if cell is not None:
                        (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row, place, cell, look)
    return content.getvalue()
