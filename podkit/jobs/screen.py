"""New images to clear, review or flaw."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.indications import to_table
from feature_extraction.keywords import takes
from feature_extraction.metric import score_of
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source, chunks

from .. import __version__
from ..errors import InputError
from ..files.output import check_folder, staged
from ..files.progress import progress_bar
from ..files.storage import read_stored, write_json
from ..imaging.views import Scan
from ..records.matching_options import MatchingOptions
from ..reporting.inspector import write_page
from ..screening import whole
from ..screening.calibration import Calibration
from ..screening.clearing import ClearRule, clear_rule
from ..screening.judge import Judge
from ..screening.record import Screening
from ..tables.manifest import gather, is_manifest, paths_of, read_manifest
from ..tables.write import write_csv
from .arguments import ScreenArguments
from .image_options import reading_of
from .places import with_areas


@takes(ScreenArguments)
def screen(call: ScreenArguments) -> Screening:
    """Sort images, folders or manifests by a calibration.json, and write the files to `out` if it is given.

    A flaw of `critical_size`, by default a90/95, is cleared with at most `miss_probability`.
    """
    reading, workers, inputs = reading_of(call), call.take(Workers), paths_of(call.inputs)
    out, calibration = call.out, call.calibration
    check_folder(out)
    if out is not None and Path(out, "results.json").exists():
        raise InputError(f"{out}: it holds a study's report, which screening would overwrite. Choose another --out.")
    stored = Path(calibration, "calibration.json") if Path(calibration).is_dir() else Path(calibration)
    content = read_stored(stored, "calibration.json", "envelope", whole.FORMAT)
    study = (whole.WholeCalibration if content["format"] == whole.FORMAT else Calibration).from_dict(content, stored)
    method = study.method(call.method)
    sources, notes = gather(inputs, reading, call.stack)
    entry, judge, tasks, rule = (
        study.methods[method],
        *(
            _for_whole(study, method, call, sources)
            if isinstance(study, whole.WholeCalibration)
            else _for_patches(study, method, call, sources)
        ),
    )

    tables, found, done = [], [], 0
    with progress_bar("Images", len(sources), call.progress) as advance:
        for rows, records in workers.map(judge, tasks, threads=True):
            records["index"] += done
            tables.append(rows)
            found.append(records)
            done += len(rows)
            advance(len(rows))
    table = pd.concat(
        [t.astype({"score": float, "tiles": float, "expected_false_calls": float}) for t in tables], ignore_index=True
    )
    table.insert(0, "image", [source.name for source in sources])
    table["tiles"] = table["tiles"].fillna(0).astype(int)
    records = np.concatenate(found)
    of = table.iloc[records["index"]]
    indications = to_table(records, method, of["image"].to_numpy(), of["frame"].to_numpy()).set_axis(records["index"])
    indications = indications.assign(score=score_of(indications), detected=score_of(indications) > entry.threshold)
    warnings = [*filter(None, [rule.reason]), *notes, *_warnings(table)]
    result = Screening(
        method=method, threshold=entry.threshold, rule=rule, warnings=warnings, table=table, indications=indications
    )

    if out is not None:
        with staged(out, [stored, *inputs, *(source.path for source in sources)]) as folder:
            write_csv(table, folder / "screening.csv")
            write_csv(indications, folder / "indications.csv")
            summary = {
                "format": 1,
                "podkit": __version__,
                "images_sha256": study.sha256,
                "method": method,
                "threshold": entry.threshold,
            }
            write_json(
                summary | {"clear": asdict(rule), "counts": result.counts, "warnings": warnings},
                folder / "screening.json",
            )
            write_page(result, study, sources, reading, folder / "report.html")
    return result


def _for_patches(
    study: Calibration, method: str, call: ScreenArguments, sources: list[Source]
) -> tuple[Any, Any, ClearRule]:
    if call.named & {"roi", "margin", "reference"}:
        raise InputError("--roi, --margin and --reference need a calibration that was made with them, or with places.")
    entry, rule = study.methods[method], clear_rule(study, method, call.critical_size, call.miss_probability)
    judge = Judge(
        method=method,
        settings=study.settings,
        learnt=study.learnt.get(method),
        envelope=study.envelope,
        shape=study.shape,
        threshold=entry.threshold,
        clear=rule.threshold,
        noise_limit=rule.noise_limit,
        # That the study saw no false alarm does not mean that none is to be expected.
        pfa=entry.pfa or (entry.pfa_interval[1] if entry.pfa_interval else None),
        reading=reading_of(call),
    )
    return judge, chunks(sources), rule


def _for_whole(
    study: whole.WholeCalibration, method: str, call: ScreenArguments, sources: list[Source]
) -> tuple[Any, Any, ClearRule]:
    area, reading = call.take(MatchingOptions), reading_of(call)
    study = replace(study, margin=area.margin) if "margin" in call.named else study
    own: dict[Source, Scan] = {}
    for path in filter(is_manifest, paths_of(call.inputs)):
        table, listed = read_manifest(path, reading)
        own |= {s.source: s for s in with_areas([*map(Scan, listed)], table, range(len(listed)), path.parent, area)}
    usual = with_areas([*map(Scan, sources)], None, range(len(sources)), Path(), area)
    scans = [own.get(scan.source, scan) for scan in usual]
    for name in study.needs:
        if not all(getattr(scan, name) for scan in scans):
            raise InputError(f"The study's images had a {name}, so its threshold holds only with one. Give --{name}.")
    rule = study.rule(method, call.critical_size, call.miss_probability)
    return partial(study.judge, method, rule.threshold is not None, reading), scans, rule


def _warnings(table: pd.DataFrame) -> list[str]:
    found, scans = [], table[table["tiles"] > 1]
    for mark, what in (
        ("^unreadable", "could not be read"),
        ("unlike the calibration", "are, wholly or in part, unlike the calibration"),
    ):
        if (rows := table["reason"].str.contains(mark)).any():
            found.append(f"{rows.sum()} image(s) {what}; the first is {table['image'][rows].iloc[0]}.")
    if scans["expected_false_calls"].notna().any():
        found.append(
            f"{len(scans)} scan(s) were tiled. The PFA holds for one tile, so expect at most about "
            f"{scans['expected_false_calls'].mean():.3g} false calls per scan where its background is like "
            "the calibration's. Edges of the part are called too."
        )
    return found
