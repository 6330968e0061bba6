"""The results as a workbook: numbers that can be calculated with, and the whole report
beside them.
"""

import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from ..files.text import printable
from ..records.results import ResultsRecord
from .blocks import Block, Grid, Items, Picture, Section, Signatures

_COLUMNS = 8
_COLUMN_WIDTH = 22
_PICTURE_WIDTH = 820
_ROW_PIXELS = 20
_ANSWER = (
    "a50",
    "a90",
    "a90_95",
    "bound",
    "level",
    "threshold",
    "pfa",
    "flaws",
    "flawless",
    "description",
)


def write(
    results: ResultsRecord, blocks: list[Block], pictures: Mapping[str, bytes], path: Path
) -> None:
    """Write the sheets Report, Results, Curves and Comparison. No cell is a formula."""
    book = Workbook()
    book.properties.title = printable(results.heading.title)
    book.properties.creator = printable(results.heading.author)
    book.worksheets[0].title = "Report"
    _report(book.worksheets[0], blocks, pictures)
    answers = []
    curves = []
    for name, analysis in results.analyses.items():
        numbers = {field: getattr(analysis, field) for field in _ANSWER}
        marks = {
            "required": analysis.required,
            "verdict": analysis.verdict,
            "verdict_reason": str(analysis.verdict_reason),
            "pfa_95": analysis.pfa_95,
            "unit": results.heading.unit,
            "extrapolated": ", ".join(analysis.extrapolated),
            "warnings": " ".join(warning.sentence for warning in analysis.warnings),
        }
        answers.append({"method": name} | numbers | analysis.params | marks)
        curve = analysis.drawing.get("curve", {})
        low, high = analysis.sizes_tested
        for size, pod, lower, upper in zip(
            *(curve.get(key, []) for key in ("size", "pod", "lower", "upper")), strict=True
        ):
            curves.append(
                {
                    "method": name,
                    "size": size,
                    "pod": pod,
                    "lower": lower,
                    "upper": upper,
                    "extrapolated": not low <= size <= high,
                }
            )
    pairs = [
        {key: value for key, value in pair.items() if key not in ("interval", "hit_interval")}
        | dict(zip(("lower", "upper"), pair["interval"] or (None, None), strict=True))
        | dict(zip(("hit_lower", "hit_upper"), pair.hit_interval or (None, None), strict=True))
        for pair in (results.comparison.pairs if results.comparison else [])
    ]
    for title, records in (("Results", answers), ("Curves", curves), ("Comparison", pairs)):
        if records:
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            _put(sheet, 1, records[0], bold=True)
            for row, record in enumerate(records, start=2):
                _put(sheet, row, (record.get(key) for key in records[0]), wrap=False)
    book.save(path)


def _report(sheet: Worksheet, blocks: list[Block], pictures: Mapping[str, bytes]) -> None:
    sheet.sheet_view.showGridLines = False
    row = 1
    for block in blocks:
        lines: Sequence[str] = []
        if isinstance(block, Grid):
            for cells in filter(None, [block.columns, *block.rows]):
                _put(sheet, row, cells, bold=cells is block.columns)
                if not block.columns:
                    _span(sheet, row, 2, cells[1])
                row += 1
        elif isinstance(block, Picture):
            image = Image(io.BytesIO(pictures[block.name]))
            image.height = image.height * _PICTURE_WIDTH // image.width
            image.width = _PICTURE_WIDTH
            sheet.add_image(image, f"A{row}")
            row = row + image.height // _ROW_PIXELS + 1
            lines = [block.caption]
        else:
            lines = block.lines if isinstance(block, Items | Signatures) else [block.text]
        for line in lines:
            _put(sheet, row, [line], bold=isinstance(block, Section))
            _span(sheet, row, 1, line)
            row += 1
        row += not isinstance(block, Section)


def _span(sheet: Worksheet, row: int, first: int, text: str) -> None:
    """Let text run across the page. Excel does not fit the height of merged cells itself."""
    sheet.merge_cells(start_row=row, end_row=row, start_column=first, end_column=_COLUMNS)
    sheet.row_dimensions[row].height = 15 * (1 + len(text) // ((_COLUMNS - first) * _COLUMN_WIDTH))


def _put(
    sheet: Worksheet, row: int, values: Iterable[Any], bold: bool = False, wrap: bool = True
) -> None:
    for column, value in enumerate(values, start=1):
        cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            cell.data_type = "s"
            cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
            cell.alignment = Alignment(wrap_text=wrap, vertical="top")
        if bold:
            cell.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = _COLUMN_WIDTH
