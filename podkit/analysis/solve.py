"""From the readings of a study's methods to its results. Images and tables meet here."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from feature_extraction.parallel import HERE, Workers

from ..errors import InputError
from ..files.system import read_system
from ..models.bayesian import BayesianResults
from ..records.analysis import AnalysisRecord
from ..records.comparison import Comparison
from ..records.listing import Called
from ..records.options.requirement import NoWorse, Requirement
from ..records.options.statistics import Options
from ..records.readings import Readings
from ..records.results import ResultsRecord
from ..wording import on_comparison, on_tables
from ..wording.finding import Finding
from .answer import answer, interpret
from .bound.posterior import add_posterior
from .comparison.matching import ComparedMethod
from .comparison.no_worse import ratio_test
from .comparison.specimens import compare_specimens
from .fitting.selection import SelectedModel
from .verdict import reservations_on_no_worse

_NOT_ASKED = NoWorse()


class Solved(NamedTuple):
    """The results, the Bayesian fit of each method that got one, and the readings as taken."""

    results: ResultsRecord
    posteriors: dict[str, BayesianResults]
    readings: list[Readings]
    called: Sequence[Called] = ()


def solve(
    methods: dict[str, Readings],
    options: Options,
    source: str,
    requirement: Requirement,
    workers: Workers = HERE,
    no_worse: NoWorse = _NOT_ASKED,
) -> Solved:
    """Analyse each method by itself, and then compare them. `source` names the input in errors."""
    analyses = {}
    fitted = {}
    posteriors = {}
    called = []
    work = partial(_answered, options, requirement, source, len(methods) > 1)
    answers = workers.map(work, methods.values())
    for (name, readings), (analysis, selected, own_calls) in zip(
        methods.items(), answers, strict=True
    ):
        analyses[name] = analysis
        called += own_calls
        if selected is not None and not readings.finds_only:
            fitted[name] = selected
            if options.bayes and selected.model is None:
                posteriors[name] = add_posterior(analysis, selected, options)
    results = ResultsRecord(analyses=analyses, system=read_system(requirement.system))
    interpreted = {name: interpret(readings, options) for name, readings in methods.items()}
    results.warnings += _warnings(list(interpreted.values()))
    if len(fitted) > 1:
        compared = {
            name: ComparedMethod(interpreted[name], analyses[name], fitted[name]) for name in fitted
        }
        results.comparison = compare_specimens(compared, options, no_worse)
    elif len(methods) > 1 and any(
        some.finds_only or some.growing is not None for some in methods.values()
    ):
        results.warnings.append(on_comparison.design_not_compared())
    _add_verdicts(results, no_worse)
    return Solved(results, posteriors, list(interpreted.values()), called)


def _warnings(methods: list[Readings]) -> Iterator[Finding]:
    """Of how the readings were taken. One that is not about every method names its own."""
    for warning in dict.fromkeys(each for readings in methods for each in readings.warnings):
        titles = [readings.title for readings in methods if warning in readings.warnings]
        yield warning if len(titles) == len(methods) else on_tables.of_methods(titles, warning)


def _answered(
    options: Options, requirement: Requirement, source: str, has_rivals: bool, readings: Readings
) -> tuple[AnalysisRecord, SelectedModel | None, list[Called]]:
    try:
        analysis, solution = answer(readings, options, requirement)
    except InputError as error:
        origin = f"{source}, {readings.title}: " if has_rivals else f"{source}: "
        raise error.prefixed(origin) from None
    return analysis, solution.selected, solution.called()


def _add_verdicts(results: ResultsRecord, asked: NoWorse) -> None:
    """Every other method gets one, also if it could not be compared."""
    if asked.against is None or asked.max_ratio is None:
        return
    if results.comparison is None:
        results.comparison = Comparison(
            kind="specimens", verdict=on_comparison.nothing_to_compare(), pairs=[]
        )
    comparison = results.comparison
    comparison.against = asked.against
    comparison.max_ratio = asked.max_ratio
    against = results.analyses[asked.against].title
    for name, analysis in results.analyses.items():
        if name != asked.against:
            untested = ratio_test(analysis.title, against, None, None, asked.max_ratio)
            test = comparison.ratio_tests.setdefault(name, untested)
            comparison.no_worse[name] = test.verdict
            if test.verdict == "met":
                test.reservations = list(reservations_on_no_worse(analysis, comparison))
