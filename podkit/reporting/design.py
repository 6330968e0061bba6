"""The report's sections on the system, the design with its audit, the data, and the factors."""

from collections.abc import Iterator

from ..records.analysis import AnalysisRecord
from ..records.results import ResultsRecord
from .blocks import Block, Grid, Items, Section, Text, in_unit, number

_FOLLOWED = {False: "NOT MET", None: "not judged", True: "met"}
_MOST_LISTED = 500
_SIDES = {-1: "at most ", 0: "", 1: "more than "}


def system(results: ResultsRecord) -> Iterator[Block]:
    """The user's own description."""
    yield (
        Grid(results.system)
        if results.system
        else Text("The system was not described. Attach its description.")
    )


def study_design(results: ResultsRecord) -> Iterator[Block]:
    """The factors with their levels, and the design against the handbook's guidance."""
    analyses = list(results.analyses.values())
    for analysis in analyses:
        is_first = analysis is analyses[0]
        if is_first or analysis.design.factors != analyses[0].design.factors:
            low, high = (f"{size:.4g}" for size in analysis.sizes_tested)
            rows = [
                [
                    "size",
                    f"{analysis.flaws} flaws",
                    f"{low} to {high} {results.heading.unit}".strip(),
                ]
            ]
            rows += [
                [factor.name, str(factor.count), ", ".join(factor.levels)]
                for factor in analysis.design.factors or ()
            ]
            yield Grid(
                rows, ["Factor" if is_first else f"Factor, {analysis.title}", "Number", "Levels"]
            )
    yield from _guidance(analyses)


def _guidance(analyses: list[AnalysisRecord]) -> Iterator[Block]:
    """Methods share a row where they are judged alike, and so each point is listed once."""
    titles: dict[tuple[str, str, bool | None], dict[str, list[str]]] = {}
    for analysis in analyses:
        for point in analysis.design.guidance or ():
            by_finding = titles.setdefault((point.clause, point.advice, point.followed), {})
            by_finding.setdefault(point.found, []).append(analysis.title)
    rows: list[list[str]] = []
    flagged = []
    for clause, advice, followed in sorted(titles, key=lambda key: list(_FOLLOWED).index(key[2])):
        seen = [
            found + (f" ({', '.join(some)})" if len(some) < len(analyses) else "")
            for found, some in titles[clause, advice, followed].items()
        ]
        if followed is False:
            flagged.append((len(rows), 2))
        rows.append([clause or "–", advice, f"{_FOLLOWED[followed]}: {'; '.join(seen)}"])
    if not rows:
        return
    yield Section("The design against the handbook's guidance", 3)
    yield Grid(rows, ["Clause", "MIL-HDBK-1823A advises", "This study"], flagged=flagged)
    text = (
        "podkit takes sizes as even if each half of their range holds a third of the flaws and each"
        " fifth a fifteenth, and as on both sides of a90 if a tenth lie on each."
    )
    if flagged:
        text += (
            " A point that is not met does not overturn the result: few or badly placed flaws"
            " widen a90/95, and few flawless sites widen the limit on false calls."
        )
    yield Text(text, "small")


def data_used(results: ResultsRecord) -> Iterator[Block]:
    """How the input was read, and every row that was left out or changed."""
    yield Text(results.reading.sentence or "The rows are those of the input that the audit names.")
    if results.notes:
        yield Items([note.sentence for note in results.notes])
    analyses = list(results.analyses.values())
    are_alike = all(analysis.left_out == analyses[0].left_out for analysis in analyses)
    for analysis in analyses:
        whose = f": {analysis.title}" if len(analyses) > 1 else ""
        if analysis.left_out and (analysis is analyses[0] or not are_alike):
            lines = [entry.sentence for entry in analysis.left_out[:_MOST_LISTED]]
            if len(analysis.left_out) > _MOST_LISTED:
                lines.append(
                    f"{len(analysis.left_out) - _MOST_LISTED} more are listed in results.json."
                )
            yield Section(f"Rows left out, changed or set apart{'' if are_alike else whose}", 3)
            yield Items(lines)
        if growth := analysis.growth:
            flaws = list(zip(growth.flaw, growth.side, growth.length, strict=True))[:_MOST_LISTED]
            rows = [[name, _SIDES[side] + number(length)] for name, side, length in flaws]
            yield Grid(
                rows, [f"Flaw{whose}", f"Length at detection{in_unit(results.heading.unit)}"]
            )


def significance(results: ResultsRecord) -> Iterator[Block]:
    """The test of each factor."""
    rows = []
    for analysis in results.analyses.values():
        p_values = (analysis.design.p or {}) | {
            effect.name: effect.p for effect in analysis.covariates
        }
        rows += [[analysis.title, name, _p_text(p_value)] for name, p_value in p_values.items()]
    if not rows:
        yield Text("No factor was tested.")
        return
    yield Grid(rows, ["Method", "Factor", "p, likelihood ratio"])
    yield Text(
        "A p under 0.05 says that the factor affects detection. The test of size takes flaws as"
        " independent. A factor stays in the model whatever its p.",
        "small",
    )


def _p_text(p_value: float | None) -> str:
    if p_value is None:
        return "not tested"
    return "< 0.0001" if p_value < 1e-4 else f"{p_value:.4f}"
