"""From results to files."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from feature_extraction.parallel import Workers

from ..analysis.verdict import weigh_study_warnings
from ..errors import PodWarning
from ..files.letterhead import read_letterhead
from ..files.output import Where, inputs_among, staged
from ..models.bayesian import BayesianResults
from ..records.results import ResultsRecord, format_names
from ..screening.calibration import Calibration
from ..tables.write import write_csv
from .arguments import AnalyzeArguments, TableCall
from .filing import Filing
from .results import Results, stored_form

_OUR_FILES = (
    "report.pdf",
    "report.xlsx",
    "metrics.csv",
    "flaws.csv",
    "indications.csv",
    "calibration.json",
    "posterior-*.nc",
    "figures/*",
)


def finish(
    record: ResultsRecord,
    call: AnalyzeArguments | TableCall,
    listed: Iterable[Where] = (),
    posteriors: Mapping[str, BayesianResults] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    calibration: Calibration | None = None,
) -> Results:
    """Write everything to the call's `out`, if it has one, and return the results as they would
    load. `listed` are the files that were read without being named in the call.
    """
    out = call.named.get("out")
    filing = Filing(call, listed)
    record.warnings += filing.changes()
    if digests := filing.digests():
        record.audit.digests = digests
    record.letterhead = read_letterhead(call.letterhead)
    weigh_study_warnings(record)
    results = Results.from_dict(stored_form(record))
    results.posteriors = dict(posteriors or {})
    tables = tables or {}
    for name in tables.keys() & vars(results).keys():
        setattr(results, name, tables[name])
    if out is None:
        return results
    from ..reporting.files import slug, write_report  # it loads matplotlib

    inputs = filing.inputs
    with staged(out, inputs) as folder:
        filing.write(folder, Path(out))
        results.save(folder / "results.json")
        write_report(results, folder, format_names(call.formats), call.take(Workers))
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        for name, posterior in results.posteriors.items():
            posterior.save(folder / f"posterior-{slug(name, list(results.analyses))}.nc")
        if calibration:
            calibration.save(folder / "calibration.json")
        written = {path.relative_to(folder) for path in folder.rglob("*")}
    _warn_of_stale(Path(out), written, inputs)
    return results


def _warn_of_stale(out: Path, written: set[Path], inputs: list[Path]) -> None:
    """An earlier run's PDF beside new results could be signed by mistake.

    It is the user's to delete.
    """
    older = [
        path
        for pattern in _OUR_FILES
        for path in sorted(out.glob(pattern))
        if path.relative_to(out) not in written
    ]
    read = inputs_among(older, inputs)
    if stale := [str(path.relative_to(out)) for path in older if path not in read]:
        warnings.warn(
            f"{out} also holds files that are not from this run: {', '.join(stale)}.",
            PodWarning,
            stacklevel=4,
        )
