"""A manifest of whole images: where its flaws are, where to look, and what other programs found."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.sources import Source

from ..errors import InputError, one_of
from ..files.storage import read_json
from ..imaging.annotations import Names, read_coco
from ..imaging.outlines import Shape
from ..imaging.scanning import Detector
from ..imaging.views import Scan
from ..records.matching_options import AreaOptions, MatchingOptions
from ..tables.manifest import image_column, locate
from ..tables.readings import sizes
from ..tables.table import Column, Table, read_table


@dataclass(frozen=True)
class Study:
    """The distinct images of a manifest. `rows` has the positions of each one's rows."""

    scans: list[Scan]
    rows: list[np.ndarray]
    size: np.ndarray | None  # of each row
    by_row: bool  # each row is a flaw
    placed: bool
    ids: list[Any] | None  # in the COCO file


def has_places(table: Table, looking: MatchingOptions) -> bool:
    """Whether a study says where its flaws are."""
    return bool(
        looking.truth is not None or table.matching("truth") or table.matching("flaw_row") or table.matching("flaw_col")
    )


def read_study(
    table: Table, folder: Path, sources: list[Source], size_at: Column | None, looking: MatchingOptions
) -> Study:
    """The scans that a manifest lists, in any of the three ways to give places or in none."""
    by_row, by_file = bool(table.matching("flaw_row") or table.matching("flaw_col")), bool(table.matching("truth"))
    if by_row + by_file + (looking.truth is not None) > 1:
        raise table.error("the places are given twice. Keep one of: a truth column, flaw_row and flaw_col, or --truth.")
    placed, key = has_places(table, looking), pd.factorize(pd.Series([(s.path, s.frame) for s in sources]))[0]
    rows = list(pd.Series(key).groupby(key).indices.values())
    if not by_row and (again := next((own for own in rows if len(own) > 1), None)) is not None:
        raise table.error(f"{sources[again[1]].name} is listed above, and would count twice. Remove the row.", again[1])
    if size_at is None and (by_row or not placed):
        raise table.error("it needs a column of sizes. Name it size, or with --size.")
    size = None if size_at is None else table.numbers(size_at) if placed else sizes(table, size_at)
    scans = with_areas([Scan(sources[own[0]]) for own in rows], table, [own[0] for own in rows], folder, looking)
    ids = None
    if by_file:
        files = table.one("truth").text
        scans = [
            replace(scan, truth=locate(folder, files[own[0]]) if files[own[0]] else None)
            for scan, own in zip(scans, rows, strict=True)
        ]
    elif looking.truth is not None:
        ids, shapes, outlines = read_coco(Path(looking.truth), [scan.source.name for scan in scans])
        scans = [replace(scan, stated_shape=s, outlines=o) for scan, s, o in zip(scans, shapes, outlines, strict=True)]
    elif size is not None and by_row:
        discs = _discs(table, size, looking)
        scans = [
            replace(scan, outlines=[discs[k] for k in own if k in discs]) for scan, own in zip(scans, rows, strict=True)
        ]
    elif size is not None:
        scans = [replace(scan, anywhere=bool(size[own[0]])) for scan, own in zip(scans, rows, strict=True)]
    return Study(scans, rows, size, by_row, placed, ids)


def with_areas(
    scans: list[Scan], table: Table | None, rows: Iterable[int], folder: Path, area: AreaOptions
) -> list[Scan]:
    """The scans with each one's roi and reference: the manifest's where it has one, and otherwise the option's."""
    rows = list(rows)
    for name in ("roi", "reference"):
        usual = None if getattr(area, name) is None else Path(getattr(area, name)).absolute()
        cells = table.one(name).text if table is not None and table.matching(name) else None
        files: list[Any] = [locate(folder, cells[k]) if cells and cells[k] else usual for k in rows]
        scans = [replace(scan, **{name: file}) for scan, file in zip(scans, files, strict=True)]
    return scans


