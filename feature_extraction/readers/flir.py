"""FLIR's radiometric files, in °C: an .fff frame, a .seq of them, or one inside a JPEG.

The layout is that which ExifTool documents. The temperature follows from the camera's Planck
constants and the emissivity, reflection, air and window that the file stores.
"""

import mmap
import struct
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..settings import ReadOptions
from .frames import Frames
from .lossless_jpeg import lossless_jpeg

_RAW = 1
_CAMERA = 32
_EXPORT = "Export the temperatures from FLIR's software as CSV or TIFF."
_MOST_PADDING = 4096
_MOST_MISSING_PADDING = 8  # bytes; a camera may leave out the padding of a .csq file's last frame
_JPEG_START = b"\xff\xd8"
_JPEG_END = b"\xff\xd9"
_RATE_AT = 0x464  # in the camera's record, by ExifTool's table of FLIR tags


class _Frame(NamedTuple):
    raw: slice
    camera: slice
    end: int


def open_frames(path: Path, options: ReadOptions, closing: ExitStack) -> Frames:
    """Each frame's directory says where it ends, so a marker among the pixels is never taken for
    the next.
    """
    file = closing.enter_context(path.open("rb"))
    return _frames(
        closing.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)), options
    )


def from_jpeg(segments: Iterable[tuple[str, bytes]], options: ReadOptions) -> Frames:
    """The frame that a JPEG's segments hold, in numbered parts."""
    parts = {
        data[6]: data
        for name, data in segments
        if name == "APP1" and data.startswith(b"FLIR\0") and len(data) > 8
    }
    if not parts or sorted(parts) != list(range(next(iter(parts.values()))[7] + 1)):
        raise InputError("part of its radiometric data is missing. Copy it from the camera again.")
    return _frames(b"".join(parts[k][8:] for k in sorted(parts)), options)


def _frames(data: Any, options: ReadOptions) -> Frames:
    frames = list[_Frame]()
    start = 0
    while True:
        frames.append(_directory(data, start))
        options.limits.check("frames", len(frames))
        end = frames[-1].end
        if (start := data.find(b"FFF\0", end, end + _MOST_PADDING)) < 0:
            break
    if len(data) - end > _MOST_PADDING:
        raise InputError(f"it is damaged after frame {len(frames) - 1}. Copy it again.")
    shape = _shape(data[frames[0].raw][:32])
    options.limits.check_array(shape, 8)
    return Frames(
        len(frames),
        shape,
        lambda k: _celsius(_counts(data[frames[k].raw], shape), data[frames[k].camera]),
        rate=_rate(data[frames[0].camera]),
    )


def _rate(camera: bytes) -> float | None:
    if len(camera) < _RATE_AT + 2:
        return None
    return float(struct.unpack_from(f"{_order(camera)}H", camera, _RATE_AT)[0]) or None


def _directory(data: Any, start: int) -> _Frame:
    header = data[start : start + 32].ljust(32, b"\xff")
    order = next((o for o in "><" if 100 <= struct.unpack_from(f"{o}I", header, 20)[0] < 200), None)
    if header[:4] != b"FFF\0" or order is None:
        raise InputError(
            f"it is not a FLIR file of the FFF kind, the only one that podkit reads. {_EXPORT}"
        )
    offset, count = struct.unpack_from(f"{order}II", header, 24)
    end = start + offset + 32 * count
    records = dict[int, slice]()
    entries = data[start + offset : end] if count <= 1024 and end <= len(data) else b""
    for kind, at, length in struct.iter_unpack(f"{order}H10xII12x", entries):
        if kind:
            records.setdefault(kind, slice(start + at, start + at + length))
            end = max(end, start + at + length)
    lacks_only_padding = (
        (
            end - len(data) <= _MOST_MISSING_PADDING
            and _RAW in records
            and records[_RAW].stop == end
            and data[records[_RAW].start + 32 :][:2] == _JPEG_START
            and _JPEG_END in data[-_MOST_MISSING_PADDING:]
        )
        if end > len(data)
        else True
    )
    if not (entries and lacks_only_padding):
        raise InputError("it is cut short or damaged. Copy it again.")
    if not {_RAW, _CAMERA} <= set(records):
        raise InputError(f"it holds no raw image with the camera's calibration. {_EXPORT}")
    return _Frame(records[_RAW], records[_CAMERA], end)


def _order(record: bytes) -> str:
    """Each record begins with a 2, in its own byte order."""
    if record[:2] not in (b"\2\0", b"\0\2") or len(record) < 32:
        raise InputError(f"its records are of a kind that podkit does not know. {_EXPORT}")
    return "<" if record[0] else ">"


def _shape(record: bytes) -> tuple[int, int]:
    width, height = struct.unpack_from(f"{_order(record)}HH", record, 2)
    return height, width


def _counts(record: bytes, shape: tuple[int, int]) -> np.ndarray:
    pixels = record[32:]
    if (
        _shape(record) == shape
        and pixels.startswith(b"\x89PNG")
        and pixels[16:26] == struct.pack(">IIBB", *shape[::-1], 16, 0)
    ):
        import imagecodecs

        # Most cameras swap the bytes in the PNG, and nothing says so. The right order gives the
        # smoother image.
        counts = imagecodecs.png_decode(pixels)
        return min(
            (counts.byteswap(), counts),
            key=lambda section: np.abs(np.diff(section.astype(float))).sum(),
        )
    if _shape(record) == shape and pixels.startswith(_JPEG_START):
        return lossless_jpeg(pixels, shape)
    if _shape(record) != shape or len(pixels) != 2 * shape[0] * shape[1]:
        raise InputError(
            f"its raw image is compressed or laid out in a way that podkit does not read. {_EXPORT}"
        )
    return np.frombuffer(pixels, f"{_order(record)}u2").reshape(shape)


def _celsius(counts: np.ndarray, camera: bytes) -> np.ndarray:
    if len(camera) < 784:
        raise InputError(f"its camera record lacks the Planck constants. {_EXPORT}")
    order = _order(camera)
    emissivity, distance, reflected, air, window, clear, _, humidity = map(
        np.float64, struct.unpack_from(f"{order}8f", camera, 32)
    )
    r1, b, f = struct.unpack_from(f"{order}3f", camera, 88)
    offset, r2 = struct.unpack_from(f"{order}if", camera, 776)
    alpha1, alpha2, beta1, beta2, x = struct.unpack_from(f"{order}5f", camera, 112)

    def signal(kelvin: Any) -> Any:
        return r1 / (r2 * (np.exp(b / kelvin) - f)) - offset

    with np.errstate(all="ignore"):
        water = (humidity / 100 if humidity > 2 else humidity) * np.exp(
            np.polyval([6.8455e-7, -2.7816e-4, 0.06939, 1.5587], air - 273.15)
        )
        halfway = np.sqrt(distance / 2)  # the window is taken to stand there
        passed = x * np.exp(-halfway * (alpha1 + beta1 * np.sqrt(water))) + (1 - x) * np.exp(
            -halfway * (alpha2 + beta2 * np.sqrt(water))
        )
        section = (counts - (1 - passed) * signal(air)) / passed
        section = (
            (section - (1 - clear) * signal(window)) / clear - (1 - passed) * signal(air)
        ) / passed
        section = (section - (1 - emissivity) * signal(reflected)) / emissivity
        kelvin = b / np.log(r1 / (r2 * (section + offset)) + f)
    known = (kelvin > 0) & (kelvin < 1e4)
    if not (0 < emissivity <= 1 and known.any()):
        raise InputError(f"its calibration gives no temperatures. {_EXPORT}")
    return np.where(known, kelvin - 273.15, np.nan)
