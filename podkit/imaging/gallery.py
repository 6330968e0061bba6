"""Small pictures of images, with the regions to draw on them."""

import base64
import io
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from feature_extraction import ReadOptions
from feature_extraction.sources import Source, load, strictly

from ..records.readings import Readings

_WINDOW = 96
_EACH = 2


def thumbnail(image: np.ndarray, most: int) -> str:
    """A grey PNG in base 64, at most `most` pixels a side."""
    step = -(-max(image.shape) // most)
    small = image[::step, ::step].astype(float)
    known = small[np.isfinite(small)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    grey = np.where(np.isfinite(small), 255 * (small - low) / (high - low or 1), 0)
    file = io.BytesIO()
    Image.fromarray(grey.round().astype(np.uint8)).save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()


def overview(image: np.ndarray, most_bytes: int) -> str:
    """A grey JPEG of a whole image, in base 64 and within `most_bytes`; empty if that is 0."""
    if not most_bytes:
        return ""
    known = image[:: -(-len(image) // 500), :: -(-image.shape[1] // 500)]
    low, high = np.quantile(known[np.isfinite(known)], [0.002, 0.998]) if np.isfinite(known).any() else (0, 1)
    grey = np.nan_to_num((image.astype(np.float32) - low) * np.float32(255 / (high - low or 1)), posinf=0)
    picture, side = Image.fromarray(grey.clip(0, 255).astype(np.uint8)), min(2400, max(image.shape))
    while True:
        picture.thumbnail((side, side))
        picture.save(file := io.BytesIO(), "JPEG", quality=70, optimize=True)
        if file.tell() * 4 / 3 <= most_bytes or side <= 32:
            return base64.b64encode(file.getvalue()).decode()
        side = max(32, int(side * min(0.9, np.sqrt(most_bytes * 3 / 4 / file.tell()))))


def crop(image: np.ndarray, row: float, col: float, side: int = _WINDOW) -> dict[str, Any]:
    """The picture around a place, and its corner."""
    top, left = (
        int(np.clip(at - side // 2, 0, max(0, n - side))) for at, n in zip((row, col), image.shape, strict=True)
    )
    return {"png": thumbnail(image[top : top + side, left : left + side], side), "top": top, "left": left}


def study_gallery(
    found: pd.DataFrame, readings: Readings, threshold: float, sources: list[Source], reading: ReadOptions
) -> list[dict[str, Any]]:
    """The largest misses, the strongest flawless images and the smallest hits, each cut around its indication."""
    calls, flawed, cards = readings.calls(threshold), readings.flawed, []
    for kind, rows, rank in (
        ("miss", flawed & ~calls, -readings.size),
        ("flawless", ~flawed, -readings.score),
        ("hit", flawed & calls, readings.size),
    ):
        for k in np.flatnonzero(rows)[np.argsort(rank[rows], kind="stable")][:_EACH]:
            row = found.iloc[k]
            image = next(strictly(load([sources[k]._replace(frame=int(row["frame"]))], reading, "bright"))).image
            cards.append(
                {
                    "kind": "false alarm" if kind == "flawless" and calls[k] else kind,
                    "label": readings.label[k],
                    "size": readings.size[k],
                    "score": readings.score[k],
                    **crop(image, row["row"], row["col"]),
                    **row[["method", "row", "col", "a", "b", "theta"]],
                }
            )
    return cards
