"""Brings what an earlier release saved up to the present format. Each step edits a result as plain data."""

from collections.abc import Callable
from typing import Any

from cea_engine.inference.diagnostics import Diagnostics


def _from_1(result: dict[str, Any]) -> None:
    """Survival results were the model's alone, with Binder's partition, and judged only their sizeable groups."""
    result["opinions"] = None
    if result["analysis"]["kind"] != "survival":
        return
    result["analysis"]["model"] |= {"estimator": "model", "partition": "binder"}
    result["details"]["survival"]["hidden_censoring"] = False
    subgroups = result["details"]["subgroups"]
    subgroups |= {"second_by_covariate": {}, "settled": Diagnostics(**result["diagnostics"]).converged}
    for groups in (subgroups["by_cluster"], *subgroups["by_covariate"].values()):
        groups["judged"] = [
            size >= 20 and name != "Small clusters, pooled"
            for name, size in zip(groups["names"], groups["sizes"], strict=True)
        ]


STEPS: dict[int, Callable[[dict[str, Any]], None]] = {1: _from_1}
VERSION = max(STEPS) + 1


def migrate(result: dict[str, Any], version: int) -> None:
    for step in range(version, VERSION):
        STEPS[step](result)
