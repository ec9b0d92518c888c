"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice, zip_longest

import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from cea_engine.core import limits
from cea_engine.core.errors import InputError, Setting, quoted
from cea_engine.data.readers.layout import HEADER_SEARCH, Grid
from cea_engine.data.spec import FileSection

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
CODE_PAGES = {
    "cp1252": "Western European", "cp1250": "Central European", "cp1251": "Cyrillic", "cp1253": "Greek",
    "cp1254": "Turkish", "cp1257": "Baltic", "cp932": "Japanese", "gbk": "Simplified Chinese", "cp949": "Korean",
    "mac_roman": "Mac Roman",
}  # fmt: skip
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
BATCH_CELLS = 500_000
LARGE_TEXT, END_TEXT = 2_000_000, 100_000  # characters


def _code_page(content: bytes) -> str:
    """Short labels give a detector little to go on, so Western European stands unless it reads as nonsense."""
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", content[:2_000_000])))
    western = words.decode("cp1252", errors="replace")
    if not re.search(r"[^\x00-\x7f]{3}|\ufffd|[a-z][³¹¿¾¼ŽŸ•][a-z]", western):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _is_damaged_utf8(content: bytes) -> bool:
    """Mostly valid. Reading it as a code page would spoil every accent for the sake of a stray byte."""
    start = content[:2_000_000].decode("utf-8", errors="replace")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", start)) > 4 * start.count("\ufffd")


def decode(content: bytes, name: str, encoding: str | None = None, section: str = "data") -> tuple[str, str]:
    """The text, and a phrase that says how it was decoded."""
    found, guessed = next((codec for mark, codec in MARKS if content.startswith(mark)), encoding), False
    head = content[:400]
    if found is None and head.count(0) > len(head) / 5:
        found = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if found is None:
        try:
            content.decode(found := "utf-8")
        except UnicodeDecodeError:
            guessed = not _is_damaged_utf8(content)
            found = _code_page(content) if guessed else "utf-8"
    question = {"setting": f"{section}.encoding", "choices": {"utf-8": "UTF-8", **CODE_PAGES}}
    try:
        text = content.decode(found)
    except (LookupError, ValueError) as error:
        line = f" at line {content.count(10, 0, error.start) + 1}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(
            f"{name} cannot be read as {quoted(found)} text{line}.",
            "Save it as UTF-8, or say which encoding it has.",
            **question,  # type: ignore[arg-type]
        ) from None
    if "\0" in text or re.search("[\ud800-\udfff]", text[:100_000]):
        raise InputError(f"{name} is not text or a known data format.", "Save it as CSV or as an Excel workbook.")
    phrase = found.removesuffix("-sig").upper()
    if guessed:
        phrase = f"code page {found} ({CODE_PAGES.get(found, 'legacy')}; if letters look wrong, set encoding)"
    return text.lstrip("\ufeff").removesuffix("\x1a"), phrase


def _records(text: str, delimiter: str, strict: bool = False) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        text = re.sub(r"(?m)[ ]+(?=\r?$)", "", text)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_delimiter(text: str) -> str:
    """The separator that gives most rows the same number of cells, with a header to match."""

    def merit(delimiter: str) -> tuple[float, float]:
        """The share of rows that split evenly, and that of their cells which some row could be naming."""
        try:
            rows = [row for row in islice(_records(text[:1_000_000], delimiter), 200) if row]
        except csv.Error:
            return 0.0, 0.0
        sizes = Counter(len(row) for row in rows if len(row) > 1)
        if not sizes:
            return 0.0, 0.0
        size, count = sizes.most_common(1)[0]
        # Decimal commas split the rows of a semicolon file evenly too, but not its header.
        names = max(sum(not re.search(r"[,;\t|]|^[-\d.]*$", cell) for cell in row) for row in rows[:HEADER_SEARCH])
        return count / len(rows), min(names / size, 1.0)

    merits, spaces = {delimiter: merit(delimiter) for delimiter in ",;\t|"}, merit(" ")
    # A separator that splits only a few rows is in the title or the notes.
    most_rows = max(even for even, _ in [*merits.values(), *[spaces] * (sum(spaces) > 1.2)])
    usable = [each for each, (even, names) in merits.items() if even + names > 0.5 and even > most_rows / 3]
    best = max(usable, key=lambda each: (sum(merits[each]), each != ","), default=None)
    return best or (" " if sum(spaces) > 1.2 else ",")


