"""The decision fields of the JSON summary."""

from typing import Any

import numpy as np

from cea_engine.decision.draws import Draws, Estimate
from cea_engine.decision.incremental import ratio, standings
from cea_engine.decision.net_benefit import evpi, expected_loss, probability_best, probability_cost_effective


def summarise(draws: Draws, wtp: float) -> dict[str, Any]:
    at = np.array([wtp])
    best, beats_comparator = probability_best(draws, at)[0], probability_cost_effective(draws, wtp)
    found, loss = {standing.strategy: standing for standing in standings(draws)}, expected_loss(draws, at)[0]
    strategies = [
        {
            "name": name,
            "cost": Estimate.of(draws.cost[:, index]).as_dict(),
            "effect": Estimate.of(draws.effect[:, index]).as_dict(),
            "p_best": float(best[index]),
            "status": found[index].status,
            "icer": found[index].icer,
            "expected_loss": float(loss[index]),
        }
        for index, name in enumerate(draws.strategies)
    ]
    comparisons = [
        {
            "strategy": name,
            "versus": draws.strategies[0],
            "cost": Estimate.of(draws.extra_cost[:, index]).as_dict(),
            "effect": Estimate.of(draws.gain[:, index]).as_dict(),
            "nmb": Estimate.of(draws.nmb(wtp)[:, index]).as_dict(),
            "nhb": float(draws.nmb(wtp)[:, index].mean() / wtp) if wtp else None,
            "icer": ratio(draws, index).icer,
            "quadrant": ratio(draws, index).quadrant,
            "p_cost_effective": float(beats_comparator[index]),
        }
        for index, name in enumerate(draws.strategies)
        if index
    ]
    return {
        "wtp": wtp,
        "effect_unit": draws.unit,
        "strategies": strategies,
        "comparisons": comparisons,
        "evpi": float(evpi(draws, at)[0]),
    }
