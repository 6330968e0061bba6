"""Which columns hold the size, the response and the identity of the flaw."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .table import Column, Table, key, listed

_SIZE = re.compile(r".*(size|length|lgth|depth|dpth|diam|width|height|area).*|a|len|inch(es)?|mils?|mm")
_RESPONSE = re.compile(r"response|ahat|â|signal|amplitude|amp|d|result|hit(miss)?|detected|found")
_FLAW = re.compile(r"(flaw|crack|defect|target|specimen|sample|part)(id|no|nr|num|number|name|label)?|id|sn|serial")
INSPECTION = re.compile(r"(inspector|operator|inspection|repeat|replicate|rep|run|trial|probe|test)(id|no|name)?")
_COUNTER = re.compile(r"obs|no|nr|n|index|row|frame|#|column1|unnamed0|date|time")
HEADER_WORDS = ("size", "length", "depth", "image", "response", "result", "hit", "hitmiss", "ahat", "id")


def size_column(table: Table, name: str | None, responses: Sequence[str]) -> Column:
    """The column named or, if only one can be the size, that one."""
    if name is not None:
        return table.one(name, "Correct --size.")
    taken = [column.name for response in responses for column in table.matching(response)]
    numeric = [c for c in table.columns if c.is_numeric and c.name not in taken]
    choices = (
        [c for c in table.columns if c.stem == "size"]
        or [c for c in numeric if _SIZE.fullmatch(c.stem)]
        or [c for c in numeric if not (c.is_binary or is_label(c) or _RESPONSE.fullmatch(c.stem))]
    )
    return table.one(_the_only(table, choices, "size", "--size")[0].heading)


def response_columns(
    table: Table, names: Sequence[str], size: Column, binary: bool, reserved: Sequence[Column] = ()
) -> list[Column]:
    """The columns named or, if only one heading can be the response, the columns under it."""
    if names:
        found = {c.name: c for name in names for c in table.require(name, "Correct --response.")}
        if size.name in found:
            raise table.error(f"column {size.name!r} cannot be both the size and the response.")
        return list(found.values())
    others = [c for c in table.columns if c.heading != size.heading and not is_label(c) and c not in reserved]
    able = [c for c in others if (c.is_binary if binary else c.is_numeric and not c.is_binary)]
    able = [c for c in able if not _SIZE.fullmatch(c.stem)] or able
    # With none able, one that has the name is taken, so that the error comes at the cell that is wrong.
    named = [c for c in able or others if _RESPONSE.fullmatch(c.stem) and (binary or not c.is_binary)]
    return _the_only(table, named or able, "response", "--response")


def flaw_labels(
    table: Table, name: str | None, size: np.ndarray, rows: np.ndarray, inspector: Column | None = None
) -> np.ndarray:
    """A number for each of `rows` that is the same for inspections of the same flaw.

    Unless a column is named, rows count as one flaw when they share an identifier and a size, or when
    every inspector has the same list of sizes. Erring that way can only widen a bound.
    """
    frame = pd.DataFrame({"size": size[rows]})
    if name is not None:
        if is_none(table, name):
            return np.arange(len(rows))
        column = table.one(name, "Correct --flaw.")
        frame["id"] = _identifiers(column, rows, size)
        clash = frame.groupby("id")["size"].transform("first").ne(frame["size"]) & frame["size"].notna()
        if clash.any():
            raise table.error(f"this {column.name!r} has another size further up. Correct it.", rows[clash.argmax()])
        return pd.factorize(frame["id"])[0]
    named = [c for c in table.columns if _FLAW.fullmatch(c.stem) and not c.is_binary]
    groupings = [
        frame.assign(id=_identifiers(c, rows, size)).groupby(["id", "size"], dropna=False).ngroup() for c in named
    ]
    # An identifier that never repeats may be a row counter, so it does not outvote one that does.
    repeating = [(labels, c) for labels, c in zip(groupings, named, strict=True) if labels.duplicated().any()]
    if repeating:
        labels, column = max(repeating, key=lambda pair: pair[0].nunique())
        _note(table, f"Rows with the same {column.name!r} and size are inspections of one flaw (--flaw overrides).")
        return labels.to_numpy()
    for column in [*filter(None, [inspector]), *(c for c in table.columns if INSPECTION.fullmatch(c.stem))]:
        frame["by"] = np.take(column.labels, rows)
        labels = frame.assign(nth=frame.groupby(["by", "size"], dropna=False).cumcount())
        labels = labels.groupby(["size", "nth"], dropna=False).ngroup()
        if frame["by"].nunique() > 1 and labels.duplicated(keep=False).mean() > 0.8 and frame["by"].duplicated().any():
            _note(
                table, f"Each {column.name!r} has the same sizes, so they count as the same flaws (--flaw overrides)."
            )
            return np.where(size[rows] > 0, labels, len(rows) + np.arange(len(rows)))
    return np.arange(len(rows))


def is_none(table: Table, name: str) -> bool:
    """Whether an option's value turns it off, rather than names a column."""
    return name.strip().lower() == "none" and not table.matching(name)


def _identifiers(column: Column, rows: np.ndarray, size: np.ndarray) -> list[str]:
    text = column.labels
    return [f"={text[row]}" if text[row] and size[row] != 0 else str(row) for row in rows]


def identifier_column(table: Table) -> Column | None:
    """The first column that names the flaw, the specimen or its image."""
    return next((c for c in table.columns if _FLAW.fullmatch(c.stem) or c.stem == "image"), None)


def is_label(column: Column) -> bool:
    """Whether a column names or counts the rows, and so measures nothing."""
    if any(pattern.fullmatch(column.stem) for pattern in (_FLAW, INSPECTION, _COUNTER)) and not column.is_binary:
        return True
    text = column.text
    return len(text) > 2 and text in ([str(k + start) for k in range(len(text))] for start in (0, 1))


def _the_only(table: Table, choices: list[Column], role: str, option: str) -> list[Column]:
    if len({key(column.heading) for column in choices}) == 1:
        if choices[0].heading != role:
            _note(table, f"Column {choices[0].heading!r} was taken as the {role}; {option} names another.")
        return choices
    if choices:
        again = ", once for each inspection of the same flaws" if role == "response" else ""
        raise table.error(f"the {role} could be any of {listed(choices)}. Name it with {option}{again}.")
    raise table.error(f"no column looks like the {role}. Name it with {option}; there are {listed(table.columns)}.")


def _note(table: Table, note: str) -> None:
    if note not in table.notes:
        table.notes.append(note)
