"""The checks that every sampled model shares: convergence and the posterior predictive."""

import numpy as np
import pandas as pd

from cea_engine.core.formats import in_currency
from cea_engine.exhibits import Exhibit
from cea_engine.exhibits.figures import chains
from cea_engine.exhibits.figures.distributions import predictive_figure
from cea_engine.inference.diagnostics import ESS_TARGET, RHAT_LIMIT
from cea_engine.inference.predictive import Percentiles
from cea_engine.results.result import Result


def predictive(
    cost: Percentiles, second: Percentiles, arms: tuple[str, ...], titles: list[str], other: str, note: str = ""
) -> Exhibit:
    """The posterior predictive check of cost and one other outcome."""
    if np.isnan(cost.observed).any():
        return Exhibit("Could the model have produced these data?", "Too few patients have complete data to show this.")
    caption = (
        "New data sets were simulated from the fitted model. The observed line lies within their band at "
        f"{cost.share_within:.0%} of the percentiles of cost and {second.share_within:.0%} of those of {other}. "
        f"Look hardest at the highest costs, which drive the mean.{note}"
    )
    warnings = [
        f"The model reproduces the {name}s poorly. See whether other settings change the answer."
        for name, outcome in (("cost", cost), (other, second))
        if outcome.fits_poorly
    ]
    return Exhibit(
        "Could the model have produced these data?",
        caption,
        [predictive_figure(list(zip(titles, (cost, second), strict=True)), arms)],
        warnings=warnings,
    )


def convergence(result: Result) -> list[Exhibit]:
    """Empty for a result that was not sampled by Markov chains."""
    if result.sampling is None:
        return []
    sampling, opinions = result.sampling, result.opinions
    draws = opinions.model.draws if opinions else result.draws
    diagnostics = sampling.diagnostics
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
    chains_sampled = {len(each) for each in sampling.traces.values()} or {result.chains}
    for index in range(1, min(len(draws.strategies), 3)) if result.chains in chains_sampled else ():
        suffix = f": {draws.strategies[index]}" if len(draws.strategies) > 2 else ""
        traces[in_currency("Extra cost", result.analysis.decision.currency) + suffix] = result.by_chain(
            draws.extra_cost[:, index]
        )
        traces[f"{draws.gain_label}{suffix}"] = result.by_chain(draws.gain[:, index])
    reading = (
        f"R-hat compares chains that started apart: at or under {RHAT_LIMIT} they agree. Effective draws "
        f"(ESS) are how many independent draws they amount to: {ESS_TARGET} is enough for a 95% interval."
        + " ▲ and ▼ mark those that fall short."
        * (not diagnostics.converged)
    )
    if opinions and opinions.leads == "corrected":
        reading += (
            " These are the model's chains. The answer is the corrected estimate, whose draws have an R-hat of "
            f"{opinions.corrected.rhat_max:.3f} and amount to {opinions.corrected.ess_min:,.0f}."
        )
    everything = traces | sampling.traces
    return [
        Exhibit("Do the chains agree?", reading, tables=[table]),
        Exhibit(
            "Traces",
            "After warm-up, the chains should overlap like one fuzzy band, with no drift.",
            [chains.trace_figure(everything, sampling.warmup)],
        ),
        Exhibit(
            "Rank plots",
            "Each line should be roughly level. A slope means that one chain sits higher than the rest.",
            [chains.rank_figure(traces or everything)],
        ),
    ]
