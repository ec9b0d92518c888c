"""Time and memory to read, check and join five million claims.

python -m benchmarks.claims_speed
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import tomli_w
from pyarrow import csv

from benchmarks.calibration import default_analysis
from benchmarks.study import print_table
from cea_engine.api import load_and_prepare
from cea_engine.models.survival.simulate import registry

PATIENTS, CLAIMS = 100_000, 5_000_000


def write_cases(folder: Path) -> dict[str, Path]:
    rng, patients = np.random.default_rng(1), registry(1, PATIENTS).observed.drop(columns="cost")
    patients["began"] = np.datetime64("2018-01-01") + rng.integers(700, size=PATIENTS)
    owner = np.sort(rng.integers(PATIENTS, size=CLAIMS))
    day = (rng.uniform(-0.02, 1.02, CLAIMS) * patients["months"].to_numpy()[owner] * 30.4).astype(int)
    claims = pd.DataFrame({
        "patient": owner + 1,
        "amount": np.round(rng.lognormal(5, 1.5, CLAIMS) * np.where(rng.random(CLAIMS) < 0.01, -1, 1), 2),
        "setting": pd.Categorical.from_codes(rng.integers(3, size=CLAIMS), ["Inpatient", "Outpatient", "Drugs"]),
    })  # fmt: skip
    dates = patients["began"].to_numpy("datetime64[D]")[owner] + day
    dated = pa.table(claims).append_column("from", pa.array(dates)).append_column("to", pa.array(dates + day % 3))
    csv.write_csv(dated, folder / "claims.csv")
    patients.to_csv(folder / "patients.csv", index=False)
    together = claims.assign(day=day).merge(patients.drop(columns="began"), on="patient")
    csv.write_csv(pa.table(together), folder / "together.csv")

    by_date = {"file": "claims.csv", "start": "from", "end": "to", "origin": "began"}
    layouts = {
        "A second file, with dates": ("patients.csv", by_date),
        "One file, with day numbers": ("together.csv", {"start": "day", "time_unit": "days"}),
    }  # fmt: skip
    cases = {}
    for name, (file, keys) in layouts.items():
        analysis = default_analysis("registry", patients)
        del analysis["data"]["cost"]
        analysis["data"] |= {
            "file": file,
            "id": "patient",
            "claims": {"amount": "amount", "category": "setting", **keys},
        }
        cases[name] = folder / f"{file}.toml"
        cases[name].write_text(tomli_w.dumps(analysis))
    return cases


def measure(analysis: str) -> str:
    began = time.perf_counter()
    load_and_prepare(analysis)
    return f"{time.perf_counter() - began:.1f} {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # A process each, so that each has its own peak memory.
        rows = [
            [name, *subprocess.check_output([sys.executable, "-m", __spec__.name, path], text=True).split()]
            for name, path in write_cases(Path(folder)).items()
        ]
    print_table([f"{CLAIMS:,} claims of {PATIENTS:,} patients", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    print(measure(sys.argv[1])) if sys.argv[1:] else main()
