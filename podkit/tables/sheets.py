"""A sheet as it is shown: merged cells filled, percentages as such, hidden rows asked about."""

import re
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from feature_extraction import ReadOptions
from feature_extraction.text import is_number

from ..errors import InputError, either
from ..wording import on_tables
from ..wording.finding import Finding
from .cells import BYTES_PER_CELL, Cells, collect

_PIECE = 2**22  # bytes that are unpacked at a time
_QUICKLY_PARSED = 100_000  # rows; a sheet with fewer is left to the exact count
_EXCEL_ESCAPE = re.compile(r"_x([0-9A-F]{4})_")
UNSAVED = (
    "row {} has a formula without its value. Open the workbook in a spreadsheet program, and save"
    " it again."
)


class _Percent(float):
    """A number that the sheet shows with a percent sign."""


@dataclass
class Sheet:
    """A merged range is its first and last row, from 1, and its first and last column, from 0."""

    rows: Iterable[tuple[int, Iterable[Any]]]
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)

    def cells(self, options: ReadOptions, notes: list[Finding]) -> Cells:
        """Its rows, with what the user should know of them."""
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


def choose_sheet(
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


def shown(value: Any, form: str | None) -> Any:
    """A cell's value, given its number format."""
    if isinstance(value, str):
        return _EXCEL_ESCAPE.sub(lambda m: chr(int(m[1], 16)), value)
    percent = form and "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form)
    return _Percent(f"{100 * value:.15g}") if percent and isinstance(value, int | float) else value


def refuse_plainly_too_large(
    archive: zipfile.ZipFile, member: str, row_end: bytes, cell_end: bytes, options: ReadOptions
) -> None:
    """Count the tags that end rows and cells, which is a hundred times quicker than
    parsing them.
    """
    rows = cells = 0
    with archive.open(member) as file:
        while piece := file.read(_PIECE):
            # A tag without attributes begins as it ends, so only those after "</" or its prefix
            # count.
            rows += len(re.findall(rb"</(?:\w+:)?" + row_end, piece))
            cells += piece.count(cell_end)
            if rows > _QUICKLY_PARSED:
                options.limits.check("rows", rows - 1)
                options.limits.check("bytes", BYTES_PER_CELL * cells)
