"""HDF5, and MATLAB v7.3, which is HDF5 with the axes reversed."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames, choose_array, frames_of

# A small compressed array is read whole: slicing across its chunks would unpack it for every frame.
_READ_WHOLE = 2**27


class _Lazy:
    """A dataset that is read on first use, in MATLAB's order of axes if `reverse`."""

    def __init__(self, dataset: Any, reverse: bool, whole: bool) -> None:
        self._source, self._order, self._whole = dataset, -1 if reverse else 1, whole
        self.shape, self.dtype = dataset.shape[:: self._order], dataset.dtype

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        if self._whole:
            self._source, self._whole = self._source[()], False
        part = self._source[key[:: self._order]]
        return part.T if self._order < 0 else part

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self[(slice(None),) * len(self.shape)]


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """Frames of the one image-like dataset, or of the one named."""
    file = closing.enter_context(h5py.File(path, "r"))
    shapes: dict[str, tuple[int, ...]] = {}

    def note(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "buifc" and item.shape
        if numeric and not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char":
            shapes[name] = item.shape[::-1] if matlab else item.shape

    matlab = path.suffix.lower() == ".mat"
    file.visititems(note)
    dataset = file[choose_array(shapes, options.array)]
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name} points to other files, which are not followed. Store the values in it.")
    itemsize = dataset.dtype.itemsize
    whole = math.prod(dataset.shape) * itemsize <= min(_READ_WHOLE, options.limits.max_bytes)
    frames = frames_of(_Lazy(dataset, matlab, whole), options)
    options.limits.check("bytes", max(math.prod(frames.shape), math.prod(dataset.chunks or ())) * itemsize)
    return frames
