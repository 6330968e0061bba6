"""DICONDE and DICOM."""

import zlib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pydicom
from pydicom.filereader import read_file_meta_info
from pydicom.pixels import apply_color_lut, apply_modality_lut, pixel_array
from pydicom.uid import DeflatedExplicitVRLittleEndian

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames, grey

_BEFORE_META = 144  # the preamble, the magic word, and the element that gives the meta block's length


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """Rescaled values, in which larger is brighter: MONOCHROME1 is mirrored within its stored range."""
    meta = read_file_meta_info(path)
    deflated = meta.get("TransferSyntaxUID") == DeflatedExplicitVRLittleEndian
    if deflated:
        _check_inflated(path, _BEFORE_META + meta.FileMetaInformationGroupLength, options)
    header = pydicom.dcmread(path, stop_before_pixels=not deflated)
    if "Rows" not in header:
        raise InputError("it is a DICOM file without an image.")
    shape = (int(header.Rows), int(header.Columns))
    options.limits.check_array(shape, 8)

    def read(frame: int) -> np.ndarray:
        stored = pixel_array(header if deflated else path, index=frame)
        if header.PhotometricInterpretation == "PALETTE COLOR":
            stored = apply_color_lut(stored, header)
        stored = grey(stored, options.channel)
        if header.PhotometricInterpretation == "MONOCHROME1":
            ends = -1 if header.get("PixelRepresentation") else 2 ** header.get("BitsStored", 0) - 1
            if "ModalityLUTSequence" in header:
                return ends - apply_modality_lut(stored, header).astype(float)
            stored = ends - stored.astype(float)
        return apply_modality_lut(stored, _rescaling(header, frame))

    return Frames(int(header.get("NumberOfFrames") or 1), shape, read)


def _rescaling(header: pydicom.Dataset, frame: int) -> pydicom.Dataset:
    """Where this frame's rescale is kept: enhanced multi-frame files keep it in functional groups."""
    groups = [*header.get("PerFrameFunctionalGroupsSequence", [])][frame : frame + 1]
    for group in (*groups, *header.get("SharedFunctionalGroupsSequence", [])):
        if group.get("PixelValueTransformationSequence"):
            return group.PixelValueTransformationSequence[0]
    return header


def _check_inflated(path: Path, start: int, options: ReadOptions) -> None:
    inflater, total = zlib.decompressobj(-zlib.MAX_WBITS), 0
    with path.open("rb") as file:
        file.seek(start)
        while piece := file.read(2**14):
            total += len(inflater.decompress(piece))
            options.limits.check("bytes", total)
