"""Runs a model in JAGS through its command line, two chains at once."""

import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class JagsRun:
    nodes: dict[str, np.ndarray]  # each chain × iteration × the node's shape
    seconds: float
    cpu_seconds: float


def _dump(values: dict[str, Any]) -> str:
    lines = []
    for name, value in values.items():
        if isinstance(value, str):
            lines.append(f'"{name}" <- "{value}"')
            continue
        array = np.asarray(value, float)
        numbers = f"c({','.join(map(repr, array.ravel(order='F').tolist()))})"
        shape = ",".join(map(str, array.shape))
        lines.append(f'"{name}" <- ' + (f"structure({numbers}, .Dim=c({shape}))" if array.ndim > 1 else numbers))
    return "\n".join(lines) + "\n"


def _read_coda(folder: Path, monitored: list[str], draws: int) -> dict[str, np.ndarray]:
    names = [line.split()[0] for line in (folder / "CODAindex.txt").read_text().splitlines()]
    values = pd.read_csv(folder / "CODAchain1.txt", sep=r"\s+", header=None)[1].to_numpy().reshape(len(names), draws)
    nodes = {}
    for node in monitored:
        rows = [index for index, name in enumerate(names) if name.split("[")[0] == node]
        shape = [int(size) for size in names[rows[-1]].rstrip("]").partition("[")[2].split(",") if size]
        nodes[node] = values[rows].T.reshape(draws, *shape, order="F")
    return nodes


def run_jags(
    model: str, data: dict[str, Any], starts: dict[str, Any], monitored: list[str], warmup: int, draws: int
) -> JagsRun:
    script = [
        'model in "model.bug"', 'data in "data.R"', "compile, nchains(1)", 'parameters in "starts.R"', "initialize",
        f"update {warmup}", *(f"monitor {node}" for node in monitored), f"update {draws}", "coda *", "exit\n",
    ]  # fmt: skip
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch) / str(chain) for chain in (1, 2)]
        for chain, folder in enumerate(folders, 1):
            folder.mkdir()
            (folder / "model.bug").write_text(model)
            (folder / "data.R").write_text(_dump(data))
            (folder / "starts.R").write_text(
                _dump({**starts, ".RNG.name": "base::Mersenne-Twister", ".RNG.seed": chain})
            )
            (folder / "run.cmd").write_text("\n".join(script))
        began, used = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        processes = [subprocess.Popen(["jags", "run.cmd"], cwd=folder, stdout=subprocess.DEVNULL) for folder in folders]
        if any([process.wait() for process in processes]):  # noqa: C419  (wait for both)
            raise RuntimeError("JAGS failed")
        seconds, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - used
        chains = [_read_coda(folder, monitored, draws) for folder in folders]
    return JagsRun({node: np.stack([chain[node] for chain in chains]) for node in monitored}, seconds, used)
