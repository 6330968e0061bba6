"""HDF5, and MATLAB v7.3, which is HDF5 with the axes reversed."""

import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames, choose_array, frames_of, masked

# A small compressed array is read whole: slicing across its chunks would unpack it for every frame.
_READ_WHOLE = 2**27


class _Lazy:
    """A dataset that is read on first use, in MATLAB's order of axes if `reverse`."""

    def __init__(self, dataset: Any, reverse: bool, whole: bool) -> None:
        self._source = dataset
        self._order = -1 if reverse else 1
        self._whole = whole
        self.shape = dataset.shape[:: self._order]
        self.dtype = dataset.dtype

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        if self._whole:
            self._source = self._source[()]
            self._whole = False
        part = self._source[key[:: self._order]]
        return part.T if self._order < 0 else part

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self[(slice(None),) * len(self.shape)]


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """Frames of the one image-like dataset, or of the one named."""
    file = closing.enter_context(h5py.File(path, "r"))
    shapes: dict[str, tuple[int, ...]] = {}

    def note(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "buifcV" and item.shape
        if numeric and not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char":
            shapes[name] = item.shape[::-1] if matlab else item.shape

    matlab = path.suffix.lower() == ".mat"
    file.visititems(note)
    dataset = file[choose_array(shapes, options.array)]
    if dataset.external or dataset.is_virtual:
        raise InputError(
            f"{dataset.name} points to other files, which are not followed. Store the values in it."
        )
    itemsize = dataset.dtype.itemsize
    whole = math.prod(dataset.shape) * itemsize <= min(_READ_WHOLE, options.limits.max_bytes)
    frames = frames_of(_Lazy(dataset, matlab, whole), options)
    options.limits.check(
        "bytes", max(math.prod(frames.shape), math.prod(dataset.chunks or ())) * itemsize
    )
    return replace(frames, read=lambda frame: _as_declared(frames.read(frame), dataset.attrs))


def _as_declared(stored: np.ndarray, attributes: Any) -> np.ndarray:
    """With the no-data values and the scale of the netCDF conventions."""
    attribute = {
        name: np.ravel(value)
        for name, value in attributes.items()
        if np.asarray(value).dtype.kind in "uif"
    }
    absent = np.isin(
        stored,
        np.concatenate([attribute.get(name, []) for name in ("_FillValue", "missing_value")]),
    )
    low, high = attribute.get(
        "valid_range",
        [attribute.get("valid_min", [-np.inf])[0], attribute.get("valid_max", [np.inf])[0]],
    )
    values = masked(stored, absent | (stored < low) | (stored > high))
    if "scale_factor" in attribute or "add_offset" in attribute:
        return values * float(attribute.get("scale_factor", [1])[0]) + float(
            attribute.get("add_offset", [0])[0]
        )
    return values