def _discs(table: Table, size: np.ndarray, looking: MatchingOptions) -> dict[int, Shape]:
    row, col = (table.numbers(table.one(name)) for name in ("flaw_row", "flaw_col"))
    radius = table.numbers(table.one("flaw_radius")) if table.matching("flaw_radius") else np.full(len(row), np.nan)
    radius = np.where(np.isnan(radius), size / 2 / looking.pixel_size if looking.pixel_size else 0, radius)
    placed = ~(np.isnan(row) & np.isnan(col))
    for bad, problem in (
        (
            (size > 0) & np.isnan(row + col),
            "the flaw has no flaw_row and flaw_col. Give them, or size 0 if there is none.",
        ),
        (
            (placed & np.isnan(size)) | (size < 0) | (radius < 0),
            "a flaw needs a size, and neither it nor the radius may be negative.",
        ),
    ):
        if bad.any():
            raise table.error(problem, int(bad.argmax()))
    return {
        k: Shape("disc", [np.array([[col[k], row[k]], [col[k] + radius[k], row[k]]]) + 0.5])
        for k in np.flatnonzero(size > 0).tolist()
    }


def methods_of(given: Any) -> tuple[list[str], dict[str, Detector]]:
    """podkit's methods among those given, and the user's own functions by name."""
    single = isinstance(given, str) or callable(given)
    pairs = (
        given.items() if isinstance(given, Mapping) else ((None, each) for each in ([given] if single else given or ()))
    )
    names, functions = list[str](), dict[str, Detector]()
    for name, method in pairs:
        if callable(method):
            functions[_new_name(name or getattr(method, "__name__", "own").strip("<>"), functions)] = method
        else:
            names.append(one_of("--method", method, ALL_METHODS))
    return list(dict.fromkeys(names)), functions


def with_indications(
    study: Study, given: Any, taken: Iterable[str], reading: ReadOptions
) -> tuple[Study, list[str], list[Any]]:
    """The study with other programs' detections, their names, and the files that they came from."""
    sources: dict[str, Any] = {}
    for item in given.items() if isinstance(given, Mapping) else [given] if isinstance(given, str) else given:
        name, *rest = item.split("=", 1) if isinstance(item, str) else item
        if not rest:
            raise InputError(f"--indications is {item!r}; write NAME=FILE, such as network=found.csv.")
        sources[_new_name(name, [*taken, *sources])] = rest[0]
    scans = study.scans
    for name, source in sources.items():
        image, rows = _detections(source, study, reading)
        found = pd.Series(image).groupby(image).indices
        scans = [replace(scan, given=scan.given | {name: rows[found.get(k, [])]}) for k, scan in enumerate(scans)]
    return replace(study, scans=scans), list(sources), [s for s in sources.values() if isinstance(s, str | os.PathLike)]


def _new_name(name: str, taken: Iterable[str]) -> str:
    if not name.strip() or name.strip().lower() in ALL_METHODS or name.strip() in taken:
        raise InputError(
            f"The name {name!r} is empty or taken. Give each of your methods another, as in methods={{name: f}}."
        )
    return name.strip()


def _detections(source: Any, study: Study, reading: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Each detection's image, and its (row, col, score)."""
    find = Names([scan.source.name for scan in study.scans])
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        results, known = read_json(Path(source)), {own: k for k, own in enumerate(study.ids or ())}
        try:
            boxes = np.array([[*item["bbox"], item["score"]] for item in results], float).reshape(-1, 5)
            labels = [item.get("file_name", item["image_id"]) for item in results]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{source}: COCO results are a list, with an image_id, a bbox and a score in each."
            ) from None
        image = [
            known[own] if own in known else find(str(own), f"{source}: the study has no single image") for own in labels
        ]
        middles = boxes[:, :2] + boxes[:, 2:4] / 2 - 0.5
        return np.array(image, int), np.column_stack([middles[:, ::-1], boxes[:, 4]])
    table = read_table(source, replace(reading, sheet=None), ["image", "row", "col", "score"])
    if table.matching("method") and len(set(table.one("method").text)) > 1:
        raise table.error("it holds several methods' indications. Give each a file of its own.")
    names = image_column(table).text
    at = {name: find(name, f"{table.name}: the study has no single image") for name in dict.fromkeys(names)}
    rows = np.column_stack([table.numbers(table.one(name)) for name in ("row", "col", "score")])
    return np.array([at[name] for name in names], int), rows