def _batches(text: str, delimiter: str, name: str, rows: int = 0) -> list[list[pa.Array]]:
    """Runs of rows, each as its columns. `rows` came before this text."""
    batches: list[list[pa.Array]] = []
    records, before, batch_rows = _records(text, delimiter), rows, 100
    try:
        while batch := list(islice(records, batch_rows)):
            width = max(1, *map(len, batch))
            limits.check_shape(name, rows + len(batch) - HEADER_SEARCH, width)
            if before + records.line_num > rows + len(batch):
                _refuse_open_quote(batch, rows, name, delimiter)
            columns = list(zip_longest(*batch)) or [(None,) * len(batch)]
            batches.append([pa.array(column, pa.string()) for column in columns])
            rows, batch_rows = rows + len(batch), BATCH_CELLS // width
    except csv.Error:
        raise InputError(
            f"{name}, near line {before + records.line_num}: a cell is impossibly long.",
            "Look above for a quote that is not closed.",
        ) from None
    return batches


def _regular_batches(text: str, delimiter: str, name: str) -> list[list[pa.Array]] | None:
    """The same, many times faster, if every line between the ends is one row of the same width. The ends may hold
    titles and totals, and are read as usual."""
    first, last = text.find("\n", END_TEXT) + 1, text.rfind("\n", 0, -END_TEXT) + 1
    if not 0 < first < last or delimiter == " " or not delimiter.isascii() or text.count('"', 0, first) % 2:
        return None
    middle = text[first:last].encode()
    spaced = b" " in middle and (f"{delimiter} ".encode() in middle or b"\n " in middle or middle.startswith(b" "))
    if spaced and b' "' in middle:
        return None  # a quote after spaces opens a cell for one reader and not for the other
    lines, width = middle.count(b"\n"), len(next(_records(text[first : text.find("\n", first)], delimiter), []))
    limits.check_shape(name, lines, width)
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(middle),
            arrow_csv.ReadOptions(column_names=names, block_size=16 * limits.MEGABYTE),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != lines or not width or middle.count(b'"', middle.rfind(b"\n", 0, -1) + 1) % 2:
        return None
    head = _batches(text[:first], delimiter, name)
    tail = _batches(text[last:], delimiter, name, lines + sum(len(batch[0]) for batch in head))
    body = [
        [compute.ascii_ltrim(cells, " ") if spaced else cells for cells in batch.columns]
        for batch in table.to_batches()
    ]
    return [*head, *body, *tail]


def read_text(content: bytes, name: str, options: FileSection, section: str) -> Grid:
    text, encoding = decode(content, name, options.encoding, section)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _find_delimiter(text))
    if delimiter in '"\r\n':
        raise InputError(
            f"{name} cannot be separated by quotes or line ends.", ("Correct ", Setting(f"{section}.delimiter"), ".")
        )

    batches = (len(text) > LARGE_TEXT and _regular_batches(text, delimiter, name)) or _batches(text, delimiter, name)
    rows = sum(len(batch[0]) for batch in batches)
    cells = {
        index: pd.arrays.ArrowStringArray(
            pa.chunked_array(
                [part[index] if index < len(part) else pa.nulls(len(part[0]), pa.string()) for part in batches]
            )
        )
        for index in range(max(map(len, batches), default=0))
    }
    separator = DELIMITERS.get(delimiter, quoted(delimiter))
    return Grid(
        pd.DataFrame(cells, index=pd.RangeIndex(1, rows + 1)),
        f"Text in {encoding}, separated by {separator}.",
        delimiter,
    )


def _refuse_open_quote(batch: list[list[str]], rows_before: int, name: str, delimiter: str) -> None:
    """A stray quote swallows the rows after it into one cell, and they would vanish unseen."""
    separators = max(map(len, batch)) - 1
    for offset, row in enumerate(batch):
        for cell in row:
            if "\n" in cell or "\r" in cell:
                lines = cell.splitlines()[1:]
                if separators and any(line.count(delimiter) >= separators for line in lines):
                    raise InputError(
                        f"{name}, row {rows_before + offset + 1}: a quote is opened and not closed, so the rows "
                        "after it run together.",
                        "Remove or close the quote.",
                    )
