"""What was done, in sentences for the results page and the report."""

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words
from cea_engine.models.trial.reading.patients import Trial
from cea_engine.models.trial.sampler.outcome import NAMES, Outcome
from cea_engine.models.trial.sampler.selection import Selection
from cea_engine.models.trial.spec import TrialAnalysis

DEPENDENCE = {
    "cost_given_effect": "with cost depending on effect",
    "effect_given_cost": "with effect depending on cost",
    "independent": "as if independent of each other",
}


def _family(name: str, outcome: Outcome, reason: str) -> str:
    sentence = f"{name} is {NAMES[outcome.family]}, {reason}."
    if outcome.family == "beta" and (outcome.centre, outcome.scale) != (0, 1):
        sentence += (
            f" For the fit it was rescaled from the range {outcome.centre:.4g} to "
            f"{outcome.centre + outcome.scale:.4g} onto 0 to 1; results are on its own scale."
        )
    if outcome.spikes:
        sentence += (
            " A hurdle first predicts whether it is exactly "
            f"{listing((f'{spike:.4g}' for spike in outcome.spikes), last='or')}."
        )
    return sentence


def describe_methods(analysis: TrialAnalysis, trial: Trial, selection: Selection) -> list[str]:
    covariates, priors, incomplete = list(trial.baseline.columns), analysis.priors, int((~trial.complete).sum())
    sentences = [
        f"Cost and effect were modelled in each arm, {DEPENDENCE[analysis.model.factorisation]}, in "
        f"{len(trial.arm):,} patients.",
        f"Adjusted for {listing(map(in_words, covariates), limit=60)}, with means averaged over all arms' patients."
        if covariates
        else "Not adjusted for any baseline covariate.",
        *map(_family, ("Cost", "Effect"), selection.model.outcomes, selection.reasons),
    ]
    if not analysis.data.effect:
        sentences.append(f"QALYs are the area under the utilities at {len(trial.effect.names)} visits.")
    if incomplete:
        sentences.append(
            f"{incomplete:,} patients lack a cost or effect. They are included, assuming that data are missing at "
            "random: gaps were filled afresh throughout sampling from similar patients in the same arm, using the "
            "covariates and all that each patient did provide (chained equations with predictive mean matching)."
        )
    return [
        *sentences,
        "Amounts were used as the analyst discounted them."
        if analysis.data.already_discounted
        else analysis.model.discount.description(),
        f"Priors: normal on the standardised scale, with SD {priors.intercept_sd:g} for intercepts, "
        f"{priors.slope_sd:g} for slopes and {priors.dispersion_sd:g} for log dispersions.",
    ]
