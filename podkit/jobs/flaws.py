"""The flaws of a whole-image study: their sizes, which are the same flaw, and which images go together."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from feature_extraction import ReadOptions
from feature_extraction.readers import open_image
from feature_extraction.sources import Source

from ..errors import InputError
from ..models.base import check_sizes
from ..records.matching_options import MatchingOptions
from ..tables.roles import is_none
from ..tables.table import Table
from .places import Study

_CROWDED = 0.04  # of the images' area


def declared_spacing(sources: list[Source], reading: ReadOptions) -> float | None:
    """The pixel's side in millimetres, if the images declare one."""
    found = set()
    for source in sources:
        with open_image(source.path, reading) as frames:
            found.add(frames.spacing and float(f"{frames.spacing:.3g}"))
    if len(found) > 1:
        raise InputError(
            "The images declare different pixel sizes, so their flaws' sizes would not compare. Give sizes in the "
            "manifest, or --pixel-size."
        )
    return frames.spacing


def flaw_list(
    study: Study, table: Table, flaw: str | None, looking: MatchingOptions, reading: ReadOptions
) -> pd.DataFrame:
    """A row for each flaw in each image, before any is scanned: a bad annotation should not cost that time."""
    ids = None if flaw is None or is_none(table, flaw) else table.one(flaw, "Correct --flaw.").labels
    found: list[tuple[Any, ...]] = []
    for k, (scan, rows) in enumerate(zip(study.scans, study.rows, strict=True)):
        size = np.full(len(rows), np.nan) if study.size is None else study.size[rows]
        patches = []
        if study.placed:
            try:
                with open_image(scan.source.path, reading) as frames:
                    shape = frames.shape
            except InputError as error:
                raise error.prefixed(scan.source.origin) from None
            patches = scan.flaws(shape, looking, reading).flaws
        if study.by_row or not study.placed:
            rows, size = rows[size > 0], size[size > 0]
        elif np.isnan(size[0]):
            areas = np.array([patch.mask.sum() for patch in patches])
            rows, size = rows.repeat(len(patches)), np.sqrt(4 * areas / np.pi) * (looking.pixel_size or 1)
        elif len(patches) != (size[0] > 0):
            problem = f"it gives the one size {size[0]:g}, but its truth has {len(patches)} flaws."
            raise table.error(f"{problem} Leave the size out, or list each flaw with flaw_row and flaw_col.", rows[0])
        else:
            rows, size = rows[size > 0], size[size > 0]
        for n, (row, own) in enumerate(zip(rows, size, strict=True), 1):
            named = ids[row] if ids and (study.by_row or len(rows) == 1) else ""
            found.append((k, row, named or n, named or (k, n), own))
    flaws = pd.DataFrame(found, columns=["image", "position", "flaw", "identity", "size"])
    flaws["identity"] = pd.factorize(flaws["identity"])[0]
    try:
        check_sizes(flaws.groupby("identity")["size"].median().to_numpy())
    except InputError as error:
        raise table.error(str(error)) from None
    return flaws


def units_of(study: Study, flaws: pd.DataFrame, groups: np.ndarray | None) -> np.ndarray:
    """A number for each image, shared by those of one group and by those that show the same flaw."""
    count = len(study.scans)
    links = [(flaws["image"], flaws.groupby("identity")["image"].transform("first"))]
    if groups is not None:
        links.append((np.arange(count), pd.Series(np.arange(count)).groupby(groups).transform("first")))
    one, two = (np.concatenate(ends) for ends in zip(*links, strict=True))
    return connected_components(coo_array((np.ones(len(one)), (one, two)), (count, count)), directed=False)[1]


def flaw_warnings(flaws: pd.DataFrame, names: np.ndarray, pixels: float, methods: Collection[str]) -> list[str]:
    """Of flaws that nothing looked at, and of so many in the images' `pixels` that they pass for noise."""
    found = []
    if (unseen := ~flaws["seen"].astype(bool)).any():
        first = flaws[unseen].iloc[0]
        found.append(
            f"{unseen.sum()} flaw(s) lie outside the area that was looked at, and are likely misses; the first is flaw "
            f"{first['flaw']} of {names[first['image']]}."
        )
    covered = np.pi / 4 * (flaws["width"] * flaws["height"]).sum() / pixels
    if covered > _CROWDED and {"adaptive", "learned"} & set(methods):
        found.append(
            f"Flaws cover about {covered:.0%} of these images, and raise the noise level that Adaptive and Learned "
            "read from each. Images with fewer flaws may give up to several times the stated false calls."
        )
    return found
