"""One whole image made ready to scan: its flaws, the area to look at, and the reference taken away."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from feature_extraction import ReadOptions, read_image
from feature_extraction.medians import all_finite
from feature_extraction.readers import naming
from feature_extraction.registration import less_reference
from feature_extraction.sources import Source

from ..errors import InputError
from ..records.matching_options import MatchingOptions
from .annotations import Truth, drawn, read_mask, read_truth, require_shape
from .outlines import Patch


@dataclass(frozen=True)
class Scan:
    """An image of a study, and what is known of it. `anywhere` marks one that has a flaw at no known place."""

    source: Source
    truth: Path | None = None
    outlines: list[Any] = field(default_factory=list)
    stated_shape: tuple[int, int] | None = None
    anywhere: bool = False
    roi: Path | None = None
    reference: Path | None = None
    given: dict[str, np.ndarray] = field(default_factory=dict)  # other programs' rows of (row, col, score)

    def flaws(self, shape: tuple[int, ...], looking: MatchingOptions, reading: ReadOptions) -> Truth:
        """The flaws' pixels, in an image of this shape."""
        try:
            if self.truth is not None:
                return read_truth(self.truth, shape, looking.least_area, reading)
            require_shape(self.stated_shape or shape, shape)
            return Truth(drawn(self.outlines, shape), [])
        except InputError as error:
            raise InputError(f"{self.source.origin}{error}") from None


class View(NamedTuple):
    """`work` has no NaN, and indications count only where `inside` is true."""

    work: np.ndarray
    inside: np.ndarray


def view_of(image: np.ndarray, scan: Scan, margin: float, reading: ReadOptions) -> View:
    """What lies outside the part is filled from its edge, so that the edge is no step."""
    if scan.reference is not None:
        reference = read_image(scan.reference, limits=reading.limits, channel=reading.channel)
        with naming(scan.reference):
            require_shape(reference.shape, image.shape)
        known = np.isfinite(image)
        image = np.where(
            known, less_reference(_filled(image, known), _filled(reference, np.isfinite(reference))), np.nan
        )
    inside = np.ones(image.shape, bool) if all_finite(image) else np.isfinite(image)
    if scan.roi is not None:
        inside &= read_mask(scan.roi, image.shape, reading)
    work = _filled(image, inside)
    if margin and inside.all():
        rim = int(margin)
        inside[:] = False
        inside[rim : len(inside) - rim, rim : len(inside.T) - rim] = True
    elif margin:
        inside = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1] > margin
    if not inside.any():
        raise InputError(
            f"{scan.source.origin}{scan.source.name}: nothing is left to look at. Check its values, --roi and --margin."
        )
    return View(work, inside)


def _filled(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The gaps get the smoothed value at the nearest edge, and the noise of its mirror image."""
    if known.all() or not known.any():
        return image
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    gaps = np.array(np.nonzero(~known))
    edge = nearest[:, ~known]
    smooth = ndimage.uniform_filter(np.where(known, image, 0).astype(float), 9) / np.maximum(
        ndimage.uniform_filter(known * 1.0, 9), 1e-9
    )
    mirrored = tuple(np.clip(2 * edge - gaps, 0, np.array(image.shape)[:, None] - 1))
    filled = image.astype(float)
    # Mirrored with its sign turned, so that a flaw at the edge is not doubled.
    filled[~known] = smooth[tuple(edge)] - np.where(known[mirrored], image[mirrored] - smooth[mirrored], 0)
    return filled


@dataclass(frozen=True)
class Places:
    """Each flaw's and speck's distance map, out to the tolerance."""

    flaws: list[Patch]
    specks: list[Patch]
    tolerance: float

    @classmethod
    def of(cls, truth: Truth, tolerance: float) -> "Places":
        """From the flaws' pixels."""
        return cls(
            [p.distances(tolerance) for p in truth.flaws], [p.distances(tolerance) for p in truth.specks], tolerance
        )

    def nearest(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flaw that each pixel is at (−1 for sound ground, −2 for a speck), and how far from it."""
        flaw, least = np.full(len(row), -1), np.full(len(row), np.inf)
        for k, patch in [*((-2, speck) for speck in self.specks), *enumerate(self.flaws)]:
            distance = patch.at(row, col, np.inf)
            nearer = (distance <= self.tolerance) & ((distance < least) | (flaw < 0))
            flaw[nearer], least[nearer] = k, distance[nearer]
        return flaw, least

    def ground(self, inside: np.ndarray) -> np.ndarray:
        """Where an indication would be a false call."""
        pad = int(np.ceil(self.tolerance))
        sound = np.pad(inside, pad)
        for patch in (*self.flaws, *self.specks):
            sound[Patch(patch.top + pad, patch.left + pad, patch.mask).window] &= patch.mask > self.tolerance
        return sound[pad : pad + inside.shape[0], pad : pad + inside.shape[1]]
