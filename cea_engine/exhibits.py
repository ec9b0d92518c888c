"""A titled figure or table with the words that explain it. Pages and reports show the same exhibits."""

import html
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cea_engine.arrays import Floats, Ints
from cea_engine.data.balance import IMBALANCE, baseline_table
from cea_engine.data.table import row_ranges
from cea_engine.decision import statements
from cea_engine.decision.draws import Draws
from cea_engine.decision.net_benefit import recommended
from cea_engine.errors import listing
from cea_engine.figures import chains, decision
from cea_engine.figures.decision import Viewpoint
from cea_engine.figures.distributions import predictive_figure
from cea_engine.figures.rivals import rival_curves
from cea_engine.formats import capital
from cea_engine.inference.diagnostics import ESS_TARGET, RHAT_LIMIT
from cea_engine.result import Result


@dataclass(frozen=True)
class Exhibit:
    """Figures stand side by side. All text is plain, and whoever shows it escapes it."""

    title: str
    caption: str = ""
    figures: list[go.Figure] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def led_by(self, verdict: str) -> "Exhibit":
        return replace(self, caption=f"{verdict} {self.caption}".strip())


def html_table(frame: pd.DataFrame) -> str:
    """Escaped. An interval is kept on one line."""

    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (
            re.sub(r"\(\S+ to \S+\)", r'<span class="whole">\g<0></span>', html.escape(str(cell))) for cell in cells
        )
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    body = "".join(row("td", cells) for cells in frame.itertuples(index=False))
    return (
        '<div class="scrolls"><table '
        f'class="figures"><thead>{row("th", frame.columns)}</thead><tbody>{body}</tbody></table></div>'
    )


def viewpoint(result: Result) -> Viewpoint:
    chosen = result.analysis.decision
    return Viewpoint(result.compared, chosen.wtp, chosen.currency, result.draws.strategies)


def net_benefit(result: Result, view: Viewpoint, overlay: bool) -> Exhibit:
    estimates = result.conventional if overlay and view.draws.strategies == view.order else []
    caption = (
        "Net monetary benefit (NMB) is the health gained, valued at what you are willing to pay (κ), minus the extra "
        "cost. Above zero, it is worth paying for. "
    )
    caption += (
        statements.break_even(view.draws, 1, view.currency)
        if len(view.others) == 1
        else "Markers are the break-even points."
    )
    tables = [statements.conventional_table(estimates, view.draws, view.wtp, view.currency)] if estimates else []
    return Exhibit("Net benefit", caption, [decision.net_benefit_figure(view, estimates)], tables)


def acceptability(view: Viewpoint) -> Exhibit:
    caption = (
        "The cost-effectiveness acceptability curve (CEAC) is the probability that each strategy is the best buy, at "
        "each willingness to pay. The grey line follows the one to choose, which has the highest expected net benefit."
    )
    return Exhibit("How sure are we?", caption, [decision.acceptability_figure(view)])


def plane(view: Viewpoint) -> Exhibit:
    caption = f"Each strategy minus {view.draws.strategies[0]}. To the right is more health, and upward is more cost."
    caption += " Each small dot is one plausible value of the average." if view.draws.uncertain else ""
    return Exhibit("Cost-effectiveness plane", caption, [decision.plane_figure(view)])


def numbers(view: Viewpoint) -> Exhibit:
    caption = (
        f"Per patient{', with 95% credible intervals' if view.draws.uncertain else ''}. The incremental "
        "cost-effectiveness ratio (ICER) is extra cost divided by extra health."
    )
    arguments = view.draws, view.wtp, view.currency
    return Exhibit(
        "The numbers", caption, tables=[statements.comparison_table(*arguments), statements.strategy_table(*arguments)]
    )


def rivals(
    title: str, fits: dict[str, Draws], view: Viewpoint, noun: str, heading: str, truth: Draws | None = None
) -> tuple[str, Exhibit]:
    """Several answers to one question: whether they agree, and their curves and figures side by side."""
    comparator, effects, tables = view.draws.strategies[0], {}, []
    for label, own in (fits | ({"Truth": truth} if truth else {})).items():
        draws = own.versus(comparator) if comparator in own.strategies else own
        alike = draws.strategies == view.draws.strategies and len(draws.strategies) == 2
        for index, name in enumerate(draws.strategies[1:], 1):
            pair = np.column_stack([draws.gain[:, index], draws.extra_cost[:, index]])
            effects[label if alike else f"{label}: {name} minus {draws.strategies[0]}"] = pair
        table = statements.comparison_table(replace(draws, units=view.draws.units), view.wtp, view.currency)
        tables.append(table.assign(**{heading: label}).loc[:, [heading, *table.columns[alike:]]])
    choices = Counter(listing(recommended(draws, view.wtp), last="or") for draws in fits.values())
    at = f"At {statements.threshold(view.draws, view.wtp, view.currency)}"
    if len(choices) == 1:
        verdict = (
            f"{at}, all {len(fits)} {noun}s favour {next(iter(choices))}: the decision does not depend on the {noun}."
        )
    else:
        counts = (f"{count} favour{'s' * (count == 1)} {choice}" for choice, count in choices.most_common())
        verdict = f"{at}, the decision depends on the {noun}: {listing(counts)}."
    caption = f"{view.draws.strategies[1]} minus {comparator}." if all(label in effects for label in fits) else ""
    return verdict, Exhibit(title, caption, rival_curves(view, effects), [pd.concat(tables).fillna("")])


