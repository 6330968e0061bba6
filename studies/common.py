"""The command line and the output that all studies share."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from sklearn.linear_model import LogisticRegression

import podkit

NOISES = ("white", "uneven", "grain")
METHODS = ("ellipse", "rectangle", "peakamp", "adaptive")
JUST_UNDER = 0.999  # of the true a90: the size required, so that every pass is a false one


@dataclass(frozen=True)
class Run:
    """How to run a study. `quick` shrinks it to a smoke test, whose figures mean nothing."""

    quick: bool
    jobs: int
    out: Path
    only: str
    replicates: int | None = None
    seed: int = 0
    methods: Sequence[str] | None = None

    def among(self, methods: Sequence[str]) -> list[str]:
        """Those of a study's methods that were asked for."""
        return [name for name in methods if name in (self.methods or methods)]

    def size(self, full: int, quick: int) -> int:
        """The count for this mode."""
        return quick if self.quick else full

    def study(
        self, name: str, scenario: Any, replicates: int, seed: int, **options: Any
    ) -> pd.DataFrame:
        """A resumable `run_study`."""
        checkpoint = None if self.quick else self.out / f"{name}.jsonl"
        return podkit.run_study(
            scenario, replicates, seed=seed, jobs=self.jobs, checkpoint=checkpoint, **options
        )


def start(description: str | None) -> Run:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--quick", action="store_true", help="a few replicates, to check that the script runs"
    )
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--out", type=Path, default=Path("study-output"), help="checkpoints; delete to run afresh"
    )
    parser.add_argument("--only", default="", help="run the parts whose name holds this text")
    parser.add_argument(
        "--replicates", type=int, help="in place of the published number, where a study has one"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="added to the published seeds, where a study takes it"
    )
    parser.add_argument(
        "--method", dest="methods", action="append", help="only this one, where a study has several"
    )
    return Run(**vars(parser.parse_args()))


def show(rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table."""
    if rows:
        lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
        print(
            "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines),
            end="\n\n",
            flush=True,
        )


def figure(value: float, decimals: int) -> str:
    """A number for a table; "none" for NaN."""
    return "none" if np.isnan(value) else f"{value:.{decimals}f}"


def outcome(analysis: podkit.Analysis, truth: float) -> dict[str, Any]:
    """What `coverage_of` needs of one study."""
    return {
        "truth": truth,
        "a90": analysis.a90,
        "bound": analysis.a90_95,
        "verdict": analysis.verdict,
    }


def coverage_of(outcomes: pd.DataFrame) -> dict[str, str]:
    """Coverage counts the studies that got a bound. Width is its median over the true a90."""
    truth = outcomes["truth"].astype(float)
    a90, bound = (outcomes[name].astype(float) / truth for name in ("a90", "bound"))
    return {
        "true a90": figure(truth.median(), 1),
        "median error (%)": f"{100 * (a90.median() - 1):+.1f}",
        "covers (%)": figure(100 * np.mean(bound.dropna() >= 1), 1),
        "no bound (%)": figure(100 * bound.isna().mean(), 1),
        "wrongly met (%)": figure(100 * np.mean(outcomes["verdict"] == "met"), 1),
        "width": figure(bound.median(), 2),
    }


def reference_data() -> Path | None:
    """The folder of real data, which is not part of the project."""
    folder = Path(
        os.environ.get("PODKIT_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data")
    )
    if not folder.is_dir():
        print("The real data were not found, so that part is skipped. Set PODKIT_REFERENCE_DATA.")
    return folder if folder.is_dir() else None


def observed_a90(sizes: np.ndarray, rates: np.ndarray) -> float:
    """Where the observed detection rates, made monotone, cross 0.9; NaN if they do not.

    No model is used.
    """
    rising = isotonic_regression(rates).x
    if not rising[0] < 0.9 <= rising[-1]:
        return np.nan
    k = int(np.argmax(rising >= 0.9))
    return float(np.exp(np.interp(0.9, rising[k - 1 : k + 1], np.log(sizes[k - 1 : k + 1]))))


def local_a90(size: ArrayLike, detected: ArrayLike) -> float:
    """The same from single flaws, by a logistic fit to those within about 20% of it, which is
    steadier than bins. It is NaN if that fit falls or leaves the sizes, as among a few flaws.
    """
    x, hit = np.log(np.asarray(size, float)), np.asarray(detected, float)
    bins = (
        pd.DataFrame({"x": x, "hit": hit})
        .groupby(pd.qcut(x, min(30, len(x) // 8), duplicates="drop"))
        .mean()
    )
    at = np.log(observed_a90(np.exp(bins["x"].to_numpy()), bins["hit"].to_numpy()))
    for _ in range(3 if np.isfinite(at) else 0):
        fit = LogisticRegression(C=1e4).fit(
            (x - at)[:, None], hit, np.exp(-0.5 * ((x - at) / 0.12) ** 2)
        )
        slope = fit.coef_[0, 0]
        if slope <= 0:
            return np.nan
        at += (np.log(9) - fit.intercept_[0]) / slope
        if not x.min() <= at <= x.max():
            return np.nan
    return float(np.exp(at))
