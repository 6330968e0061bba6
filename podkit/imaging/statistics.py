"""Robust figures that describe an image."""

import numpy as np
import pandas as pd

from feature_extraction.medians import MAD_PER_SD, median

_LONGEST_SIDE = 1500  # of a larger image, the middle gives the robust figures


def image_statistics(stack: np.ndarray, polarity: str) -> pd.DataFrame:
    """Robust figures for each image, which a flaw barely moves, and its `contrast`, which a flaw
    does.

    `noise` is Immerkær's estimate from second differences along both axes, which ignores slopes and
    smooth spots; `spread` does not. `flat` is the share of pixels that equal their neighbours, as
    in a blank area. `side` is the shorter one.
    """
    finite = np.isfinite(stack)
    extreme = np.min if polarity == "dark" else np.max
    extremes = (
        extreme(stack, axis=(1, 2))
        if finite.all()
        else np.array(
            [extreme(i[f]) if f.any() else np.nan for i, f in zip(stack, finite, strict=True)]
        )
    )
    middle = (
        slice(None),
        *(
            slice(max(0, (n - _LONGEST_SIDE) // 2), (n + _LONGEST_SIDE) // 2)
            for n in stack.shape[1:]
        ),
    )
    work = np.where(finite[middle], stack[middle], np.nan).astype(float)
    level = median(work.reshape(len(work), -1))
    rough = np.abs(np.diff(np.diff(work, 2, axis=1), 2, axis=2))
    known = np.maximum(np.isfinite(rough).sum(axis=(1, 2), keepdims=True), 1)
    # A mean, capped against outliers: in coarsely digitised images a median would jump between
    # steps.
    capped = np.minimum(rough, 4 * np.nansum(rough, axis=(1, 2), keepdims=True) / known)
    same = (work[:, 1:, 1:] == work[:, :-1, 1:]) & (work[:, 1:, 1:] == work[:, 1:, :-1])
    return pd.DataFrame(
        {
            "level": level,
            "noise": np.nansum(capped / known, axis=(1, 2)) * np.sqrt(np.pi / 2) / 6,
            "spread": median(np.abs(work.reshape(len(work), -1) - level[:, None])) / MAD_PER_SD,
            "contrast": np.abs(extremes - level),
            "flat": same.mean(axis=(1, 2)),
            "masked": 1 - finite.mean(axis=(1, 2)),
            "side": min(stack.shape[1:]),
        }
    )
