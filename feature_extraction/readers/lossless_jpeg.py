"""Lossless JPEG and JPEG-LS, in which DICOM and FLIR's .csq pack their frames."""

import re

import numpy as np

from ..errors import InputError

_JPEG_LS = b"\xf7"


def lossless_jpeg(data: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """A frame's values. Its size is checked before anything is unpacked."""
    import imagecodecs

    header = re.search(rb"\xff([\xc3\xf7])...(..)(..)", data, re.DOTALL)
    if not header or tuple(int.from_bytes(side, "big") for side in header.groups()[1:]) != shape:
        raise InputError(
            "its compressed frame is not of the size that it declares. Export it again."
        )
    if header[1] == _JPEG_LS:
        return imagecodecs.jpegls_decode(data)
    return imagecodecs.jpeg_decode(data)
