"""Value of information: is more research worth paying for, and into what?"""

import streamlit as st

from cea_engine.core.formats import readable
from cea_engine.decision.research import Research
from cea_engine.exhibits import viewpoint
from cea_engine.exhibits.information import (
    evpi_exhibit,
    evppi_exhibit,
    evsi_exhibit,
    groups_exhibit,
    information_verdict,
)
from pages.frame.navigation import page
from pages.frame.routes import INFORMATION
from pages.frame.shown import require_topic
from pages.widgets import display
from pages.widgets.controls import label_of
from pages.widgets.fields import Form
from pages.widgets.uploads import questions_asked

SECTION = "value_of_information"
USUAL_EVIDENCE = 100


def population_fields(form: Form) -> None:
    people, years, discount = st.columns(3)
    with people:
        form.number(
            f"{SECTION}.population",
            "People affected each year",
            step=1000.0,
            format="%.0f",
            placeholder="Per person only",
        )
    with years:
        form.number(f"{SECTION}.years", "Years that the decision will stand", whole=True)
    with discount:
        form.number(f"{SECTION}.discount", "Discount later patients (% a year)", percent=True, step=0.5)


def group_field(form: Form, research: Research) -> None:
    """Edits one group. An analysis file may name more."""
    groups = research.settings.groups
    name = next(iter(groups), "Together")
    form.bind(
        st.multiselect,
        f"{SECTION}.groups",
        "Parameters that one study would measure together",
        groups.get(name, []),
        options=list(dict.fromkeys([*research.parameters, *groups.get(name, [])])),
        format_func=readable,
        store=lambda chosen: {key: names for key, names in {**groups, name: chosen}.items() if names},
    )


def study_fields(form: Form, research: Research, ranked: list[str]) -> None:
    def new_study(name: str | None) -> dict[str, object] | None:
        """A proportion if it could be one, and otherwise as if the present evidence came from 100 patients."""
        if name is None:
            return None
        values = research.parameters[name]
        proportion = bool(result.parameters) and values.min() >= 0 and values.max() <= 1
        return {"parameter": name} | (
            {} if proportion else {"patient_sd": float(f"{values.std() * USUAL_EVIDENCE**0.5:.3g}")}
        )

    study, (parameter, spread) = research.settings.study, st.columns(2)
    with parameter:
        form.bind(
            st.selectbox,
            f"{SECTION}.study",
            "A further study of",
            study and study.parameter,
            options=ranked,
            format_func=readable,
            index=None,
            store=new_study,
        )
    if study:
        with spread:
            hint = (
                f"This starts as if the present evidence came from {USUAL_EVIDENCE} patients: replace it. Leave it "
                "empty for a yes-or-no outcome."
            )
            form.number(
                f"{SECTION}.study.patient_sd",
                label_of(f"{SECTION}.study.patient_sd"),
                min_value=1e-12,
                placeholder="A proportion",
                help=hint,
            )


with page(INFORMATION) as tab:
    result = require_topic(tab, INFORMATION, "With one strategy there is nothing to compare.")
    if not result.draws.uncertain:
        display.alert(
            "Nothing in this analysis is uncertain, so information has no value. Give some parameters a distribution.",
            "info",
        )
        st.stop()
    form, view, research = Form(tab.work), viewpoint(result), result.research()
    ranked = research.each()
    display.answer(information_verdict(research, view, ranked))
    display.exhibit(evpi_exhibit(research, view))
    population_fields(form)
    if ranked and research.evpi:
        display.exhibit(evppi_exhibit(research, view, ranked))
        st.header("Groups of parameters", anchor=False)
        group_field(form, research)
        with questions_asked(tab.work):
            if research.settings.groups:
                display.exhibit(groups_exhibit(research, view), titled=False)
        st.header("What is a further study worth?", anchor=False)
        study_fields(form, research, list(ranked))
        with questions_asked(tab.work):
            if study := research.settings.study:
                display.exhibit(evsi_exhibit(research, view, study, result.analysis.sampler.seed), titled=False)
