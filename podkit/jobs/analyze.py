"""Images and their flaw sizes to a POD report."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from feature_extraction import METHODS
from feature_extraction.detectors.methods import method_names
from feature_extraction.keywords import takes
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source, naming_all_unreadable

from ..errors import InputError
from ..files.output import check_folder
from ..files.progress import progress_bar
from ..imaging.crossfit import assign_folds
from ..imaging.gallery import study_gallery
from ..imaging.scoring import score_sources
from ..inference.thresholds import DEFAULT_PFA, set_threshold
from ..models.base import check_sizes
from ..records.matching_options import MatchingOptions
from ..records.options import Design, Heading, Options
from ..records.readings import Readings
from ..records.requirement import Requirement
from ..records.results import UNPLACED, Results, audit, format_names
from ..screening.calibration import Calibration
from ..tables.design import Factors, with_service
from ..tables.manifest import image_column, read_manifest
from ..tables.metrics import image_labels, metrics_table
from ..tables.readings import how_read, sizes
from ..tables.repeats import flaw_labels
from ..tables.roles import size_column
from ..tables.table import Table
from ..tables.write import write_csv
from .arguments import AnalyzeArguments
from .common import described, finish, image_warnings, options_of, solve
from .image_options import reading_of, settings_of
from .places import has_places, methods_of


@takes(AnalyzeArguments)
def analyze(call: AnalyzeArguments) -> Results:
    """Score a manifest's images with each method, fit the NIM, and write the report to `out` if it is given."""
    manifest, out, size, flaw, group = call.manifest, call.out, call.size, call.flaw, call.group
    wanted, workers = format_names(call.formats), call.take(Workers)
    settings, reading, heading, chosen = settings_of(call), reading_of(call), call.take(Heading), options_of(call)
    check_folder(out)

    table, sources = read_manifest(Path(manifest), reading)
    looking = call.take(MatchingOptions)
    own = call.indications or methods_of(call.methods)[1] or table.matching("roi") or table.matching("reference")
    if own or has_places(table, looking) or replace(looking, pixel_size=None) != MatchingOptions():
        from .whole import analyze_whole

        with naming_all_unreadable(sources, reading):
            return analyze_whole(call, table, sources)
    names = method_names(methods_of(call.methods)[0])
    size_at = table.one("size") if size is None and table.matching("size") else size_column(table, size, [])
    flaw_size, unit = sizes(table, size_at), heading.unit or size_at.unit
    factors, rows = Factors.of(table, call.take(Design), [size_at]), np.arange(len(sources))
    if group is not None and call.specimen is None:
        factors = replace(factors, specimen=table.one(group, "Correct --group."))
    specimen = flaw_labels(table, flaw, flaw_size, rows, factors.inspector)
    _check_design(table, sources, flaw_size, specimen, chosen)
    folds = assign_folds(flaw_size, None if group is None else table.one(group, "Correct --group.").labels)
    with progress_bar("Images", len(sources), call.progress) as advance, naming_all_unreadable(sources, reading):
        scores = score_sources(sources, flaw_size, folds, names, settings, reading, workers, advance)

    label = image_labels([source.name for source in sources], scores.statistics["frame"].tolist())
    readings = {
        name: replace(Readings.from_indications(METHODS[name].title, found, flaw_size, label), flaw=specimen)
        for name, found in scores.tables.items()
    }
    readings = {k: with_service(factors.attach(table, v, rows), call.service, reading) for k, v in readings.items()}
    results, selections = solve(readings, chosen, table.name, goal=call.take(Requirement))
    used = [size_at, image_column(table), *table.matching("frame")]
    thresholds = {name: selected.threshold for name, selected in selections.items()}
    metrics = results.metrics = metrics_table(
        scores.tables, thresholds, flaw_size, unit, [c for c in table.columns if c not in used]
    )
    for name, found in scores.tables.items():
        results.analyses[name].drawing["gallery"] = study_gallery(
            found, readings[name], thresholds[name].value, sources, reading
        )
        results.analyses[name].warnings += _flag_warnings(
            found, readings[name].calls(thresholds[name].value), flaw_size
        )
    results.heading, results.notes = (
        replace(heading, unit=unit),
        [*table.notes, UNPLACED, *scores.learnt.notes(names, group)],
    )
    results.reading = how_read(
        f"{len(sources)} images, with their sizes in {size_at.name!r}", next(iter(readings.values()))
    )
    results.warnings += image_warnings(scores.statistics, label)
    described_all = {"methods": names, "group": group} | described(chosen, settings, reading)
    results.audit = audit("analyze", table.name, table.sha256, described_all, chosen.bayes)
    results.audit["simulated"] = bool(table.matching("simulated"))
    results.audit["images_sha256"] = hashlib.sha256("".join(scores.statistics["sha256"]).encode()).hexdigest()

    def write(folder: Path) -> None:
        write_csv(metrics, folder / "metrics.csv")
        Calibration.of(results, scores, flaw_size, specimen, settings, chosen.seed).save(folder / "calibration.json")

    return finish(results, out, wanted, [manifest, *(source.path for source in sources)], write)


def _check_design(
    table: Table, sources: list[Source], size: np.ndarray, specimen: np.ndarray, options: Options
) -> None:
    """Refuse, before any image is read, a study that could give no answer."""
    again = pd.Series([(source.path, source.frame) for source in sources]).duplicated()
    if again.any():
        row = int(again.argmax())
        raise table.error(
            f"{sources[row].name} is listed above, and would count twice. Remove the row, or give each its frame.", row
        )
    if options.threshold is None and size.all():
        raise table.error(
            "it has no flawless images (size 0) to set the threshold from. Add some, or give --threshold."
        )
    try:
        once = size[np.unique(specimen, return_index=True)[1]]
        check_sizes(once[once > 0])
        if options.pfa_confidence:
            set_threshold(size[size == 0], options.pfa or DEFAULT_PFA, options.pfa_confidence)
    except InputError as error:
        raise table.error(str(error)) from None


def _flag_warnings(found: pd.DataFrame, calls: np.ndarray, size: np.ndarray) -> list[str]:
    missed = found["flags"][(size > np.median(size[size > 0])) & ~calls]
    if (count := missed.str.contains("max_radius").sum()) > 1:
        return [f"{count} of the larger flaws that were missed filled the largest region. Raise --max-radius."]
    return []
