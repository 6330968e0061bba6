"""A simulated study on disk, and the demonstration that analyses one."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.extraction import BATCH_PIXELS
from feature_extraction.keywords import takes
from feature_extraction.sources import load, strictly
from feature_extraction.tiles import evenly

from ..errors import InputError, check_seed
from ..files.output import check_folder, staged
from ..simulation.scans import MILS_A_PIXEL, whole_scans
from ..simulation.scenario import Scenario
from ..tables.manifest import Inputs, gather
from ..tables.write import write_csv
from .arguments import DemoArguments, SimulateArguments
from .image_options import reading_of

if TYPE_CHECKING:
    from ..records.results import Results

_MOST_NOISE_PIXELS = 2**25


@takes(SimulateArguments)
def simulate(call: SimulateArguments) -> Path:
    """Write simulated images and their manifest.csv, and return the manifest's path."""
    out, seed, noise_images = call.out, call.seed, call.noise_images
    check_seed(seed)
    if noise_images is not None and call.named & {"noise", "side"}:
        raise InputError("--noise-images takes the place of --noise and --side. Leave those out.")
    reading, scenario = reading_of(call), call.take(Scenario, noise_images=None)
    if scenario.scans:  # scans are larger, and have sound ground of their own
        usual: dict[str, Any] = {"side": 256, "flawless": 0}
        scenario = replace(scenario, **{name: value for name, value in usual.items() if name not in call.named})
    check_folder(out)
    inputs: list[Path] = []
    if noise_images is not None:
        stack, inputs = _noise_stack(noise_images, reading)
        scenario = replace(scenario, noise_images=stack)
    label = f"{scenario.noise if noise_images is None else 'resampled'} noise, seed {seed}"
    if scenario.scans:
        with staged(out, inputs) as folder:
            _write_scans(scenario, seed, label, folder)
        return Path(out) / "manifest.csv"
    size, rng = scenario.sizes, np.random.default_rng(seed)
    names = [f"images/{k:0{max(4, len(str(len(size))))}}.npy" for k in range(len(size))]
    step = max(1, 8 * BATCH_PIXELS // (scenario.side**2 if noise_images is None else stack[0].size))
    with staged(out, inputs) as folder:
        (folder / "images").mkdir()
        for start in range(0, len(size), step):
            for name, image in zip(names[start:], scenario.images(rng, size[start : start + step]), strict=False):
                np.save(folder / name, image)
        write_csv(
            pd.DataFrame({"image": names, "size": size, "simulated": label}),
            folder / "manifest.csv",
        )
    return Path(out) / "manifest.csv"


@takes(DemoArguments)
def demo(call: DemoArguments) -> "Results":
    """Simulate 60 flaws and 100 flawless images under `out`/study, and analyse them into `out`."""
    from ..records.results import format_names
    from .analyze import analyze

    out, seed, formats = call.out, call.seed, format_names(call.formats)
    manifest = simulate(Path(out) / "study", seed=seed)
    return analyze(
        manifest,
        out,
        seed=seed,
        formats=formats,
        progress=call.progress,
        unit="mils",
        title="Probability of detection: a simulated study",
    )


def _write_scans(scenario: Scenario, seed: int, label: str, folder: Path) -> None:
    """manifest.csv names the masks, and places.csv gives the same flaws by place, with their exact sizes."""
    from PIL import Image

    images, flaws = [], []
    for name in ("images", "masks"):
        (folder / name).mkdir()
    for k, scan in enumerate(whole_scans(scenario, np.random.default_rng(seed))):
        image, mask = f"images/{k:04}.npy", f"masks/{k:04}.png"
        np.save(folder / image, scan.image)
        Image.fromarray(scan.mask).save(folder / mask)
        images.append((image, mask, label))
        own = [(size, round(row, 2), round(col, 2), size / MILS_A_PIXEL / 2) for size, row, col in scan.flaws.tolist()]
        flaws += [(image, *flaw, label) for flaw in own or [(0, None, None, None)]]
    write_csv(pd.DataFrame(images, columns=["image", "truth", "simulated"]), folder / "manifest.csv")
    columns = ["image", "size", "flaw_row", "flaw_col", "flaw_radius", "simulated"]
    write_csv(pd.DataFrame(flaws, columns=columns), folder / "places.csv")


def _noise_stack(images: Inputs, reading: ReadOptions) -> tuple[np.ndarray, list[Path]]:
    sources = gather(images, reading, stack=True, flawless=True)[0]
    first = next(strictly(load(sources, reading, "bright"))).image
    chosen = [sources[k] for k in evenly(len(sources), max(1, _MOST_NOISE_PIXELS // first.size))]
    stack = np.empty((len(chosen), *first.shape))
    for loaded in strictly(load(chosen, reading, "bright")):
        if loaded.image.shape != first.shape:
            raise InputError(
                f"{chosen[loaded.position].path}: noise images must all have the shape of the first, "
                f"{first.shape}. Crop them."
            )
        stack[loaded.position] = loaded.image
    return stack, [source.path for source in sources]
