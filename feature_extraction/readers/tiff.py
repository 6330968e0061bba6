"""TIFF images and stacks, in any compression that imagecodecs knows."""

import logging
from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames, frames_of, grey

_DAMAGED = "some of its pixels are missing: it is cut short or damaged. Copy or export it again."
_decoding = ContextVar("decoding", default=False)


def _refuse_logged_errors(record: logging.LogRecord) -> bool:
    """Make an error of what tifffile only logs, while we decode and in that thread alone."""
    if record.levelno >= logging.ERROR and _decoding.get():
        raise InputError(_DAMAGED)
    return True


logging.getLogger("tifffile").addFilter(_refuse_logged_errors)


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """A frame for each page, apart from thumbnails."""
    tiff = closing.enter_context(tifffile.TiffFile(path))
    pages: Any = tiff.pages
    options.limits.check("frames", len(pages))
    _require_last_page(tiff)
    if 1 < len(pages) < 100:
        pages = [page for page in pages if not page.is_reduced] or pages
    first = pages[0]
    shape = (first.imagelength, first.imagewidth)

    def load(page: Any) -> np.ndarray:
        if page.shape != first.shape:
            raise InputError(f"its pages differ in shape ({first.shape} and {page.shape}). Save them apart.")
        options.limits.check("pixels", shape[0] * shape[1])
        options.limits.check("bytes", max(page.nbytes, int(np.prod(page.chunks, dtype=float))))
        return _whole(page, tiff.filehandle.size)

    def read(frame: int) -> np.ndarray:
        pixels = load(pages[frame])
        if first.photometric == tifffile.PHOTOMETRIC.PALETTE and (first.colormap != first.colormap[0]).any():
            pixels = first.colormap.T[pixels]
        return grey(np.moveaxis(pixels, 0, -1) if first.axes == "SYX" else pixels, options.channel)

    # tifffile stores an array of three or four frames as the planes of one page.
    planes = first.axes == "SYX" and tiff.is_shaped and not options.channel
    if len(pages) == 1 and (first.axes == "ZYX" or planes):
        return frames_of(load(first), options, usual=0)
    if (tiff.imagej_metadata or {}).get("images", 1) > len(pages):
        return frames_of(tifffile.memmap(path, mode="r"), options, usual=0)
    return Frames(len(pages), shape, read)


def _whole(page: Any, file_size: int) -> np.ndarray:
    """A page's pixels. tifffile fills a missing or short strip with zeros, and at most logs that it did."""
    strips = [(at, size) for at, size in zip(page.dataoffsets, page.databytecounts, strict=False) if at and size]
    cut = not page.is_contiguous and any(at + size > file_size for at, size in strips)
    if cut or len(strips) < np.prod(page.chunked, dtype=float):
        raise InputError(_DAMAGED)
    token = _decoding.set(True)
    try:
        return page.asarray(maxworkers=1)
    finally:
        _decoding.reset(token)


def _require_last_page(tiff: tifffile.TiffFile) -> None:
    """tifffile stops at a page that it cannot find, so a cut stack would pass for a shorter one."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise InputError(f"it is cut short or damaged after page {len(tiff.pages)}. Copy or export it again.")
