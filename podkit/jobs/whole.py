"""Whole images, with many flaws at known places, to a POD report."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.detectors.method import Learner
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source

from ..analysis.estimate import leading_estimate
from ..analysis.families import FAMILIES
from ..analysis.supporting_fits import SupportingFits
from ..errors import InputError
from ..files.progress import progress_bar
from ..imaging.crossfit import assign_folds, cross_fit, training_images
from ..imaging.marks import crops, marked_scans, picture_bytes
from ..imaging.matched_flaws import Located
from ..imaging.scanning import Scanned, Scanner
from ..inference.thresholds import DEFAULT_PFA, Threshold, flawless_needed
from ..records.analysis import Analysis
from ..records.matching_options import MatchingOptions
from ..records.options import Design, Heading, Options
from ..records.readings import Readings, in_own_order
from ..records.requirement import Requirement
from ..records.results import UNPLACED, Results, audit, format_names
from ..screening.whole import WholeCalibration
from ..tables.design import Factors, with_service
from ..tables.metrics import image_labels
from ..tables.readings import how_read
from ..tables.roles import is_none
from ..tables.table import Table
from ..tables.units import MILLIMETRES
from ..tables.write import write_csv
from .arguments import AnalyzeArguments
from .common import described, finish, image_warnings, options_of, solve
from .flaws import declared_spacing, flaw_list, flaw_warnings, units_of
from .image_options import reading_of, settings_of
from .places import Study, methods_of, read_study, with_indications

_OTHER_RATES = (0.25, 0.5, 2, 4)  # times the study's false calls, for the plot of a90/95 against them


def analyze_whole(call: AnalyzeArguments, table: Table, sources: list[Source]) -> Results:
    """`analyze`, for a study that has places, an area to look at, or the user's own detectors."""
    looking, options, settings, reading = (
        call.take(MatchingOptions),
        options_of(call),
        settings_of(call),
        reading_of(call),
    )
    if looking.false_calls and (options.threshold is not None or options.pfa or options.pfa_confidence):
        raise InputError("Give one of --false-calls, --pfa and --threshold.")
    size_at = table.one(call.size or "size", "Correct --size.") if call.size or table.matching("size") else None
    study = read_study(table, Path(call.manifest).parent, sources, size_at, looking)
    heading = call.take(Heading)
    spacing = declared_spacing(sources, reading) if study.size is None and not looking.pixel_size else None
    if spacing and (in_unit := MILLIMETRES.get(heading.unit.lower() or "mm")):
        looking, heading = replace(looking, pixel_size=spacing / in_unit), replace(heading, unit=heading.unit or "mm")
        table.notes.append(f"The images declare pixels of {spacing:.4g} mm; --pixel-size gives another.")
    if study.size is None and not looking.pixel_size and call.unit.lower() not in ("", "px", "pixel", "pixels"):
        raise InputError(
            f"The sizes come from the outlines, in pixels. To have them in {call.unit}, give --pixel-size."
        )
    asked, functions = methods_of(call.methods)
    study, outside, files = with_indications(study, call.indications, functions, reading)
    factors = Factors.of(table, call.take(Design), [*filter(None, [size_at])])
    flaws = flaw_list(study, table, call.flaw, looking, reading)
    group = table.one(call.group, "Correct --group.") if call.group else factors.specimen
    unit = units_of(study, flaws, None if group is None else np.take(group.labels, [own[0] for own in study.rows]))
    counts = np.bincount(flaws["image"], minlength=len(study.scans))
    folds = assign_folds(counts, unit if unit.max() + 1 < len(unit) or len(unit) <= 10 else None)
    own = [
        name
        for name in asked or ([] if functions else ALL_METHODS)
        if _can_run(name, study, counts, folds, bool(asked))
    ]

    workers, scans = call.take(Workers), study.scans
    scanner = Scanner(
        methods=(*own, *functions, *outside),
        settings=settings,
        looking=looking,
        reading=reading,
        functions=functions,
        picture_bytes=picture_bytes(len(scans)),
    )

    def samples(learner: Learner, rows: np.ndarray) -> list[Any]:
        return _each(
            "Learning", partial(scanner.sample, learner, len(rows)), [scans[k] for k in rows], workers, call.progress
        )

    learnt = cross_fit(own, samples, counts, folds, settings, workers, call.progress)
    tasks = [
        (scan, {name: models[fold] for name, models in learnt.folds.items()})
        for scan, fold in zip(scans, folds, strict=True)
    ]
    scanned: list[Scanned] = _each("Images", scanner, tasks, workers, call.progress)

    statistics = pd.DataFrame([each.statistics for each in scanned])
    names = image_labels([scan.source.name for scan in scans], statistics["frame"].tolist())
    flaws = pd.concat(
        [flaws, pd.concat([each.flaws for each in scanned if len(each.flaws)], ignore_index=True)], axis=1
    )
    located = {
        name: Located(name, ALL_METHODS[name].title if name in own else name, scanned, names, unit, flaws, study.placed)
        for name in scanner.methods
    }
    looking, notes = _with_rate(looking, options, sum(each.ground > 0 for each in scanned))
    thresholds = {name: _threshold(each, looking, options) for name, each in located.items()}

    def readings(name: str, threshold: Threshold) -> Readings:
        found = located[name].readings(threshold)
        rows = np.array([own[0] for own in study.rows])[found.image]
        rows[: len(flaws)] = flaws["position"]
        found = replace(factors, specimen=None).attach(table, found, rows)
        specimen = None if call.specimen and is_none(table, call.specimen) else unit[found.image]
        return with_service(replace(found, specimen=specimen), call.service, reading)

    results = solve(
        {name: readings(name, thresholds[name]) for name in located}, options, table.name, goal=call.take(Requirement)
    )[0]
    tables = {
        name: (each.flaw_table(thresholds[name].value), each.indication_table(thresholds[name].value))
        for name, each in located.items()
    }
    for name, analysis in results.analyses.items():
        summary = analysis.whole_images = located[name].summary(thresholds[name].value, looking.pixel_size)
        analysis.drawing |= located[name].curves(thresholds[name].value)
        if summary["sharing"]:
            analysis.notes.append(
                f"{summary['sharing']} hits share their indication with a neighbouring flaw; it counts for each."
            )
    others = [(name, rate) for name, analysis in results.analyses.items() for rate in _other_rates(analysis)]
    refits = [readings(name, located[name].at_rate(rate)) for name, rate in others]
    sizes = _each("Other thresholds", partial(_sizes_at, options), refits, workers, call.progress, threads=False)
    for name, analysis in results.analyses.items():
        points = {rate: found for (method, rate), found in zip(others, sizes, strict=True) if method == name}
        if points and analysis.whole_images:
            points[analysis.whole_images["per_image"]] = analysis.a90, analysis.a90_95
            columns = zip(*((rate, *points[rate]) for rate in sorted(points)), strict=True)
            analysis.drawing["against_false_calls"] = dict(zip(("false_calls", "a90", "a90_95"), columns, strict=True))
    for name, cards in crops(tables, flaws, scans, statistics["frame"], reading).items():
        results.analyses[name].drawing["gallery"] = cards
    best = min(
        results.analyses, key=lambda name: (results.analyses[name].a90_95 or np.inf, -results.analyses[name].hits)
    )
    results.analyses[best].drawing["scans"] = marked_scans(scanned, names, flaws, *tables[best])
    results.flaws, results.indications = (
        pd.concat(parts, ignore_index=True) for parts in zip(*tables.values(), strict=True)
    )

    derived = "" if looking.pixel_size else "pixels"
    results.heading = replace(heading, unit=heading.unit or (size_at.unit if size_at else derived))
    results.notes = (
        table.notes + notes + learnt.notes(asked or ([] if functions else ALL_METHODS), group.name if group else None)
    )
    results.warnings += image_warnings(statistics, names, sizes_matter=not looking.false_calls)
    results.warnings += flaw_warnings(flaws, names, statistics["width"] @ statistics["height"], results.analyses)
    sized = f"in {size_at.name!r}" if size_at else "from their outlines"
    results.reading = how_read(
        f"{len(scans)} images, with their flaws' sizes {sized}", readings(best, thresholds[best]), flawless=False
    )
    results.notes += [] if study.placed else [UNPLACED]
    settings_used = {"methods": scanner.methods, "group": call.group} | described(options, settings, reading, looking)
    results.audit = audit("analyze", table.name, table.sha256, settings_used, options.bayes)
    results.audit["simulated"] = bool(table.matching("simulated"))
    results.audit["images_sha256"] = hashlib.sha256("".join(statistics["sha256"]).encode()).hexdigest()

    def write(folder: Path) -> None:
        write_csv(results.flaws, folder / "flaws.csv")
        write_csv(results.indications, folder / "indications.csv")
        if own:
            listed = {name: located[name].listed_down_to(thresholds[name].value) for name in own}
            WholeCalibration.of(results, listed, learnt.final, statistics, settings, looking, scans).save(
                folder / "calibration.json"
            )

    inputs = [call.manifest, *files, *(p for s in scans for p in (s.source.path, s.truth, s.roi, s.reference) if p)]
    return finish(results, call.out, format_names(call.formats), inputs, write)


