"""Reads binary formats in a process of their own.

Their parsers are C and Rust. A damaged file can crash one, or make it ask for all the memory there
is, and that must not take the server with it.
"""

import bz2
import gzip
import io
import lzma
import pickle
import re
import subprocess
import sys
from contextlib import suppress

from cea_engine.core import limits
from cea_engine.core.errors import InputError
from cea_engine.core.processes import own_module
from cea_engine.data.readers.extracts import as_extracted
from cea_engine.data.readers.layout import find_table
from cea_engine.data.readers.text_files import read_text
from cea_engine.data.spec import FileSection
from cea_engine.data.table import Table

SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "Parquet": rb"PAR1\x15",
    "R": rb"RD[XA][23]\r?\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}",
    "compressed": rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ",
}


def binary_format(content: bytes) -> str | None:
    return next((name for name, signature in SIGNATURES.items() if re.match(signature, content)), None)


def _unpacked(content: bytes, name: str) -> bytes:
    stream = io.BytesIO(content)
    with {0x1F: gzip.open, 0x42: bz2.open, 0xFD: lzma.open}[content[0]](stream) as file:  # type: ignore[operator]
        unpacked: bytes = file.read(limits.FILE_BYTES + 1)
    limits.check_bytes(name, len(unpacked), verb="unpacks to over")
    return unpacked


def read_binary(content: bytes, name: str, options: FileSection, section: str) -> Table:
    from cea_engine.data.readers.statistical_files import read_statistical
    from cea_engine.data.readers.workbooks import read_workbook

    if binary_format(content) == "compressed":
        content = _unpacked(content, name)
    format_name = binary_format(content)
    if format_name in (None, "compressed", "Excel"):
        return find_table(
            (read_workbook if format_name == "Excel" else read_text)(content, name, options, section),
            name,
            options,
            section,
        )
    table = read_statistical(content, name, str(format_name), options, section)
    return as_extracted(table, content) if format_name == "Parquet" else table


def read_apart(content: bytes, name: str, options: FileSection, section: str) -> Table:
    command, environment = own_module(__name__)
    with suppress(subprocess.SubprocessError):
        request = pickle.dumps((content, name, options, section))
        answer = subprocess.run(
            command, env=environment, input=request, capture_output=True, timeout=limits.READING_SECONDS, check=True
        )
        outcome = pickle.loads(answer.stdout)  # noqa: S301  (written below, not by the user)
        if isinstance(outcome, Table):
            return outcome
        raise outcome
    raise InputError(
        f"{name} looks like {'an' if binary_format(content) in ('Excel', 'R', 'SPSS') else 'a'} "
        f"{binary_format(content)} file, but it is damaged, password-protected or far too large.",
        "Open it and save the data again, or save them as CSV.",
    )


def _serve_one_request() -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (limits.READING_BYTES, limits.READING_BYTES))
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        outcome: object = read_binary(*pickle.load(sys.stdin.buffer))  # noqa: S301  (written by read_apart)
    except InputError as error:
        outcome = error
    pickle.dump(outcome, answer)


if __name__ == "__main__":
    _serve_one_request()
