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
            top, left = (
                int(np.clip(at - _WINDOW // 2, 0, max(0, n - _WINDOW)))
                for at, n in zip(row[["row", "col"]], image.shape, strict=True)
            )
            cards.append(
                {
                    "kind": "false alarm" if kind == "flawless" and calls[k] else kind,
                    "label": readings.label[k],
                    "size": readings.size[k],
                    "score": readings.score[k],
                    "png": thumbnail(image[top : top + _WINDOW, left : left + _WINDOW], _WINDOW),
                    "top": top,
                    "left": left,
                    **row[["method", "row", "col", "a", "b", "theta"]],
                }
            )
    return cards
