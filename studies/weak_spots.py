"""Which flaws and which noise defeat the adaptive detector? All images are simulated, on white
noise.
"""

from functools import partial
from typing import Any

import numpy as np

import podkit
from feature_extraction import NoiseModel

from .common import METHODS, figure, observed_a90, show, start
from .truth import scores

# The flaw's standard deviation in pixels, the share of hot pixels, and whether adaptive has
# flawless images.
CASES = {
    "a spot of σ = 2 pixels, for reference": (2, 0, True),
    "a single pixel": (0.1, 0, True),
    "a broad glow of σ = 12 pixels": (12, 0, True),
    "σ = 2, and one pixel in 1,000 is 8 sd too high": (2, 0.001, True),
    "σ = 2, and no flawless images to learn from": (2, 0, False),
}
HEIGHTS = np.geomspace(0.25, 32, 36)


def images(
    sigma: float, hot: float, count: int, rng: np.random.Generator, height: float
) -> np.ndarray:
    """Unit noise, and a Gaussian of this height within 3 pixels of the centre."""
    down, across = (axis - rng.integers(12, 18, (count, 1, 1)) for axis in np.ogrid[:30, :30])
    noise = rng.standard_normal((count, 30, 30)) + 8 * (rng.random((count, 30, 30)) < hot)
    return noise + height * np.exp(-(down**2 + across**2) / (2 * sigma**2))


def main() -> None:
    """The height, in noise standard deviations, that is found 9 times in 10 at 3% PFA; "none" if 32
    is not.
    """
    run, rows = start(__doc__), []
    for seed, (name, (sigma, hot, learns)) in enumerate(
        list(CASES.items())[: run.size(len(CASES), 1)]
    ):
        draw = partial(images, sigma, hot, run.size(500, 10), np.random.default_rng(seed))
        noise = NoiseModel.learn(draw(0)[:100]) if learns else None
        flawless = np.concatenate([draw(0) for _ in range(10)])
        flawed = [draw(height) for height in HEIGHTS]
        row: dict[str, Any] = {"case": name}
        for method in METHODS:
            threshold = podkit.set_threshold(scores(flawless, noise, method)).value
            rates = np.array(
                [np.mean(scores(stack, noise, method) > threshold) for stack in flawed]
            )
            row[method] = figure(observed_a90(HEIGHTS, rates), 2)
        rows.append(row)
    show(rows)


if __name__ == "__main__":
    main()
