"""Does screening keep its promises on new images, and what does it make of whole scans?

The studies and the new images are simulated. The two scans are real, and have no study of their
own, so each is calibrated on simulated flaws in its own background.
"""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import feature_extraction
import podkit

from .common import Run, reference_data, show, start

METHODS = ("adaptive", "ellipse")
SCANS: list[tuple[Any, ...]] = [
    ("scans/stepped-block.npy", 48, [np.s_[45:275, 95:152], np.s_[45:275, 197:262]]),
    ("formats/diconde-dx.dcm", 48, [np.s_[410:540, 260:620]]),
]


def screened(images: np.ndarray, folder: Path, method: str) -> podkit.Screening:
    """Screen a stack, or one scan, by the calibration in `folder`."""
    np.save(folder / "new.npy", images)
    return podkit.screen(folder / "new.npy", folder, method=method, stack=True)


def one_study(flawless: int, new: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Calibrate on one study; screen new flawless, critical and 90 mil images, and a
    flawless scan.
    """
    scenario, rows = podkit.Scenario(noise="uneven"), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        manifest = podkit.simulate(
            folder / "study", seed=int(rng.integers(2**31)), flaws=120, flawless=flawless
        )
        for method, analysis in podkit.analyze(manifest, folder, methods=METHODS).analyses.items():
            size = np.repeat([0, analysis.a90_95 or 90, 90], [new, new, new // 5])
            decision = (
                screened(scenario.images(rng, size), folder, method).table["decision"].to_numpy()
            )
            clear, scan = (
                decision == "clear",
                screened(rng.normal(0, 0.017, (300, 300)), folder, method),
            )
            rows.append(
                {
                    "method": method,
                    "false alarms (%)": 100 * np.mean(decision[:new] == "flaw"),
                    "flawless cleared (%)": 100 * clear[:new].mean(),
                    "a90/95 flaws cleared (%)": 100 * clear[new : 2 * new].mean(),
                    "90 mil flaws cleared": clear[2 * new :].sum(),
                    "false calls in a 300 × 300 scan": scan.indications["detected"].sum(),
                    "stated": scan.table["expected_false_calls"][0],
                }
            )
    return rows


def promises(run: Run) -> None:
    """The median and the range over studies."""
    table = run.study(
        "screening", partial(one_study, run.size(600, 100), run.size(2000, 20)), run.size(20, 1), 0
    )
    figures = (
        table.drop(columns="replicate")
        .groupby("method")
        .agg(lambda v: f"{v.median():.3g} ({v.min():.3g} to {v.max():.3g})")
    )
    show(figures.T.reset_index(names="").to_dict("records"))


def real_scan(run: Run, path: Path, side: int, sound: list[tuple[slice, slice]]) -> dict[str, Any]:
    """Calibrate on tiles from areas that look sound, with simulated flaws added, and screen the
    whole scan.
    """
    scan = feature_extraction.read_image(path).astype(float)
    windows = (
        np.lib.stride_tricks.sliding_window_view(scan[area], (side, side))[::4, ::4]
        for area in sound
    )
    tiles = np.concatenate([some.reshape(-1, side, side) for some in windows])
    gain = np.median(tiles.std(axis=(1, 2))) / 0.025
    with tempfile.TemporaryDirectory() as name:
        np.save(Path(name, "tiles.npy"), tiles)
        manifest = podkit.simulate(
            Path(name, "study"),
            noise_images=Path(name, "tiles.npy"),
            gain=gain,
            largest=250,
            flawless=run.size(200, 40),
        )
        podkit.analyze(manifest, name, methods="adaptive")
        found = podkit.screen(path, name, None if run.quick else run.out / path.stem)
    calls, row = found.indications[found.indications["detected"]], found.table.iloc[0]
    sure = calls[~calls["flags"].str.contains("uncalibrated")]
    return {
        "scan": path.name,
        "tiles": row["tiles"],
        "decision": row["decision"],
        "calls": len(calls),
        "in tiles like the calibration": len(sure),
        "false calls stated": f"{row['expected_false_calls']:.2g}",
    }


def main() -> None:
    """Print both tables."""
    run = start(__doc__)
    if run.only in "promises":
        promises(run)
    if run.only in "scans" and (data := reference_data()):
        show([real_scan(run, data / name, *rest) for name, *rest in SCANS[: run.size(2, 1)]])


if __name__ == "__main__":
    main()
