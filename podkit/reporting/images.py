"""The report's parts on whole images: the counts in each, and each with its marks."""

from collections.abc import Iterator

from ..records.results import ResultsRecord
from .blocks import Block, Grid, Scans, Section, Text

_METHODS_ACROSS = 5


def counts_by_image(results: ResultsRecord) -> Iterator[Block]:
    """With few images, a method's lead may come from one of them. Only these counts show that."""
    analyses = [analysis for analysis in results.analyses.values() if analysis.by_image]
    if not analyses:
        return
    yield Section("Image by image", 3)
    for start in range(0, len(analyses), _METHODS_ACROSS):
        some = analyses[start : start + _METHODS_ACROSS]
        rows = []
        for counts in zip(*(analysis.by_image for analysis in some), strict=True):
            cells = [f"{each.hits} of {each.flaws} ({each.false_calls})" for each in counts]
            rows.append([counts[0].image, *cells])
        yield Grid(rows, ["Image", *(analysis.title for analysis in some)])
    yield Text(
        "Each cell has the flaws that were found and, in brackets, the false calls.", "small"
    )


def every_image(results: ResultsRecord) -> Iterator[Block]:
    """The images, as the best method saw them."""
    for analysis in results.analyses.values():
        if "scans" in analysis.drawing:
            yield Section(f"Every image: {analysis.title}", 3)
            yield Text(
                "report.html shows every image. A green box is a flaw that was found, a dashed red"
                " box one that was missed, and a yellow ring a false call.",
                "small",
            )
            yield Scans(analysis.drawing["scans"], "flaws.csv and indications.csv list the same.")
