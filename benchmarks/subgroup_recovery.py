"""Are planted subgroups found, and absent ones not claimed?

python -m benchmarks.subgroup_recovery [--data-sets N]
"""

from typing import Any

from sklearn.metrics import adjusted_rand_score

import cea_engine
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.models.survival.examples import EXAMPLES
from cea_engine.models.survival.simulate import two_groups

SETTINGS: dict[str, dict[str, Any]] = {
    "two effect groups": {},
    "homogeneous": {"share": 0.0},
    "two cost levels, one effect": {"share": 0.5, "effects_differ": False},
    "two marked cost levels, one effect": {"share": 0.5, "effects_differ": False, "marker_gap": 0.8},
    "a covariate marks the groups": {"marker_gap": 0.8},
}
SAMPLER = {"wait_for_subgroups": True, "max_iterations": 3000}


def analyse(setting: str, seed: int) -> dict[str, Any]:
    simulation = two_groups(1000 + seed, **SETTINGS[setting])
    result = cea_engine.run(EXAMPLES[1].settings | {"sampler": SAMPLER}, simulation.observed)
    subgroups = result.summary()["subgroups"]
    return {
        "rand": adjusted_rand_score(result.patient_level.results.cluster, simulation.group),
        "material": subgroups["material"],
        "alike": subgroups["verdict"] == "alike",
        "one cluster": len(subgroups["clusters"]) == 1 or not subgroups["clusters"][1]["judged"],
        "clusters": len(subgroups["sizes"]),
        "modifier": bool(subgroups["effect_modifiers"]),
        "warned": not subgroups["reliable"],
        "family": result.findings.cost_family,
        "dsi": subgroups["dsi"]["mean"],
        "converged": not subgroups["provisional"],
    }


def main() -> None:
    options = study_arguments(__doc__, data_sets=20).parse_args()
    results = resume(options.folder / "subgroups.jsonl", analyse, SETTINGS, options.data_sets, options.only)
    rows = [
        [name, len(runs), runs["material"].sum(), runs["alike"].sum(),
         "" if name == "homogeneous" else (runs["rand"] >= 0.9).sum(), runs["modifier"].sum(),
         runs["one cluster"].sum(), f"{runs['clusters'].median():.0f}", runs["converged"].sum(), runs["warned"].sum()]
        for name, runs in results.groupby("setting", sort=False)
    ]  # fmt: skip
    print_table(
        ["Truth", "Data sets", "Said to differ", "Said to be alike", "Adjusted Rand ≥ 0.9", "A covariate named",
         "One sizeable cluster", "Median clusters", "Mixture converged", "Warned"],
        rows,
    )  # fmt: skip


if __name__ == "__main__":
    main()
