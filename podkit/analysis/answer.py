"""The one way from a method's readings to its estimate, its bound and its verdict."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..constants import POD
from ..errors import InputError, NoEstimate
from ..files.text import natural_order
from ..records.analysis import AnalysisRecord, Estimate
from ..records.converting import mirrored
from ..records.details import InspectorSize
from ..records.options.groups import MEASURED
from ..records.options.requirement import Requirement
from ..records.options.statistics import Options
from ..records.plot_data import LevelCurves
from ..records.readings import Readings, at_one_size, content_order, in_order
from ..wording import on_bound, on_checks, on_demonstration, on_tables
from ..wording.finding import Finding
from .censoring import with_censoring
from .checks.guidance import audit_chances
from .checks.strays import common_source, stray_rows
from .designs.demonstration import Demonstrated
from .designs.growing import GrowingSolution
from .designs.notches import with_notches
from .details.passing_threshold import passing_threshold
from .details.uses import lognormal_form
from .families import load_family
from .fitted import FittedCurve
from .solution import Solution
from .transfer.transferred import Transferred
from .verdict import add_verdict, judge, weakest_inspector

_SAID_ELSEWHERE = ("not_data", "filtered", "copy")  # these rows have a note or warning of their own
_MOST_INSPECTORS = 60  # that are each analysed alone
_CURVE_POINTS = 60
_LEAST_IN_A_SET = 5  # flaws, on average; a column of smaller groups names no sets of targets
_STRAYS_NAMED = 8
_STRAY_SEARCHES = 2  # each finds those on one side of the line


def interpret(readings: Readings, options: Options) -> Readings:
    """The readings as the statistics take them: which are censored, and which are one flaw.

    The handbook's method takes each row for a flaw of its own.
    """
    readings = with_censoring(readings, options)
    return readings if options.bound == "handbook" else with_notches(readings)


def analyse(readings: Readings, options: Options) -> Solution:
    """Every a90/95 that podkit gives, in any command, class or row of a report, starts here."""
    readings = interpret(readings, options)
    # `solve` gives the warnings so far, once for all methods.
    readings = replace(readings, warnings=[], reinterpreted=bool(readings.warnings))
    readings = _in_own_order(readings)
    if readings.falling:
        readings = mirrored(readings)
        if options.threshold is not None:
            options = replace(options, threshold=-options.threshold)
    return _solution(readings, options)


def _in_own_order(readings: Readings) -> Readings:
    """The order of the file must not matter, also of a source that comes with the readings."""
    if source := readings.source:
        old = _in_own_order(replace(source.readings, warnings=[]))
        notches = source.notches and _in_own_order(source.notches)
        readings = replace(readings, source=replace(source, readings=old, notches=notches))
    return in_order(readings, content_order([readings]))


def _solution(readings: Readings, options: Options) -> Solution:
    """That of the readings' design. From here on, the response rises with size."""
    family = load_family(options.model)
    decision = family.decide(readings, options).with_steps(readings, options.bound == "handbook")
    if readings.to_show is not None:
        return Demonstrated(readings, options, decision, readings.to_show)
    if readings.source is not None:
        return Transferred(readings, options, decision, _solution)
    if readings.growing is not None:
        return GrowingSolution(readings, options, decision, family.has(MEASURED))
    solution = family.without_curve(readings, options, decision)
    return solution or FittedCurve(family.select(readings, options, decision), options)


def answer(
    readings: Readings, options: Options, requirement: Requirement
) -> tuple[AnalysisRecord, Solution]:
    """The whole record of a method with its verdict, and the solution behind it."""
    solution = analyse(readings, options)
    analysis = solution.record(requirement.level_pairs())
    if solution.selected and options.bound != "handbook" and not readings.finds_only:
        analysis.alternatives["handbook"] = _handbook_estimate(readings, options)
    if solution.is_whole_study:
        _warn_of_pooling(analysis, solution.readings)
        _add_inspectors(analysis, readings, options, requirement)
        _add_strays(analysis, readings, options)
        if at_one_size(readings.size):
            advice = on_demonstration.looks_like_demonstration(*analysis.sizes_tested)
            analysis.warnings.append(advice)
    _warn_of_lost_rows(analysis, readings)
    analysis.lognormal = lognormal_form(analysis, solution)
    add_verdict(analysis, solution, requirement)
    if point := audit_chances(analysis, solution.readings):
        analysis.design.guidance = [*(analysis.design.guidance or ()), point]
    if solution.is_whole_study:
        at_threshold = partial(_at_threshold, readings, options)
        analysis.passing_threshold = passing_threshold(analysis, solution, at_threshold)
    return analysis, solution


def _at_threshold(readings: Readings, options: Options, threshold: float) -> AnalysisRecord:
    return analyse(replace(readings, given=None), _fixed_at(threshold, options)).outline()


def _fixed_at(threshold: float | None, options: Options) -> Options:
    return replace(options, threshold=threshold, pfa=None, pfa_confidence=None)


