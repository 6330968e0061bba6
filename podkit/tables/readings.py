"""A table of responses, or of hits and misses, to the readings of each method in it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import METHODS

from ..errors import InputError
from ..records.options import Columns, Options
from ..records.readings import Readings, TableNeeds
from . import roles
from .design import Factors
from .hits import count_column, hits_and_trials, read_calls, whole_numbers
from .limits import read_responses
from .repeats import flaw_labels, looks_repeated, refuse_pooled_techniques
from .table import Column, Table

_MOST_COUNTED = 2_000_000


def sizes(table: Table, column: Column) -> np.ndarray:
    """A column of sizes, none of which may be empty or negative."""
    size = table.numbers(column)
    if (bad := ~(size >= 0)).any():
        problem = "is empty" if np.isnan(size[bad.argmax()]) else f"is negative ({size[bad.argmax()]:g})"
        raise table.error(f"the size {problem}. Give the flaw's size, or 0 for a flawless specimen.", int(bad.argmax()))
    return size


def method_rows(table: Table, default: str, by: str | None = None) -> dict[str, np.ndarray]:
    """The positions of each method's rows; all rows under `default` if there is no such column."""
    if roles.is_none(table, by or "") or not (by or table.matching("method")):
        return {default: np.arange(len(table.rows))}
    names = table.one(by or "method", "Correct --by.").labels
    if "" in names:
        raise table.error(f"the {by or 'method'} is empty. Fill it in.", names.index(""))
    first: dict[str, str] = {}
    spelt = np.array(
        [first.setdefault(name.lower(), name.lower() if name.lower() in METHODS else name) for name in names]
    )
    return {name: np.flatnonzero(spelt == name) for name in first.values()}


def title_of(name: str) -> str:
    """How the report names a method."""
    return METHODS[name].title if name in METHODS else name


class Read(NamedTuple):
    """Each method's readings, the unit of size, and the role of each column that has one."""

    methods: dict[str, Readings]
    unit: str
    roles: dict[str, str]


def read_readings(table: Table, columns: Columns, options: Options, needs: TableNeeds) -> Read:
    """Several response columns are inspections of the same flaws."""
    binary = needs.calls and options.threshold is None
    if (columns.trials or columns.hit) and not binary:
        raise InputError("--trials and --hit apply only to --model hitmiss, without --threshold.")
    reserved = [c for name in columns.named_factors for c in table.matching(name)]
    size_column = roles.size_column(table, columns.size, [*columns.responses, *columns.named_factors])
    size = table.numbers(size_column)
    if (size < 0).sum() > max(2, len(size) / 5):
        raise table.error(
            f"{(size < 0).sum()} sizes in {size_column.name!r} are negative, and may be logarithms. Give the sizes "
            "themselves."
        )
    size = sizes(table, size_column) if needs.flawless else size
    responses, trials = _responses(table, columns, size_column, reserved, binary)
    source, tally = np.arange(len(size)), None
    if trials is not None:
        hits, tally = (whole_numbers(table, column) for column in (responses[0], trials))
        if (hits > tally).any():
            raise table.error("there are more hits than trials.", int((hits > tally).argmax()))
    elif binary:
        score = read_calls(table, responses, size, [columns.hit] if isinstance(columns.hit, str) else columns.hit)
    else:
        if not needs.calls and (calls := [c for c in responses if c.is_binary]):
            raise table.error(
                f"column {calls[0].name!r} holds hits and misses. Use --model hitmiss.",
                None,
                {"Hit/miss": {"model": "hitmiss", "threshold": None}},
            )
        score, status = read_responses(table, responses, size, options)
        if responses[0].unit.startswith("%") and 0 < (options.threshold or 0) <= min(1, np.nanmin(score)):
            raise table.error("the responses are read in percent, as they are shown. Give --threshold in percent too.")
    factors = Factors.of(table, columns, [size_column, *responses, *(c for c in reserved if c.name == columns.by)])
    taken = [size_column, *responses, *factors.columns, *reserved]
    counted = trials or count_column(table, columns.count, size, score if binary else None, taken)
    if counted is not None:
        tally = whole_numbers(table, counted)
        if tally.sum() > _MOST_COUNTED:
            raise table.error(f"{counted.name!r} adds up to {tally.sum():,}, over the limit of {_MOST_COUNTED:,}.")
        source = source.repeat(tally)
    if trials is not None and tally is not None:
        score = (np.arange(len(source)) - (tally.cumsum() - tally)[source] < hits[source])[:, None] * 1.0
    else:
        score = score[source]
    status = np.zeros(score.shape, np.int8) if binary else status[source]
    is_d = [c.stem for c in responses] == ["d"] and needs.flawless
    identifier, k = roles.identifier_column(table), len(responses)
    spare = [
        c
        for c in table.columns
        if c.heading != size_column.heading and c not in (*taken, counted) and c.stem != "method"
    ]

    found = {}
    for name, rows in method_rows(table, options.model, columns.by).items():
        flaw = flaw_labels(table, columns.flaw, size, rows, factors.inspector, spare)
        if columns.by is None:
            refuse_pooled_techniques(table, flaw, rows, factors.inspector, [c for c in spare if c is not identifier])
        if columns.flaw is None and len(np.unique(flaw)) == len(flaw) and (times := looks_repeated(size[rows])):
            table.warn(
                f"Every size occurs {times} times, and each row was taken for a flaw of its own. If they are repeated "
                "inspections, a90/95 is too small: add a column that names the flaw. Otherwise give --flaw none."
            )
        own = np.flatnonzero(np.isin(source, rows))
        flaw = flaw[np.searchsorted(rows, source[own])]
        if counted is not None and (trials is None or identifier is None or columns.flaw == "none"):
            flaw = np.arange(len(own))
        position, column = source[own].repeat(k), np.tile([c.name for c in responses], len(own))
        where = pd.Series(table.rows[position]).map("row {}".format).astype(object)
        readings = Readings(
            title=needs.title if name == options.model else title_of(name),
            size=size[position],
            score=score[own].ravel(),
            censored=status[own].ravel(),
            flaw=flaw.repeat(k),
            label=(where + ", " + column if k > 1 else where).to_numpy(object),
            name="D" if is_d else responses[0].heading if len({c.heading for c in responses}) == 1 else "response",
            is_d=is_d,
            inspector=column.astype(object) if k > 1 and not roles.is_none(table, columns.inspector or "") else None,
            identifier=None if identifier is None else np.take(identifier.text, position),
            threshold=0.0 if is_d else None,
        )
        excluded = _excluded(table, columns, position)
        readings = factors.attach(table, readings, position, [c for c in spare if c is not identifier])
        found[name] = _usable(table, readings, position, options, needs, excluded)
    played = {"flaw": identifier, "inspector": factors.inspector, "specimen": factors.specimen, "size": size_column}
    played |= {
        "trials" if trials else "count": counted,
        "by": table.one(columns.by or "method") if list(found) != [options.model] else None,
    }
    each = {c.name: "covariate" for c in factors.covariates} | {c.name: "response" for c in responses}
    return Read(found, size_column.unit, {c.name: role for role, c in played.items() if c is not None} | each)


