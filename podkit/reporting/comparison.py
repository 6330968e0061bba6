"""The report's section that compares methods."""

from collections.abc import Collection, Iterator

from ..records.comparison import Pair
from ..records.results import ResultsRecord
from .blocks import Block, Grid, Picture, Section, Text, number


def comparison(results: ResultsRecord, figures: Collection[str]) -> Iterator[Block]:
    """Nothing for a single method."""
    compared = results.comparison
    if compared is None:
        return
    yield Section("Comparison of methods")
    if compared.kind == "replicates":
        rows = [
            [
                f"{p['first']} − {p['second']}",
                str(p["n"]),
                _within(p["difference"], p),
                _p(p["p"]) + (" (approximate)" if p.exact is False else ""),
                _p(p["p_holm"]),
            ]
            for p in compared.pairs
        ]
        unit = f", {results.heading.unit}" if results.heading.unit else ""
        yield Grid(
            rows,
            [
                "Pair",
                "Replicates",
                f"Difference in a90{unit} (95% interval)",
                "Wilcoxon p",
                "Holm-adjusted p",
            ],
        )
        how = (
            "Two-sided paired Wilcoxon signed-rank tests, with Hodges-Lehmann differences. Zeros"
            " are left out of the test and ties share their rank. The replicates must be"
            " independent studies, never bootstrap resamples."
        )
        caption = "Each line joins the a90 values of one replicate."
    else:
        rows = [
            [
                f"{p['first']} / {p['second']}",
                _within(p["ratio"], p),
                _p(p["p_holm"]),
                f"{p['only_first']} / {p['only_second']}",
                _p(p["mcnemar_p_holm"]),
            ]
            for p in compared.pairs
        ]
        yield Grid(
            rows,
            [
                "Pair",
                "Ratio of a90 (95% interval)",
                "Bootstrap p",
                "Flaws found by one only",
                "McNemar p",
            ],
        )
        how = (
            "The ratio's interval comes from resampling whole specimens and inspectors, or else"
            " flaws, the same ones for every method. The NIM's thresholds, unless fixed, are set"
            " again in each resample. In McNemar's test the flaws of a specimen change sides"
            " together, so a few specimens cannot give a small p. The p-values are two-sided and"
            " Holm-adjusted; the intervals are not adjusted."
        )
        caption = (
            "The methods' POD against size and, where there are flawless specimens, against the"
            " false-alarm rate."
        )
    yield Text(how, "small")
    if "comparison" in figures:
        yield Picture("comparison", caption)


def _within(value: float | None, pair: Pair) -> str:
    if value is None:
        return "none"
    return number(value, 3) + (
        " ({} to {})".format(*(number(end, 3) for end in pair["interval"]))
        if pair["interval"]
        else " (no interval)"
    )


def _p(value: float | None) -> str:
    return "not tested" if value is None else f"{value:.2g}"
