"""The report's sections on whole images: the false calls, and every image with its marks."""

from collections.abc import Iterator

from ..records.results import ResultsRecord
from .blocks import Block, Grid, Scans, Section, Text, number, percent


def false_call_rates(results: ResultsRecord) -> Iterator[Block]:
    """Nothing, unless the study is of whole images."""
    by_method = [(a.title, a.counted_rates) for a in results.analyses.values() if a.counted_rates]
    if not by_method:
        return
    pixels = by_method[0][1]["area_in_pixels"]
    area, scale = ("megapixel", 1e6) if pixels else (f"{results.heading.unit or 'unit'}²", 1)
    rows = [
        [
            title,
            str(rates["false_calls"]),
            within(rates, "per_image"),
            within(rates, "per_area", scale),
            percent(rates["by_luck"]),
        ]
        for title, rates in by_method
    ]
    yield Section("False calls")
    yield Grid(
        rows,
        [
            "Method",
            "False calls",
            "An image (95% interval)",
            f"Per {area} (95% interval)",
            "Hits by luck",
        ],
    )
    yield Text(
        f"False calls are counted on the sound ground of {by_method[0][1]['images']} images. The"
        " intervals allow for their clustering in images or groups. Hits by luck are the share of"
        " the flaws' outlines that hold a call when they are laid on sound ground; the POD curves"
        " show that by size.",
        "small",
    )


def within(rates: dict, name: str, scale: float = 1) -> str:
    """A rate with its interval."""
    return "{} ({} to {})".format(
        *(number(scale * value, 3) for value in (rates[name], *rates[f"{name}_interval"]))
    )


def every_image(results: ResultsRecord) -> Iterator[Block]:
    """The images, as the best method saw them."""
    for analysis in results.analyses.values():
        if "scans" in analysis.drawing:
            yield Section(f"Every image: {analysis.title}")
            yield Text(
                "A green box is a flaw that was found, a dashed red box one that was missed, and a"
                " yellow ring a false call. flaws.csv and indications.csv have the same for every"
                " method.",
                "small",
            )
            yield Scans(analysis.drawing["scans"], "The marked images are in report.html.")
