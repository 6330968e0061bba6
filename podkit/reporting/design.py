"""What an auditor looks for: the system, the design, its audit, and the factors' significance."""

from collections.abc import Iterator

from ..records.results import ResultsRecord
from .blocks import Block, Grid, Section, Text, number

_FOLLOWED = {False: "NOT MET", None: "not judged", True: "met"}


def system_and_design(results: ResultsRecord) -> Iterator[Block]:
    """The sections on how the study was made."""
    analyses = [analysis for analysis in results.analyses.values() if analysis.design]
    if results.system or analyses:
        yield Section("System and design")
        yield (
            Grid(results.system)
            if results.system
            else Text("The system was not described; --system does.", "small")
        )
    for analysis in analyses:
        if (
            analysis is not analyses[0]
            and analysis.design["factors"] == analyses[0].design["factors"]
        ):
            continue
        low, high = (number(size) for size in analysis.sizes_tested)
        rows = [
            ["size", f"{analysis.flaws} flaws", f"{low} to {high} {results.heading.unit}".strip()]
        ]
        rows += [
            [own["name"], str(own["count"]), ", ".join(own["levels"])]
            for own in analysis.design["factors"]
        ]
        yield Grid(
            rows,
            [
                "Factor" if analysis is analyses[0] else f"Factor, {analysis.title}",
                "Number",
                "Levels",
            ],
        )
    tests = [
        [
            analysis.title,
            name,
            "not tested" if p is None else "< 0.0001" if p < 1e-4 else f"{p:.4f}",
        ]
        for analysis in analyses
        for name, p in (
            analysis.design["p"] | {own["name"]: own["p"] for own in analysis.covariates}
        ).items()
    ]
    if tests:
        yield Section("Significance of the factors", 3)
        yield Grid(tests, ["Method", "Factor", "p, likelihood ratio"])
        yield Text(
            "The test of size takes flaws as independent. A factor stays in the model whatever"
            " its p.",
            "small",
        )
    if analyses:
        found: dict[tuple[bool | None, str, str], list[str]] = {}
        for analysis in analyses:
            for own in analysis.design["guidance"]:
                found.setdefault((own["followed"], own["advice"], own["found"]), []).append(
                    analysis.title
                )
        rows = [
            [
                advice + f" ({', '.join(names)})" * (len(names) < len(analyses)),
                f"{_FOLLOWED[met]}: {seen}",
            ]
            for word in _FOLLOWED
            for (met, advice, seen), names in found.items()
            if met == word
        ]
        yield Section("The design against the handbook's guidance", 3)
        yield Grid(
            rows,
            ["MIL-HDBK-1823A, 4.5.2.2", "This study"],
            flagged=[(row, 1) for row in range(sum(met is False for met, _, _ in found))],
        )
        yield Text(
            "podkit takes sizes as even if each fifth of their range holds a fifteenth of the"
            " flaws, and as around a90 if a tenth lie on each side. This audit is no claim of"
            " conformance to the handbook.",
            "small",
        )
