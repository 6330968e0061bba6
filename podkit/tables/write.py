"""CSV that a spreadsheet shows as text, and that podkit reads back unchanged."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from feature_extraction.text import is_number

# Apostrophes that are already there count too, or escaping could not be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and _FORMULA.match(cell) and not is_number(cell)
        else cell
    )


def unescape(cell: str) -> str:
    """The inverse of `escape`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table in UTF-8, with every number in full.

    Excel needs a byte-order mark to show accents, and some programs stumble on one, so only a file
    with accents has it.
    """
    safe = table.copy(deep=False)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = table[name].map(escape)
    text = safe.rename(columns=escape).to_csv(index=False, lineterminator="\n")
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))
