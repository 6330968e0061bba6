"""The record that every detector returns, its flags, and its form as a table."""

from enum import IntFlag, auto

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

MEASURES = ("a", "b", "theta", "volume", "peak", "noise_peak", "noise_mean", "snr")
RECORD = np.dtype(
    [
        ("index", "i8"),
        ("row", "i8"),
        ("col", "i8"),
        *((name, "f8") for name in MEASURES),
        ("flags", "i8"),
    ]
)
# Stands for "larger than any threshold" where the frame has no noise to divide by.
SNR_CEILING = 1e6


class Flag(IntFlag):
    """What a reader of an indication should know. docs/files.md explains each."""

    EDGE = auto()
    MAX_RADIUS = auto()
    MASKED = auto()
    PLATEAU = auto()
    MERGED = auto()
    WIDE_FRAME = auto()
    FLAT_FRAME = auto()
    CONSTANT = auto()
    NO_DATA = auto()
    UNCALIBRATED = auto()
    COARSE = auto()


def records(index: ArrayLike, row: ArrayLike, col: ArrayLike) -> np.ndarray:
    """Blank records at the given places; `index` counts images within a stack."""
    indications = np.zeros(np.size(index), RECORD)
    indications["index"] = index
    indications["row"] = row
    indications["col"] = col
    return indications


def score_of_odds(log_odds: np.ndarray) -> np.ndarray:
    """The fourth root of a classifier's odds.

    It stays readable, and D is linear in the log-odds.
    """
    return np.exp(np.clip(log_odds / 4, -13, 13))


def in_order(indications: np.ndarray) -> np.ndarray:
    """Sort by image, and within an image from the highest peak down."""
    return indications.take(np.lexsort((-indications["peak"], indications["index"])))


def strongest(indications: np.ndarray, score: str) -> np.ndarray:
    """Keep each image's indication of largest `score`."""
    ranked = indications.take(np.lexsort((-indications[score], indications["index"])))
    return ranked[np.diff(ranked["index"], prepend=-1) > 0]


def to_table(
    indications: np.ndarray, method: str, image: ArrayLike, frame: ArrayLike
) -> pd.DataFrame:
    """Records as the public table. `image` and `frame` label each record."""
    codes, which = np.unique(indications["flags"], return_inverse=True)
    names = pd.Series(
        [";".join(str(flag.name).lower() for flag in Flag(int(c))) for c in codes], dtype=str
    )
    columns = {name: indications[name] for name in ("row", "col", *MEASURES)}
    return pd.DataFrame(
        {
            "image": image,
            "frame": frame,
            "method": method,
            **columns,
            "flags": names.array.take(which),
        }
    )
