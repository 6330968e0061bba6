"""The report's section that compares methods."""

from collections.abc import Collection, Iterator

from ..records.comparison import Comparison, Pair
from ..records.results import ResultsRecord
from ..wording.finding import ratio_text
from .blocks import Block, Grid, Picture, Section, Text, number


def comparison(results: ResultsRecord, figures: Collection[str]) -> Iterator[Block]:
    """Nothing for a single method."""
    compared = results.comparison
    if compared is None:
        return
    yield Section("Comparison of methods", 3)
    if not compared.pairs:
        return
    if compared.recommendation:  # without one, the verdict stands among the conclusions
        yield Text(str(compared.verdict))
    if compared.kind == "replicates":
        yield from _of_replicates(compared.pairs, results.heading.unit)
        caption = "Each line joins the a90 values of one replicate."
    else:
        yield from _on_specimens(compared.pairs)
        caption = "The methods' POD against size, and against the false-alarm rate."
    yield from _no_worse(results, compared)
    # The first page has the curves against size.
    if "comparison" in figures and (compared.drawing.a90 or compared.drawing.pod_against_pfa):
        yield Picture("comparison", caption)


def _no_worse(results: ResultsRecord, compared: Comparison) -> Iterator[Block]:
    if compared.against is None:
        return
    rows = [
        [
            results.analyses[name].title,
            ratio_text(test.lower, False),
            ratio_text(test.upper),
            test.verdict,
        ]
        for name, test in compared.ratio_tests.items()
    ]
    against = results.analyses[compared.against].title
    limits = [f"{side} 95% limit of its a90 / that of {against}" for side in ("Lower", "Upper")]
    yield Grid(rows, ["Method", *limits, f"At most {compared.max_ratio:g}"], strong=2)
    yield Text(
        "These limits are one-sided, and come from the same resamples. They also allow for few"
        " flaws, and for tails that differ in shape, so they may lie outside that interval."
        " Each method is tested by itself. That a method is no worse says nothing of whether either"
        " meets a required size, or of its false calls.",
        "small",
    )


def _of_replicates(pairs: list[Pair], unit: str) -> Iterator[Block]:
    rows = [
        [
            f"{pair.first} − {pair.second}",
            str(pair.n),
            _within(pair.difference, pair),
            _p(pair.p) + (" (approximate)" if pair.exact is False else ""),
            _p(pair.p_holm),
        ]
        for pair in pairs
    ]
    difference = f"Difference in a90, {unit}" if unit else "Difference in a90"
    yield Grid(
        rows,
        ["Pair", "Replicates", f"{difference} (95% interval)", "Wilcoxon p", "Holm-adjusted p"],
    )
    yield Text(
        "Two-sided paired Wilcoxon signed-rank tests, with Hodges-Lehmann differences. Zeros are"
        " left out of the test and ties share their rank. The replicates must be independent"
        " studies, never bootstrap resamples.",
        "small",
    )


def _on_specimens(pairs: list[Pair]) -> Iterator[Block]:
    rows = [
        [
            f"{pair.first} / {pair.second}",
            _within(pair.ratio, pair),
            _p(pair.p_holm),
            f"{pair.only_first} / {pair.only_second}",
            _lead(pair),
            _p(None if pair.flaws and not pair.shared else pair.mcnemar_p_holm),
        ]
        for pair in pairs
    ]
    yield Grid(
        rows,
        [
            "Pair",
            "Ratio of a90 (95% interval)",
            "p for a90",
            "Flaws found by one only",
            "Difference in flaws found, points (95% interval)",
            "p for flaws found",
        ],
    )
    test = "McNemar's test"
    if pairs[0].clusters:
        test = (
            f"a test for clustered pairs, which rests on the {pairs[0].clusters} specimens or"
            " images that hold them, and is never surer than McNemar's test"
        )
    yield Text(
        "A p under 0.05 says that two methods differ. The ratio's interval comes from resampling"
        " whole specimens and inspectors, or else flaws, the same ones for every method. The NIM's"
        " thresholds, unless fixed, are set again in each resample. The flaws found are compared"
        f" at the study's thresholds, by {test}. The p-values are two-sided and Holm-adjusted; the"
        " intervals are not adjusted.",
        "small",
    )


def _lead(pair: Pair) -> str:
    if pair.hit_difference is None or pair.hit_interval is None:
        return "no shared flaws" if pair.flaws else "not stored"
    low, high = pair.hit_interval
    return f"{100 * pair.hit_difference:+.1f} ({100 * low:+.1f} to {100 * high:+.1f})"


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
