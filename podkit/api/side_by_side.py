"""`compare` on finished studies."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from feature_extraction.options import Concerns, declared

from ..analysis.comparison.studies import compare_studies
from ..errors import InputError
from ..files.output import Where, check_folder
from ..records.audit import Audit, start_audit
from ..records.converting import times
from ..records.options.requirement import Heading
from ..records.results import format_names
from ..tables.units import convert
from ..wording import on_tables
from .arguments import (
    AnalyzeArguments,
    CompareArguments,
    FitArguments,
    TransferArguments,
    size_options,
)
from .finish import finish
from .finished import results_file, study_names
from .results import Results
from .units import results_in

_TITLE = "Probability of detection: studies side by side"


def names_results(given: Any) -> bool:
    """Whether the first argument of `compare` stands for finished studies, and not for a table."""
    if isinstance(given, str | os.PathLike):
        return Path(given).suffix.lower() == ".json" or results_file(given) != Path(given)
    return isinstance(given, Results | list | tuple)


def side_by_side(call: CompareArguments) -> Results:
    """The studies in the unit that is asked for, or else in that of the first which has one."""
    given: Any = call.table
    if not isinstance(given, list | tuple) or len(given) < 2:
        raise InputError("Name two or more finished studies to compare, or else one table.")
    _refuse_options(call)
    format_names(call.formats)
    check_folder(call.out)
    loaded = dict(zip(study_names(given), map(_load, given), strict=True))
    units = [call.unit, *(study.heading.unit for study in loaded.values())]
    unit = next(filter(None, units), "")
    studies = {}
    for name, study in loaded.items():
        try:
            studies[name] = _in_unit(study, unit)
        except InputError as error:
            raise error.prefixed(f"{name}: ") from None
        if unit and not study.heading.unit:
            studies[name].warnings.append(on_tables.unit_is_a_label(unit))

    calls = (TransferArguments, CompareArguments, AnalyzeArguments, FitArguments)
    options = {name: option for each in calls for name, option in declared(each).items()}
    results = compare_studies(studies, options)
    results.heading = replace(call.take(Heading), unit=unit, title=call.named.get("title", _TITLE))
    results.audit = start_audit("compare", ", ".join(studies))
    results.audit.simulated = any(study.audit.simulated for study in studies.values())
    return finish(results, call, _files(given))


def _in_unit(study: Results, unit: str) -> Results:
    """With its settings too, since a required size of 1 mm and one of 1 inch differ."""
    factor = convert(study.heading.unit, unit).factor
    sizes = size_options(AnalyzeArguments) + size_options(FitArguments)
    audit = Audit(**study.audit)
    audit.settings = {
        name: times(value, factor) if name in sizes else value
        for name, value in audit.settings.items()
    }
    return replace(results_in(study, unit), audit=audit)


def _refuse_options(call: CompareArguments) -> None:
    for option in call.options_set():
        is_for_report = option.concerns is Concerns.OUTPUT or option.name == "unit"
        if not is_for_report or option.name in ("history", "system"):
            raise InputError(
                f"{option.flag} does not apply to finished studies, which are not fitted again."
                " Give it to podkit run, and compare that result."
            )


def _load(study: Any) -> Results:
    if isinstance(study, str | os.PathLike) and results_file(study).suffix.lower() == ".json":
        results = Results.load(results_file(study))
    elif isinstance(study, Results):
        results = study
    else:
        raise InputError(
            f"{study!s:.80}: it is not a finished study. Name results.json or its folder. To"
            " compare two tables, first give each to podkit fit."
        )
    if not results.analyses:
        raise InputError("A comparison of replicates has no a90/95 to set beside another study's.")
    return results


def _files(studies: Sequence[Results | Where]) -> list[Path]:
    return [results_file(study) for study in studies if not isinstance(study, Results)]
