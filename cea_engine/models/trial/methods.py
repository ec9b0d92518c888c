"""What was done, in sentences for the results page and the report."""

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words
from cea_engine.models.trial.reading.trial import Trial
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
    if outcome.family == "bernoulli" and (outcome.centre, outcome.scale) != (0, 1):
        sentence += f" Its two values are {outcome.centre:.4g} and {outcome.centre + outcome.scale:.4g}."
    if outcome.spikes:
        sentence += (
            " A hurdle first predicts whether it is exactly "
            f"{listing((f'{spike:.4g}' for spike in outcome.spikes), last='or')}."
        )
    return sentence


def describe_data(analysis: TrialAnalysis, trial: Trial) -> list[str]:
    data, covariates, incomplete = analysis.data, list(trial.baseline.columns), int((~trial.complete).sum())
    sentences = [
        f"The {len(trial.arm):,} patients were analysed "
        + (
            f"with adjustment for {listing(map(in_words, covariates), limit=60)}, and means averaged over all arms' "
            "patients."
            if covariates
            else "with no adjustment for any baseline covariate."
        )
    ]
    if not data.effect:
        sentences.append(f"QALYs are the area under the utilities at {len(trial.effect.names)} visits.")
    if data.death_time:
        sentences.append(
            "Utility falls in a straight line to 0 at death, and costs stop. A blank cost for the period of a death "
            "was imputed for the share of it that was lived."
        )
    if incomplete:
        sentences.append(
            f"{incomplete:,} patients lack a cost or effect. They are included, assuming that data are missing at "
            "random given their arm, the covariates and all that they did provide."
        )
    if trial.clusters and not trial.clusters.sampled:
        sentences.append(
            f"With only {trial.clusters.count} centres, the answer is for those centres and not for centres in general."
        )
    discounting = analysis.model.discount.description()
    return [*sentences, "Amounts were used as the analyst discounted them." if data.already_discounted else discounting]


def describe_correction(analysis: TrialAnalysis, trial: Trial) -> list[str]:
    fit = "least squares in each arm"
    if not analysis.data.randomised:
        fit += ", with curves, weighted by the inverse chance of that arm (doubly robust)"
    if not trial.complete.all():
        fit += ", after a chain of regressions has filled the gaps"
    sentence = (
        f"The corrected estimate is {fit}. Its uncertainty comes from leaving out each "
        f"{'patient' if trial.cluster is None else 'cluster'} in turn (the jackknife), with Student's t."
    )
    return [
        sentence + f" The {len(trial.imputations)} imputations were pooled by Rubin's rules." * bool(trial.imputations)
    ]


def describe_model(analysis: TrialAnalysis, trial: Trial, selection: Selection) -> list[str]:
    priors, clusters = analysis.priors, ", and with a random intercept for each cluster" * (trial.cluster is not None)
    sentences = [
        f"The model describes cost and effect in each arm, {DEPENDENCE[analysis.model.factorisation]}{clusters}.",
        *map(_family, ("Cost", "Effect"), selection.model.outcomes, selection.reasons),
    ]
    if trial.imputations:
        sentences.append("Its draws are a mixture over the imputations.")
    if not trial.complete.all():
        sentences.append(
            "Its gaps were filled afresh throughout sampling, by chained equations with local residual draws."
        )
    return [
        *sentences,
        f"Priors: normal on the standardised scale, with SD {priors.intercept_sd:g} for intercepts, "
        f"{priors.slope_sd:g} for slopes and {priors.dispersion_sd:g} for log dispersions.",
    ]
