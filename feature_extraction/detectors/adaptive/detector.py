"""Indications from the filter bank's best response at each pixel."""

from collections.abc import Sequence

import numpy as np

from ...background import HUGE_IMAGE, all_finite
from ...candidates import find_candidates
from ...indications import Flag, in_order
from ...settings import Settings
from ...tiles import tile_rows
from ..method import Learner, Method
from ..regions.grid import contains
from .bank import BANK, responses
from .noise import MOST_TILES, NoiseModel, sample_tiles
from .spectrum import prepared, resized, robust_sd, to_modes, whitened

_OVERLAP = 1 / 3
_TILES_AT_ONCE = 64
_OUTLINE = 2  # standard deviations of the template


def detect(stack: np.ndarray, settings: Settings, noise: NoiseModel | None = None) -> np.ndarray:
    """Records whose `snr` and `peak` are the response in noise standard deviations.

    With `noise_peak` 1 and `noise_mean` 0, the usual formula gives D = log10(snr / α). Of the
    settings, only the polarity and ρ apply.
    """
    best = np.empty(stack.shape, np.float32 if stack[0].size > HUGE_IMAGE else np.float64)
    which = np.empty(stack.shape, np.uint8)
    if noise is not None and all(np.less_equal(stack.shape[1:], noise.spectrum.shape)):
        for start in range(0, len(stack), _TILES_AT_ONCE):
            some = np.s_[start : start + _TILES_AT_ONCE]
            best[some], which[some] = _best_response(stack[some], noise, settings.polarity)
    else:
        for k, image in enumerate(stack):
            model = noise or NoiseModel.from_itself(image, settings.polarity)
            _by_tiles(image, model, settings.polarity, best[k], which[k])
    if not all_finite(stack):
        best[~np.isfinite(stack)] = np.nan

    found = in_order(find_candidates(best, settings.rho))
    template = BANK[which[found["index"], found["row"], found["col"]]]
    found["a"], found["b"], found["theta"] = (template * (_OUTLINE, _OUTLINE, 1)).T
    found["snr"], found["noise_peak"], found["volume"] = found["peak"], 1, np.nan
    to_edge = np.min([found["row"], found["col"], *(np.subtract(stack.shape[1:], 1)[:, None] - _at(found))], 0)
    found["flags"] |= (to_edge < found["b"]) * int(Flag.EDGE)
    return found[~_shadowed(found)]


def _at(found: np.ndarray) -> np.ndarray:
    return np.array([found["row"], found["col"]])


def _best_response(
    tiles: np.ndarray, noise: NoiseModel, polarity: str, least_noise: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    best, which = np.full(tiles.shape, -np.inf), np.zeros(tiles.shape, np.uint8)
    spectrum = resized(noise.spectrum, tiles.shape[1:])
    for k, z in enumerate(responses(prepared(tiles, polarity), spectrum, least_noise)):
        z /= noise.tails[k]
        np.maximum(which, (z > best) * np.uint8(k), out=which)  # k only rises, and masked assignment is slow
        np.maximum(best, z, out=best)
    return best, which


def _by_tiles(image: np.ndarray, noise: NoiseModel, polarity: str, best: np.ndarray, which: np.ndarray) -> None:
    # Blank margins and saturated areas have no noise of their own, and any speck there would stand out.
    sample = prepared(sample_tiles(image, MOST_TILES), polarity)
    levels = robust_sd(whitened(to_modes(sample), resized(noise.spectrum, sample.shape[1:])))
    least_noise = float(np.quantile(levels, 0.75)) / 2
    for down, across, tiles in tile_rows(image, noise.spectrum.shape, _OVERLAP):
        rows = np.s_[down.core_start - down.start : down.core_stop - down.start]
        for span, z, template in zip(across, *_best_response(tiles, noise, polarity, least_noise), strict=True):
            core = rows, np.s_[span.core_start - span.start : span.core_stop - span.start]
            place = np.s_[down.core_start : down.core_stop, span.core_start : span.core_stop]
            best[place], which[place] = z[core], template[core]


def _shadowed(found: np.ndarray) -> np.ndarray:
    """Which ordered records lie inside a stronger one: neighbouring templates peak a little apart."""
    from scipy.spatial import KDTree

    reach = _OUTLINE * BANK[:, 0].max()
    places = np.column_stack([found["index"] * 2 * reach, *_at(found)])
    pairs = KDTree(places).query_pairs(reach, output_type="ndarray")
    strong, weak = found.take(pairs[:, 0]), found.take(pairs[:, 1])
    inside = contains(False, strong["a"], strong["b"], strong["theta"], *(_at(weak) - _at(strong)))
    return np.isin(np.arange(len(found)), pairs[inside, 1])


def _sample(image: np.ndarray, count: int | None) -> np.ndarray:
    return sample_tiles(image, 16 if count is None else max(1, MOST_TILES // count))


def _learn(samples: Sequence[np.ndarray], settings: Settings) -> NoiseModel:
    return NoiseModel.learn((tile for sample in samples for tile in sample), settings.polarity)


ADAPTIVE = Method(
    "Adaptive",
    "snr",
    detect,
    Learner(
        key="noise",
        what="a noise model",
        least_images=8,
        most_images=MOST_TILES,
        sample=_sample,
        fit=_learn,
        from_dict=NoiseModel.from_dict,
        without="had too few flawless images to learn from, and estimated each image's noise from itself",
    ),
)
