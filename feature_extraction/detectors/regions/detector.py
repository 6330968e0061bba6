"""The steps that Ellipse and Rectangle share: level, filter, locate, measure, merge."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...background import level
from ...blemishes import highest_peaks, merged
from ...candidates import find_candidates
from ...filters import apply_filter
from ...indications import SNR_CEILING, Flag, records
from ...settings import Settings
from ..method import Method
from ..outline import nested
from ._search import best_regions, read_frames
from .grid import build_grid, contains
from .volume import frame_margin


def detect(
    stack: np.ndarray, settings: Settings, noise: object = None, *, rectangular: bool
) -> np.ndarray:
    """Records of every indication in an (images, rows, columns) stack."""
    work = apply_filter(level(stack, settings.polarity, settings.background or "median"), settings)
    totals = work.sum(axis=(1, 2), dtype=float)
    counts = np.full(len(work), float(work[0].size))
    for i in np.flatnonzero(np.isnan(totals)):
        valid = ~np.isnan(work[i])
        totals[i] = work[i].sum(where=valid, dtype=float)
        counts[i] = np.count_nonzero(valid)
    measure = partial(_measure, work, totals, counts, settings, rectangular)
    return _merge_pairs(
        measure(find_candidates(work, settings.rho)), measure, settings, rectangular
    )


def scan(
    image: np.ndarray, settings: Settings, noise: object, most: int, *, rectangular: bool
) -> np.ndarray:
    """Records for the hottest spots of a whole image, whose background is local unless another is
    named.
    """
    work = apply_filter(
        level(image[None], settings.polarity, settings.background or "local"), settings
    )
    measure = partial(
        _measure,
        work,
        work.sum(axis=(1, 2), dtype=float),
        np.array([float(image.size)]),
        settings,
        rectangular,
    )
    spots = merged(highest_peaks(work[0], 3 * most), "peak", work[0])[:most]
    return merged(_merge_pairs(measure(spots), measure, settings, rectangular), "snr")


def _measure(
    work: np.ndarray,
    totals: np.ndarray,
    counts: np.ndarray,
    settings: Settings,
    rectangular: bool,
    spots: np.ndarray,
) -> np.ndarray:
    """Complete records that have a place and a peak."""
    grid = build_grid(rectangular, settings.max_radius)
    places = np.column_stack([spots["index"], spots["row"], spots["col"]])
    nodes, spots["volume"] = best_regions(work, places, totals, counts, grid, float(settings.lam))
    shapes = grid.shape[nodes]
    spots["a"], spots["b"], spots["theta"] = shapes.T[:3]
    noise_peak, noise_mean, cut, widened = read_frames(work, places, shapes, rectangular).T

    no_frame = (nodes == 0) | np.isnan(noise_mean)
    spots["noise_peak"] = noise_peak = np.where(no_frame, spots["peak"], noise_peak)
    spots["noise_mean"] = noise_mean = np.where(no_frame, spots["peak"], noise_mean)
    height = spots["peak"] - noise_mean
    spread = noise_peak - noise_mean
    rounding = 1e-12 * np.abs(noise_mean)
    flat = (spread <= rounding) | (spread * SNR_CEILING <= np.abs(height))
    spots["snr"] = np.where(
        flat, SNR_CEILING * (height > rounding), height / np.where(flat, 1, spread)
    )
    for flag, applies in (
        (Flag.EDGE, cut > 0),
        (Flag.MAX_RADIUS, spots["a"] > settings.max_radius - 0.5),
        (Flag.WIDE_FRAME, widened > 0),
        (Flag.FLAT_FRAME, flat),
    ):
        spots["flags"] |= applies * int(flag)
    return spots


def _merge_pairs(
    spots: np.ndarray,
    measure: Callable[[np.ndarray], np.ndarray],
    settings: Settings,
    rectangular: bool,
) -> np.ndarray:
    """Replace two close, weak indications by one at their midpoint that covers both and
    beats both.
    """
    crowded = np.bincount(spots["index"])[spots["index"]] > 1
    weak = np.flatnonzero(crowded & (spots["snr"] < settings.pair_snr))
    if len(weak) < 2:
        return spots
    from scipy.spatial import KDTree

    apart = 2 * settings.pair_distance + 1  # between images, so that no pair spans two
    places = np.column_stack([spots["index"][weak] * apart, spots["row"][weak], spots["col"][weak]])
    pairs = weak[KDTree(places).query_pairs(settings.pair_distance, output_type="ndarray")]
    one = spots.take(pairs[:, 0])
    two = spots.take(pairs[:, 1])
    joint = records(one["index"], (one["row"] + two["row"]) // 2, (one["col"] + two["col"]) // 2)
    joint["peak"] = np.maximum(one["peak"], two["peak"])
    joint["flags"] = Flag.MERGED
    joint = measure(joint)

    better = (joint["a"] > 0) & (joint["snr"] > np.maximum(one["snr"], two["snr"]))
    shape = np.maximum(joint["a"], 1), np.maximum(joint["b"], 1), joint["theta"]
    for tip in (one, two):
        better &= contains(
            rectangular, *shape, tip["row"] - joint["row"], tip["col"] - joint["col"]
        )
    free = np.ones(len(spots), bool)
    joined = []
    ranked = np.lexsort((joint["col"], joint["row"], -joint["snr"]))
    for k in ranked[better[ranked]]:
        if free[pairs[k]].all():
            free[pairs[k]] = False
            joined.append(k)
    return np.concatenate([spots[free], joint.take(joined)]) if joined else spots


def framed(
    rectangular: bool, a: float | None, b: float | None, theta: float | None
) -> list[np.ndarray]:
    """A region, and then its noise frame."""
    return nested(rectangular, a, b, theta, lambda a, b: (0, frame_margin(a, b)))


ELLIPSE = Method(
    "Ellipse",
    "snr",
    partial(detect, rectangular=False),
    outline=partial(framed, False),
    scan=partial(scan, rectangular=False),
)
RECTANGLE = Method(
    "Rectangle",
    "snr",
    partial(detect, rectangular=True),
    outline=partial(framed, True),
    scan=partial(scan, rectangular=True),
)
