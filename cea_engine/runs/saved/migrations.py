"""Brings what an earlier release saved up to the present format. Each step edits a result as plain data."""

from collections.abc import Callable
from typing import Any

Plain = dict[str, Any]


def _pair(values: Any, axis: int) -> Plain:
    return {"cost": values.take(0, axis), "effect": values.take(1, axis)}


def _percentiles(checks: Plain, outcome: int) -> Plain:
    return {"observed": checks["observed"][outcome], "predicted": checks["predicted"][:, outcome]}


def _survival_from_1(result: Plain, details: Plain) -> Plain:
    """The result was the model's alone, with Binder's partition, and judged only its sizeable groups."""
    result["analysis"]["model"] |= {"estimator": "model", "partition": "binder"}
    subgroups, checks, diagnostics = details["subgroups"], details["checks"], result["diagnostics"]
    for groups in (subgroups["by_cluster"], *subgroups["by_covariate"].values()):
        groups["judged"] = [
            size >= 20 and name != "Small clusters, pooled"
            for name, size in zip(groups["names"], groups["sizes"], strict=True)
        ]
    between, total = subgroups["scatter"].swapaxes(0, 1)
    settled = max(diagnostics["rhat"].values()) <= 1.01 and min(diagnostics["ess"].values()) >= 400
    return details["survival"] | {
        "hidden_censoring": False,
        "subgroups": subgroups | {"between": between, "total": total, "second_by_covariate": {}, "settled": settled},
        "checks": checks | {"cost": _percentiles(checks, 0), "time": _percentiles(checks, 1)},
        "overlap": details["overlap"],
        "costs": None,
    }


def _trial_from_1(result: Plain, details: Plain) -> Plain:
    result["analysis"]["model"]["estimator"] = "model"
    contest = details.get("comparison")
    for model in contest["models"] if contest else ():
        model["means"] = {"cost": model["cost"], "effect": model["effect"]}
    return details["trial"] | {
        "cost_check": _percentiles(details["checks"], 0),
        "effect_check": _percentiles(details["checks"], 1),
        "missing": details.get("missing"),
        "contest": contest,
    }


def _markov_from_1(result: Plain, details: Plain) -> Plain:
    base, one_way, spread = details["base_case"], details["one_way"], details.get("heterogeneity")
    base["discounted"], base["undiscounted"] = (_pair(each, 1) for each in base["by_state"].swapaxes(0, 1))
    one_way["ends"] = one_way["ends"].reshape(-1, 2)
    one_way["totals"] = _pair(one_way["totals"].reshape(-1, 2, 2, len(base["strategies"])), 2)
    if spread:
        names = "control", "treated", "odds_ratio"
        spread["curves"] = {title: dict(zip(names, each, strict=True)) for title, each in spread["curves"].items()}
        for key in ("totals", "by_cohort"):
            spread[key] = {title: _pair(each, 1) for title, each in spread[key].items()}
    return {"base_case": base, "one_way": one_way, "heterogeneity": spread}


def _from_1(result: Plain) -> None:
    """Everything but the draws lay in the sections of `details`."""
    details = result.pop("details")
    sampling, parameters = details.get("sampling"), details.get("parameters")
    findings = {"survival": _survival_from_1, "trial": _trial_from_1, "markov": _markov_from_1}
    result |= {
        "findings": findings.get(result["analysis"]["kind"], lambda *_: {})(result, details),
        "opinions": None,
        "sampling": sampling and {"traces": {}, "diagnostics": result["diagnostics"], **sampling},
        "parameters": dict(zip(parameters["names"], parameters["values"].T, strict=True)) if parameters else {},
        "data_summaries": [{"title": title, **part} for title, part in details.get("data_summary", {}).items()],
        "patient_level": {"results": details.get("patients"), "chains": details.get("resume")},
    }


STEPS: dict[int, Callable[[Plain], None]] = {1: _from_1}
VERSION = max(STEPS) + 1


def migrate(result: Plain, version: int) -> None:
    for step in range(version, VERSION):
        STEPS[step](result)
