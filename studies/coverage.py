"""How often does each 95% bound cover the true a90, when the model is right? All data are
simulated.
"""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

import podkit

from .common import show, start

BOUNDS = ("wald", "profile", "calibrated")


@dataclass(frozen=True)
class TrueNIM:
    """n sizes from 20 to 150, even in log unless `bunching` piles them at the small end."""

    beta0: float = -2.4
    beta1: float = 1.55
    sigma_s: float = 0.12
    mu_n: float = -0.17
    sigma_n: float = 0.09
    flawless: int | None = None
    bunching: float = 1.0

    def a90(self) -> float:
        """In closed form."""
        z = -ndtri(0.1 / ndtr(-self.mu_n / self.sigma_n))
        return float(10 ** ((z * self.sigma_s - self.beta0) / self.beta1))

    def data(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Responses and sizes."""
        size = np.concatenate(
            [20 * 7.5 ** (np.linspace(0, 1, n) ** self.bunching), np.zeros(self.flawless or n)]
        )
        response = rng.normal(self.mu_n, self.sigma_n, len(size))
        response[:n] = np.maximum(
            response[:n], rng.normal(self.beta0 + self.beta1 * np.log10(size[:n]), self.sigma_s)
        )
        return response, size

    def model(self, n: int, rng: np.random.Generator) -> Any:
        """A model of one simulated study."""
        return podkit.NIM(*self.data(n, rng))


@dataclass(frozen=True)
class TrueHandbook:
    """n sizes from 6 to 65, each inspected `repeats` times with a latent correlation of 0.6."""

    binary: bool
    repeats: int = 1

    def a90(self) -> float:
        """In closed form."""
        return float(
            14 * np.exp(logit(0.9) / 4) if self.binary else np.exp((1200 + 150 * ndtri(0.9)) / 540)
        )

    def model(self, n: int, rng: np.random.Generator) -> Any:
        """A model of one simulated study."""
        size = np.geomspace(6, 65, n)
        z = np.sqrt(0.6) * rng.normal(size=(n, 1)) + np.sqrt(0.4) * rng.normal(
            size=(n, self.repeats)
        )
        if self.binary:
            return podkit.HitMiss(ndtr(z) < expit(4 * np.log(size[:, None] / 14)), size)
        response = -1000 + 540 * np.log(size[:, None]) + 150 * z
        return podkit.AHat(response, size, 200, left_censor=50, right_censor=1100)


CELLS: list[tuple[str, TrueNIM | TrueHandbook, tuple[int, ...]]] = [
    ("NIM, reference", TrueNIM(), (20, 60)),
    ("NIM, weak separation", TrueNIM(-1.25, 0.8, 0.14, -0.15, 0.08), (20, 60)),
    ("NIM, 5 flawless", TrueNIM(flawless=5), (20, 60)),
    ("NIM, bunched small", TrueNIM(bunching=2.5), (20, 60)),
    ("AHat, censored", TrueHandbook(False), (20, 60)),
    ("AHat, 3 inspections", TrueHandbook(False, 3), (30,)),
    ("HitMiss", TrueHandbook(True), (60,)),
    ("HitMiss, 3 inspections", TrueHandbook(True, 3), (40,)),
]


def one_study(truth: TrueNIM | TrueHandbook, n: int, rng: np.random.Generator) -> dict[str, Any]:
    """The estimate and each bound."""
    with warnings.catch_warnings(action="ignore"):
        fit = truth.model(n, rng).fit()
        bounds = {
            method: fit.bound(method=method, seed=int(rng.integers(2**31))) for method in BOUNDS
        }
        return {
            "a90": fit.a(0.9),
            "failed": bounds["calibrated"].failed / max(bounds["calibrated"].draws, 1),
        } | {k: b.value for k, b in bounds.items()}


def main() -> None:
    """Coverage counts the studies that got a bound. Width is the median of bound / estimate − 1."""
    run, rows = start(__doc__), []
    for seed, (name, truth, counts) in enumerate(CELLS):
        for n in counts[: run.size(4, 1)] if run.only in name else ():
            table = run.study(
                f"coverage {name} {n}",
                partial(one_study, truth, n),
                run.size(1000, 3),
                1000 * seed + n,
            )
            row: dict[str, Any] = {"model": name, "flaws": n}
            for method in BOUNDS:
                bound = table[method].astype(float)
                covered, width = (
                    (bound.dropna() >= truth.a90()).mean(),
                    (bound / table["a90"] - 1).median(),
                )
                row[method] = (
                    f"{100 * covered:.1f} / {100 * bound.isna().mean():.1f} / {100 * width:.0f}"
                )
            rows.append(row | {"failed refits (%)": f"{100 * table['failed'].mean():.1f}"})
    print("Each bound: coverage / no bound / median width, in percent.\n")
    show(rows)


if __name__ == "__main__":
    main()
