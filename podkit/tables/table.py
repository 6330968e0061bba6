"""A table with its header found, whose columns convert to numbers, censored values or hits."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from feature_extraction.readers import ReadOptions, naming
from feature_extraction.text import MISSING, decimal_mark, is_number, to_number

from ..errors import InputError
from .cells import Cell, Cells, Row, from_records, read_cells

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_UNITS = r"in|inch|inches|mils?|thou|mm|cm|m|um|µm|μm|microns?|px|pixels?|mm2|mm²"
_UNIT = re.compile(rf"\s*(?:[(\[]([^()\[\]]*)[)\]]|[ ._,/]\s*({_UNITS}))\s*$", re.IGNORECASE)
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|{_UNITS}|m?v|db|%|-|counts", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|avg|median|std\.? ?dev|min|max):?", re.IGNORECASE)
_SIGNS = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_CALLS = {
    **dict.fromkeys(("hit", "h", "y", "yes", "true", "t", "detected", "detect", "found"), 1.0),
    **dict.fromkeys(("miss", "m", "n", "no", "false", "f", "missed", "not detected", "not found", "nd"), 0.0),
}


def key(name: str) -> str:
    """A column name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", name).casefold()) or name.strip()


@dataclass
class Column:
    """A column. `name` is unique in its table: a repeated `heading` gets .1, .2 and so on."""

    name: str
    heading: str
    cells: list[Cell]

    @property
    def unit(self) -> str:
        """The unit in the heading, as in `Size (in)` or `length.inch`."""
        if re.fullmatch(_UNITS, self.heading, re.IGNORECASE):
            return self.heading
        match = _UNIT.search(self.heading)
        return (match[1] or match[2] or "").strip() if match else ""

    @property
    def stem(self) -> str:
        """The heading's key, without its unit."""
        return key(_UNIT.sub("", self.heading) or self.heading)

    @property
    def text(self) -> list[str]:
        """The cells as they are shown."""
        return [cell if isinstance(cell, str) else repr(cell).removesuffix(".0") for cell in self.cells]

    @property
    def labels(self) -> list[str]:
        """The text for grouping rows: an accent is the same whether or not it was typed as its own character."""
        return [unicodedata.normalize("NFC", text) for text in self.text]

    @property
    def is_numeric(self) -> bool:
        """Whether most filled cells are numbers; a stray word is then an error at its row."""
        return _mostly(self.cells, _is_quantity)

    @property
    def is_binary(self) -> bool:
        """Whether nearly all filled cells read as a hit or a miss."""
        return _mostly(self.cells, lambda cell: _call(cell) is not None, 0.9)


