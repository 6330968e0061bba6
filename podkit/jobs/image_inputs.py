"""What `analyze` is given, as a manifest: a file, a table in memory, or the images themselves."""

import os
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.sources import Source

from ..errors import InputError
from ..tables.manifest import image_column, manifest_table, sources_of
from ..tables.table import Table, as_frame
from ..tables.where import Conditions, rows_where

_HOLDS_PICTURES = ("image", "truth", "roi", "reference")


class Manifest(NamedTuple):
    """A table, each row's image, and the folder of its paths.

    `arrays` has the columns that hold arrays, not paths. `left_out` names the images that --where
    left out.
    """

    table: Table
    sources: list[Source]
    folder: Path
    arrays: dict[str, list[np.ndarray | None]]
    left_out: list[str]


def manifest_of(
    given: Any, sizes: Any, truth: Any, reading: ReadOptions, where: Conditions = ()
) -> Manifest:
    """`truth` is taken here only if it holds a mask for each row."""
    is_file = isinstance(given, str | os.PathLike)
    if is_file or isinstance(given, pd.DataFrame | Mapping):
        if sizes is not None:
            raise InputError(
                "sizes= goes with images in an array or a list. A manifest has its sizes in a"
                " column."
            )
    else:
        given = _as_columns(given, sizes)

    arrays: dict[str, list[np.ndarray | None]] = {}
    if not is_file:
        given = _without_arrays(given, arrays)
    whole = manifest_table(Path(given) if is_file else given, reading)
    if truth is not None and not isinstance(truth, str | os.PathLike):
        if "truth" in arrays or whole.matching("truth"):
            raise whole.error("the places are given twice. Keep the truth column, or truth=.")
        arrays["truth"] = _arrays(truth, "truth")
        _require_one_each("masks in truth=", len(arrays["truth"]), len(whole.rows))

    table = rows_where(whole, where)
    kept = np.isin(whole.rows, table.rows)
    arrays = {name: list(compress(cells, kept)) for name, cells in arrays.items()}
    folder = Path(given).parent if is_file else Path()
    sources = sources_of(table, folder)
    if "image" in arrays:
        sources = [
            source._replace(path=Path(source.name), pixels=pixels)
            for source, pixels in zip(sources, arrays["image"], strict=True)
        ]
    left_out = set(image_column(whole).text) - {source.name for source in sources}
    return Manifest(table, sources, folder, arrays, sorted(left_out))


def _as_columns(images: Any, sizes: Any) -> dict[str, Sequence[Any]]:
    if isinstance(images, np.ndarray) and images.ndim == 2:
        raise InputError(
            f"The array of shape {images.shape} is one image. Give a stack shaped (images, rows,"
            " columns), or a list."
        )
    columns: dict[str, Sequence[Any]] = {"image": list(images)}
    if not columns["image"]:
        raise InputError("There are no images.")
    if sizes is not None:
        columns["size"] = np.ravel(sizes).tolist()
        _require_one_each("sizes", len(columns["size"]), len(columns["image"]))
    return columns


def _without_arrays(
    table: pd.DataFrame | Mapping[str, Any], arrays: dict[str, list[np.ndarray | None]]
) -> pd.DataFrame:
    """The table with its columns of arrays moved to `arrays`.

    The images get names by their positions.
    """
    columns = {name: table[name] for name in table}
    for name in _HOLDS_PICTURES:
        if name in columns and any(np.ndim(cell) >= 2 for cell in columns[name]):
            arrays[name] = _arrays(columns.pop(name), name)
    if "image" in arrays:
        columns = {"image": [f"image {k}" for k in range(len(arrays["image"]))]} | columns
    return as_frame(columns)


def _arrays(cells: Any, name: str) -> list[np.ndarray | None]:
    arrays: list[np.ndarray | None] = []
    for position, cell in enumerate(cells):
        if cell is None and name != "image":
            arrays.append(None)
            continue
        array = np.asarray(
            np.ma.filled(cell.astype(float), np.nan) if np.ma.isMaskedArray(cell) else cell
        )
        if array.ndim < 2 or array.dtype.kind not in "buif":
            raise InputError(
                f"{name} {position} is {array.dtype} of shape {array.shape}; it must be a 2-D array"
                " of real numbers."
            )
        arrays.append(array)
    return arrays


def _require_one_each(what: str, count: int, images: int) -> None:
    if count != images:
        raise InputError(f"There are {count} {what} for {images} images. Give one for each.")
