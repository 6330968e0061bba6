"""The report's sections on whole images: the false calls, and every image with its marks."""

from collections.abc import Iterator

from ..records.results import Results
from .blocks import Block, Grid, Scans, Section, Text, number, percent


def false_call_rates(results: Results) -> Iterator[Block]:
    """Nothing, unless the study is of whole images."""
    found = [(a.title, a.whole_images) for a in results.analyses.values() if a.whole_images]
    if not found:
        return
    pixels = found[0][1]["area_in_pixels"]
    area, scale = ("megapixel", 1e6) if pixels else (f"{results.heading.unit or 'unit'}²", 1)
    rows = [
        [
            title,
            str(own["false_calls"]),
            within(own, "per_image"),
            within(own, "per_area", scale),
            percent(own["by_luck"]),
        ]
        for title, own in found
    ]
    yield Section("False calls")
    yield Grid(rows, ["Method", "False calls", "An image (95% interval)", f"Per {area} (95% interval)", "Hits by luck"])
    yield Text(
        f"False calls are counted on the sound ground of {found[0][1]['images']} images. The intervals allow for their "
        "clustering in images or groups. Hits by luck are the share of the flaws' outlines that hold a call when "
        "they are laid on sound ground; the POD curves show that by size.",
        "small",
    )


def within(own: dict, name: str, scale: float = 1) -> str:
    """A rate with its interval."""
    return "{} ({} to {})".format(*(number(scale * value, 3) for value in (own[name], *own[f"{name}_interval"])))


def every_image(results: Results) -> Iterator[Block]:
    """The images, as the best method saw them."""
    for analysis in results.analyses.values():
        if "scans" in analysis.drawing:
            yield Section(f"Every image: {analysis.title}")
            yield Text(
                "A green box is a flaw that was found, a dashed red box one that was missed, and a yellow ring a false "
                "call. flaws.csv and indications.csv have the same for every method.",
                "small",
            )
            yield Scans(analysis.drawing["scans"], "The marked images are in report.html.")
