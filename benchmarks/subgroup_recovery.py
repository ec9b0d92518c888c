"""Are planted subgroups found, and absent ones not claimed?

python -m benchmarks.subgroup_recovery [--data-sets N]
"""

from typing import Any

from sklearn.metrics import adjusted_rand_score

import cea_engine
from benchmarks.study import print_table, resume, study_arguments
from cea_engine.survival.examples import EXAMPLES
from cea_engine.survival.simulate import two_groups

SETTINGS: dict[str, dict[str, Any]] = {
    "two effect groups": {},
    "homogeneous": {"share": 0.0},
    "two cost levels, one effect": {"share": 0.5, "effects_differ": False},
    "a covariate marks the groups": {"marker_gap": 0.8},
}


def analyse(setting: str, seed: int) -> dict[str, Any]:
    simulation = two_groups(1000 + seed, **SETTINGS[setting])
    result = cea_engine.run(EXAMPLES[1].settings, simulation.observed)
    subgroups = result.summary()["subgroups"]
    return {
        "rand": adjusted_rand_score(result.details["patients"]["cluster"], simulation.group),
        "material": subgroups["material"],
        "modifier": bool(subgroups["effect_modifiers"]),
        "warned": not subgroups["reliable"],
        "family": result.details["survival"]["cost_family"],
        "dsi": subgroups["dsi"]["mean"],
        "converged": result.diagnostics.converged,
    }


def main() -> None:
    options = study_arguments(__doc__, data_sets=20).parse_args()
    results = resume(options.folder / "subgroups.jsonl", analyse, SETTINGS, options.data_sets, options.only)
    rows = [
        [name, len(runs), runs["material"].sum(), "" if name == "homogeneous" else (runs["rand"] >= 0.9).sum(),
         runs["modifier"].sum(), f"{runs['dsi'].mean():.2f}", runs["converged"].sum(), runs["warned"].sum()]
        for name, runs in results.groupby("setting", sort=False)
    ]  # fmt: skip
    print_table(
        ["Truth", "Data sets", "Called material", "Adjusted Rand ≥ 0.9", "A covariate named", "Mean DSI", "Converged",
         "Warned"],
        rows,
    )  # fmt: skip


if __name__ == "__main__":
    main()
