"""The workbook's sheets for what only some results have: a second opinion, subgroups and the parts of cost."""

from typing import Any

from cea_engine.decision.opinions import NAMES
from cea_engine.report.sheets import AMOUNT, MONEY, PLAIN, SHARE, Sheet, column, estimates

ICC_COLUMNS = {"estimate": "Intracluster correlation", "lower": "2.5%", "upper": "97.5%"}


def _effects(rows: list[dict[str, Any]], gain: str) -> Sheet:
    return {
        **estimates(rows, "nmb", "Net benefit", MONEY),
        "Probability cost-effective": column(rows, "p_cost_effective", SHARE),
        **estimates(rows, "cost", "Extra cost", MONEY),
        **estimates(rows, "effect", gain, AMOUNT),
    }


def _yes_or_no(values: list[bool]) -> tuple[list[str], str]:
    return ["yes" if value else "no" for value in values], PLAIN


def _second_opinion(estimators: dict[str, Any], gain: str) -> Sheet:
    rows = [
        {**comparison, "name": name, "converged": estimators[name]["diagnostics"]["converged"]}
        for name in sorted(NAMES, key=lambda name: name != estimators["leads"])
        for comparison in estimators[name]["comparisons"]
    ]
    return {
        "Estimate": ([NAMES[row["name"]] for row in rows], PLAIN),
        "Leads": _yes_or_no([row["name"] == estimators["leads"] for row in rows]),
        "Converged": _yes_or_no([row["converged"] for row in rows]),
        "Strategy": column(rows, "strategy"),
        "Minus": column(rows, "versus"),
        **_effects(rows, gain),
    }


def _subgroups(found: dict[str, Any], leads: str, gain: str) -> dict[str, Sheet]:
    names = sorted(NAMES, key=lambda name: name != leads)
    reversed_in = {(entry["covariate"], entry["group"]) for entry in found["decision_differs"]}
    rows = [
        {**group, "covariate": covariate, "estimator": NAMES[name], "leads": key == "by_covariate"}
        for name, key in zip(names, ("by_covariate", "second_by_covariate"), strict=True)
        for covariate, groups in found.get(key, {}).items()
        for group in groups
    ]
    by_covariate = {
        "Estimate": column(rows, "estimator"),
        "Covariate": column(rows, "covariate"),
        "Group": column(rows, "name"),
        "Patients": column(rows, "patients"),
        "Enough in each arm": _yes_or_no([row["judged"] for row in rows]),
        "Covariate's groups differ": _yes_or_no([row["covariate"] in found["effect_modifiers"] for row in rows]),
        "Decision differs": _yes_or_no([(row["covariate"], row["name"]) in reversed_in for row in rows]),
        **_effects(rows, gain),
    }
    if "clusters" not in found:
        return {"Subgroups": {"Strategy": ([found["strategy"]] * len(rows), PLAIN), **by_covariate}}
    clusters, spread = found["clusters"], [found["dsi"], found["between_sd"]]
    return {
        **({"Subgroups": by_covariate} if rows else {}),
        "Clusters": {
            "Cluster": column(clusters, "name"),
            "Patients": column(clusters, "patients"),
            "Provisional": _yes_or_no([found["provisional"]] * len(clusters)),
            **_effects(clusters, gain),
        },
        "Between clusters": {
            "Measure": (["Differential subgroup index (DSI)", "SD of net benefit"], PLAIN),
            **estimates([{"value": each} for each in spread], "value", "Value", AMOUNT),
        },
    }


def _costs(rows: list[dict[str, Any]], key: str, heading: str) -> Sheet:
    sheet = {heading: column(rows, key)}
    for arm in rows[0]["strategies"]:
        sheet |= estimates([row["strategies"] for row in rows], arm, f"Cost: {arm}", MONEY)
    return sheet | estimates(rows, "extra", "Extra cost", MONEY)


def _flattened(rows: list[dict[str, Any]], key: str, label: str) -> list[dict[str, Any]]:
    return [{**inner, "of": row[label], "outer": row} for row in rows for inner in row.get(key, [])]


