"""Which estimate leads, and what must be said about it."""

from cea_engine.core.errors import listing
from cea_engine.decision.draws import Draws
from cea_engine.decision.opinions import Estimator
from cea_engine.models.trial.spec import TrialAnalysis

MUCH_WIDER = 4 / 3


def choose_leader(analysis: TrialAnalysis) -> tuple[Estimator, str]:
    """It is settled before the data are seen. A few costly patients can make any family too sure of itself."""
    model = analysis.model
    if model.estimator != "auto":
        name = "model alone" if model.estimator == "model" else "corrected estimate"
        return model.estimator, f"The {name} leads, because you chose it."
    if model.cost_family != "auto" or model.effect_family != "auto":
        return "model", "The model alone leads, because you chose its family."
    return "corrected", "The corrected estimate leads: it assumes no distribution for costs or effects."


def overconfidence(model: Draws, corrected: Draws) -> list[str]:
    """For an answer that the model leads."""
    pairs = {"extra cost": (model.extra_cost, corrected.extra_cost), "the gain": (model.gain, corrected.gain)}
    ratios = {name: (wide[:, 1:].std(axis=0) / own[:, 1:].std(axis=0)).max() for name, (own, wide) in pairs.items()}
    wider = [f"{ratio:.1f} times as wide for {name}" for name, ratio in ratios.items() if ratio > MUCH_WIDER]
    if not wider:
        return []
    return [f"The corrected estimate's interval is {listing(wider)}. The model's is right only if its family is."]
