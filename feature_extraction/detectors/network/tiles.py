"""The tiles of an image that the network learns from. Their number is capped for the study."""

from typing import NamedTuple

import numpy as np

from ...blemishes import highest_peaks, merged
from ..method import Example
from .inputs import STRIDE, make_views

SIDE = 96  # pixels; training crops are cut from a tile at random
SOUND = 0
FLAW = 1
IGNORED = -1

_SOUND_TILES = 1800  # over all images; 100 MB
_FLAW_TILES = 1500  # likewise
_MOST_TILES_OF_A_FLAW = 6
_ON_FLAW = 1.0  # pixels from an outline, so that a hairline crack survives the stride
_OFF_FLAW = 2.0  # pixels; the gaps between close flaws are taught as sound, to keep them apart


class Tiles(NamedTuple):
    """Tiles of one image. `label` and `weight` have an entry for each of the network's answers."""

    views: np.ndarray  # (tiles, VIEWS, SIDE, SIDE)
    label: np.ndarray  # SOUND, FLAW or IGNORED
    weight: np.ndarray  # in the loss: a small flaw's pixels count for more
    at_flaw: np.ndarray  # whether each tile is centred on a flaw
    seed: int
    device: str


def cut_tiles(example: Example) -> Tiles:
    """Tiles on the flaws and on unflawed area. Half of the latter are at its brightest spots."""
    views = make_views(example.image, example.settings.polarity)
    answered = views[0, ::STRIDE, ::STRIDE]
    rows, cols = STRIDE * np.indices(answered.shape, np.int32).reshape(2, -1)
    flaw, distance = (part.reshape(answered.shape) for part in example.nearest(rows, cols))
    on_flaw = (flaw >= 0) & (distance <= _ON_FLAW)
    beside_flaw = (flaw >= 0) & (distance > _OFF_FLAW)
    label = np.select([on_flaw, beside_flaw | (flaw == -1)], [FLAW, SOUND], IGNORED).astype(np.int8)
    area = np.bincount(flaw[on_flaw])
    weight = (label == SOUND).astype(np.float16)
    weight[on_flaw] = np.clip(20 / np.sqrt(area[flaw[on_flaw]]), 1, 6)

    rng = np.random.default_rng([example.seed, len(area), *answered.shape])
    among = example.among or 1
    at_flaws = _flaw_centres(np.where(on_flaw, flaw, -1), max(12, _FLAW_TILES // among), rng)
    on_sound = _sound_centres(views, flaw == -1, max(2, _SOUND_TILES // among), rng)
    centres = np.concatenate([at_flaws, on_sound])
    return Tiles(
        _cut(views.astype(np.float16), STRIDE * centres, SIDE, mode="symmetric"),
        _cut(label, centres, SIDE // STRIDE, constant_values=IGNORED),
        _cut(weight, centres, SIDE // STRIDE),
        np.arange(len(centres)) < len(at_flaws),
        example.seed,
        example.device,
    )


def _flaw_centres(flaw: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """Random pixels of each flaw, and more of a long one. Every flaw's first comes first."""
    pixels = np.argwhere(flaw >= 0)
    number = flaw[flaw >= 0]
    ranked: list[tuple[int, np.ndarray]] = []
    for each in rng.permutation(np.unique(number)):
        of_flaw = pixels[number == each]
        length = STRIDE * np.ptp(of_flaw, axis=0).max()
        count = min(1 + 2 * length // SIDE, _MOST_TILES_OF_A_FLAW)
        ranked += enumerate(rng.choice(of_flaw, count))
    ranked.sort(key=lambda pair: pair[0])
    return np.array([centre for _, centre in ranked[:most]], int).reshape(-1, 2)


def _sound_centres(
    views: np.ndarray, sound: np.ndarray, most: int, rng: np.random.Generator
) -> np.ndarray:
    from scipy import ndimage

    most = min(most, 2 + 4 * views[0].size // SIDE**2)  # more would repeat the same ground
    brightness = ndimage.gaussian_filter((views[0] + views[1])[::STRIDE, ::STRIDE], 1)
    spots = highest_peaks(np.where(sound, brightness, -np.inf), 20 * most)
    spots = merged(spots, "peak", apart=SIDE / STRIDE / 3)[: most // 2]
    anywhere = rng.integers(sound.shape, size=(most - len(spots), 2))
    return np.concatenate([np.column_stack([spots["row"], spots["col"]]), anywhere])


def _cut(image: np.ndarray, centres: np.ndarray, side: int, **padding: object) -> np.ndarray:
    rim = [(0, 0)] * (image.ndim - 2) + [(side // 2, side // 2)] * 2
    padded = np.pad(image, rim, **padding)  # type: ignore[call-overload]
    return np.stack([padded[..., row : row + side, col : col + side] for row, col in centres])
