"""The Model page of a survival analysis."""

import streamlit as st

from cea_engine.runs.named_analysis import NamedAnalysis
from pages.forms import View
from pages.forms.model_fields import (
    already_discounted_field,
    currency_field,
    discount_fields,
    estimator_field,
    explained,
    sampler_fields,
)
from pages.forms.role_fields import time_unit_field
from pages.forms.survival.data import data_form, suggest_horizon
from pages.widgets.controls import label_of
from pages.widgets.fields import Form

FAMILIES = {"auto": "Automatic: whichever predicts better", "normal": "Normal", "lognormal": "Log-normal"}
PARTITIONS = {"information": "Variation of information", "binder": "Binder's loss, as in the paper"}


def _subgroup_fields(form: Form) -> None:
    with explained(
        "How the model's many partitions of the patients become one. Binder's loss makes more small clusters."
    ):
        form.choice("model.partition", "Summary of the clusters", PARTITIONS)
    with explained("Otherwise the answer comes first, and the model samples on in the background."):
        form.switch("sampler.wait_for_subgroups", "Wait for the subgroups")


def _prior_fields(form: Form) -> None:
    with explained(
        "The standardised priors are the ones validated here. The paper's are scaled by standard errors, and can be "
        "overconfident."
    ):
        preset = form.choice("priors.preset", "Priors", {"standardised": "Standardised", "paper": "The paper's"})
    own = (
        [
            (
                "nu",
                "Spread, ν",
                "Multiplies the squared standard errors that set how far clusters may lie from the pooled fit.",
            )
        ]
        if preset == "paper"
        else [
            (
                "cost_sd",
                "Spread of cost clusters",
                "How far a cluster's mean cost may plausibly lie from the overall one, in standard deviations.",
            ),
            (
                "hazard_sd",
                "Spread of hazard ratios",
                "The prior standard deviation of a cluster's log hazard ratio for treatment.",
            ),
        ]
    )
    for key, label, sentence in (
        *own,
        (
            "hazard_weight",
            "Weight on a constant hazard, b",
            "The deaths an interval that the prior belief in a constant hazard is worth.",
        ),
        (
            "hazard_smoothing",
            "Smoothing of the hazard, ξ",
            "Roughly how many deaths' worth of information neighbouring intervals share.",
        ),
    ):
        with explained(sentence):
            form.number(f"priors.{key}", label, step=0.1)
    with explained("Time is cut at up to this many even steps, and as many quantiles of the times of death."):
        form.number("priors.intervals", "Intervals of the hazard", whole=True)
    with explained(
        "Confounders that may change the treatment's effect in the model. Their terms shrink to nothing unless the "
        "data support them."
    ):
        covariates, chosen = form.value("data.covariates"), form.value("model.effect_modifiers")
        form.bind(
            st.multiselect,
            "model.effect_modifiers",
            "Possible effect modifiers",
            covariates if chosen is None else [name for name in chosen if name in covariates],
            options=covariates,
            wrap=True,
            store=lambda names: None if names == covariates else names,
        )


def model_form(work: NamedAnalysis) -> None:
    suggest_horizon(work)
    form = Form(work)
    horizon, unit, currency, family = st.columns([2, 2, 2, 3])
    with horizon:
        form.number(
            "model.horizon",
            f"{label_of('model.horizon')} ({form.value('data.time_unit')})",
            help="Costs and survival are counted up to this time. Keep it within follow-up.",
        )
    with unit:
        time_unit_field(form)
    with currency:
        currency_field(form)
    with family:
        form.choice(
            "model.cost_family",
            label_of("model.cost_family"),
            FAMILIES,
            help="The shape of cost within a cluster. Zero costs get a two-part model either way.",
        )
    estimator_field(form, "the model is far more precise")
    discount_fields(form)
    already_discounted_field(form)
    with st.expander("Advanced: priors and sampler"):
        _prior_fields(form)
        sampler_fields(form)
        _subgroup_fields(form)


VIEW = View(
    "Survival and costs",
    "Patients from a registry, claims or a long trial, with censored follow-up and confounding.",
    data_form,
    model_form,
)
