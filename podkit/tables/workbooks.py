"""XLSX, XLS and ODS as the sheet shows them: merged cells filled, percentages as such, hidden rows
asked about.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from feature_extraction import ReadOptions
from feature_extraction.text import is_number

from ..errors import InputError, either
from ..wording import on_tables
from ..wording.finding import Finding
from .cells import Cells, collect

_TOP_ROWS = 2000  # of each sheet, to see which hold data
_EXCEL_ESCAPE = re.compile(r"_x([0-9A-F]{4})_")
_UNSAVED = (
    "row {} has a formula without its value. Open the workbook in a spreadsheet program, and save"
    " it again."
)


class _Percent(float):
    """A number that the sheet shows with a percent sign."""


@dataclass
class _Sheet:
    """A merged range is its first and last row, from 1, and its first and last column, from 0."""

    rows: Iterable[tuple[int, Iterable[Any]]]
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)

    def cells(self, options: ReadOptions, notes: list[Finding]) -> Cells:
        rows = dict(collect(self.rows, options))
        self._fill_merged(rows, options)
        hidden = sorted(self.hidden & set(rows))
        if hidden and options.hidden_rows is None:
            listed = ", ".join(map(str, hidden[:20])) + (", ..." if len(hidden) > 20 else "")
            problem = (
                f"{len(hidden)} of its rows are hidden ({listed}). Give --hidden-rows use, or"
                " --hidden-rows skip."
            )
            raise InputError(problem, either("hidden_rows", ("use", "skip")))
        if any(isinstance(cell, _Percent) for row in rows.values() for cell in row):
            notes.append(on_tables.percentages_as_shown())
        left_out = []
        if options.hidden_rows == "skip":
            for number in hidden:
                del rows[number]
                left_out.append(on_tables.row_left_out(number, f"row {number}", "hidden"))
        return Cells(list(rows.items()), notes=notes, left_out=left_out)

    def _fill_merged(self, rows: dict[int, list[Any]], options: ReadOptions) -> None:
        last = max(rows, default=0)
        for top, bottom, left, right in self.merged:
            first = rows.get(top, [])
            is_title = sum(cell != "" for cell in first) == 1
            if left >= len(first) or first[left] == "" or is_title:
                continue
            numbers = range(top, min(bottom, last) + 1)
            width = right + 1 - left
            options.limits.check("bytes", 64 * len(self.merged) * len(numbers) * width)
            for number in filter(rows.__contains__, numbers):
                padded = rows[number] + [""] * (right + 1 - len(rows[number]))
                rows[number] = [*padded[:left], *[first[left]] * width, *padded[right + 1 :]]


def _content(values: Iterable[Any]) -> str | None:
    """What a sheet holds: "numbers", only "text", or None.

    Nothing past the first number is read.
    """
    content = None
    for value in values:
        if is_number(str(value)):
            return "numbers"
        if value not in (None, ""):
            content = "text"
    return content


def _choose_sheet(
    tops: Mapping[str, Iterable[Any]], wanted: str | None
) -> tuple[str, list[Finding]]:
    """The sheet to read, from the values at the top of each, and a note if others were
    passed over.
    """
    contents = {name: _content(values) for name, values in tops.items()}
    filled = [name for name in tops if contents[name]]
    if wanted is None:
        matches = [name for name in tops if contents[name] == "numbers"] or filled
    else:
        matches = [name for name in tops if name.strip().lower() == wanted.strip().lower()]
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(tops):
            matches = [list(tops)[int(wanted) - 1]]
    if len(matches) == 1:
        note = on_tables.only_sheet_with_numbers(matches[0])
        return matches[0], [note] if wanted is None and filled[1:] else []
    if not filled:
        raise InputError("every sheet is empty.")
    problem = "several sheets hold data" if wanted is None else f"it has no sheet {wanted!r}"
    raise InputError(
        f"{problem}. Name one with --sheet: {', '.join(filled)}.", either("sheet", filled)
    )


def _shown(value: Any, form: str | None) -> Any:
    if isinstance(value, str):
        return _EXCEL_ESCAPE.sub(lambda m: chr(int(m[1], 16)), value)
    percent = form and "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form)
    return _Percent(f"{100 * value:.15g}") if percent and isinstance(value, int | float) else value


def read_zipped(path: Path, options: ReadOptions) -> Cells:
    """XLSX or ODS."""
    with zipfile.ZipFile(path) as archive:
        options.limits.check("bytes", 4 * sum(member.file_size for member in archive.infolist()))
        if "content.xml" in archive.namelist():
            return _ods(archive.read("content.xml"), options)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "it is a ZIP file, but no XLSX or ODS workbook. Save it as one of those, or as CSV."
            )
        return _xlsx(path, archive, options)


def _xlsx(path: Path, archive: zipfile.ZipFile, options: ReadOptions) -> Cells:
    import openpyxl
    from openpyxl.utils import range_boundaries

    with (
        path.open("rb") as file,
        warnings.catch_warnings(action="ignore"),
    ):  # of styles, which do not matter
        sheets = {
            sheet.title: sheet
            for sheet in openpyxl.load_workbook(file, True, data_only=True).worksheets
        }
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some writers declare too few rows
        tops = {
            name: (
                value
                for row in sheet.iter_rows(max_row=_TOP_ROWS, values_only=True)
                for value in row
                if value
            )
            for name, sheet in sheets.items()
        }
        name, notes = _choose_sheet(tops, options.sheet)
        # Read row by row, openpyxl tells nothing of a sheet's structure, so that is taken from its
        # XML.
        xml = archive.read(sheets[name]._worksheet_path).decode(errors="replace")
        if unsaved := re.search(
            r'<c r="[A-Z]+(\d+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v'
            r" ?/>|<v></v>)?</c>",
            xml,
        ):
            raise InputError(_UNSAVED.format(unsaved[1]))
        ranges = map(range_boundaries, re.findall(r'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml))
        hidden = (
            re.findall(r'row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"', xml)
            if "hidden=" in xml
            else []
        )
        rows = (
            [_shown(cell.value, cell.number_format) for cell in row]
            for row in sheets[name].iter_rows()
        )
        merged = [(top, bottom, left - 1, right - 1) for left, top, right, bottom in ranges]
        return _Sheet(enumerate(rows, 1), merged, set(map(int, hidden))).cells(options, notes)


def read_xls(path: Path, options: ReadOptions) -> Cells:
    """Excel's old format."""
    import xlrd

    def value(cell: Any) -> Any:
        if (
            cell.ctype == xlrd.XL_CELL_ERROR
        ):  # stored as a small number, which must not pass for one
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return (
            bool(cell.value)
            if cell.ctype == xlrd.XL_CELL_BOOLEAN
            else _shown(cell.value, form and form.format_str)
        )

    with xlrd.open_workbook(
        path, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    ) as book:
        tops = {
            s.name: (c.value for row in islice(s.get_rows(), _TOP_ROWS) for c in row)
            for s in book.sheets()
        }
        name, notes = _choose_sheet(tops, options.sheet)
        sheet = book.sheet_by_name(name)
        merged = [
            (top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells
        ]
        hidden = {k + 1 for k, about in sheet.rowinfo_map.items() if about.hidden}
        return _Sheet(
            enumerate((map(value, row) for row in sheet.get_rows()), 1), merged, hidden
        ).cells(options, notes)


def _ods(xml: bytes, options: ReadOptions) -> Cells:
    if b"<!ENTITY" in xml:
        raise InputError("it is not a plain ODS workbook. Save it again.")
    root = ElementTree.fromstring(xml)
    for element in root.iter():  # without their namespaces
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: text for name, text in element.attrib.items()}
    tables = {table.get("name", ""): table for table in root.iter("table")}
    name, notes = _choose_sheet(
        {k: map(_ods_value, table.iter("table-cell")) for k, table in tables.items()}, options.sheet
    )
    sheet = _Sheet([])

    def rows() -> Iterator[tuple[int, list[Any]]]:
        number = 1
        for row in tables[name].iter("table-row"):
            values = list[Any]()
            at = 0
            times = int(row.get("number-rows-repeated", 1))
            for cell in row:
                value = _ods_value(cell)
                copies = int(cell.get("number-columns-repeated", 1))
                if (
                    value == ""
                    and cell.get("formula")
                    and not cell.get("value-type")
                    and not len(cell)
                ):
                    raise InputError(_UNSAVED.format(number))
                if value != "":
                    options.limits.check("bytes", 64 * (at + copies) * times)
                    values += [""] * (at - len(values)) + [value] * copies
                    down, across = (
                        int(cell.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns")
                    )
                    if down * across > 1:
                        sheet.merged.append((number, number + down - 1, at, at + across - 1))
                at += copies
            if values:
                for repeat in range(number, number + times):
                    if row.get("visibility", "visible") != "visible":
                        sheet.hidden.add(repeat)
                    yield repeat, values
            number += times

    sheet.rows = rows()
    return sheet.cells(options, notes)


def _ods_value(cell: ElementTree.Element) -> Any:
    if cell.get("value-type") in ("float", "percentage", "currency"):
        return _shown(
            float(cell.get("value", "nan")), "%" if cell.get("value-type") == "percentage" else None
        )
    return cell.get("boolean-value") or " ".join(
        "".join(part.itertext()) for part in cell.findall("p")
    )