def _model_sheets(summary: dict[str, Any]) -> dict[str, Sheet]:
    """For a model written as formulas."""
    base, sheets = summary["base_case"], {}
    categories = {
        f"Cost: {name}": ([row["cost_categories"][name] for row in base], MONEY)
        for name in base[0].get("cost_categories", {})
    }
    sheets["Base case"] = {
        "Strategy": column(base, "name"),
        "Cost": column(base, "cost", MONEY),
        "Effect": column(base, "effect", AMOUNT),
        "Cost, undiscounted": column(base, "undiscounted_cost", MONEY),
        "Effect, undiscounted": column(base, "undiscounted_effect", AMOUNT),
        **categories,
    }
    ends = list(enumerate(("low", "high")))
    sheets["One-way"] = {
        "Input": column(summary["one_way"], "parameter"),
        **{end.capitalize(): ([row["range"][at] for row in summary["one_way"]], PLAIN) for at, end in ends},
        **{
            f"Net benefit at {end}: {each['strategy']}": (
                [row["nmb"][each["strategy"]][at] for row in summary["one_way"]],
                MONEY,
            )
            for each in summary["comparisons"]
            for at, end in ends
        },
    }
    if rows := _flattened(summary["scenarios"], "strategies", "name"):
        changes = ["; ".join(f"{name} = {value:g}" for name, value in row["outer"]["changes"].items()) for row in rows]
        sheets["Scenarios"] = {
            "Scenario": column(rows, "of"),
            "Changes": (changes, PLAIN),
            "Strategy": column(rows, "name"),
            "Cost": column(rows, "cost", MONEY),
            "Effect": column(rows, "effect", AMOUNT),
            "Net benefit": column(rows, "nmb", MONEY),
            "ICER": column(rows, "icer", MONEY),
            "Probability cost-effective": column(rows, "p_cost_effective", SHARE),
        }
    if rows := _flattened(summary["thresholds"], "switches", "parameter"):
        headings = {"of": "Input", "value": "Break-even value", "below": "Best below it", "above": "Best above it"}
        sheets["Thresholds"] = {heading: column(rows, key) for key, heading in headings.items()}
    if curves := summary.get("curves"):
        rows = _flattened([{"endpoint": name, **own} for name, own in curves.items()], "candidates", "endpoint")
        headings = {
            "of": "Endpoint",
            "name": "Curve",
            "weight": "Weight",
            "aic": "AIC",
            "bic": "BIC",
            "problem": "Not fitted because",
        }
        sheets["Survival curves"] = {
            heading: ([row.get(key) for row in rows], PLAIN) for key, heading in headings.items()
        } | {
            f"ICER: {each['strategy']}": ([row.get("icer", {}).get(each["strategy"]) for row in rows], MONEY)
            for each in summary["comparisons"]
        }
    return sheets


def finding_sheets(summary: dict[str, Any], gain: str) -> dict[str, Sheet]:
    sheets = {"Second opinion": _second_opinion(summary["estimators"], gain)} if "estimators" in summary else {}
    if found := summary.get("subgroups"):
        sheets |= _subgroups(found, found.get("estimator") or summary.get("estimator", "model"), gain)
        for number, other in enumerate(found.get("other_strategies", []), 2):
            sheets[f"Subgroups {number}"] = _subgroups(other, other["estimator"], gain)["Subgroups"]
    if "base_case" in summary:
        sheets |= _model_sheets(summary)
    if severity := summary.get("severity"):
        rows = severity["comparisons"]
        sheets["Severity-weighted"] = {
            "Strategy": column(rows, "strategy"),
            "Weight": ([severity["weight"]] * len(rows), PLAIN),
            "ICER": column(rows, "icer", MONEY),
            **_effects(rows, gain),
        }
    if clusters := summary.get("clusters"):
        sheets["Clustering"] = {
            "Outcome": (list(clusters["icc"]), PLAIN),
            **{words: column(list(clusters["icc"].values()), key, AMOUNT) for key, words in ICC_COLUMNS.items()},
        }
    if balance := summary.get("balance"):
        sheets["Balance"] = {
            "Covariate": column(balance["covariates"], "name"),
            "Standardised difference, before weighting": column(balance["covariates"], "before", AMOUNT),
            "After weighting": column(balance["covariates"], "after", AMOUNT),
        }
    if summary.get("cumulative_cost"):
        sheets["Cumulative cost"] = _costs(summary["cumulative_cost"], "time", "Time")
    if summary.get("cost_categories"):
        sheets["Cost categories"] = _costs(summary["cost_categories"], "name", "Category")
    return sheets
