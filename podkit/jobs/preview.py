"""What `fit` or `analyze` would read from a file, before anything is fitted."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from feature_extraction.tiles import evenly

from ..analysis.families import FAMILIES
from ..errors import InputError
from ..records.options import Columns, Options
from ..tables.manifest import image_column, is_manifest
from ..tables.metrics import is_metrics
from ..tables.readings import how_read, read_readings, with_roles
from ..tables.roles import HEADER_WORDS
from ..tables.table import Table, read_table
from ..tables.words import call_of
from .arguments import FitArguments
from .image_options import reading_of

_MOST_ROWS = 3000


def preview(call: FitArguments) -> dict[str, Any]:
    """The cells, and either the roles and the points or the reader's question. An empty `model` is guessed."""
    columns = call.take(Columns)
    table = read_table(call.table, reading_of(call), [*HEADER_WORDS, "image", *columns.responses])
    shown = {
        "columns": [column.name for column in table.columns],
        "numbers": table.rows[:_MOST_ROWS],
        "rows": list(zip(*(column.text[:_MOST_ROWS] for column in table.columns), strict=True)),
        "count": len(table.rows),
        "notes": table.notes,
        "model": call.model or _likely_model(table, Path(str(call.table))),
    }
    if shown["model"] == "images":
        roles = {image_column(table).name: "image"}
        roles |= {c.name: role for role in ("size", "truth") for c in table.matching(getattr(call, role, None) or role)}
        return shown | {"roles": roles, "left_out": table.left_out, "reading": f"A manifest of {len(table.rows)} rows."}
    options, needs = call.take(Options, model=shown["model"]), FAMILIES[str(shown["model"])].needs
    if is_metrics(table) and needs.flawless and not columns.responses:
        columns = replace(columns, response="d")
    try:
        methods, unit, roles = read_readings(table, columns, options, needs)
    except InputError as error:
        return shown | {"question": {"message": str(error).removeprefix(table.origin()), "answers": error.answers}}
    first = next(iter(methods.values()))
    some = evenly(len(first.size), _MOST_ROWS)
    return shown | {
        "roles": roles,
        "unit": unit,
        "reading": how_read(with_roles(roles), *methods.values()),
        "notes": table.notes + table.warnings,
        "left_out": list(dict.fromkeys(line for own in methods.values() for line in own.left_out)),
        "needs_threshold": not (needs.calls or first.is_d or np.any(first.size == 0)),
        "points": {"size": first.size[some], "response": first.finite_score[some], "label": first.label[some]},
    }


def _likely_model(table: Table, path: Path) -> str:
    if is_metrics(table) or table.matching("d"):
        return "nim"
    if any(column.is_binary and {True, False} <= set(map(call_of, column.cells)) for column in table.columns):
        return "hitmiss" if not _has_images(table, path) else "images"
    return "images" if _has_images(table, path) else "ahat"


def _has_images(table: Table, path: Path) -> bool:
    try:
        return is_manifest(path) and all(Path(name).suffix for name in image_column(table).text)
    except InputError:
        return False
