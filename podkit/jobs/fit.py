"""Tables to a POD report, and to a comparison of methods."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions

from ..analysis.readings import Readings
from ..comparison.replicates import compare_replicates
from ..errors import InputError
from ..noise import NoiseFit, fit_noise
from ..options import Options, refuse_unknown, take
from ..output import Where, check_folder
from ..results import Heading, Results, audit, format_names
from ..tables.metrics import is_metrics, read_metrics
from ..tables.readings import Columns, read_readings
from ..tables.replicates import read_replicates
from ..tables.roles import HEADER_WORDS, is_label
from ..tables.table import Table, TableLike, listed, read_table
from .common import described, finish, solve, take_options
from .images import take_reading


def fit(
    table: TableLike,
    model: str,
    out: Where | None = None,
    *,
    noise: TableLike | None = None,
    formats: str | Sequence[str] = (),
    **options: Any,
) -> Results:
    """Fit "nim", "ahat" or "hitmiss" to a file or a DataFrame, and write the report to `out` if it is given.

    Keywords are the options of `podkit fit`, such as size=, response=, threshold= and left_censor=.
    """
    return _run("fit", table, out, format_names(formats), options | {"model": model}, noise)


def compare(
    table: TableLike, out: Where | None = None, *, formats: str | Sequence[str] = (), **options: Any
) -> Results:
    """Compare the methods in a metrics.csv, or in a table of replicate a90 values, and write the report."""
    return _run("compare", table, out, format_names(formats), options, None)


def _run(
    command: str,
    source: TableLike,
    out: Where | None,
    formats: list[str],
    keywords: dict[str, Any],
    noise: TableLike | None,
) -> Results:
    options, columns, reading = take_options(keywords), take(keywords, Columns), take_reading(keywords)
    heading = take(keywords, Heading)
    refuse_unknown(keywords)
    check_folder(out)
    table = read_table(source, reading, [*HEADER_WORDS, *columns.responses, *filter(None, [columns.size])])
    if command == "compare" and not (table.matching("size") or columns.size):
        if options != Options(seed=options.seed):
            raise table.error("it holds replicate a90 values, to which no model or threshold option applies.")
        results, settings, unit = (Results(analyses={}, comparison=compare_replicates(read_replicates(table))), {}, "")
    else:
        if (
            is_metrics(table)
            and options.model == "nim"
            and columns.responses in ([], ["d"])
            and columns.size in (None, "size")
        ):
            methods, options, unit = read_metrics(table, options, columns.flaw)
        else:
            methods, unit = read_readings(table, columns, options)
        if command == "compare" and len(methods) < 2:
            raise table.error("a comparison needs a method column with two methods or more. For one, use podkit fit.")
        results = solve(_aligned(methods), options, table.name, _noise_file(noise, reading, options))[0]
        settings = described(options, columns, reading)
    results.heading, results.notes = replace(heading, unit=heading.unit or unit), table.notes
    results.audit = audit(command, table.name, table.sha256, settings, options.bayes)
    results.audit["simulated"] = bool(table.matching("simulated"))
    return finish(
        results, out, formats, [path for path in (source, noise) if not isinstance(path, pd.DataFrame | None)]
    )


def _aligned(methods: dict[str, Readings]) -> dict[str, Readings]:
    """The readings in one order of specimens, if the table was sorted differently for each method."""
    first, *others = methods.values()
    for key in ("label", "specimen"):
        order = getattr(first, key)
        if (
            order is not None
            and others
            and pd.Index(order).is_unique
            and all(sorted(getattr(o, key)) == sorted(order) for o in others)
        ):
            return {
                name: some.subset(pd.Index(getattr(some, key)).get_indexer(order)) for name, some in methods.items()
            }
    return methods


def _noise_file(source: TableLike | None, reading: ReadOptions, options: Options) -> NoiseFit | None:
    if source is None:
        return None
    if options.model != "ahat" or options.noise_below is not None:
        raise InputError("--noise applies only to --model ahat, and in place of --noise-below.")
    table: Table = read_table(source, replace(reading, sheet=None), ["noise"])
    found = [c for c in table.columns if c.is_numeric and not is_label(c)]
    found = [c for c in found if "noise" in c.stem] or found
    if len(found) != 1:
        raise table.error(
            f"it must have one column of noise responses, and has {listed(table.columns)}. Name that one noise."
        )
    values, censored = table.censored(found[0])
    if options.left_censor is not None:
        low = ~(values > options.left_censor)
        values, censored = np.where(low, options.left_censor, values), np.where(low, -1, censored)
    try:
        return fit_noise(values, options.noise_distribution, censored=censored)
    except InputError as error:
        raise table.error(str(error)) from None
