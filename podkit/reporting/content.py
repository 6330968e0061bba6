"""What the report says, in order: the answer, the evidence, and the audit trail."""

from collections.abc import Collection, Iterator
from typing import Any

from ..records.analysis import AnalysisRecord, Estimate
from ..records.details import BayesianSummary
from ..records.results import ResultsRecord
from ..wording import on_images
from .blocks import Block, Grid, Items, Picture, Section, Text, number, percent
from .comparison import comparison
from .design import system_and_design
from .false_calls import every_image, false_call_rates, within
from .methods import method_details

_CAPTIONS = {
    "pod": (
        "POD against size. Each limit of the band is one-sided and holds size by size. Dots are the"
        " observed rates in groups of sizes, with exact 90% intervals; ticks are single hits and"
        " misses."
    ),
    "response": (
        "The response against size, with the fitted signal and noise, each ± 2σ. Flawless specimens"
        " stand at the left. Triangles are censored in the data."
    ),
    "tradeoff": "A lower threshold finds smaller flaws, and makes more false calls.",
    "peaks": (
        "Each image's peak against its own noise threshold e_th. An image above the line is called."
    ),
    "contours": (
        "Contours of the named model's log-likelihood, as joint confidence regions for a50 and a90."
        " The less they look like ellipses, the less a bound by the delta method can be trusted."
    ),
    "qq": (
        "Quantile residuals, which follow the line when the model holds. A censored one (hollow)"
        " takes a random place within what is known of it, so only the filled ones test the model."
    ),
    "regions": (
        "For each method: the largest misses, the strongest indications where there is no flaw and,"
        " if each image has one flaw, the smallest hits. A noise frame is dashed. Each picture has"
        " its own grey scale."
    ),
    "inspectors": (
        "Each inspector's POD, from the fit with random effects, around the curve of them all."
    ),
    "covariates": "POD at each level of a covariate, averaged over the others.",
    "false-calls": (
        "A lower threshold finds more flaws, and makes more false calls. A dot marks the threshold"
        " in use."
    ),
    "posterior": "The posterior of a90.",
    "predictive": (
        "Prior and posterior predictive checks. The observed line should stay inside both bands."
    ),
}


def document(results: ResultsRecord, figures: Collection[str]) -> list[Block]:
    """The whole report, with those of the figures that were drawn."""

    def pictures(title: str, *names: str) -> list[Block]:
        drawn: list[Block] = [Picture(name, _CAPTIONS[name]) for name in names if name in figures]
        return [Section(title), *drawn] if drawn else []

    return [
        *_front(results),
        *verdicts(results),
        *answer(results),
        *pictures("POD curves", "pod")[1:],
        *false_call_rates(results),
        *(Picture(name, _CAPTIONS[name]) for name in ["false-calls"] if name in figures),
        *_estimates(results),
        *comparison(results, figures),
        *_assumptions(list(results.analyses.values())),
        *system_and_design(results),
        *pictures("Inspectors and covariates", "inspectors", "covariates"),
        *pictures("Responses and fit", "response", "tradeoff", "peaks", "qq", "contours"),
        *pictures("Images", "regions"),
        *pictures("Bayesian fit", "posterior", "predictive"),
        *(block for analysis in results.analyses.values() for block in method_details(analysis)),
        *_audit(results),
        *every_image(results),
    ]


def verdicts(results: ResultsRecord) -> list[Block]:
    """Whether each method meets the requirement, if there is one.

    Those with the same words share a line.
    """
    many = len(results.analyses) > 1
    titles = dict[tuple[str, str | None], list[str]]()
    for a in results.analyses.values():
        if a.verdict:
            titles.setdefault((a.verdict, a.verdict_reason), []).append(a.title)
    return [
        Text(
            f"{', '.join(names)}: " * many + f"Requirement {verdict}. {why}",
            verdict.replace(" ", "-"),
        )
        for (verdict, why), names in titles.items()
    ]


