"""A report from stored results, without refitting."""

from dataclasses import asdict, replace
from pathlib import Path

from feature_extraction.keywords import takes

from ..files.output import staged
from ..files.storage import undamaged
from ..records.options import Heading
from ..records.results import Results, format_names
from ..reporting.files import write_report
from .arguments import ReportArguments


@takes(ReportArguments)
def report(call: ReportArguments) -> Path:
    """Draw the report into `out`, by default the folder of results.json, and return the path of report.html.

    title=, author=, part=, procedure= and unit= replace the stored ones in this report.
    """
    results, out, names = call.results, call.out, format_names(call.formats)
    if isinstance(results, Results):
        if out is None:
            raise TypeError("Name the folder to write the report to.")
        source = Path("results")
    else:
        source = Path(results) / "results.json" if Path(results).is_dir() else Path(results)
        results, out = Results.load(source), source.parent if out is None else out
    given = {name: text for name, text in asdict(call.take(Heading)).items() if name in call.named}
    results = replace(results, heading=Heading(**asdict(results.heading) | given))
    with staged(out, [source]) as folder, undamaged(source):
        write_report(results, folder, names)
    return Path(out) / "report.html"
