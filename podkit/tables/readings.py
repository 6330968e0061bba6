"""A table of responses, or of hits and misses, to the readings of each method in it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feature_extraction import METHODS

from ..records.options import Columns, Options
from ..records.readings import Needs, Readings
from . import roles
from .design import Factors
from .table import Column, Table


def sizes(table: Table, column: Column) -> np.ndarray:
    """A column of sizes, none of which may be empty or negative."""
    size = table.numbers(column)
    if (bad := ~(size >= 0)).any():
        problem = "is empty" if np.isnan(size[bad.argmax()]) else f"is negative ({size[bad.argmax()]:g})"
        raise table.error(f"the size {problem}. Give the flaw's size, or 0 for a flawless specimen.", int(bad.argmax()))
    return size


def method_rows(table: Table, default: str) -> dict[str, np.ndarray]:
    """The positions of each method's rows; all rows under `default` if there is no method column."""
    if not table.matching("method"):
        return {default: np.arange(len(table.rows))}
    names = table.one("method").labels
    if "" in names:
        raise table.error("the method is empty. Fill it in.", names.index(""))
    first: dict[str, str] = {}
    spelt = np.array(
        [first.setdefault(name.lower(), name.lower() if name.lower() in METHODS else name) for name in names]
    )
    return {name: np.flatnonzero(spelt == name) for name in first.values()}


def title_of(name: str) -> str:
    """How the report names a method."""
    return METHODS[name].title if name in METHODS else name


def read_readings(table: Table, columns: Columns, options: Options, needs: Needs) -> tuple[dict[str, Readings], str]:
    """Each method's readings, and the unit in the size's heading. Several response columns are repeats."""
    binary = needs.calls and options.threshold is None
    reserved = [c for name in columns.named_factors for c in table.matching(name)]
    size_column = roles.size_column(table, columns.size, [*columns.responses, *columns.named_factors])
    size = sizes(table, size_column) if needs.flawless else table.numbers(size_column)
    responses = roles.response_columns(table, columns.responses, size_column, binary, reserved)
    values = [(table.hits(c), np.zeros(len(size), np.int8)) if binary else table.censored(c) for c in responses]
    if not binary and (calls := [c for c in responses if c.is_binary]) and not needs.calls:
        raise table.error(f"column {calls[0].name!r} holds hits and misses. Use --model hitmiss.")
    is_d = [c.stem for c in responses] == ["d"] and needs.flawless
    factors, identifier = Factors.of(table, columns, [size_column, *responses]), roles.identifier_column(table)
    spare = [c for c in table.columns if c.heading != size_column.heading and c not in (*responses, identifier)]

    found = {}
    for name, rows in method_rows(table, options.model).items():
        k, position = len(responses), rows.repeat(len(responses))
        column = np.tile([c.name for c in responses], len(rows))
        where = pd.Series(table.rows[position]).map("row {}".format)
        readings = Readings(
            title=needs.title if name == options.model else title_of(name),
            size=size[position],
            score=np.column_stack([score[rows] for score, _ in values]).ravel(),
            censored=np.column_stack([status[rows] for _, status in values]).ravel(),
            flaw=roles.flaw_labels(table, columns.flaw, size, rows, factors.inspector).repeat(k),
            label=(where + ", " + column if k > 1 else where).to_numpy(object),
            name="D" if is_d else responses[0].heading if k == 1 else "response",
            is_d=is_d,
            inspector=column.astype(object) if k > 1 and not roles.is_none(table, columns.inspector or "") else None,
            identifier=None if identifier is None else np.take(identifier.text, position),
            threshold=0.0 if is_d else None,
        )
        found[name] = _usable(table, factors.attach(table, readings, position, spare), position, options, needs)
    return found, size_column.unit


def _usable(table: Table, readings: Readings, position: np.ndarray, options: Options, needs: Needs) -> Readings:
    """The readings without the rows that no model can use, each of which is listed."""
    score, censored, quiet = readings.score, readings.censored, readings.size == 0
    if needs.calls and options.threshold is not None:
        hidden = np.where(censored < 0, score > options.threshold, (censored > 0) & (score < options.threshold))
        if hidden.any():
            problem = "censoring hides on which side of --threshold this response lies. Choose one between the limits."
            raise table.error(problem, int(position[hidden.argmax()]))
    if needs.blank_noise:  # mh1823 writes NA for noise below the recording limit
        score, censored = (
            np.where(quiet & np.isnan(score), -np.inf, score),
            np.where(quiet & np.isnan(score), -1, censored),
        )
    reason = np.select(
        [np.isnan(readings.size), readings.size < 0, np.isnan(score)],
        ["the size is missing", "the size is negative", "the response is missing"],
        "",
    )
    listed = [f"{label}: left out, because {why}." for label, why in zip(readings.label, reason, strict=True) if why]
    if not needs.flawless and (quiet := quiet & (reason == "")).any():
        names = ", ".join(readings.label[quiet][:20]) + (f" and {quiet.sum() - 20} more" if quiet.sum() > 20 else "")
        listed.append(f"{names}: size 0 means flawless, so not on the curve, but counted for false calls.")
    return replace(readings, score=score, censored=censored, left_out=listed).subset(reason == "")
