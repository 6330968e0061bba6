"""DICONDE and DICOM."""

import re
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.encaps import get_frame
from pydicom.filereader import read_file_meta_info
from pydicom.pixels import apply_color_lut, apply_modality_lut, pixel_array
from pydicom.uid import (
    DeflatedExplicitVRLittleEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames, grey, masked, square

_LOSSLESS = {
    f"1.2.840.10008.1.2.4.{n}": "jpeg_decode" if n < 80 else "jpegls_decode"
    for n in (57, 70, 80, 81)
}
_BEFORE_META = (
    144  # the preamble, the magic word, and the element that gives the meta block's length
)


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """Rescaled values, in which larger is brighter: MONOCHROME1 is mirrored within its stored
    range.
    """
    with path.open("rb") as file:
        meta: Any = read_file_meta_info(path) if file.read(132)[128:] == b"DICM" else {}
    if not meta:
        options.limits.check("bytes", path.stat().st_size)
    deflated = meta.get("TransferSyntaxUID") == DeflatedExplicitVRLittleEndian
    if deflated:
        _check_inflated(path, _BEFORE_META + meta.FileMetaInformationGroupLength, options)
    header = pydicom.dcmread(path, stop_before_pixels=bool(meta) and not deflated, force=True)
    if "TransferSyntaxUID" not in header.file_meta:  # a bare data set, as older writers save it
        header.file_meta.TransferSyntaxUID = (
            ImplicitVRLittleEndian if header.original_encoding[0] else ExplicitVRLittleEndian
        )
    if "Rows" not in header:
        raise InputError("it is a DICOM file without an image.")
    shape = (int(header.Rows), int(header.Columns))
    options.limits.check_array(shape, 8)

    def read(frame: int) -> np.ndarray:
        if header.file_meta.TransferSyntaxUID in _LOSSLESS:
            stored = _decoded(pydicom.dcmread(path, force=True), frame, shape)
        else:
            stored = pixel_array(header if "PixelData" in header else path, index=frame)
        return masked(shown(stored, frame), _is_padding(header, stored))

    def shown(stored: np.ndarray, frame: int) -> np.ndarray:
        if header.PhotometricInterpretation == "PALETTE COLOR":
            stored = apply_color_lut(stored, header)
        stored = grey(stored, options.channel)
        if header.PhotometricInterpretation == "MONOCHROME1":
            ends = -1 if header.get("PixelRepresentation") else 2 ** header.get("BitsStored", 0) - 1
            if "ModalityLUTSequence" in header:
                return ends - apply_modality_lut(stored, header).astype(float)
            stored = ends - stored.astype(float)
        return apply_modality_lut(stored, _rescaling(header, frame))

    spacing = header.get("PixelSpacing") or header.get("ImagerPixelSpacing")
    return Frames(
        int(header.get("NumberOfFrames") or 1),
        shape,
        read,
        square(*map(float, spacing)) if np.size(spacing) == 2 else None,
    )


def _is_padding(header: pydicom.Dataset, stored: np.ndarray) -> np.ndarray:
    value = header.get("PixelPaddingValue")
    if value is None or stored.ndim != 2:
        return np.zeros(stored.shape[:2], bool)
    ends = [
        int.from_bytes(v, "little", signed=stored.dtype.kind == "i") if isinstance(v, bytes) else v
        for v in (value, header.get("PixelPaddingRangeLimit", value))
    ]
    return (min(ends) <= stored) & (stored <= max(ends))


def _decoded(dataset: pydicom.Dataset, frame: int, shape: tuple[int, int]) -> np.ndarray:
    """A frame in lossless JPEG or JPEG-LS, for which pydicom has no decoder of its own."""
    import imagecodecs

    data = get_frame(
        dataset.PixelData, frame, number_of_frames=int(dataset.get("NumberOfFrames") or 1)
    )
    stated = re.search(rb"\xff[\xc3\xf7]...(..)(..)", data, re.DOTALL)
    if not stated or tuple(int.from_bytes(side, "big") for side in stated.groups()) != shape:
        raise InputError(
            "its compressed frame is not of the size that it declares. Export it again."
        )
    stored = getattr(imagecodecs, _LOSSLESS[dataset.file_meta.TransferSyntaxUID])(data)
    if dataset.get("PixelRepresentation"):  # two's complement, within the stored bits
        half = 2 ** (dataset.BitsStored - 1)
        return (stored.astype(np.int32) + half) % (2 * half) - half
    return stored


def _rescaling(header: pydicom.Dataset, frame: int) -> pydicom.Dataset:
    """Where this frame's rescale is kept: enhanced multi-frame files keep it in
    functional groups.
    """
    groups = [*header.get("PerFrameFunctionalGroupsSequence", [])][frame : frame + 1]
    for group in (*groups, *header.get("SharedFunctionalGroupsSequence", [])):
        if group.get("PixelValueTransformationSequence"):
            return group.PixelValueTransformationSequence[0]
    return header


def _check_inflated(path: Path, start: int, options: ReadOptions) -> None:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    total = 0
    with path.open("rb") as file:
        file.seek(start)
        while piece := file.read(2**14):
            total += len(inflater.decompress(piece))
            options.limits.check("bytes", total)