def _responses(
    table: Table, columns: Columns, size: Column, reserved: list[Column], binary: bool
) -> tuple[list[Column], Column | None]:
    """The columns of responses, and that of the trials if they count hits."""
    if columns.trials:
        found = roles.response_columns(table, columns.responses, size, False, reserved)
        if found[1:]:
            raise table.error("--trials goes with one column of hits. Name it with --response.")
        return found, table.one(columns.trials, "Correct --trials.")
    named = [c for name in columns.responses for c in table.matching(name)]
    has_calls = any(c.is_binary for c in named or table.columns)
    if not has_calls and (pair := hits_and_trials(table, [size, *reserved], named)):
        if binary:
            return [pair[0]], pair[1]
        if pair[1].text.count(pair[1].text[0]) == len(table.rows) <= 12 and int(pair[1].text[0]) < 100:
            raise table.error(
                f"{pair[0].name!r} seems to count hits out of {pair[1].name!r}. Use --model hitmiss without "
                "--threshold."
            )
    found = roles.response_columns(table, columns.responses, size, binary, reserved)
    return found, None


def _excluded(table: Table, columns: Columns, position: np.ndarray) -> np.ndarray:
    """For each result, the user's reason for leaving its row out, if there is one."""
    reasons = columns.reasons
    if absent := set(reasons) - set(table.rows.tolist()):
        raise table.error(
            f"--exclude names row {min(absent)}, which holds no data. Rows count as a spreadsheet shows them."
        )
    return np.array([reasons.get(number, "") for number in table.rows[position].tolist()], object)


def how_read(source: str, *methods: Readings, flawless: bool = True) -> str:
    """One line on what was read."""
    first = methods[0]
    flawed, left = (
        first.flawed,
        {line.split(":")[0].split(",")[0] for some in methods for line in some.left_out if "left out" in line},
    )
    counts = {
        "flaw": len(np.unique(first.flaw[flawed])),
        "flawless site": flawless and int((~flawed).sum()),
        "inspector": first.inspector is not None and len(set(first.inspector[flawed])),
        "specimen": first.specimen is not None and len(set(first.specimen[flawed])),
        "result": int(flawed.sum()),
    }
    counts["result"] *= counts["result"] != counts["flaw"]
    listed = ", ".join(f"{count} {name}{'s' * (count != 1)}" for name, count in counts.items() if count)
    each = f" by {first.title}, one of {len(methods)} methods" * (len(methods) > 1)
    return f"Read {source}: {listed}{each}; {len(left) or 'no'} row{'s' * (len(left) != 1)} left out."


def with_roles(played: dict[str, str]) -> str:
    """The columns of each role, in words."""
    parts = []
    for role in ("size", "response", "trials", "count", "flaw", "inspector", "specimen", "covariate", "by"):
        if names := [repr(name) for name, own in played.items() if own == role]:
            shown = ", ".join(names) if len(names) <= 4 else f"{len(names)} columns, {names[0]} to {names[-1]}"
            parts.append(f"{'method' if role == 'by' else role} from {shown}")
    return ", ".join(parts)


def _usable(
    table: Table, readings: Readings, position: np.ndarray, options: Options, needs: TableNeeds, excluded: np.ndarray
) -> Readings:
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
    ).astype(object)
    reason = np.where(excluded != "", "it was excluded: " + excluded, reason)
    listed = table.left_out + [
        f"{label}: left out, because {why}." for label, why in zip(readings.label, reason, strict=True) if why
    ]
    if not needs.flawless and (quiet := quiet & (reason == "")).any():
        names = ", ".join(readings.label[quiet][:20]) + (f" and {quiet.sum() - 20} more" if quiet.sum() > 20 else "")
        listed.append(f"{names}: size 0 means flawless, so not on the curve, but counted for false calls.")
    return replace(readings, score=score, censored=censored, left_out=listed).subset(reason == "")
