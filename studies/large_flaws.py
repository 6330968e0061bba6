"""Does the POD of Ellipse and Rectangle rise with size? All images are simulated, on
white noise.
"""

from itertools import product
from typing import Any

import numpy as np

import podkit

from .common import show, start
from .truth import scores

SIZES = (55, 70, 100, 130, 200)


def main() -> None:
    """The percentage of flaws found at 3% PFA, with one octave and with the default."""
    run = start(__doc__)
    rows: list[dict[str, Any]] = []
    for side, shape, method in product((96, 30), ("disc", "crack"), ("ellipse", "rectangle")):
        scenario = podkit.Scenario(noise="white", shape=shape, side=side)
        rng = np.random.default_rng(run.seed + 700)
        flawless = scenario.images(rng, np.zeros(run.size(4000, 40)))
        flawed = [scenario.images(rng, np.full(run.size(500, 4), size)) for size in SIZES]
        cells: dict[int, list[str]] = {size: [] for size in SIZES}
        for settings in ({"octaves": 1}, {}):
            threshold = podkit.set_threshold(scores(flawless, None, method, **settings)).value
            for size, images in zip(SIZES, flawed, strict=True):
                found = scores(images, None, method, **settings) > threshold
                cells[size].append(f"{100 * found.mean():.0f}")
        about = {"image": f"{side} × {side}", "flaw": shape, "method": method}
        rows.append(about | {f"size {size}": " → ".join(pair) for size, pair in cells.items()})
    show(rows)


if __name__ == "__main__":
    main()
