"""The value of information."""

import pandas as pd

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words, money, readable
from cea_engine.core.spec import Study
from cea_engine.decision.information import Value
from cea_engine.decision.net_benefit import evpi
from cea_engine.decision.research import Research
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import information as figures
from cea_engine.exhibits.figures.decision import Viewpoint

MOST_BARS = 15


def information_verdict(research: Research, view: Viewpoint, ranked: dict[str, Value]) -> str:
    at = view.opening
    if not research.evpi:
        return f"{at}, every draw favours the same strategy, so no research would be expected to change the decision."
    whole = (
        f", or {money(research.people * research.evpi, view.currency)} over {research.settings.years} years"
        if research.people
        else ""
    )
    first = [
        f" {readable(name)} matters most ({money(entry.value, view.currency)})."
        for name, entry in ranked.items()
        if entry.value > 2 * entry.se
    ][:1]
    return (
        f"{at}, removing all uncertainty would be worth {money(research.evpi, view.currency)} per "
        f"person{whole}.{''.join(first)}"
    )


def evpi_exhibit(research: Research, view: Viewpoint) -> Exhibit:
    caption = (
        "The expected value of perfect information (EVPI) is the average cost of choosing wrongly. No study can be "
        "worth more."
    )
    if research.people:
        chosen = research.settings
        caption += (
            f" The population is {chosen.population:,.0f} people a year for {chosen.years} years, discounted at "
            f"{100 * chosen.discount:g}%."
        )
    if not evpi(view.draws, view.wtps).any():
        return Exhibit("What is certainty worth?", f"{caption} It is zero across the range of willingness to pay.")
    return Exhibit("What is certainty worth?", caption, [figures.evpi_figure(view, research.people)])


def _value_table(
    heading: str, labels: list[str], values: list[Value], research: Research, currency: str, name: str
) -> pd.DataFrame:
    like = research.evpi or 1.0
    columns = {
        heading: labels,
        f"{name} per person": [money(entry.value, currency, like=like) for entry in values],
        "Standard error": [money(entry.se, currency, like=like) for entry in values],
    }
    if research.people:
        columns["For the population"] = [
            money(research.people * entry.value, currency, like=research.people * like) for entry in values
        ]
    return pd.DataFrame(columns)


def evppi_exhibit(research: Research, view: Viewpoint, ranked: dict[str, Value]) -> Exhibit:
    top = dict(list(ranked.items())[:MOST_BARS])
    caption = (
        "The expected value of partial perfect information (EVPPI) is what it would be worth to know just one thing "
        "for certain."
    )
    caption += f" These are the first {len(top)} of {len(ranked)}." * (len(top) < len(ranked))
    if research.constant:
        caption += f" Skipped because they never vary: {listing(map(in_words, research.constant), limit=30)}."
    table = _value_table("Parameter", list(map(readable, top)), list(top.values()), research, view.currency, "EVPPI")
    return Exhibit("Which uncertainty matters?", caption, [figures.evppi_figure(view, top, research.evpi)], [table])


def groups_exhibit(research: Research, view: Viewpoint) -> Exhibit:
    groups = research.settings.groups
    values = research.evppi(groups)
    table = _value_table(
        "Group",
        [f"{name} ({listing(map(in_words, groups[name]))})" for name in values],
        list(values.values()),
        research,
        view.currency,
        "EVPPI",
    )
    return Exhibit(
        "Groups of parameters", "A group can be worth more, or less, than the sum of its members.", tables=[table]
    )


def evsi_exhibit(research: Research, view: Viewpoint, study: Study, seed: int) -> Exhibit:
    values, ceiling = research.evsi(study, seed), research.evppi({"": [study.parameter]})[""].value
    measured = (
        "a proportion" if study.patient_sd is None else f"the mean of patients whose SD is {study.patient_sd:.4g}"
    )
    caption = (
        f"The expected value of sample information (EVSI) for a study that estimates {in_words(study.parameter)} as "
        f"{measured}. It is worth doing if its value for the population exceeds its cost."
    )
    table = _value_table("Patients", [f"{size:,}" for size in study.sizes], values, research, view.currency, "EVSI")
    return Exhibit(
        "What is a further study worth?", caption, [figures.evsi_figure(view, study.sizes, values, ceiling)], [table]
    )
