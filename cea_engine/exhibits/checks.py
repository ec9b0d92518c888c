"""The checks that every sampled model shares: convergence and the posterior predictive."""

import numpy as np
import pandas as pd

from cea_engine.arrays import Floats
from cea_engine.exhibits import Exhibit
from cea_engine.figures import chains
from cea_engine.figures.distributions import predictive_figure
from cea_engine.formats import in_currency
from cea_engine.inference.diagnostics import ESS_TARGET, RHAT_LIMIT, Diagnostics
from cea_engine.result import Result

POOR_FIT = 0.5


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
        if share < POOR_FIT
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
    sampling, opinions = result.details["sampling"], result.opinions
    draws = opinions.model.draws if opinions else result.draws
    diagnostics = Diagnostics(**sampling["diagnostics"]) if opinions else result.diagnostics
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
