"""What was done, in sentences for the results page and the report."""

from cea_engine.core.errors import listing
from cea_engine.core.formats import in_words
from cea_engine.models.survival.corrected.estimator import Corrected
from cea_engine.models.survival.reading.patients import Patients
from cea_engine.models.survival.sampler.family import FAMILY_NAMES, FamilyChoice
from cea_engine.models.survival.spec import SurvivalAnalysis


def describe_discounting(analysis: SurvivalAnalysis) -> str:
    rates, data = analysis.model.discount, analysis.data
    if data.already_discounted:
        amounts = "Costs and QALYs" if data.qaly else "Costs"
        return (
            f"{amounts} were used as the analyst discounted them; life-years are discounted at "
            f"{100 * rates.effect:g}% a year."
        )
    return rates.description()


def _priors(analysis: SurvivalAnalysis) -> str:
    priors = analysis.priors
    hazard = (
        f"weight {priors.hazard_weight:g} on a constant hazard, and smoothing {priors.hazard_smoothing:g} between its "
        "intervals; Gamma(1, 1) for how readily clusters form"
    )
    if priors.preset == "paper":
        return f"Priors: the paper's, with variances of {priors.nu:g} × the squared standard errors; {hazard}."
    return (
        f"Priors: centred on a pooled fit, with scale {priors.cost_sd:g} for standardised cost and "
        f"{priors.hazard_sd:g} for log hazard ratios; {hazard}."
    )


def describe_question(analysis: SurvivalAnalysis, patients: Patients) -> list[str]:
    covariates = list(map(in_words, patients.baseline.columns))
    return [
        f"Mean cost and {'life-years' if patients.qaly is None else 'QALYs'} over {analysis.model.horizon:g} "
        f"{analysis.data.time_unit} were estimated as if all {len(patients.time):,} patients had each treatment and "
        "none was lost to follow-up, in two ways.",
        f"Adjusted for {listing(covariates, limit=60)}." if covariates else "Not adjusted for any confounder.",
        describe_discounting(analysis),
    ]


def describe_correction(analysis: SurvivalAnalysis, patients: Patients, corrected: Corrected) -> list[str]:
    sentences = [
        "The corrected estimate is a flexible regression, plus its residuals weighted by the inverse chances of each "
        "patient's treatment and of their still being followed (augmented inverse-probability weighting). It is right "
        "if either the regression or the weights are."
    ]
    if corrected.outcomes.cut_backs:
        late = int((patients.time > corrected.reach).sum())
        sentences.append(
            f"The totals of {late:,} patients run past {corrected.reach:g} {analysis.data.time_unit}, and were cut "
            "back to that time by a regression, whose uncertainty is in the intervals."
        )
    if capped := corrected.capped + corrected.censoring.capped:
        sentences.append(f"Extreme weights were capped: {capped:,} in all.")
    return sentences


def describe_model(
    analysis: SurvivalAnalysis, patients: Patients, modelled: Patients, choice: FamilyChoice
) -> list[str]:
    zeros, terms = int((modelled.cost == 0).sum()), patients.covariates.shape[1]
    return [
        "The model is a mixture of cost and proportional-hazards regressions (EDP-GP: an enriched Dirichlet process "
        "with a gamma-process hazard), averaged over patients by g-computation with the Bayesian bootstrap."
        + (
            f" The strongest of the {terms} confounder terms have slopes of their own in each cluster, and the rest "
            "enter through scores that predict the outcomes and the treatment."
            if modelled.covariates.shape[1] < terms
            else ""
        ),
        f"Cost within a cluster is {FAMILY_NAMES[choice.family]}, {choice.reason}."
        + (
            f" {zeros:,} patients cost nothing, so a two-part model first predicts whether there is any cost."
            if zeros
            else ""
        ),
        _priors(analysis),
    ]
