"""The report as a Word document, with real headings and tables."""

import io
import re
from collections.abc import Iterable
from datetime import UTC, datetime

import docx
import pandas as pd
import plotly.graph_objects as go
from docx.document import Document
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt
from docx.text.paragraph import Paragraph

from cea_engine.core import settings
from cea_engine.core.brand import PRODUCT
from cea_engine.exhibits import Exhibit
from cea_engine.report.contents import Contents

NO_FIGURES = (
    "The figures were left out, as no Chrome or Chromium could be started to draw them. The web report has them, and "
    "so has the Word report made in the dashboard."
)
PAGE, MARGIN = (Mm(210), Mm(297)), Mm(18)
MANY_COLUMNS = 7


def _text(value: object) -> str:
    """XML cannot hold control characters."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", str(value))


class _Writer:
    def __init__(self, pictures: dict[int, bytes]) -> None:
        self.document: Document = docx.Document()
        self.pictures, section, normal = pictures, self.document.sections[0], self.document.styles["Normal"]
        section.page_width, section.page_height = PAGE
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = MARGIN
        normal.font.name, normal.font.size, normal.paragraph_format.space_after = "Calibri", Pt(10.5), Pt(6)
        normal.paragraph_format.line_spacing = 1.0
        page_number = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
        section.footer.paragraphs[0]._p.append(page_number)

    def heading(self, text: str, level: int) -> None:
        self.document.add_heading(_text(text), level)

    def paragraph(self, text: str = "", bold: str = "", style: str | None = None) -> Paragraph:
        paragraph = self.document.add_paragraph(style=style)
        paragraph.add_run(_text(bold)).bold = True
        paragraph.add_run(_text(text))
        return paragraph

    def points(self, sentences: Iterable[str]) -> None:
        for sentence in sentences:
            self.paragraph(sentence, style="List Bullet")

    def figure(self, drawn: go.Figure | None, title: str) -> None:
        if picture := self.pictures.get(id(drawn)):
            shape = self.document.add_picture(io.BytesIO(picture), PAGE[0] - 2 * MARGIN)
            shape._inline.docPr.set("descr", _text(title))

    def table(self, frame: pd.DataFrame) -> None:
        table = self.document.add_table(0, len(frame.columns), "Light List Accent 1")
        longest = [max(len(str(cell)) for cell in ("four", name, *column)) ** 0.5 for name, column in frame.items()]
        for column, need in zip(table.columns, longest, strict=True):
            column.width = Emu(int((PAGE[0] - 2 * MARGIN) * need / sum(longest)))
        for number, values in enumerate([frame.columns, *frame.itertuples(index=False)]):
            row = table.add_row()
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if number else "w:tblHeader"))
            for cell, value in zip(row.cells, values, strict=True):
                run = cell.paragraphs[0].add_run(_text(value))
                run.font.size, run.bold = Pt(7.5 if len(frame.columns) > MANY_COLUMNS else 9), not number
        self.paragraph()

    def exhibit(self, shown: Exhibit) -> None:
        if shown.title:
            self.heading(shown.title, 2)
        if shown.caption:
            self.paragraph(shown.caption).paragraph_format.keep_with_next = True
        for warning in shown.warnings:
            self.paragraph(warning, bold="Warning. ")
        self.points(shown.points)
        for drawn in shown.figures:
            self.figure(drawn, shown.title)
        for frame in shown.tables:
            self.table(frame)


def word_report(contents: Contents, pictures: list[bytes] | None) -> bytes:
    """`pictures` are PNGs of `contents.figures()`."""
    writer = _Writer(dict(zip(map(id, contents.figures()), pictures, strict=True)) if pictures else {})
    about, maker = writer.document.core_properties, settings.organisation() or PRODUCT
    about.title, about.author, about.comments = _text(contents.title), _text(maker)[:200], ""
    about.created = about.modified = datetime.now(UTC)
    writer.document.sections[0].header.paragraphs[0].text = _text(maker)
    writer.heading(contents.title, 0)
    writer.paragraph(bold=contents.question)
    writer.paragraph(contents.answer)
    writer.paragraph(f"{contents.whose}:")
    numbers = [[each[key] for each in contents.numbers] for key in ("value", "change")]
    writer.table(pd.DataFrame(numbers, columns=[each["label"] for each in contents.numbers]))
    writer.figure(contents.chart, "The answer, by willingness to pay")
    writer.paragraph(f"{contents.price} {NO_FIGURES * (pictures is None)}".strip())
    for name, value in contents.basis.items():
        writer.paragraph(value, bold=f"{name}: ").paragraph_format.space_after = 0
    writer.heading("Caveats", 1)
    writer.points(contents.caveats)
    for number, (heading, exhibits) in enumerate(contents.sections.items()):
        writer.heading(heading, 1)
        writer.document.paragraphs[-1].paragraph_format.page_break_before = not number and bool(pictures)
        for shown in exhibits:
            writer.exhibit(shown)
    writer.document.save(content := io.BytesIO())
    return content.getvalue()
