"""Which rows inspect the same flaw, judged by how the table's labels go with its sizes."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from .roles import FLAW, INSPECTION, is_none
from .table import Column, Table

_MOST_TECHNIQUES = 12


def flaw_labels(
    table: Table,
    name: str | None,
    size: np.ndarray,
    rows: np.ndarray,
    inspector: Column | None = None,
    spare: Collection[Column] = (),
) -> np.ndarray:
    """A number for each of `rows` that is the same for inspections of the same flaw.

    Unless a column is named, rows count as one flaw when they share a label and a size, or when every
    inspector has the same list of sizes. Erring that way can only widen a bound. Any `spare` column may be that label.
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
    flawed = frame["size"] > 0
    if not frame["size"][flawed].duplicated().any():
        return np.arange(len(rows))
    repeating = []
    for column in table.columns:
        named = bool(FLAW.fullmatch(column.stem)) and not (column.is_binary or column.is_length)
        if named or (column in spare and column is not inspector and _could_label(column)):
            own = frame.assign(id=_identifiers(column, rows, size))
            labels = own.groupby(["id", "size"], dropna=False).ngroup()
            one_size = labels[flawed].nunique() <= 1.1 * own["id"][flawed].nunique()
            again = labels[flawed].duplicated(keep=False).mean()
            # In a panel, a size that comes twice by chance is two flaws. A label that never repeats may count the rows.
            if (named and again > (0 if one_size or inspector else 0.5)) or (one_size and again > 0.5):
                repeating.append((labels, column))
    if repeating:
        labels, column = max(repeating, key=lambda pair: pair[0].nunique())
        _refuse_batches(
            table, column, labels[flawed], None if inspector is None else np.take(inspector.labels, rows[flawed])
        )
        table.note(f"Rows with the same {column.name!r} and size are inspections of one flaw (--flaw overrides).")
        return labels.to_numpy()
    named_runs = [*filter(None, [inspector]), *(c for c in table.columns if INSPECTION.fullmatch(c.stem))]
    for column in (*named_runs, *(c for c in spare if _could_label(c) and not FLAW.fullmatch(c.stem))):
        frame["by"] = np.take(column.labels, rows)
        labels = frame.assign(nth=frame.groupby(["by", "size"], dropna=False).cumcount())
        labels = labels.groupby(["size", "nth"], dropna=False).ngroup()
        few = column in named_runs or frame["by"].nunique() <= _MOST_TECHNIQUES < frame["size"].nunique()
        if (
            few
            and frame["by"].nunique() > 1
            and labels.duplicated(keep=False).mean() > 0.8
            and frame["by"].duplicated().any()
        ):
            table.note(f"Each {column.name!r} has the same sizes, so they count as the same flaws (--flaw overrides).")
            return np.where(size[rows] > 0, labels, len(rows) + np.arange(len(rows)))
    return np.arange(len(rows))


def refuse_pooled_techniques(
    table: Table, flaw: np.ndarray, rows: np.ndarray, inspector: Column | None, spare: Collection[Column]
) -> None:
    """Ask about a column that tells the repeats of a flaw apart: they may not be repeats at all."""
    if len(np.unique(flaw)) == len(flaw):
        return
    for column in spare:
        if not (
            _could_label(column) and not INSPECTION.fullmatch(column.stem) and not column.is_binary and all(column.text)
        ):
            continue
        own = pd.Series(np.take(column.labels, rows))
        by_inspector = inspector is not None and own.groupby(np.take(inspector.labels, rows)).nunique().max() == 1
        if own.nunique() <= _MOST_TECHNIQUES and (own.groupby(flaw).nunique() > 1).mean() > 0.8 and not by_inspector:
            name = column.name
            answers = {"Techniques, to compare": {"by": name}, "Conditions, to average over": {"covariates": [name]}}
            answers |= {"Inspectors": {"inspector": name}} if inspector is None else {}
            raise table.error(
                f"each flaw was inspected under several values of {name!r}. If they are techniques, give --by "
                f"{name!r}; if "
                f"conditions, --covariate; if inspectors, --inspector; if they do not matter, --by none.",
                None,
                answers | {"They do not matter": {"by": "none"}},
            )


def looks_repeated(size: np.ndarray) -> int:
    """How often every size occurs, if that is the same few times for many sizes; otherwise 0."""
    counts = np.unique(size[size > 0], return_counts=True)[1]
    times = int(np.gcd.reduce(counts)) if len(counts) >= 15 else 0
    return times if times > 1 else 0


def _could_label(column: Column) -> bool:
    """Text or whole numbers: a measurement such as the depth goes with the size too, but names nothing."""
    return not column.unit and (not column.is_numeric or all(text.isdecimal() for text in column.text if text))


def _refuse_batches(table: Table, column: Column, labels: pd.Series, inspector: np.ndarray | None) -> None:
    flaws = labels.nunique()
    looks = len(labels) / (flaws if inspector is None else labels.groupby(inspector).nunique().sum())
    if looks > flaws or (flaws < 10 and looks >= 5):
        raise table.error(
            f"{column.name!r} has only {flaws} values, each with one size and about {looks:.0f} rows. If those are "
            "repeated "
            f"inspections of {flaws} flaws, give --flaw {column.name!r}; if each row is a flaw of its own, --flaw "
            "none.",
            None,
            {f"{flaws} flaws, inspected again and again": {"flaw": column.name}}
            | {"A flaw in each row": {"flaw": "none"}},
        )


def _identifiers(column: Column, rows: np.ndarray, size: np.ndarray) -> list[str]:
    text = column.labels
    return [f"={text[row]}" if text[row] and size[row] != 0 else str(row) for row in rows]
