"""Whether a study's flaws look brighter or darker than their surroundings."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage, stats

from feature_extraction import ReadOptions
from feature_extraction.background import level
from feature_extraction.sources import load, strictly
from feature_extraction.tiles import evenly

from .outlines import Patch
from .study_image import StudyImage

_MOST_IMAGES = 16  # of each kind; this is a glance before the work
_MOST_FLAWS = 12  # of an image
_RING = 6  # pixels around a flaw
_SMOOTHING = 1.5  # σ, in pixels
_LEVEL = 0.01  # of the sign test
_CLEAR_MAJORITY = 0.75


def apparent_polarity(
    images: Sequence[StudyImage], size: np.ndarray, reading: ReadOptions
) -> str | None:
    """Either "bright" or "dark", or None if that is not plain.

    `size` is each image's largest flaw.
    """
    largest = [images[k] for k in np.argsort(-size, kind="stable")[:_MOST_IMAGES] if size[k] > 0]
    if any(image.truth.flaws for image in largest):
        leans = np.array([lean for image in largest for lean in _against_rings(image, reading)])
    else:
        flawless = np.flatnonzero(size == 0)
        usual = [_skew(images[k], reading) for k in flawless[evenly(len(flawless), _MOST_IMAGES)]]
        leans = np.array([_skew(image, reading) for image in largest]) - np.median(usual or [0])
    bright = int((leans > 0).sum())
    dark = int((leans < 0).sum())
    if max(bright, dark) <= _CLEAR_MAJORITY * len(leans):
        return None
    if stats.binomtest(bright, bright + dark).pvalue >= _LEVEL:
        return None
    return "bright" if bright > dark else "dark"


def _frames(image: StudyImage, reading: ReadOptions) -> list[np.ndarray]:
    """The frame that a search for bright flaws would take, and the one for dark ones if it is
    another.
    """
    with image.source.open(reading) as frames:
        one_frame = frames.count == 1 or image.source.frame is not None
    polarities = ["bright"] if one_frame else ["bright", "dark"]
    return [next(strictly(load([image.source], reading, way))).image for way in polarities]


def _against_rings(image: StudyImage, reading: ReadOptions) -> Iterator[float]:
    """How much brighter each of the larger flaws is than a ring around it."""
    frames = _frames(image, reading)
    for flaw in sorted(image.truth.flaws, key=lambda patch: -patch.area)[:_MOST_FLAWS]:
        yield max((_contrast(pixels, flaw) for pixels in frames), key=abs)


def _contrast(pixels: np.ndarray, flaw: Patch) -> float:
    near = flaw.distances(_RING)
    rows, cols = np.indices(near.mask.shape).reshape(2, -1) + np.array([[near.top], [near.left]])
    values = Patch(0, 0, pixels).at(rows, cols, np.nan)
    distance = np.where(np.isfinite(values), near.mask.ravel(), np.inf)
    inside = values[distance == 0]
    ring = values[(distance > _RING / 2) & (distance <= _RING)]
    return float(inside.mean() - ring.mean()) if len(inside) and len(ring) else 0.0


def _skew(image: StudyImage, reading: ReadOptions) -> float:
    """From −1, if the image's deepest spot dwarfs its highest, to 1."""
    smoothed = [
        ndimage.gaussian_filter(
            np.nan_to_num(level(pixels[None], "bright", "surface")[0]), _SMOOTHING
        )
        for pixels in _frames(image, reading)
    ]
    height = smoothed[0].max()
    depth = -smoothed[-1].min()
    return float((height - depth) / (abs(height) + abs(depth) or 1))
