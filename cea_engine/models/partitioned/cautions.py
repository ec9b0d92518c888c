"""Ways in which extrapolated curves may not make sense."""

import numpy as np

from cea_engine.cohort.evaluation import Evaluator
from cea_engine.core.arrays import Floats
from cea_engine.core.errors import listing
from cea_engine.curves.candidates import NOTICEABLE_PLATEAU
from cea_engine.curves.in_use import CurvesInUse
from cea_engine.curves.spec import AVERAGE, ENDPOINTS, ON_TREATMENT, OVERALL, PROGRESSION_FREE
from cea_engine.curves.splines import TITLES
from cea_engine.models.partitioned.model import PartitionedModel, waning_shares

NOTICEABLE, STILL_ALIVE, FEWEST_AVERAGED = 0.002, 0.05, 3


def crossing(years: Floats, excess: Floats) -> str | None:
    """When one curve is above another, and by how much."""
    if excess.max() < NOTICEABLE:
        return None
    above = years[excess > NOTICEABLE / 10]
    return f"from year {above[0]:.1f} to {above[-1]:.1f}, by up to {100 * excess.max():.1f} percentage points"


def _waning_helps(model: PartitionedModel, cells: Evaluator) -> list[str]:
    waning, years = model.analysis.curves.waning, model.timing.years
    helped = []
    for endpoint in (name for name in model.endpoints if name != ON_TREATMENT):
        own, control = (each[..., 0].mean(axis=1) for each in model.own_hazard(cells, endpoint))
        alive = np.exp(-np.cumsum(own))
        if waning and (alive * (1 - waning_shares(waning, years))) @ (own - control).clip(-1, 1) > NOTICEABLE:
            helped.append(ENDPOINTS[endpoint].lower())
    if not helped:
        return []
    return [
        f"Waning helps {cells.strategy.name}: by then its fitted hazard for {listing(helped)} is above that of "
        f"{model.arms[0]}."
    ]


def curve_cautions(model: PartitionedModel, curves: CurvesInUse) -> list[str]:
    grid, years, cautions, overall = model.grid(), model.timing.years, [], {}
    for strategy in model.parameters.strategies:
        cells = model.cells(strategy, grid, model.parameters.base_values())
        survival = {
            name: np.broadcast_to(model.survival(cells, name)[..., 0], (len(years), grid.age.shape[1]))
            @ grid.people.cohorts.weights
            for name in model.endpoints
        }
        overall[strategy.name] = survival[OVERALL]
        if PROGRESSION_FREE in survival and (words := crossing(years, survival[PROGRESSION_FREE] - survival[OVERALL])):
            cautions.append(
                f"For {strategy.name}, progression-free survival crosses above overall survival {words}. It was held "
                "at overall survival."
            )
        cautions += _waning_helps(model, cells)
    (first, reference), *others = overall.items()
    for name, own in others:
        if (
            (words := crossing(years, own - reference))
            and (reverse := crossing(years, reference - own))
            and min((own - reference).max(), (reference - own).max()) > 5 * NOTICEABLE
        ):
            cautions.append(
                f"The overall survival curves cross: {name} is above {first} {words}, and below it {reverse}."
            )
    if (left := max(own[-1] for own in overall.values())) > STILL_ALIVE:
        advice = "Lengthen the horizon" + ", or apply population mortality" * (
            not model.analysis.curves.population_mortality
        )
        cautions.append(f"At the horizon {left:.0%} are still alive, so this is not a lifetime answer. {advice}.")
    for endpoint, (member, *more) in curves.members.items():
        if getattr(model.analysis.curves, endpoint) == AVERAGE and 1 + len(more) < FEWEST_AVERAGED:
            titles = listing(TITLES[each.candidate.family] for each in (member, *more))
            cautions.append(
                f"The average for {ENDPOINTS[endpoint].lower()} has only {titles}, so it understates the doubt about "
                "the tail. See why the other curves were left out."
            )
        share = max(map(member.candidate.plateau, range(len(model.arms))))
        if not more and share > NOTICEABLE_PLATEAU and not model.analysis.curves.population_mortality:
            cautions.append(
                f"Under the {TITLES[member.candidate.family]} curve for {ENDPOINTS[endpoint].lower()}, {share:.0%} "
                "never have the event, at any age. Apply population mortality."
            )
    return cautions