def answer(results: ResultsRecord) -> list[Block]:
    """The table that leads, the comparison's outcome, and every warning."""
    blocks: list[Block] = []
    analyses = list(results.analyses.values())
    unit = _in(results.heading.unit)
    if analyses:
        columns = [
            "Method",
            f"a90{unit}",
            f"a90/95{unit}",
            "Threshold",
            "PFA (95% interval)",
            "Flaws found",
            "Model",
        ]
        rows = [
            [
                a.title,
                size(a, "a90"),
                size(a, "a90_95"),
                _threshold(a),
                _pfa(a),
                f"{a.hits} of {a.trials}",
                a.description,
            ]
            for a in analyses
        ]
        if whole := analyses[0].counted_rates:
            columns[4] = "False calls an image (95% interval)"
            for row, a in zip(rows, analyses, strict=True):
                row[4] = within(a.whole_images or {}, "per_image")
        if sampled := any(a.bayes for a in analyses):
            columns.insert(3, f"95% credible bound{unit}")
            for row, a in zip(rows, analyses, strict=True):
                row.insert(3, _credible(a.bayes) if a.bayes else "none")
        level = f"{100 * analyses[0].level:g}%"
        bound = analyses[0].bound
        flawless = (
            f"the {analyses[0].flawless} "
            if len({a.flawless for a in analyses}) == 1 and analyses[0].flawless
            else ""
        )
        meaning = (
            "a90 is the flaw size that is found 9 times in 10, and a90/95 its upper confidence"
            f" bound ({bound}, one-sided {level})."
        )
        if not whole:
            meaning += f" PFA is the share of {flawless}flawless specimens that are called."
        if whole and whole["placed"]:
            meaning += " A flaw counts as found only if an indication lies at it."
        elif results.unplaced:
            meaning += f" {on_images.unplaced()}"
        if sampled:
            meaning += (
                " The credible bound takes the named model as true, and so can be the smaller."
            )
        blocks += [Grid(rows, columns, strong=2), Text(meaning, "small")]
    if further := [(a, own) for a in analyses for own in a.levels]:
        rows = [
            [
                a.title,
                own["name"],
                number(own["size"]),
                number(own["bound"]),
                " ".join(own["warnings"]) or "extrapolated" * own["extrapolated"],
            ]
            for a, own in further
        ]
        blocks.append(Grid(rows, ["Method", "Level", f"Size{unit}", f"Bound{unit}", "Note"]))
    blocks += [
        Text(_shown(a, results), "lead")
        for a in analyses
        if a.a90 is None and a.binomial and a.binomial.size
    ]
    if results.comparison:
        blocks.append(Text(results.comparison.verdict, "lead"))
    if warnings := _grouped(results):
        blocks += [Section("Warnings", 3), Items(warnings, "warning")]
    return blocks


def _shown(analysis: AnalysisRecord, results: ResultsRecord) -> str:
    """Where there is no curve, what the count of hits shows by itself."""
    assert analysis.binomial
    found = analysis.binomial
    name = f"{analysis.title}: " * (len(results.analyses) > 1)
    at = f"{found['size']:g} {results.heading.unit}".strip()
    return (
        f"{name}POD 90/95 is shown at {at}, without a model: {found['hits']} of {found['trials']}"
        " flaws were found."
    )


def size(estimate: Estimate, name: str) -> str:
    """One of an estimate's sizes, marked if it lies outside those tested."""
    return number(getattr(estimate, name)) + (
        " (extrapolated)" if name in estimate.extrapolated else ""
    )


def _in(unit: str) -> str:
    return f" ({unit})" if unit else ""


def _threshold(analysis: AnalysisRecord) -> str:
    return "–" if analysis.threshold is None else number(analysis.threshold)


def _pfa(analysis: AnalysisRecord) -> str:
    if analysis.pfa_interval:
        return (
            f"{percent(analysis.pfa)} ({percent(analysis.pfa_interval[0])} to"
            f" {percent(analysis.pfa_interval[1])})"
        )
    return f"{percent(analysis.noise['pfa'])} (fitted noise)" if analysis.noise else "not measured"


def _credible(found: BayesianSummary) -> str:
    marks = {
        " (extrapolated)": "a90_credible_95" in found["extrapolated"],
        " (poor sampling)": found["poor_sampling"],
    }
    return number(found["a90_credible_95"]) + "".join(
        mark for mark, applies in marks.items() if applies
    )


def _grouped(results: ResultsRecord) -> list[str]:
    """The warnings, with one that several methods share said once."""
    methods: dict[str, list[str]] = {}
    for analysis in results.analyses.values():
        for text in analysis.warnings:
            methods.setdefault(text, []).append(analysis.title)
    own = [
        text if len(names) == len(results.analyses) else f"{', '.join(names)}: {text}"
        for text, names in methods.items()
    ]
    return results.warnings + own + (results.comparison.warnings if results.comparison else [])


