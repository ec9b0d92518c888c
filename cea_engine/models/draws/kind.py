"""Registers the family of simulations made elsewhere."""

from cea_engine.core.arrays import Arrays
from cea_engine.inference.monitor import Monitor
from cea_engine.models.draws.examples import EXAMPLES
from cea_engine.models.draws.reading import Simulations, read_simulations
from cea_engine.models.draws.spec import DrawsAnalysis
from cea_engine.models.registry import Kind
from cea_engine.results.result import Result


def _take_as_given(analysis: DrawsAnalysis, read: Simulations, monitor: Monitor, resume: Arrays | None) -> Result:
    method = (
        f"No model was fitted here: the {len(read.draws.cost):,} simulations were used as given, with whatever "
        "horizon, discounting and priors they were made with."
    )
    return Result(analysis, read.draws, cautions=read.warnings, methods=[method], parameters=read.parameters)


KIND = Kind(
    spec=DrawsAnalysis,
    prepare=read_simulations,
    fit=_take_as_given,
    strategies=lambda read: read.draws.strategies,
    examples=EXAMPLES,
)
