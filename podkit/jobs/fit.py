"""Tables to a POD report, and to a comparison of methods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.keywords import takes

from ..analysis.families import FAMILIES
from ..comparison.replicates import compare_replicates
from ..errors import InputError
from ..files.output import Where, check_folder
from ..inference.noise import NoiseFit, fit_noise
from ..records.options import Columns, Heading, Options
from ..records.readings import Readings
from ..records.requirement import Requirement
from ..records.results import Results, audit, format_names
from ..tables.design import with_service
from ..tables.metrics import is_metrics, read_metrics
from ..tables.readings import how_read, read_readings, with_roles
from ..tables.replicates import read_replicates
from ..tables.roles import HEADER_WORDS, is_label
from ..tables.table import Table, TableLike, listed, read_table
from .arguments import CompareArguments, FitArguments, TableArguments
from .common import described, finish, options_of, solve
from .image_options import reading_of


@takes(FitArguments)
def fit(call: FitArguments) -> Results:
    """Fit "nim", "ahat" or "hitmiss" to a file or a DataFrame, and write the report to `out` if it is given."""
    return _run("fit", call, call.table, call.out, call.noise)


@takes(CompareArguments)
def compare(call: CompareArguments) -> Results:
    """Compare the methods in a metrics.csv, or in a table of replicate a90 values, and write the report."""
    return _run("compare", call, call.table, call.out, None)


def _run(command: str, call: TableArguments, source: TableLike, out: Where | None, noise: TableLike | None) -> Results:
    formats, options, columns = format_names(call.formats), options_of(call), call.take(Columns)
    reading, heading, needs = reading_of(call), call.take(Heading), FAMILIES[options.model].needs
    check_folder(out)
    table = read_table(source, reading, [*HEADER_WORDS, *columns.responses, *filter(None, [columns.size])])
    if command == "compare" and not (table.matching("size") or columns.size):
        if options != Options(seed=options.seed) or call.required or call.levels:
            raise table.error("it holds replicate a90 values, to which no model or threshold option applies.")
        results, settings, unit = (Results(analyses={}, comparison=compare_replicates(read_replicates(table))), {}, "")
    else:
        as_written = columns.responses in ([], ["d"]) and columns.size in (None, "size")
        if is_metrics(table) and needs.flawless and as_written and not (columns.by or columns.exclude or columns.count):
            methods, options, unit = read_metrics(table, options, needs, columns)
            played = {"size": "size", "d": "response"}
        else:
            methods, unit, played = read_readings(table, columns, options, needs)
        if command == "compare" and len(methods) < 2:
            raise table.error("a comparison needs a method column with two methods or more. For one, use podkit fit.")
        methods = {name: with_service(some, call.service, reading) for name, some in methods.items()}
        results = solve(
            _aligned(methods), options, table.name, _noise_file(noise, reading, options), call.take(Requirement)
        )[0]
        results.reading = how_read(with_roles(played), *methods.values())
        results.warnings += dict.fromkeys(table.warnings)
        settings = described(options, columns, reading)
    results.heading, results.notes = replace(heading, unit=heading.unit or unit), table.notes
    results.audit = audit(command, table.name, table.sha256, settings, options.bayes)
    results.audit["simulated"] = bool(table.matching("simulated"))
    return finish(
        results,
        out,
        formats,
        [path for path in (source, noise, call.service) if not isinstance(path, pd.DataFrame | None)],
    )


def _aligned(methods: dict[str, Readings]) -> dict[str, Readings]:
    """The readings in one order of specimens, if the table was sorted differently for each method."""
    first, *others = methods.values()
    for key in ("label", "identifier"):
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
    if "noise_below" not in FAMILIES[options.model].options or options.noise_below is not None:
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