def _front(results: ResultsRecord) -> Iterator[Block]:
    heading = results.heading
    yield Section(heading.title, 1)
    fields = {"Part": heading.part, "Procedure": heading.procedure, "Author": heading.author}
    if rows := [[name, text] for name, text in fields.items() if text]:
        yield Grid(rows)
    if results.reading:
        yield Text(results.reading, "small")
    if results.audit.get("simulated"):
        yield Text("These data are simulated.", "lead")


def _estimates(results: ResultsRecord) -> Iterator[Block]:
    if not results.analyses:
        return
    unit = _in(results.heading.unit)
    rows = []
    reasons: dict[str, None] = {}
    for analysis in results.analyses.values():
        for estimate in (analysis, *analysis.alternatives.values()):
            leads = estimate is analysis
            sizes = [size(estimate, name) for name in ("a50", "a90", "a90_95")]
            bound = f"{estimate.bound}, {100 * estimate.level:g}%"
            rows.append(
                [analysis.title * leads, estimate.description + " (leads)" * leads, bound, *sizes]
            )
            if not leads:
                whose = f"{analysis.title}, {estimate.description}"
                reasons |= {
                    f"{whose}: {text}": None
                    for text in estimate.warnings
                    if text not in analysis.warnings
                }
    yield Section("The answer beside the textbook's")
    yield Grid(
        rows,
        ["Method", "Model", "Bound, one-sided level", f"a50{unit}", f"a90{unit}", f"a90/95{unit}"],
    )
    yield Text(
        "Each level is the one that the bound aims at. The named model's bound takes that model as"
        " true, and holds for this study's inspectors and specimens alone. The handbook's bound"
        " follows MIL-HDBK-1823A: the delta method for a measured response, which tends to fall"
        " short of its level in small studies, and for hit/miss a likelihood-ratio limit whose “95”"
        " is 97.5%. The rows that do not lead take the threshold as exact, and are not checked"
        " against the detections.",
        "small",
    )
    many = len(results.analyses) > 1
    wider = [
        f"{a.title}: " * many + a.wider_because
        for a in results.analyses.values()
        if a.wider_because
    ]
    if wider or reasons:
        yield Items([*wider, *reasons])


def _assumptions(analyses: list[AnalysisRecord]) -> Iterator[Block]:
    words = {True: "met", False: "NOT MET", None: "not tested"}
    cells = [
        {c.assumption: words[c.met] + (f": {c.evidence}" if c.evidence else "") for c in a.checks}
        for a in analyses
    ]
    failed = [
        check.assumption for analysis in analyses for check in analysis.checks if check.met is False
    ]
    if assumptions := dict.fromkeys([*failed, *(name for own in cells for name in own)]):
        yield Section("Assumptions")
        for start in range(0, len(analyses), 4):
            rows = [
                [name, *(own.get(name, "not tested") for own in cells[start : start + 4])]
                for name in assumptions
            ]
            some = analyses[start : start + 4]
            flagged = [
                (list(assumptions).index(check.assumption), k)
                for k, a in enumerate(some, 1)
                for check in a.checks
                if check.failed
            ]
            yield Grid(rows, ["Assumption", *(a.title for a in some)], flagged=flagged)
        yield Text(
            "The slope is tested at 5%, and the rest at 1%. No test can show that the "
            "flaws are independent, or that they and the inspection are like those in service.",
            "small",
        )


def _audit(results: ResultsRecord) -> Iterator[Block]:
    audit = results.audit
    settings = {
        name: value
        for name, value in audit["settings"].items()
        if value is not False and value != []
    }
    rows = [
        ["Command", f"podkit {audit['command']}, {audit['created']}"],
        ["Input", audit["input"]],
        ["SHA-256 of the input", audit["sha256"]],
        *([["SHA-256 of the images", audit["images_sha256"]]] if "images_sha256" in audit else []),
        *([["Seed", str(settings.pop("seed"))]] if "seed" in settings else []),
        [
            "Settings",
            "; ".join(f"{name} = {_setting(value)}" for name, value in settings.items()) or "none",
        ],
        ["Versions", ", ".join(f"{name} {version}" for name, version in audit["versions"].items())],
    ]
    yield Section("Audit")
    if results.notes:
        yield Items(results.notes)
    yield Grid(rows)
    yield Text(
        "Reviewed by: ______________________    Signature: ______________________    Date:"
        " ____________"
    )


def _setting(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], list):
        return f"a {len(value)} × {len(value[0])} array, kept in results.json"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