@dataclass
class Table:
    """Columns, the number of each row in the file, and what the reader wants the user to know."""

    name: str
    columns: list[Column]
    rows: np.ndarray
    delimiter: str | None = None
    decimal: str | None = None
    sha256: str = ""
    notes: list[str] = field(default_factory=list)

    def error(self, problem: str, position: int | None = None) -> InputError:
        """An error that names the file, and the row at `position`."""
        return InputError(self.origin(position) + problem)

    def origin(self, position: int | None = None) -> str:
        """The start of a message about the file, or one of its rows."""
        return f"{self.name}: " if position is None else f"{self.name}, row {self.rows[position]}: "

    def matching(self, name: str) -> list[Column]:
        """The columns that a name means: by heading, loosely if need be, or by number, as in #4."""
        rules: tuple[Callable[[Column], bool], ...] = (
            lambda c: c.heading == name.strip(),
            lambda c: key(c.heading) == key(name) and not name.startswith("#"),
            lambda c: c.name.casefold() == name.strip().casefold(),
            lambda c: c.stem == key(name) and not name.startswith("#"),
            lambda c: name[:1] == "#" and name[1:].isdecimal() and [c] == self.columns[int(name[1:]) - 1 :][:1],
        )
        return next((found for rule in rules if (found := list(filter(rule, self.columns)))), [])

    def require(self, name: str, remedy: str) -> list[Column]:
        """As `matching`, but none is an error."""
        if found := self.matching(name):
            return found
        raise self.error(f"it has no column {name!r}. Its columns are {listed(self.columns)}. {remedy}")

    def one(self, name: str, remedy: str = "Add it, or rename one.") -> Column:
        """The single column of that name."""
        found = self.require(name, remedy)
        if any(other.cells != found[0].cells for other in found[1:]):
            raise self.error(f"the columns {listed(found)} differ, and each could be {name!r}. Rename all but one.")
        return found[0]

    def censored(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """Values, with NaN where missing, and −1 for cells such as <50 or 1 for cells such as >1375."""
        bare = [
            cell.lstrip("<>≤≥= ") if isinstance(cell, str) and cell[:1] in _SIGNS else cell for cell in column.cells
        ]
        elsewhere = (cell for other in self.columns for cell in other.cells if isinstance(cell, str))
        try:
            mark = self.decimal or decimal_mark((c for c in bare if isinstance(c, str)), self.delimiter, elsewhere)
        except InputError as error:
            raise self.error(f"in column {column.name!r}, {error}") from None
        values = [to_number(cell, mark) if isinstance(cell, str) else cell for cell in bare]
        for position, value in enumerate(values):
            if value is None or abs(value) > 1e150:
                raise self.error(
                    f"{column.text[position]!r} in column {column.name!r} is not a usable number. Correct it.", position
                )
        status = [_SIGNS.get(cell[:1], 0) if isinstance(cell, str) else 0 for cell in column.cells]
        return np.array(values, float), np.array(status, np.int8)

    def numbers(self, column: Column) -> np.ndarray:
        """Values, with NaN where missing."""
        values, status = self.censored(column)
        if status.any():
            position = int(np.flatnonzero(status)[0])
            raise self.error(f"{column.text[position]!r} in column {column.name!r} must be an exact number.", position)
        return values

    def hits(self, column: Column) -> np.ndarray:
        """1 for a hit, 0 for a miss, and NaN where missing."""
        calls = [np.nan if _is_missing(cell) else _call(cell) for cell in column.cells]
        if None in calls:
            position = calls.index(None)
            raise self.error(
                f"{column.text[position]!r} in column {column.name!r} is neither a hit nor a miss. Write 1/0, "
                "Hit/Miss, Y/N or TRUE/FALSE; for a measured signal, give --threshold or --model ahat.",
                position,
            )
        return np.array(calls, float)


def listed(columns: Iterable[Column]) -> str:
    """Column names for a message."""
    return ", ".join(repr(column.name) for column in columns)


def read_table(source: TableLike, options: ReadOptions, expected: Iterable[str] = ()) -> Table:
    """Read CSV, TSV, XLSX, XLS, Parquet or a DataFrame. `expected` names help to find the header row."""
    if isinstance(source, pd.DataFrame):
        records = source.astype(object).where(source.notna(), None).itertuples(index=False)
        table = build_table("the table", from_records(source.columns, records, options), options, header=0)
        table.sha256 = hashlib.sha256(source.to_csv(index=False).encode()).hexdigest()
        return table
    path = Path(source)
    with naming(path):
        cells = read_cells(path, options)
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    table = build_table(str(path), cells, options, expected)
    table.sha256 = digest
    return table


def build_table(
    name: str, cells: Cells, options: ReadOptions, expected: Iterable[str] = (), header: int | None = None
) -> Table:
    """Find the header among the rows, and cut the rest into columns."""
    if len(cells.rows) < 2:
        raise InputError(f"{name}: it needs a header row and at least one row of data.")
    at = _header_row(name, cells.rows, {key(word) for word in expected}) if header is None else header
    headings, body, notes = _words(cells.rows[at][1]), cells.rows[at + 1 :], list(cells.notes)
    if at:
        notes.append(f"The header is row {cells.rows[at][0]}; what stands above it was taken as a title.")
    if body and all(cell == "" or _UNIT_CELL.fullmatch(str(cell)) for cell in body[0][1]):
        units = [*(str(cell).strip("()[]-") for cell in body.pop(0)[1]), *[""] * len(headings)]
        headings = [f"{h} ({unit})" if unit else h for h, unit in zip(headings, units, strict=False)]
    skipped = {n for n, row in body if _is_no_data(row, cells.rows[at][1])}
    if skipped:
        rows = ", ".join(map(str, sorted(skipped)))
        notes.append(f"Not read as data (a repeated header, a comment, or a total or mean): row {rows}.")
    body = [(number, row) for number, row in body if number not in skipped]
    if not body:
        raise InputError(f"{name}: it has a header but no rows of data.")
    for number, row in body:
        if cells.delimiter and any(cell != "" for cell in row[len(headings) :]):
            raise InputError(
                f"{name}, row {number}: it has more cells than the header. If commas are decimal marks or part "
                "of a text, quote those cells or separate the columns with semicolons."
            )
    width = max(len(headings), *(len(row) for _, row in body))
    with naming(Path(name)):
        options.limits.check("bytes", 8 * width * len(body))
    columns: list[Column] = []
    seen: Counter[str] = Counter()
    for k in range(width):
        heading = headings[k] if k < len(headings) else ""
        values = [row[k] if k < len(row) else "" for _, row in body]
        if heading or any(value != "" for value in values):
            heading = heading or f"column {k + 1}"
            columns.append(Column(f"{heading}.{seen[heading]}" if seen[heading] else heading, heading, values))
            seen[heading] += 1
    return Table(name, columns, np.array([n for n, _ in body]), cells.delimiter, options.decimal, notes=notes)


def _header_row(name: str, rows: list[Row], expected: set[str]) -> int:
    """The first full row with an expected name, or else the last row of words above the data."""
    filled = [sum(cell != "" for cell in row) for _, row in rows]
    usual = float(np.median(filled[len(rows) // 2 :]))
    worded = []
    for k, (_, row) in enumerate(rows[: min(100, len(rows) - 1)]):
        words = [c for c in row if not (_is_missing(c) or _is_quantity(c))]
        if (
            filled[k] >= min(usual, max(2, usual / 2))
            and words
            and not all(_UNIT_CELL.fullmatch(str(w)) for w in words)
        ):
            named = any(Column("", str(word), []).stem in expected or key(str(word)) in expected for word in words)
            if len(words) == filled[k] or named:
                worded.append((named and filled[k] >= usual, len(words) == filled[k], min(filled[k], usual), k))
    if not worded:
        raise InputError(f"{name}: no header was found. Put a row of column names above the data.")
    best = max(entry[:3] for entry in worded)
    tied = [entry[3] for entry in worded if entry[:3] == best]
    if best[0]:
        return tied[0]
    run = 0
    while run + 1 < len(tied) and tied[run + 1] == tied[run] + 1:
        run += 1
    return tied[run] if tied[run] < len(rows) - 2 else tied[0]


def _words(cells: list[Cell]) -> list[str]:
    return [" ".join(text.split()) for text in Column("", "", cells).text]


def _is_no_data(row: list[Cell], header: list[Cell]) -> bool:
    filled = [str(cell) for cell in row if cell != ""]
    comment = filled[0].startswith("# ") or (filled[0].startswith("#") and len(filled) == 1 < len(header))
    return row == header or comment or bool(_SUMMARY.fullmatch(filled[0]))


def _is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def _is_quantity(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell.lstrip("<>≤≥= "))


def _call(cell: Cell) -> float | None:
    if isinstance(cell, str):
        if cell.lower() in _CALLS:
            return _CALLS[cell.lower()]
        return float(cell[0]) if re.fullmatch(r"\+?[01]([.,]0*)?(e[+-]?0+)?", cell := cell.lstrip("+"), re.I) else None
    return float(cell) if cell in (0, 1) else None


def _mostly(cells: list[Cell], test: Callable[[Cell], bool], share: float = 0.5) -> bool:
    filled = [cell for cell in cells[:: max(1, len(cells) // 2000)] if not _is_missing(cell)]
    return sum(map(test, filled)) > share * len(filled)