def _each(
    label: str, function: Any, tasks: list[Any], workers: Workers, shown: bool, threads: bool = True
) -> list[Any]:
    found = []
    with progress_bar(label, len(tasks), shown and bool(tasks)) as advance:
        for result in workers.map(function, tasks, threads=threads):
            found.append(result)
            advance(1)
    return found


def _can_run(name: str, study: Study, counts: np.ndarray, folds: np.ndarray, asked: bool) -> bool:
    learner = ALL_METHODS[name].learner
    if (
        learner is None
        or not learner.least_flaws
        or (study.placed and training_images(learner, counts, folds) is not None)
    ):
        return True
    if asked:
        has = (
            f"{counts.sum()} flaws in {len(np.unique(folds[counts > 0]))} images or groups"
            if study.placed
            else "no places"
        )
        raise InputError(
            f"--method {name} needs the places of at least {learner.least_flaws} flaws outside each image or group "
            f"that it scores. This study has {has}."
        )
    return False


def _with_rate(looking: MatchingOptions, options: Options, images: int) -> tuple[MatchingOptions, list[str]]:
    unset = not (looking.false_calls or options.pfa or options.pfa_confidence) and options.threshold is None
    if unset and images < flawless_needed(DEFAULT_PFA):
        note = f"{images} images cannot fix a PFA of {DEFAULT_PFA:.0%}, so the threshold gives one false call an image."
        return replace(looking, false_calls=1.0), [f"{note} --false-calls gives another."]
    return looking, []


def _threshold(located: Located, looking: MatchingOptions, options: Options) -> Threshold:
    if options.threshold is not None:
        return located.at_value(options.threshold)
    if looking.false_calls:
        return located.at_rate(looking.false_calls)
    return located.at_pfa(options.pfa or DEFAULT_PFA, options.pfa_confidence)


def _other_rates(analysis: Analysis) -> list[float]:
    summary = analysis.whole_images
    if not (analysis.a90 and summary):
        return []
    return [factor * summary["per_image"] for factor in _OTHER_RATES if factor * summary["false_calls"] >= 1]


def _sizes_at(options: Options, readings: Readings) -> tuple[float | None, float | None]:
    found = leading_estimate(
        SupportingFits(FAMILIES[options.model].select(in_own_order([readings])[0], options, None), options)
    ).estimate
    return found.a90, found.a90_95
