"""The run that every such model has: its simulations if anything is uncertain, and its one-way analysis."""

from cea_engine.cohort.model import TimedModel
from cea_engine.decision.draws import Draws
from cea_engine.formulas.distributions import draw_parameters
from cea_engine.formulas.model import Values
from cea_engine.formulas.sensitivity import BaseCase
from cea_engine.inference.monitor import Monitor


def simulations(model: TimedModel, base: BaseCase, monitor: Monitor, draws: int | None = None) -> tuple[Draws, Values]:
    """With the parameters drawn. `draws` is the number that fitted evidence has, if there is any."""
    analysis, shapes = model.analysis, model.parameters.distributions
    if not shapes and not draws:
        return base.draws, {}
    monitor.stage("Simulating")
    drawn = draw_parameters(shapes, draws or analysis.model.draws, analysis.sampler.seed)
    return model.simulated(drawn, draws or analysis.model.draws, monitor), drawn


def general_methods(model: TimedModel, draws: int) -> list[str]:
    uncertain, settings = len(model.parameters.distributions), model.analysis.model
    source = "Ara and Brazier's formula" if settings.utility_norms == "ara_brazier" else "the table of norms"
    return [
        *[f"Utilities fall with age in proportion to the general population's, by {source}."]
        * bool(settings.utility_norms),
        f"Results are means of {draws:,} simulations, with {uncertain} parameter{'s' * (uncertain != 1)} drawn from "
        "distributions."
        if draws > 1
        else "No parameter has a distribution, so this is one run with no measure of uncertainty.",
    ]
