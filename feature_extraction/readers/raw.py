"""Binary files without a header, whose shape and type the user gives."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """As many frames as fill the file exactly."""
    if options.raw_shape is None:
        raise InputError(
            "it has no header. Give --raw-shape ROWSxCOLS and --raw-type, such as uint16."
        )
    shape = tuple(map(int, re.findall(r"\d+", str(options.raw_shape))))
    try:
        dtype = np.dtype(options.raw_type)
    except TypeError:
        dtype = np.dtype(object)
    if len(shape) != 2 or 0 in shape or dtype.kind not in "uif":
        raise InputError(
            "give --raw-shape as ROWSxCOLS, such as 480x640, and --raw-type as uint16, float32, >i2"
            " or the like."
        )
    options.limits.check_array(shape, dtype.itemsize)
    count, over = divmod(path.stat().st_size, shape[0] * shape[1] * dtype.itemsize)
    if over or not count:
        raise InputError(
            f"its size is {count} frames of {shape[0]} × {shape[1]} {dtype} and {over} bytes. Check"
            " --raw-shape and --raw-type."
        )
    stack = np.memmap(path, dtype, "r", shape=(count, *shape))
    return Frames(count, shape, lambda frame: np.array(stack[frame], dtype.newbyteorder("=")))
