"""Registers the cohort-model family."""

from typing import Any

import numpy as np

from cea_engine.decision.net_benefit import recommended
from cea_engine.decision.summary import summarise
from cea_engine.kinds import Kind
from cea_engine.markov.base_case import BaseCase, OneWay
from cea_engine.markov.examples import EXAMPLES
from cea_engine.markov.exhibits import report_exhibits
from cea_engine.markov.fit import as_draws, fit_markov
from cea_engine.markov.heterogeneity import TRUTH, Heterogeneity
from cea_engine.markov.inputs import TrialData
from cea_engine.markov.model import read_model
from cea_engine.markov.outcome_models import TITLES, CurveChain, OutcomeModels
from cea_engine.markov.spec import MarkovAnalysis
from cea_engine.result import Result


def _summarise(result: Result, wtp: float) -> dict[str, Any]:
    base, varied = BaseCase(**result.details["base_case"]), OneWay(**result.details["one_way"])
    names, comparator = base.strategies, result.compared.strategies[0]
    fields: dict[str, Any] = {
        "base_case": [
            {
                "name": name,
                "cost": cost,
                "effect": effect,
                "undiscounted_cost": raw_cost,
                "undiscounted_effect": raw_effect,
            }
            for name, (cost, effect, raw_cost, raw_effect) in zip(
                names, base.by_state.sum(axis=3).reshape(-1, 4).tolist(), strict=True
            )
        ],
        "one_way": [
            {
                "parameter": name,
                "range": ends.tolist(),
                "nmb": dict(
                    zip(names, ([-1, wtp] @ (totals - totals[..., [names.index(comparator)]])).T.tolist(), strict=True)
                ),
            }
            for name, ends, totals in zip(varied.names, varied.ends, varied.totals, strict=True)
        ],
    }
    if "heterogeneity" in result.details:
        found = Heterogeneity(**result.details["heterogeneity"])
        fits = {
            key: as_draws(names, found.totals[title]).versus(comparator)
            for key, title in {**TITLES, "truth": TRUTH}.items()
            if title in found.totals
        }
        fields["extrapolation"] = {
            "share_outside_trial": found.share_outside,
            "depends_on_model": len({tuple(recommended(fits[key], wtp)) for key in TITLES}) > 1,
            "models": {key: summarise(draws, wtp)["comparisons"] for key, draws in fits.items()},
        }
    return fields


def _compile() -> None:
    patients = np.arange(60)
    models = OutcomeModels(TrialData(("a", "b"), patients % 2 == 0, patients % 3 == 0, patients * 1.0), (0, 60))
    CurveChain(models, np.random.default_rng(1), 10).advance(1)


KIND = Kind(
    spec=MarkovAnalysis,
    prepare=read_model,
    fit=fit_markov,
    strategies=lambda model: model.base.strategies,
    findings=report_exhibits,
    summarise=_summarise,
    compile=_compile,
    needs_kernels=lambda analysis: analysis.trial is not None,
    examples=EXAMPLES,
)
