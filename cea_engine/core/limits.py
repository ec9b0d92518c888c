"""Sizes beyond real use, refused before memory is spent on them. docs/files.md lists them."""

from cea_engine.core.errors import InputError

MEGABYTE = 1024 * 1024
FILE_BYTES = 500 * MEGABYTE
UNPACKED_BYTES = 1024 * MEGABYTE
ANALYSIS_FILE_BYTES = 2 * MEGABYTE
READING_BYTES, READING_SECONDS = 6144 * MEGABYTE, 180
ROWS = 10_000_000
PATIENTS = 1_000_000
COLUMNS = 2_000
COVARIATE_TERMS = 200
ITERATIONS = 1_000_000
SIMULATIONS = 100_000
STRATEGIES = 30
SCENARIOS = 50
STATES, NODES = 200, 500
STAGES, COMPARTMENTS = 1_000, 5_000  # of one tunnel, and of all states
CYCLES = 10_000
COHORTS = 200
PARAMETERS = 1_000
TRACE_CELLS = 20_000_000  # cycles × cohorts × states
COHORT_STEPS = 5_000_000  # cycles × cells × strategies
COHORT_WORK = 10**11  # those × tunnel stages × cohorts × simulations


def check_bytes(name: str, size: int, limit: int = FILE_BYTES, verb: str = "is") -> None:
    if size > limit:
        raise InputError(
            f"{name} {verb} {size / MEGABYTE:,.0f} MB; the limit is {limit // MEGABYTE:,} MB.",
            "Check that it is the right file, or leave out what the analysis does not use.",
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    for count, limit, noun in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns")):
        if count > limit:
            raise InputError(
                f"{name} has more than {limit:,} {noun}, which is the limit.", f"Save only the {noun} you need."
            )


def check_patients(name: str, count: int) -> None:
    if count > PATIENTS:
        raise InputError(
            f"{name} has {count:,} patients; the limit is {PATIENTS:,}.", "Analyse a random sample of them."
        )
