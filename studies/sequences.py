"""What does `--sequence matched` gain over the hottest frame? The rigs are simulated.

Each study is analysed both ways, and its matched calibration then screens new flawless sequences.
The hottest frame is given the frames before the heating as its baseline, without which the camera's
fixed pattern would swamp it. a90 is read from the hits of all the studies together, with no model.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import podkit

from .common import Run, figure, local_a90, reference_data, show, start
from .timing import command, seconds

METHODS = ["ellipse", "adaptive"]
_USUAL: dict[str, Any] = {"noise": "white", "smallest": 5, "largest": 200}
_BRIEF: dict[str, Any] = {"duration": 20, "heating": "4:12"}
_NEW_FLAWLESS = 100

SHAPED: dict[str, dict[str, Any]] = {
    "long heating": {"duration": 150, "heating": "30:90"},
    "short heating": {"duration": 120, "heating": "20:28", "diffusivity": 0.3},
}
HELD_OUT: dict[str, dict[str, Any]] = {
    "late, to the end": {"duration": 150, "heating": "110:150"},
    "8 frames, correlation 0.5": {"duration": 100, "heating": "40:48", "frame_correlation": 0.5},
    "long, correlation 0.5, uneven noise": {
        "duration": 150,
        "heating": "30:90",
        "frame_correlation": 0.5,
        "noise": "uneven",
    },
    "fast diffusion, correlation 0.3, grain": {
        "duration": 80,
        "heating": "15:45",
        "diffusivity": 1.0,
        "frame_correlation": 0.3,
        "noise": "grain",
    },
}
RIGS = SHAPED | HELD_OUT
_PLATE_FLAWS = ((24, 27), (55, 26), (81, 26))  # model-labelled rows and columns
_AT_FLAW = 9  # pixels


def before_heating(rig: dict[str, Any]) -> str:
    return f"0:{int(rig['heating'].split(':')[0]) - 1}"


def one_study(name: str, flaws: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    """A row for each method. The bound plays no part, so it is the quickest."""
    rig = _USUAL | RIGS[name]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        study = podkit.simulate(folder / "study", flaws=flaws, seed=int(rng.integers(2**31)), **rig)
        new = podkit.simulate(
            folder / "new", flaws=0, flawless=_NEW_FLAWLESS, seed=int(rng.integers(2**31)), **rig
        )
        analyze = partial(podkit.analyze, study, methods=METHODS, bound="wald")
        ways = {
            "hottest": analyze(baseline=before_heating(rig)).flaws,
            "matched": analyze(folder / "pod", sequence="matched").flaws,
        }
        rows = []
        for method in METHODS:
            screened = podkit.screen(new, folder / "pod", method=method)
            row = {
                "method": method,
                "called": int(np.sum(screened.table["score"] > screened.threshold)),
            }
            for way, table in ways.items():
                assert table is not None
                own = table[table["method"] == method]
                row |= {"size": own["size"].to_numpy(), way: own["detected"].to_numpy()}
            rows.append(row)
        return rows


def gains(run: Run, name: str) -> list[dict[str, Any]]:
    """One rig's rows of the table."""
    study = partial(one_study, name, run.size(100, 40))
    count = run.size(run.replicates or 8, 1)
    outcomes = run.study(f"sequences {name}", study, count, run.seed + list(RIGS).index(name))
    rows = []
    for method, own in outcomes.groupby("method", sort=False):
        size, *found = (np.concatenate(own[key].tolist()) for key in ("size", "hottest", "matched"))
        hottest, matched = (local_a90(size, hits) for hits in found)
        rows.append(
            {
                "rig": name,
                "held out": "yes" if name in HELD_OUT else "no",
                "method": method,
                "a90, hottest": figure(hottest, 1),
                "a90, matched": figure(matched, 1),
                "ratio": figure(matched / hottest, 2),
                "new flawless called (%)": figure(100 * own["called"].mean() / _NEW_FLAWLESS, 1),
            }
        )
    return rows


def cost(run: Run) -> list[dict[str, Any]]:
    """Time against that of the hottest frame, and memory against that of a quarter of the study."""
    rig = _USUAL | RIGS["long heating"] | (_BRIEF if run.quick else {})
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        small = podkit.simulate(folder / "small", **rig)
        podkit.simulate(folder / "large", flaws=240, flawless=run.size(400, 40), **rig)
        rows = []
        for method in METHODS[: run.size(2, 1)]:
            analyze = partial(podkit.analyze, small, methods=method)
            tasks = {way: partial(analyze, sequence=way) for way in ("hottest", "matched")}
            times = seconds(tasks, run.size(3, 1))
            line = f"--sequence matched --method {method} --out pod"
            few, many = (
                float(command(name, folder, f"analyze {name}/manifest.csv {line}")["peak MB"])
                for name in ("small", "large")
            )
            rows.append(
                {
                    "method": method,
                    "time, over the hottest frame's": figure(
                        times["matched"] / times["hottest"], 2
                    ),
                    "memory of 640 sequences, over that of 160": figure(many / few, 2),
                }
            )
    return rows


def plate() -> list[dict[str, Any]]:
    """The SNR of the three flaws in one real sequence."""
    data = reference_data()
    rows = []
    for way in ("hottest", "matched") if data else ():
        assert data is not None
        found: pd.DataFrame = podkit.extract(
            data / "formats/cooling-plate.mat",
            methods="adaptive",
            rho=0.2,
            background="surface",
            sequence=way,
        )
        row = {"sequence": way}
        for down, across in _PLATE_FLAWS:
            near = np.hypot(found["row"] - down, found["col"] - across) < _AT_FLAW
            row[f"flaw at ({down}, {across})"] = figure(found["snr"][near].max(), 1)
        rows.append(row)
    return rows


def main() -> None:
    """Print the gains, the cost and the real plate."""
    run = start(__doc__)
    warnings.simplefilter("ignore", podkit.PodWarning)
    names = [name for name in RIGS if run.only in f"gain {name}"][: run.size(len(RIGS), 1)]
    show([row for name in names for row in gains(run, name)])
    if run.only in "cost":
        show(cost(run))
    if run.only in "plate":
        show(plate())


if __name__ == "__main__":
    main()
