"""Whole images: does a90/95 cover on simulated scans, and what do the detectors find on three real sets?

Every image is scored by a model that never saw its group. The true a90 of the simulated scans is read from
observed detection rates in many scans, without a model.
"""

import tempfile
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import podkit

from .common import Run, figure, observed_a90, reference_data, show, start

SIMULATED: dict[str, Any] = {"methods": ["peakamp", "adaptive"], "false_calls": 1}
REAL: dict[str, dict[str, Any]] = {
    "films": {"polarity": "dark", "group": "film", "false_calls": 25, "pixel_size": 0.0403, "unit": "mm"},
    "commutators": {"polarity": "dark", "pfa": 0.05},
    "castings": {"group": "series", "false_calls": 1},
}


def analysed(scans: int, rng: np.random.Generator, **options: Any) -> podkit.Results:
    """A study of scans with 8 flaws each, whose noise level differs from scan to scan."""
    with tempfile.TemporaryDirectory() as folder:
        manifest = podkit.simulate(folder, scans=scans, flaws=8 * scans, side=144, seed=int(rng.integers(2**31)))
        return podkit.analyze(manifest.with_name("places.csv"), **SIMULATED | options)


def one_study(scans: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    """A row for each method."""
    return [{"method": name, "a90": a.a90, "bound": a.a90_95} for name, a in analysed(scans, rng).analyses.items()]


def coverage(run: Run) -> list[dict[str, Any]]:
    """Studies of ten scans, against the detection rates in 2,000."""
    flaws = analysed(run.size(2000, 12), np.random.default_rng(0), bound="wald", specimen="none").flaws
    table, rows = run.study("scans", partial(one_study, 10), run.size(run.replicates or 200, 1), run.seed + 1), []
    assert flaws is not None
    for method, own in table.groupby("method"):
        seen = flaws[flaws["method"] == method]
        rates = seen.groupby(pd.qcut(seen["size"], run.size(30, 4)), observed=True)[["size", "detected"]].mean()
        truth = observed_a90(rates["size"].to_numpy(), rates["detected"].to_numpy())
        bound = own["bound"].astype(float) / truth
        rows.append(
            {
                "method": method,
                "true a90": figure(truth, 1),
                "median a90": figure(own["a90"].astype(float).median(), 1),
                "covers (%)": figure(100 * np.mean(bound.dropna() >= 1), 1),
                "no bound (%)": figure(100 * bound.isna().mean(), 1),
                "width": figure(bound.median(), 2),
            }
        )
    return rows


def real(run: Run) -> list[dict[str, Any]]:
    """Each method on each set, with the share of its false calls within 8 pixels of the border."""
    data, rows = None if run.quick else reference_data(), []
    for name, options in REAL.items():
        if data is None or run.only not in f"real {name}":
            continue
        results = podkit.analyze(data / name / "manifest.csv", run.out / name, jobs=run.jobs, **options)
        shapes = {card["name"]: card for a in results.analyses.values() for card in a.drawing.get("scans", ())}
        assert results.indications is not None
        for method, a in results.analyses.items():
            false = results.indications.query(f"method == '{method}' and detected and flaw == ''")
            far = [
                false["image"].map({image: card[k] for image, card in shapes.items()}) - 1 - false[at]
                for k, at in (("height", "row"), ("width", "col"))
            ]
            near = np.min([false["row"], false["col"], *far], axis=0) < 8
            rows.append(
                {
                    "set": name,
                    "method": method,
                    "flaws found": f"{a.hits} of {a.trials} ({a.hits / a.trials:.0%})",
                    "false calls at the border": f"{near.mean():.0%}",
                    "a90": figure(a.a90 or np.nan, 2),
                    "a90/95": figure(a.a90_95 or np.nan, 2),
                    "largest flaw": figure(a.sizes_tested[1], 1),
                }
            )
    return rows


def main() -> None:
    """Print both tables."""
    run = start(__doc__)
    show(coverage(run) if run.only in "simulated" else [])
    show(real(run))


if __name__ == "__main__":
    main()