def rows_left_out(left_out: list[dict[str, Any]]) -> list[Exhibit]:
    rows = [
        [entry["file"], capital(entry["reason"]), f"{len(entry['rows']):,}", row_ranges(entry["rows"])]
        for entry in left_out
    ]
    return (
        [Exhibit("Rows left out", tables=[pd.DataFrame(rows, columns=["File", "Reason", "How many", "Rows"])])]
        if rows
        else []
    )


def baseline(covariates: pd.DataFrame, arm: Ints, arms: tuple[str, ...]) -> Exhibit:
    caption = (
        f"A standardised mean difference beyond ±{IMBALANCE} (▲) means that the arms were not alike. The model "
        "adjusts for it."
    )
    return Exhibit(
        "The arms at baseline",
        caption,
        tables=[baseline_table(covariates, pd.Series(pd.Categorical.from_codes(arm, arms)))],
    )


def share_within(observed: Floats, predicted: Floats) -> float:
    """Of the observed points, the share inside the simulated 95% band."""
    lower, upper = np.quantile(predicted, [0.025, 0.975], axis=0)
    slack = 1e-3 * (np.abs(observed) + upper - lower)
    return float(np.mean((lower - slack <= observed) & (observed <= upper + slack)))


def predictive(
    observed: Floats, predicted: Floats, arms: tuple[str, ...], titles: list[str], other: str, note: str = ""
) -> Exhibit:
    """The posterior predictive check of cost and one other outcome."""
    within = [share_within(observed[index], predicted[:, index]) for index in range(2)]
    caption = (
        "New data sets were simulated from the fitted model. The observed line lies within their band at "
        f"{within[0]:.0%} of the percentiles of cost and {within[1]:.0%} of those of {other}. Look hardest at the "
        f"highest costs, which drive the mean.{note}"
    )
    warnings = [
        f"The model reproduces the {name}s poorly. See whether other settings change the answer."
        for name, share in zip(("cost", other), within, strict=True)
        if share < 0.5
    ]
    return Exhibit(
        "Could the model have produced these data?",
        caption,
        [predictive_figure(observed, predicted, arms, titles)],
        warnings=warnings,
    )


def convergence(result: Result) -> list[Exhibit]:
    """Empty for a result that was not sampled by Markov chains."""
    if "sampling" not in result.details:
        return []
    diagnostics, draws, sampling = result.diagnostics, result.draws, result.details["sampling"]
    table = pd.DataFrame(
        {
            "Quantity": list(diagnostics.rhat),
            "R-hat": [f"{value:.3f}" + (" ▲" if value > RHAT_LIMIT else "") for value in diagnostics.rhat.values()],
            "Effective draws": [
                f"{value:,.0f}" + (" ▼" if value < ESS_TARGET else "") for value in diagnostics.ess.values()
            ],
        }
    )
    traces = {}
    for index in range(1, min(len(draws.strategies), 3)):
        suffix = f": {draws.strategies[index]}" if len(draws.strategies) > 2 else ""
        traces[f"Extra cost{suffix}"] = result.by_chain(draws.extra_cost[:, index])
        traces[f"{draws.gain_label}{suffix}"] = result.by_chain(draws.gain[:, index])
    reading = (
        f"R-hat compares chains that started apart: at or under {RHAT_LIMIT} they agree. The effective sample size "
        f"(ESS) is how many independent draws they amount to: {ESS_TARGET} is enough for a 95% interval."
    )
    everything = traces | {name: np.asarray(values) for name, values in sampling.get("traces", {}).items()}
    return [
        Exhibit("Do the chains agree?", reading, tables=[table]),
        Exhibit(
            "Traces",
            "After warm-up, the chains should overlap like one fuzzy band, with no drift.",
            [chains.trace_figure(everything, sampling["warmup"])],
        ),
        Exhibit(
            "Rank plots",
            "Each line should be roughly level. A slope means that one chain sits higher than the rest.",
            [chains.rank_figure(traces)],
        ),
    ]
