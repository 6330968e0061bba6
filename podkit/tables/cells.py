"""A table file as rows of cells, before any of them is taken for the header."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from feature_extraction.readers import ReadOptions
from feature_extraction.text import decode, is_number

from ..errors import InputError
from .write import unescape

Cell = str | float | int
Row = tuple[int, list[Cell]]
_DELIMITERS = "\t;|,"
_BYTES_PER_CELL = 64  # what a cell takes once read, against the limit on unpacked size
_TOP_ROWS = 2000  # of each sheet, to see which hold data
_EXCEL_ESCAPE = re.compile(r"_x([0-9A-F]{4})_")


@dataclass
class Cells:
    """The rows that are not empty, each with its number as an editor shows it."""

    rows: list[Row]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)


def read_cells(path: Path, options: ReadOptions) -> Cells:
    """Read by what the file is, whatever its extension says."""
    options.limits.check("bytes", 4 * path.stat().st_size)
    with path.open("rb") as file:
        magic = file.read(4)
    readers = {b"PK\x03\x04": _xlsx, b"\xd0\xcf\x11\xe0": _xls, b"PAR1": _parquet}
    if options.sheet is not None and readers.get(magic) not in (_xlsx, _xls):
        raise InputError("--sheet was given, but this file is no workbook.")
    return readers[magic](path, options) if magic in readers else parse_text(path.read_bytes(), options)


def parse_text(data: bytes, options: ReadOptions) -> Cells:
    """Delimited text, in any usual encoding."""
    text, assumed = decode(data, options.encoding)
    if text.count("\n") > 2 * options.limits.max_rows + 100:
        options.limits.check("rows", text.count("\n"))
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    try:
        delimiter = declared[1] if declared else _delimiter(text[:200_000])
        cells = Cells(_collect(_records(text, delimiter), options), delimiter)
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"it is not a delimited table ({error}). Save it again as CSV.") from None
    if assumed:
        cells.notes.append(f"The file is not UTF-8 and was read as {assumed}; if names look wrong, give --encoding.")
    return cells


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[Any]]]:
    reader, start = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    for record in reader:
        # An unclosed quote swallows the rows after it, which would then be lost without a word.
        if any(cell.count("\n") and cell.count(delimiter) >= 2 * cell.count("\n") + 3 for cell in record) or (
            record
            and record[-1].endswith("\n")
            and not text.rstrip().endswith('"')
            and reader.line_num >= text.count("\n")
        ):
            raise InputError(f"row {start} opens a quotation mark that is not closed. Close or remove it.")
        yield start, [unescape(cell.strip()) for cell in record]
        start = reader.line_num + 1


def _delimiter(sample: str) -> str:
    """The delimiter that splits the most lines alike. Commas come last, as they may be decimal marks."""

    def agreement(delimiter: str) -> int:
        rows = islice(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), 200)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return sum(widths.values()) + max(widths.values(), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    if not any(scores.values()):
        spaced = [len(line.split()) for line in sample.splitlines()[:200] if line.strip()]
        return " " if len(spaced) > 2 and min(spaced) == max(spaced) > 1 else ","
    best = max(scores.values())
    return next(d for d in _DELIMITERS if scores[d] >= 0.8 * best)


def _collect(rows: Iterable[tuple[int, Iterable[Any]]], options: ReadOptions) -> list[Row]:
    kept: list[Row] = []
    seen = 0
    for number, values in rows:
        cells = [_cell(value) for value in values]
        seen += len(cells) + 1
        options.limits.check("bytes", seen * _BYTES_PER_CELL)
        if any(cell != "" for cell in cells):
            options.limits.check("rows", len(kept))
            kept.append((number, cells))
    return kept


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip().strip("\u200b")
    if isinstance(value, bool):
        return str(value)
    if value is None or value != value:
        return ""
    return value if isinstance(value, int | float) else str(value)


def from_records(names: Iterable[Any], records: Iterable[Iterable[Any]], options: ReadOptions) -> Cells:
    """Cells from column names and rows of values."""
    return Cells(_collect([(1, map(str, names)), *enumerate(records, 2)], options))


def _content(values: Iterable[Any]) -> str | None:
    """What a sheet holds: "numbers", only "text", or None. Nothing past the first number is read."""
    content = None
    for value in values:
        if is_number(str(value)):
            return "numbers"
        if value not in (None, ""):
            content = "text"
    return content


def _choose_sheet(tops: Mapping[str, Iterable[Any]], wanted: str | None) -> tuple[str, list[str]]:
    """The sheet to read, from the values at the top of each, and a note if others were passed over."""
    contents = {name: _content(values) for name, values in tops.items()}
    filled = [name for name in tops if contents[name]]
    if wanted is None:
        matches = [name for name in tops if contents[name] == "numbers"] or filled
    else:
        matches = [name for name in tops if name.strip().lower() == wanted.strip().lower()]
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(tops):
            matches = [list(tops)[int(wanted) - 1]]
    if len(matches) == 1:
        note = f"Sheet {matches[0]!r} was read, as the only one with numbers; --sheet names another."
        return matches[0], [note] if wanted is None and filled[1:] else []
    if not filled:
        raise InputError("every sheet is empty.")
    problem = "several sheets hold data" if wanted is None else f"it has no sheet {wanted!r}"
    raise InputError(f"{problem}. Name one with --sheet: {', '.join(filled)}.")


def _xlsx(path: Path, options: ReadOptions) -> Cells:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        options.limits.check("bytes", 4 * sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles, which do not matter
        sheets = {sheet.title: sheet for sheet in openpyxl.load_workbook(file, True, data_only=True).worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some writers declare too few rows
        tops = {
            name: (value for row in sheet.iter_rows(max_row=_TOP_ROWS, values_only=True) for value in row if value)
            for name, sheet in sheets.items()
        }
        name, notes = _choose_sheet(tops, options.sheet)
        rows = ([_unescaped(value) for value in row] for row in sheets[name].iter_rows(values_only=True))
        return Cells(_collect(enumerate(rows, 1), options), notes=notes)


def _unescaped(value: Any) -> Any:
    return _EXCEL_ESCAPE.sub(lambda m: chr(int(m[1], 16)), value) if isinstance(value, str) else value


def _xls(path: Path, options: ReadOptions) -> Cells:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:  # stored as a small number, which must not pass for one
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True) as book:
        tops = {s.name: (c.value for row in islice(s.get_rows(), _TOP_ROWS) for c in row) for s in book.sheets()}
        name, notes = _choose_sheet(tops, options.sheet)
        rows = (map(value, row) for row in book.sheet_by_name(name).get_rows())
        return Cells(_collect(enumerate(rows, 1), options), notes=notes)


def _parquet(path: Path, options: ReadOptions) -> Cells:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        meta = file.metadata
        options.limits.check("rows", meta.num_rows)
        stored = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
        options.limits.check("bytes", max(stored, meta.num_rows * meta.num_columns * _BYTES_PER_CELL))
        table = file.read([name for name in file.schema_arrow.names if not name.startswith("__index_level_")])
    return from_records(table.column_names, zip(*(c.to_pylist() for c in table.columns), strict=True), options)
