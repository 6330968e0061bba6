"""The steps that Ellipse and Rectangle share: level, filter, locate, measure, merge."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...background import level
from ...blemishes import highest_peaks, merged
from ...candidates import find_candidates
from ...filters import apply_filter
from ...indications import SNR_CEILING, Flag, records
from ...settings import GATED, REGIONS, SUBTRACTS, Settings
from ..method import Method
from ..outline import nested
from ._search import best_regions, read_frames
from .grid import build_grid, contains
from .octaves import Gate, at_full_size, coarser_octaves, halved, noise_gate, with_coarser
from .volume import frame_margin


def detect(
    stack: np.ndarray, settings: Settings, noise: object = None, *, rectangular: bool
) -> np.ndarray:
    """Records of every indication in an (images, rows, columns) stack.

    An image goes on to the next octave only while a flaw spills into its own noise frame.
    """
    background = _background(settings, whole=False)
    finest = _filtered(stack, background, settings)
    gate = noise_gate(finest, settings)
    spots = _measured(finest, find_candidates(finest, settings.rho), settings, rectangular)
    indications = latest = gate.mark(spots, 0)
    images = np.arange(len(stack))  # those that are still in `stack`
    for octave in coarser_octaves(stack.shape, settings):
        spilling = np.unique(latest.records["index"][latest.spills])
        if not len(spilling):
            break
        stack = halved(stack if len(spilling) == len(stack) else stack[np.isin(images, spilling)])
        images = spilling
        filtered = _filtered(stack, background, settings)
        spots = find_candidates(filtered, settings.rho)
        spots = spots[spots["peak"] > gate.level[images[spots["index"]]]]
        spots = _measured(filtered, spots, settings, rectangular)
        spots["index"] = images[spots["index"]]
        latest = gate.mark(at_full_size(spots, octave, finest), octave)
        indications = with_coarser(indications, latest, rectangular)
    return indications.records


def scan(
    image: np.ndarray, settings: Settings, noise: object, most: int, *, rectangular: bool
) -> np.ndarray:
    """Records for the spots of a whole image that pass the amplitude gate, at every octave.

    The background is local unless another is named.
    """

    def blemishes(filtered: np.ndarray, gate: Gate) -> np.ndarray:
        least = gate.level[0] if settings.rho else -np.inf
        spots = merged(highest_peaks(filtered[0], 3 * most, least), "peak", filtered[0])[:most]
        return merged(_measured(filtered, spots, settings, rectangular), "snr")

    background = _background(settings, whole=True)
    stack = image[None]
    finest = _filtered(stack, background, settings)
    gate = noise_gate(finest, settings)
    indications = gate.mark(blemishes(finest, gate), 0)
    for octave in coarser_octaves(image.shape, settings):
        stack = halved(stack)
        filtered = _filtered(stack, background, settings)
        # A part's own shape can outweigh the noise at a coarse octave, and then raises the gate.
        here = noise_gate(filtered, settings)
        gate = Gate(here.middle, np.maximum(gate.height, here.height))
        coarse = gate.mark(at_full_size(blemishes(filtered, gate), octave, finest), octave)
        indications = with_coarser(indications, coarse, rectangular)
    return indications.records[np.argsort(-indications.records["snr"], kind="stable")]


def _background(settings: Settings, whole: bool) -> str:
    return settings.background or ("local" if whole else "median")


def _finest_octave(image: np.ndarray, settings: Settings, whole: bool) -> np.ndarray:
    return _filtered(image[None], _background(settings, whole), settings)[0]


def _filtered(stack: np.ndarray, background: str, settings: Settings) -> np.ndarray:
    return apply_filter(level(stack, settings.polarity, background), settings)


def _measured(
    filtered: np.ndarray, spots: np.ndarray, settings: Settings, rectangular: bool
) -> np.ndarray:
    """The spots with their regions and frames, and with weak pairs merged."""
    totals = filtered.sum(axis=(1, 2), dtype=float)
    counts = np.full(len(filtered), float(filtered[0].size))
    for i in np.flatnonzero(np.isnan(totals)):
        valid = ~np.isnan(filtered[i])
        totals[i] = filtered[i].sum(where=valid, dtype=float)
        counts[i] = np.count_nonzero(valid)
    measure = partial(_measure, filtered, totals, counts, settings, rectangular)
    return _merge_pairs(measure(spots), measure, settings, rectangular)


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
    filtered=_finest_octave,
    traits=(GATED, REGIONS, SUBTRACTS),
)
RECTANGLE = Method(
    "Rectangle",
    "snr",
    partial(detect, rectangular=True),
    outline=partial(framed, True),
    scan=partial(scan, rectangular=True),
    filtered=_finest_octave,
    traits=(GATED, REGIONS, SUBTRACTS),
)
