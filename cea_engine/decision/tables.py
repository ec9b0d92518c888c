"""The decision quantities as tables of formatted figures."""

import numpy as np
import pandas as pd

from cea_engine.core.arrays import Floats
from cea_engine.core.formats import capital, money, number, percent
from cea_engine.decision.bootstrap import BootstrapEstimate
from cea_engine.decision.draws import Draws, Estimate
from cea_engine.decision.incremental import ratio, standings
from cea_engine.decision.net_benefit import expected_loss, probability_best, probability_cost_effective
from cea_engine.decision.opinions import NAMES, Opinions


def interval_words(rows: list[tuple[float, float, float]], currency: str | None) -> list[str]:
    """A column of "mean (lower to upper)", all to the same places and to enough of them to be told apart."""
    sizes, widths = np.abs(rows).max(axis=1), np.ptp(rows, axis=1)
    uncertain = widths > 1e-9 * sizes
    like = (
        np.minimum(sizes, 10 * widths)[uncertain].min()
        if uncertain.any()
        else max(sizes.max() / 100, min(sizes.max() / (1 if currency else 10), 100))
    )
    words = [
        [number(end, like=like) if currency is None else money(end, currency, like=like) for end in row] for row in rows
    ]
    return [
        f"{mean} ({lower} to {upper})" if shown else mean
        for (mean, lower, upper), shown in zip(words, uncertain, strict=True)
    ]


def with_intervals(columns: Floats, currency: str | None = None) -> list[str]:
    """One for each column of draws."""
    return interval_words([(e.mean, e.lower, e.upper) for e in map(Estimate.of, columns.T)], currency)


def icer_words(draws: Draws, strategy: int, currency: str) -> str:
    found = ratio(draws, strategy)
    if found.icer is None:
        return {"dominant": "Dominant", "dominated": "Dominated", "the same": "No difference"}[found.quadrant]
    amount = money(found.icer, currency)
    return (
        f"{amount} per {draws.unit}" if found.quadrant == "more for more" else f"{amount} saved per {draws.unit} lost"
    )


def strategy_table(draws: Draws, wtp: float, currency: str) -> pd.DataFrame:
    columns = {
        "Strategy": list(draws.strategies),
        "Mean cost": with_intervals(draws.cost, currency),
        f"Mean {draws.units}": with_intervals(draws.effect),
    }
    if draws.uncertain and len(draws.strategies) > 1:
        columns["Probability best"] = [percent(chance) for chance in probability_best(draws, np.array([wtp]))[0]]
    return pd.DataFrame(columns)


def conventional_table(estimates: list[BootstrapEstimate], draws: Draws, wtp: float, currency: str) -> pd.DataFrame:
    def column(weights: tuple[float, float], unit: str | None) -> list[str]:
        return interval_words([estimate.interval(np.array(weights)) for estimate in estimates], unit)

    return pd.DataFrame(
        {
            "Conventional estimate": [
                e.method if len(draws.strategies) == 2 else f"{e.method}: {e.strategy}" for e in estimates
            ],
            "Extra cost": column((0, 1), currency),
            draws.gain_label: column((1, 0), None),
            "Net benefit": column((wtp, -1), currency),
            "Method": [estimate.description for estimate in estimates],
        }
    )


def comparison_table(draws: Draws, wtp: float, currency: str) -> pd.DataFrame:
    others = range(1, len(draws.strategies))
    columns = {
        "Comparison": [f"{draws.strategies[index]} minus {draws.strategies[0]}" for index in others],
        "Extra cost": with_intervals(draws.extra_cost[:, 1:], currency),
        draws.gain_label: with_intervals(draws.gain[:, 1:]),
        "Net benefit": with_intervals(draws.nmb(wtp)[:, 1:], currency),
        "ICER": [icer_words(draws, index, currency) for index in others],
    }
    if draws.uncertain:
        columns["Probability cost-effective"] = [
            percent(chance) for chance in probability_cost_effective(draws, wtp)[1:]
        ]
    return pd.DataFrame(columns)


def opinions_table(opinions: Opinions, comparator: str, wtp: float, currency: str) -> pd.DataFrame:
    tables = []
    for name, opinion in opinions.in_order().items():
        notes = ["leads"] * (name == opinions.leads) + ["not converged"] * (not opinion.converged)
        table = comparison_table(opinion.draws.versus(comparator), wtp, currency)
        table.insert(0, "Estimate", NAMES[name] + (f" ({', '.join(notes)})" if notes else ""))
        tables.append(table if len(table) > 1 else table.drop(columns="Comparison"))
    return pd.concat(tables)


def incremental_table(draws: Draws, currency: str) -> pd.DataFrame:
    cost, effect, benefit, rows = draws.cost.mean(axis=0), draws.effect.mean(axis=0), draws.benefit.mean(axis=0), []
    # Enough places for the steps to show, even where they are small beside the totals.
    cost_like, effect_like = (min(np.abs(values).max() / 10, np.ptp(values) or np.inf) for values in (cost, effect))
    for standing in standings(draws):
        own, before = standing.strategy, standing.versus
        step = ["", "", "", ""]
        if before is not None:
            extra, gain = (
                money(cost[own] - cost[before], currency, like=cost_like),
                number(benefit[own] - benefit[before], like=effect_like),
            )
            step = [draws.strategies[before], extra, gain, money(standing.icer or 0, currency)]
        totals = money(cost[own], currency, like=cost_like), number(effect[own], like=effect_like)
        rows.append(
            [
                draws.strategies[own],
                *totals,
                "On the frontier" if standing.status == "frontier" else capital(standing.status),
                *step,
            ]
        )
    return pd.DataFrame(
        rows,
        columns=[
            "Strategy",
            "Mean cost",
            f"Mean {draws.units}",
            "Status",
            "Minus",
            "Extra cost",
            draws.gain_label,
            f"ICER, per {draws.unit}",
        ],
    )


def net_benefit_table(draws: Draws, wtp: float, currency: str) -> pd.DataFrame:
    nmb, loss = draws.nmb(wtp), expected_loss(draws, np.array([wtp]))[0]
    columns = {
        "Strategy": list(draws.strategies),
        f"Net benefit, minus {draws.strategies[0]}": with_intervals(nmb, currency),
    }
    if wtp:
        columns[f"Net health benefit ({draws.units})"] = with_intervals(nmb / wtp)
    return pd.DataFrame({**columns, "Expected loss": [money(value, currency, like=loss.max() / 10) for value in loss]})
