"""Any table in any ordinary form reads back equal, and any bytes give a table or our own error."""

import csv
import io
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

from cea_engine import InputError
from cea_engine.data.labels import labels
from cea_engine.data.numbers import numbers
from cea_engine.data.readers.binary_files import read_binary
from cea_engine.data.readers.files import read_table
from cea_engine.data.spec import FileSection
from cea_engine.models.analysis_file import parse_analysis
from cea_engine.models.draws.pairing import pair_columns
from cea_engine.models.survival.reading import guess as survival_guess
from cea_engine.models.trial.reading import guess as trial_guess

LABELS = st.sampled_from(["None", "Contrôle", "Drug, 5 mg", 'The "new" one', "a;b", "B"])
PENCE = st.one_of(st.none(), st.integers(-(10**9), 10**9))
TABLES = (
    st.lists(st.tuples(LABELS, PENCE), min_size=2, max_size=12)
    .filter(lambda rows: rows[0][1] is not None)
    .map(
        lambda rows: pd.DataFrame(
            [(index + 1, arm, np.nan if pence is None else pence / 100) for index, (arm, pence) in enumerate(rows)],
            columns=["id", "arm", "cost"],
        )
    )
)
WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(path, frame),
    "rda": lambda frame, path: rdata.write_rda(path, {"patients": frame}),
    "parquet": lambda frame, path: frame.to_parquet(path),
}


def assert_reads_as(table, frame):
    assert table.columns == list(frame.columns)
    assert labels(table, "arm").tolist() == frame["arm"].tolist()
    np.testing.assert_allclose(numbers(table, "cost", missing_remedy=None), frame["cost"], rtol=1e-14)


def written(frame, extension):
    with tempfile.TemporaryDirectory() as folder:
        WRITERS[extension](frame, path := Path(folder) / f"table.{extension}")
        return path.read_bytes()


@settings(max_examples=300)
@given(
    frame=TABLES,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ",")]),
    money=st.sampled_from(["{}", "£{}", "{} €"]),
    negative=st.sampled_from(["-{}", "({})"]),
    missing=st.sampled_from(["", "NA", "N/A", ".", "#N/A"]),
    above=st.sampled_from([[], [["Patients, by arm"], []], [["Export", "", ""]]]),
    beneath=st.sampled_from([[], [["Total", "", "12"]], [[], ["Source: simulated"]]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_text_form_reads_back_equal(
    frame, encoding, delimiter, ending, marks, money, negative, missing, above, beneath, quoting
):
    def spelt(value):
        digits = money.format(f"{abs(value):,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}))
        return missing if np.isnan(value) else negative.format(digits) if value < 0 else digits

    rows = [
        *above,
        frame.columns,
        *([number, arm, spelt(cost)] for number, arm, cost in frame.itertuples(index=False)),
        *beneath,
    ]
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    assert_reads_as(read_table(text.getvalue().encode(encoding), "file"), frame)


@pytest.mark.parametrize("extension", WRITERS)
@settings(max_examples=15)
@given(frame=TABLES)
def test_any_binary_form_reads_back_equal(extension, frame):
    assert_reads_as(read_binary(written(frame, extension), "file", FileSection(), "data"), frame)


def use_everything(content):
    with suppress(InputError):
        table = read_table(content, "file")
        assert len(table.fingerprint()) == 64
        for use in (survival_guess.guess_survival, trial_guess.guess_trial, lambda table: pair_columns(table.columns)):
            with suppress(InputError):
                use(table)
        for name in table.columns:
            with suppress(InputError):
                assert len(labels(table, name)) == len(numbers(table, name, missing_remedy=None)) == len(table)


SCRAPS = [
    *',,,;\t\n\n\r" ()%£-.01',
    "cost",
    "arm",
    "time",
    "dead",
    "Total",
    "1,234",
    "1e9",
    "01/02/2020",
    "sep=",
    "NA",
    "٣",
    "\ufeff",
]


@settings(max_examples=400)
@given(
    st.one_of(
        st.binary(max_size=200),
        st.lists(st.sampled_from(SCRAPS), max_size=40).map(lambda scraps: "".join(scraps).encode()),
    )
)
def test_any_bytes_give_a_table_or_our_own_error(content):
    use_everything(content)
    with pytest.raises(InputError):
        parse_analysis(content, "file")


@cache
def whole(extension):
    return written(pd.DataFrame({"id": range(30), "arm": ["A", "B"] * 15, "cost": np.arange(30) / 4}), extension)


@pytest.mark.parametrize("extension", WRITERS)
@settings(max_examples=3)
@given(st.randoms(use_true_random=True, note_method_calls=False))
def test_a_damaged_binary_file_gives_a_table_or_our_own_error(extension, random):
    content = bytearray(whole(extension))
    for _ in range(random.randint(1, 30)):
        content[random.randrange(12, len(content))] = random.randrange(256)
    use_everything(bytes(content[: random.choice([len(content), len(content) // 2])]))
