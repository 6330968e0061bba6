"""Where does the adaptive detector win, and where does it lose? On simulated images, and on real
welds.
"""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import feature_extraction
import podkit

from .common import METHODS, NOISES, Run, figure, reference_data, show, start
from .truth import scores, true_a90

FLAWS = [
    ("gaussian", False),
    ("gaussian", True),
    ("crack", False),
    ("tips", False),
    ("disc", False),
]


def shapes(run: Run) -> None:
    """a90 in mils, from observed detection rates; "none" if the rate is under 0.9 at 200 mils."""
    rows = []
    for seed, ((shape, anywhere), noise) in enumerate(
        list(product(FLAWS, NOISES))[:: run.size(1, 3)], 500
    ):
        a90 = true_a90(
            run, podkit.Scenario(noise=noise, shape=shape, anywhere=anywhere), seed, blocks=15
        )
        figures = {method: figure(a90[method], 1) for method in METHODS}
        figures["adaptive / ellipse"] = figure(a90["adaptive"] / a90["ellipse"], 2)
        rows.append({"flaw": shape + ", anywhere" * anywhere, "noise": noise} | figures)
    show(rows)


def fresh_pfa(noise: str, fresh: int, rng: np.random.Generator) -> dict[str, float]:
    """The false alarms on new images, at the threshold that one study of 100 flawless
    images sets.
    """
    with tempfile.TemporaryDirectory() as folder:
        manifest = podkit.simulate(folder, noise=noise, seed=int(rng.integers(2**31)))
        threshold = (
            podkit.analyze(manifest, methods="adaptive", bound="wald")
            .analyses["adaptive"]
            .threshold
        )
        flawless = pd.read_csv(manifest).query("size == 0")["image"]
        learnt = feature_extraction.NoiseModel.learn(
            np.load(Path(folder, name)) for name in flawless
        )
    new = scores(podkit.Scenario(noise=noise).images(rng, np.zeros(fresh)), learnt, "adaptive")
    return {"pfa": float(np.mean(new > threshold))}


def false_alarms(run: Run) -> None:
    """The mean over studies, which should be the 3% that was asked for."""
    rows = []
    for seed, noise in enumerate(NOISES[: run.size(3, 1)], 600):
        study = partial(fresh_pfa, noise, run.size(1000, 50))
        pfa = 100 * run.study(f"fresh {noise}", study, run.size(100, 2), seed)["pfa"]
        spread = f"{pfa.quantile(0.05):.1f} to {pfa.quantile(0.95):.1f}"
        rows.append(
            {
                "noise": noise,
                "mean PFA (%)": f"{pfa.mean():.2f} ± {pfa.sem():.2f}",
                "90% of studies": spread,
            }
        )
    show(rows)


def held_out(metrics: pd.DataFrame) -> dict[str, Any]:
    """Each film is judged by the threshold that the other films' flawless patches set."""
    calls, flawed = pd.Series(False, metrics.index), metrics["size"] > 0
    for film, own in metrics.groupby("film"):
        others = metrics["score"][~flawed & (metrics["film"] != film)]
        calls[own.index] = own["score"] > podkit.set_threshold(others).value
    return {
        "flaws found": f"{calls[flawed].sum()} of {flawed.sum()} ({calls[flawed].mean():.0%})",
        "false alarms": (
            f"{calls[~flawed].sum()} of {(~flawed).sum()} ({calls[~flawed].mean():.1%})"
        ),
    }


def welds(data: Path) -> None:
    """Adaptive's noise model is learnt without the film that it scores, too."""
    manifest = data / "welds" / "manifest.csv"
    metrics = podkit.analyze(
        manifest, polarity="dark", background="lines", group="film", bound="wald"
    ).metrics
    assert metrics is not None
    show(
        [
            {"method": method} | held_out(rows)
            for method, rows in metrics.groupby("method", sort=False)
        ]
    )


def main() -> None:
    """Print the three tables."""
    run = start(__doc__)
    if run.only in "shapes":
        shapes(run)
    if run.only in "false alarms":
        false_alarms(run)
    if run.only in "welds" and (data := reference_data()):
        welds(data)


if __name__ == "__main__":
    main()
