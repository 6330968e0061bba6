"""The results as a workbook: numbers that can be calculated with, and the whole report
beside them.
"""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from ..files.letterhead import Letterhead
from ..files.text import printable
from ..records.results import ResultsRecord
from .blocks import Block, Grid, Items, Picture, Section, Signatures
from .key import meanings, of_listings

_COLUMNS = 8
_COLUMN_WIDTH = 22
_MEANING_WIDTH = 100
_PICTURE_WIDTH = 820
_ROW_PIXELS = 20
_LOGO_ROWS = 3
_MOST_ROWS = 1_000_000  # a sheet has 1,048,576
_MOST_IN_MARGIN = 230  # Excel allows a header or a footer 255 characters, with their codes
_PAPERS = {"a4": 9, "letter": 1}  # as the file format numbers them
_IN_TWO_COLUMNS = ("interval", "hit_interval", "flaws")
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
    """Write the sheets Report, Results, Curves, Comparison, Data and Key. No cell is a formula."""
    book = Workbook()
    book.properties.title = printable(results.heading.title)
    book.properties.creator = printable(results.heading.author)
    book.worksheets[0].title = "Report"
    _report(book.worksheets[0], results.letterhead, blocks, pictures)
    answers = []
    curves = []
    for name, analysis in results.analyses.items():
        numbers = {field: getattr(analysis, field) for field in _ANSWER}
        limits = analysis.false_call_limits
        marks = {
            "required": analysis.required,
            "verdict": analysis.verdict,
            "verdict_reason": str(analysis.verdict_reason),
            "pfa_50": limits.reported if limits and not limits.per_image else None,
            "pfa_95": analysis.pfa_95,
            "reservations": len(analysis.reservations),
            "unit": results.heading.unit,
            "extrapolated": ", ".join(analysis.extrapolated),
            "warnings": " ".join(each.sentence for each in [*analysis.warnings, *results.warnings]),
        }
        if limits and limits.per_image:
            marks["false_calls_per_image_50"] = limits.reported
            marks["false_calls_per_image_95"] = limits.upper[-1]
        answers.append(
            {"method": name} | numbers | analysis.params | marks | _qualifying(results, name)
        )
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
        {key: value for key, value in pair.items() if key not in _IN_TWO_COLUMNS}
        | dict(zip(("lower", "upper"), pair["interval"] or (None, None), strict=True))
        | dict(zip(("hit_lower", "hit_upper"), pair.hit_interval or (None, None), strict=True))
        | dict(zip(("flaws_first", "flaws_second"), pair.flaws or (), strict=False))
        for pair in (results.comparison.pairs if results.comparison else [])
    ]
    parameters = [name for analysis in results.analyses.values() for name in analysis.params]
    explained: list[list[str]] = []
    for title, records in (("Results", answers), ("Curves", curves), ("Comparison", pairs)):
        if keys := list(dict.fromkeys(key for record in records for key in record)):
            _add_table(book, title, keys, [list(map(record.get, keys)) for record in records])
            explained += meanings(title, keys, parameters)
    for title, listing in results.listings.items():
        for part, start in enumerate(range(0, len(listing.rows), _MOST_ROWS), start=1):
            rows = listing.rows[start : start + _MOST_ROWS]
            _add_table(book, title if part == 1 else f"{title} {part}", listing.headings, rows)
    _add_key(book, [*explained, *of_listings(results.listings)])
    for sheet in book.worksheets:
        _control(sheet, results)
    book.save(path)


def _qualifying(results: ResultsRecord, name: str) -> dict[str, Any]:
    """The further columns of a demonstration, a transfer or a test of no worse."""
    analysis = results.analyses[name]
    if shown := analysis.demonstration:
        return {
            "pod": shown.pod,
            "confidence": shown.confidence,
            "shown_at": shown.size,
            "hits_counted": shown.hits,
            "flaws_counted": shown.flaws,
            "limit_of_signals": shown.signals.limit if shown.signals else None,
            "limit_of_noise": shown.noise.limit if shown.noise else None,
        }
    if results.comparison and (test := results.comparison.ratio_tests.get(name)):
        max_ratio = results.comparison.max_ratio
        return {"ratio_95": test.upper, "max_ratio": max_ratio, "no_worse": test.verdict}
    if analysis.transfer:
        return {key: getattr(analysis, key) for key in ("ratio", "ratio_95", "max_ratio")}
    return {}


def _add_table(book: Workbook, title: str, headings: list[str], rows: list[list[Any]]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    _put(sheet, 1, headings, bold=True)
    for number, values in enumerate(rows, start=2):
        for column, value in enumerate(values, start=1):
            if value not in (None, ""):
                _cell(sheet, number, column, value)


def _add_key(book: Workbook, rows: list[list[str]]) -> None:
    sheet = book.create_sheet("Key")
    _put(sheet, 1, ["Sheet", "Column", "Meaning"], bold=True)
    for number, cells in enumerate(rows, start=2):
        _put(sheet, number, cells)
    sheet.column_dimensions["C"].width = _MEANING_WIDTH


def _control(sheet: Worksheet, results: ResultsRecord) -> None:
    """What stands on every printed page."""
    letterhead = results.letterhead
    sheet.page_setup.paperSize = _PAPERS[letterhead.paper]
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    if letterhead.marking:
        sheet.oddHeader.center.text = _in_margin(letterhead.marking)
    sheet.oddFooter.left.text = _in_margin(results.identifier)
    sheet.oddFooter.right.text = "page &P of &N"


def _in_margin(text: str) -> str:
    """An ampersand begins a code there, unless it is doubled."""
    text = printable(text)[:_MOST_IN_MARGIN]
    while len(text) + text.count("&") > _MOST_IN_MARGIN:
        text = text[:-1]
    return text.replace("&", "&&")


def _report(
    sheet: Worksheet, letterhead: Letterhead, blocks: list[Block], pictures: Mapping[str, bytes]
) -> None:
    sheet.sheet_view.showGridLines = False
    row = 1
    if letterhead.logo:
        logo = Image(io.BytesIO(base64.b64decode(letterhead.logo)))
        logo.width = logo.width * _LOGO_ROWS * _ROW_PIXELS // logo.height
        logo.height = _LOGO_ROWS * _ROW_PIXELS
        sheet.add_image(logo, "A1")
        row += _LOGO_ROWS
    blocks = [*map(Section, filter(None, [letterhead.marking, letterhead.organisation])), *blocks]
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
        if not isinstance(block, Section):
            row += 1  # a blank line


def _span(sheet: Worksheet, row: int, first: int, text: str) -> None:
    """Let text run across the page. Excel does not fit the height of merged cells itself."""
    sheet.merge_cells(start_row=row, end_row=row, start_column=first, end_column=_COLUMNS)
    sheet.row_dimensions[row].height = 15 * (1 + len(text) // ((_COLUMNS - first) * _COLUMN_WIDTH))


def _put(sheet: Worksheet, row: int, values: Iterable[Any], bold: bool = False) -> None:
    for column, value in enumerate(values, start=1):
        cell = _cell(sheet, row, column, value)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        if bold:
            cell.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = _COLUMN_WIDTH


def _cell(sheet: Worksheet, row: int, column: int, value: Any) -> Any:
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    cell = sheet.cell(row, column, printable(value))
    cell.data_type = "s"
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell
