"""The columns of a cohort that moves among states."""

from cea_engine.cohort.evaluation import Entry
from cea_engine.cohort.spreadsheet.trace import RATES, Trace, earlier, later, staged
from cea_engine.cohort.spreadsheet.translation import figure
from cea_engine.cohort.structure import Structure


def _weighted(cells: list[str], *factors: list[str]) -> str:
    """Σ cell × factors over a state's stages. A factor is one cell, or one a stage."""
    ranges = [f"{own[0]}:{own[-1]}" for own in (cells, *factors) if len(own) > 1]
    summed = [f"{'SUMPRODUCT' if ranges[1:] else 'SUM'}({','.join(ranges)})"] if ranges else []
    return "*".join([*summed, *(own[0] for own in (cells, *factors) if len(own) == 1)])


def accrue_at_start(trace: Trace, amounts: dict[int, Entry], paying: str = "") -> None:
    """`paying` is the share who enter the states, if that may not be everyone."""
    for kind, entry in amounts.items():
        if (amount := trace.amount(entry)[0]) != "0":
            factors = amount, paying, discounted(kind, trace.model.begins)
            trace.accrue(kind, entry.place, "*".join(filter(None, factors)), once=True)


def discounted(kind: int, year: float) -> str:
    return f"(1+{RATES[kind]})^(-{figure(year)})" if year else ""


def state_columns(trace: Trace, structure: Structure) -> list[list[str]]:
    """By state, then stage. They come first on the sheet, and are filled in by `run_states`."""
    stages = [span.stop - span.start for span in structure.spans]
    return [
        [trace.column(staged(name, stage if count > 1 else None), "0") for stage in range(count)]
        for name, count in zip(structure.states, stages, strict=True)
    ]


def run_states(trace: Trace, structure: Structure, held: list[list[str]], start: dict[int, str]) -> None:
    shares = {source: trace.shares(row) for source, row in structure.transitions.items()}
    arriving: list[list[list[str]]] = [[[] for _ in own] for own in held]
    for source, row in shares.items():
        for target, share in row.items():
            if source == target and len(held[source]) > 1:
                for stage, cell in enumerate(held[source]):
                    arriving[source][min(stage + 1, len(held[source]) - 1)].append(
                        f"{cell}*{share[stage % len(share)]}"
                    )
            else:
                arriving[target][0].append(_weighted(held[source], share))
    for state, own in enumerate(held):
        for stage, cell in enumerate(own):
            trace.fill(cell, earlier("+".join(arriving[state][stage]) or "0"), "0" if stage else start.get(state, "0"))
    everyone = trace.column("Everyone (a check: it should not change)", f"SUM({held[0][0]}:{held[-1][-1]})")

    accrue_at_start(trace, structure.at_start, everyone)
    for reward in structure.rewards:
        if (amount := trace.amount(reward.entry)) != ["0"]:
            (early, late), now = trace.counted[reward.kind], held[reward.state]
            counts = _weighted(now, amount), _weighted(list(map(later, now)), amount)
            trace.accrue(reward.kind, reward.entry.place, f"{early}*{counts[0]}+{late}*{counts[1]}")
    for (kind, source, target), entry in structure.on_moving.items():
        moving = _weighted(held[source], shares[source][target], trace.amount(entry))
        trace.accrue(kind, entry.place, f"{moving}*{trace.on_moving(kind)}")