def _warn_of_pooling(analysis: AnalysisRecord, readings: Readings) -> None:
    """The handbook's bound takes all the flaws as one set, whatever specimens they are in.

    Where it is the reported bound, any unused column that sorts them into a few sets counts too.
    """
    handbook = analysis if analysis.bound == "handbook" else analysis.alternatives.get("handbook")
    if handbook is None or handbook.a90_95 is None:
        return
    specimens = readings.levels(readings.specimen)
    if 1 < specimens < analysis.flaws:
        handbook.warnings.append(on_bound.pooled_sets(specimens, None))
    elif handbook is analysis and readings.labels is not None:
        for name, labels in readings.labels.items():
            sets = readings.levels(labels.to_numpy())
            if 1 < sets <= analysis.flaws / _LEAST_IN_A_SET:
                handbook.warnings.append(on_bound.pooled_sets(sets, str(name)))
                break


def _handbook_estimate(readings: Readings, options: Options) -> Estimate:
    try:
        return analyse(readings, replace(options, bound="handbook")).estimate()
    except InputError as error:
        warning = on_bound.no_size(POD, Finding(str(error)))
        return Estimate(description="no model", bound="handbook", warnings=[warning])


def _add_inspectors(
    analysis: AnalysisRecord, readings: Readings, options: Options, requirement: Requirement
) -> None:
    """Each inspector's answer and curve from their rows alone, at the study's threshold."""
    if (
        readings.inspector is None
        or not 1 < readings.levels(readings.inspector) <= _MOST_INSPECTORS
    ):
        return
    readings = interpret(readings, options)  # one inspector's rows may be too few to show a limit
    assert readings.inspector is not None
    options = _fixed_at(analysis.threshold, options)
    curves = {}
    plotted = analysis.drawing.curve.size if analysis.drawing.curve else analysis.sizes_tested
    size = np.geomspace(plotted[0], plotted[-1], _CURVE_POINTS)
    for name in np.unique(readings.inspector[readings.flawed]).tolist():
        own = readings.subset((readings.inspector == name) | (readings.inspector == ""))
        entry, solution = _inspector_alone(str(name), own, options, requirement)
        analysis.inspections.append(entry)
        if solution and (pod := solution.pod(size)) is not None:
            curves[str(name)] = pod
    if curves:
        analysis.drawing.inspectors = LevelCurves(size=size, pod=curves)
    weakest = weakest_inspector(analysis)
    if analysis.a90_95 and weakest and (weakest.a90 or np.inf) > analysis.a90_95:
        analysis.notes.append(on_bound.worst_inspector(weakest.inspection, weakest.a90))


def _inspector_alone(
    name: str, readings: Readings, options: Options, requirement: Requirement
) -> tuple[InspectorSize, Solution | None]:
    entry = InspectorSize(inspection=name, a90=None, a90_95=None)
    try:
        solution = analyse(readings, options)
        alone = solution.outline()
    except InputError as error:
        entry.reason = Finding(str(error))
        if requirement.is_stated:
            entry.verdict = "not shown"
        return entry, None
    entry.update(a90=alone.a90, a90_95=alone.a90_95, hits=alone.hits, trials=alone.trials)
    if alone.why_none:
        entry.reason = alone.why_none
    if requirement.is_stated:
        entry.verdict, entry.verdict_reason = judge(alone, solution, requirement)[0]
    return entry, solution


def _add_strays(analysis: AnalysisRecord, readings: Readings, options: Options) -> None:
    """The rows stay in the answer. The one without them only shows what is at stake."""
    readings = interpret(readings, options)
    readings = _in_own_order(readings)
    for search in range(_STRAY_SEARCHES):
        try:
            strays = stray_rows(readings, analysis.threshold)
        except NoEstimate as refusal:
            if search == 0:
                analysis.notes.append(refusal.reason)
            return
        if strays is None:
            return
        labels = readings.label[strays.rows[:_STRAYS_NAMED]].tolist()
        source = common_source(readings, strays.rows)
        readings = readings.subset(np.setdiff1d(np.arange(len(readings.size)), strays.rows))
        try:
            without = analyse(readings, options).estimate()
        except InputError:  # too little is left to analyse
            without = Estimate(description="no model", bound=options.bound)
        warning = on_checks.stray_responses(
            labels=sorted(labels, key=natural_order),
            count=len(strays.rows),
            are_low=strays.are_low,
            are_weak=strays.are_low != readings.falling,
            with_them=[analysis.a90, analysis.a90_95],
            without=[without.a90, without.a90_95],
            follows_others=search > 0,
            source=source,
        )
        # These come first, because a slip can be the cause of the other warnings.
        analysis.warnings.insert(search, warning)


def _warn_of_lost_rows(analysis: AnalysisRecord, readings: Readings) -> None:
    lost = [
        row
        for row in readings.left_out
        if row.is_a(on_tables.row_left_out) and row.facts["cause"] not in _SAID_ELSEWHERE
    ]
    if lost:
        analysis.warnings.append(on_tables.results_left_out(len(lost)))
