"""Where one image's flaws lie, and which of its indications is at which of them."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from ..constants import LAYINGS
from .outlines import Patch, Truth

# In place of a flaw's number:
SOUND = -1
IGNORED = -2
# In place of an indication's number:
NO_INDICATION = -1
NOT_LAID = -2

_TRIES = 4 * LAYINGS  # random places at which an outline is tried


class Matches(NamedTuple):
    """One method's indications against the flaws."""

    flaw_at: np.ndarray  # for each indication
    best: np.ndarray  # for each flaw, the strongest indication at it
    chance_hits: np.ndarray  # (flaws, LAYINGS): the same, with its outline laid on unflawed area


class FlawBox(NamedTuple):
    """A flaw's centre and box, and whether any of it lies where podkit looked."""

    row: float
    col: float
    top: int
    left: int
    height: int
    width: int
    seen: bool


class GroundTruth(Protocol):
    """`ground` counts the pixels at which an indication would be a false call."""

    @property
    def ground(self) -> int: ...

    @property
    def boxes(self) -> list[FlawBox]: ...

    def match(self, row: np.ndarray, col: np.ndarray, score: np.ndarray) -> Matches: ...


@dataclass(frozen=True)
class WholeImage:
    """An image with one flaw at no stated place, so that every indication in it matches."""

    shape: tuple[int, ...]
    ground: int = 0

    @property
    def boxes(self) -> list[FlawBox]:
        height, width = self.shape
        return [FlawBox((height - 1) / 2, (width - 1) / 2, 0, 0, height, width, seen=True)]

    def match(self, row: np.ndarray, col: np.ndarray, score: np.ndarray) -> Matches:
        best = score.argmax() if len(score) else NO_INDICATION
        return Matches(np.zeros(len(score), int), np.array([best]), np.full((1, LAYINGS), NOT_LAID))


class Outlined:
    """An image whose flaws, if it has any, have outlines.

    An indication within `tolerance` of one is at it.
    """

    def __init__(self, truth: Truth, inside: np.ndarray, tolerance: float, seed: int = 0) -> None:
        self.tolerance = tolerance
        self.boxes = [_box(flaw, inside) for flaw in truth.flaws]
        self._to_flaws = [flaw.distances(tolerance) for flaw in truth.flaws]
        self._to_ignored = [patch.distances(tolerance) for patch in truth.ignored]
        self._zones = [patch._replace(mask=patch.mask <= tolerance) for patch in self._to_flaws]
        sound = self._sound_ground(inside)
        self.ground = int(np.count_nonzero(sound))
        self._laid = (
            _layings(self._zones, sound, np.random.default_rng(seed)) if self._zones else []
        )

    def match(self, row: np.ndarray, col: np.ndarray, score: np.ndarray) -> Matches:
        def strongest_in(zone: Patch) -> int:
            within = zone.at(row, col, 0) > 0
            return int(np.where(within, score, -np.inf).argmax()) if within.any() else NO_INDICATION

        chance_hits = np.full((len(self._zones), LAYINGS), NOT_LAID)
        for flaw, zones in enumerate(self._laid):
            chance_hits[flaw, : len(zones)] = [strongest_in(zone) for zone in zones]
        best = np.array([strongest_in(zone) for zone in self._zones], int)
        return Matches(self.nearest(row, col)[0], best, chance_hits)

    def nearest(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flaw that each pixel is at, or SOUND or IGNORED, and how far from it.

        A flaw outranks what is ignored.
        """
        flaw = np.full(len(row), SOUND)
        least = np.full(len(row), np.inf)
        by_row = np.argsort(row, kind="stable")
        ordered = row[by_row]
        for number, patch in [
            *((IGNORED, patch) for patch in self._to_ignored),
            *enumerate(self._to_flaws),
        ]:
            first, last = np.searchsorted(ordered, [patch.top, patch.top + len(patch.mask)])
            level = by_row[first:last]  # the pixels that are level with the patch
            distance = patch.at(row[level], col[level], np.inf)
            nearer = (distance <= self.tolerance) & ((distance < least[level]) | (flaw[level] < 0))
            flaw[level[nearer]] = number
            least[level[nearer]] = distance[nearer]
        return flaw, least

    def _sound_ground(self, inside: np.ndarray) -> np.ndarray:
        patches = self._to_flaws + self._to_ignored
        if not patches:
            return inside
        pad = int(np.ceil(self.tolerance))
        sound = np.pad(inside, pad)
        for patch in patches:
            sound[Patch(patch.top + pad, patch.left + pad, patch.mask).window] &= (
                patch.mask > self.tolerance
            )
        return sound[pad : pad + inside.shape[0], pad : pad + inside.shape[1]]


def _box(flaw: Patch, inside: np.ndarray) -> FlawBox:
    height, width = flaw.mask.shape
    return FlawBox(
        *flaw.centre,
        flaw.top,
        flaw.left,
        height,
        width,
        seen=bool((inside[flaw.window] & flaw.mask).any()),
    )


def _layings(zones: list[Patch], sound: np.ndarray, rng: np.random.Generator) -> list[list[Patch]]:
    """Each zone at up to LAYINGS random places that lie wholly on unflawed area."""
    laid = []
    for zone in zones:
        room = np.subtract(sound.shape, zone.mask.shape) + 1
        corners = rng.integers(room, size=(_TRIES, 2)).tolist() if (room > 0).all() else []
        tried = (Patch(top, left, zone.mask) for top, left in corners)
        on_sound = (patch for patch in tried if sound[patch.window][patch.mask].all())
        laid.append(list(islice(on_sound, LAYINGS)))
    return laid
