"""What every image reader returns, and the choices that they share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..settings import CHANNELS, ReadOptions


@dataclass(frozen=True)
class Frames:
    """The 2-D frames of an open file, each read when it is asked for."""

    count: int
    shape: tuple[int, ...]
    read: Callable[[int], np.ndarray]


def grey(pixels: np.ndarray, channel: str | None) -> np.ndarray:
    """One value a pixel from (rows, columns[, samples]). Fully transparent pixels are masked."""
    if pixels.ndim == 2:
        return pixels
    samples = pixels.shape[2]
    values = pixels[..., CHANNELS.index(channel) if channel and samples >= 3 else 0]
    if samples >= 3 and not channel and not all(np.array_equal(values, pixels[..., k], True) for k in (1, 2)):
        raise InputError(
            "it is a colour picture, and false colour is not a measurement: a colour map does not keep the "
            "values. Export the raw values or, if one channel is the signal, name it with --channel."
        )
    if samples in (2, 4) and pixels[..., -1].any() and not pixels[..., -1].all():
        return np.where(pixels[..., -1] == 0, np.nan, values)
    return values


def choose_array(shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    """The name of the array to read, among a container's numeric ones."""
    images = {name: shape for name, shape in shapes.items() if sum(n > 2 for n in shape) >= 2}
    if wanted is not None:
        path = wanted.strip("/")
        exact = [name for name in shapes if name in (path, path.replace(".", "/"))]
        matches = exact or [name for name in images if name.lower().split("/")[-1] == path.lower()]
    else:
        matches = list(images)
    if len(matches) == 1:
        return matches[0]
    if not images:
        raise InputError("it holds no numeric array of 2 or 3 dimensions.")
    choices = ", ".join(f"{name} ({' × '.join(map(str, shape))})" for name, shape in images.items())
    problem = "it holds several arrays" if wanted is None else f"it holds no single array named {wanted!r}"
    raise InputError(f"{problem}. Name one with --array: {choices}.")


def frame_axes(shape: tuple[int, ...], options: ReadOptions, usual: int | None) -> tuple[int | None, list[int]]:
    """An array's time axis, if any, and its row and column axes, after a check against the limits.

    Without --time-axis or a `usual` one, the time axis is the one whose length differs from two equal ones.
    """
    axes = [k for k, n in enumerate(shape) if n != 1 or len(shape) == 2]
    if len(axes) not in (2, 3) or 0 in shape:
        raise InputError(f"its array has the shape {shape}; an image has 2 dimensions, and a stack 3.")
    time = None
    if len(axes) == 3:
        lengths = [shape[k] for k in axes]
        odd = [i for i, n in enumerate(lengths) if lengths.count(n) == 1]
        chosen = options.time_axis if options.time_axis is not None else usual
        if chosen is None and len(odd) != 1:
            choices = ", ".join(f"{i} ({n} frames)" for i, n in enumerate(lengths))
            raise InputError(f"any axis of its {tuple(lengths)} array could be time. Give --time-axis: {choices}.")
        time = axes.pop(odd[0] if chosen is None else chosen)
    options.limits.check("frames", 1 if time is None else shape[time])
    options.limits.check("pixels", shape[axes[0]] * shape[axes[1]])
    return time, axes


def frames_of(array: Any, options: ReadOptions, usual: int | None = None) -> Frames:
    """Frames of anything that slices like an array. Three or four bytes a pixel are colour, not time."""
    if array.dtype.kind not in "buif":
        raise InputError(f"its values are of type {array.dtype}; real numbers are needed. Save the amplitude.")
    shape = tuple(array.shape)
    coloured = len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) > 4
    if coloured and options.time_axis is None and (array.dtype == np.uint8 or usual is not None):
        options.limits.check_array(shape[:2], shape[2] * array.dtype.itemsize)
        return Frames(1, shape[:2], lambda _: grey(np.asarray(array), options.channel))
    time, axes = frame_axes(shape, options, usual)

    def read(frame: int) -> np.ndarray:
        return np.asarray(array[tuple(slice(None) if k in axes else frame * (k == time) for k in range(len(shape)))])

    return Frames(1 if time is None else shape[time], (shape[axes[0]], shape[axes[1]]), read)
