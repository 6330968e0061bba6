"""A report from stored results, without refitting."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from ..output import Where, staged
from ..reporting.files import write_report
from ..results import Heading, Results, format_names
from ..storage import undamaged


def report(
    results: Results | Where, out: Where | None = None, *, formats: str | Sequence[str] = (), **heading: str | None
) -> Path:
    """Draw the report into `out`, by default the folder of results.json, and return the path of report.html.

    title=, author=, part=, procedure= and unit= replace the stored ones in this report.
    """
    names = format_names(formats)
    if isinstance(results, Results):
        if out is None:
            raise TypeError("Name the folder to write the report to.")
        source = Path("results")
    else:
        source = Path(results) / "results.json" if Path(results).is_dir() else Path(results)
        results, out = Results.load(source), source.parent if out is None else out
    given = {name: text for name, text in heading.items() if text is not None}
    results = replace(results, heading=Heading(**asdict(results.heading) | given))
    with staged(out, [source]) as folder, undamaged(source):
        write_report(results, folder, names)
    return Path(out) / "report.html"
