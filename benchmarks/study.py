"""What the simulation studies share: resumable bookkeeping and Markdown tables."""

import argparse
import json
import statistics
import sys
import timeit
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from cea_engine.core.settings import scheduler
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.workers import side_by_side

CLUSTER_BATCH = 64
SCRATCH = Path(__file__).parent / "scratch"


def study_arguments(description: str | None, data_sets: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data-sets", type=int, default=data_sets, help="for each setting; 0 only prints what is done")
    parser.add_argument("--only", default="", help="run the settings whose name contains this")
    parser.add_argument("--folder", type=Path, default=SCRATCH, help="where finished data sets are kept")
    return parser


def resume(
    record: Path, analyse: Callable[[str, int], dict[str, Any]], settings: Iterable[str], data_sets: int, only: str = ""
) -> pd.DataFrame:
    """Analyse each (setting, seed) that `record` lacks, taking settings in turn so that a part is balanced."""
    record.parent.mkdir(parents=True, exist_ok=True)
    lines = record.read_text().splitlines() if record.exists() else []
    rows = [json.loads(line) for line in lines if line.endswith("}")]
    done, chosen = {(row["setting"], row["seed"]) for row in rows}, [name for name in settings if only in name]
    waiting = [(name, seed) for seed in range(data_sets) for name in chosen if (name, seed) not in done]
    # A worker finds a function by its module's real name, which __main__ is not.
    analyse = getattr(import_module(sys.modules[analyse.__module__].__spec__.name), analyse.__name__)
    at_once = CLUSTER_BATCH if scheduler() else 1
    for start in range(0, len(waiting), at_once):
        batch = waiting[start : start + at_once]
        for (setting, seed), found in zip(batch, side_by_side(analyse, batch, Monitor()), strict=True):
            rows.append({"setting": setting, "seed": seed, **found})
            with record.open("a") as file:
                file.write("\n" + json.dumps(rows[-1]))
            print(f"{setting}, data set {seed + 1}", file=sys.stderr)
    return pd.DataFrame(rows)


def median_seconds(work: Callable[..., object], *arguments: object, repeats: int = 5) -> float:
    """After one run that is not timed."""
    work(*arguments)
    return statistics.median(timeit.repeat(lambda: work(*arguments), number=1, repeat=repeats))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print()
