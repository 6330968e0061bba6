"""Simulated studies that break the named models' assumptions, each with its true a90.

The truth is that of POD averaged over new flaws, specimens and inspectors. It is found from the
same draws that make the studies, by a million of them, and so involves no model of podkit's.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import logit, ndtri

Rng = np.random.Generator
Noise = Callable[[Rng, int], np.ndarray]


def normal(rng: Rng, n: int) -> np.ndarray:
    return rng.standard_normal(n)


def logistic(rng: Rng, n: int) -> np.ndarray:
    return rng.logistic(size=n)


def gumbel_of_minima(rng: Rng, n: int) -> np.ndarray:
    return (np.euler_gamma - rng.gumbel(size=n)) * np.sqrt(6) / np.pi


def student(rng: Rng, n: int) -> np.ndarray:
    return rng.standard_t(3, n) / np.sqrt(3)


def loglog(rng: Rng, n: int) -> np.ndarray:
    """Errors under which POD is exp(−exp(−η)), with a50 at 0."""
    return -np.log(np.log(2)) - rng.gumbel(size=n)


@dataclass(frozen=True, eq=False)
class Case:
    """ln(â / 100) = mean(u) + effects + sd·exp(growth·u)·e, at u = ln(size / 30).

    The threshold is 100.
    """

    model: str = "ahat"
    flaws: int = 60
    sizes: Callable[[Rng, int], np.ndarray] = lambda rng, n: 10 * 10 ** rng.random(n)
    mean: Callable[[np.ndarray], np.ndarray] = lambda u: u
    sd: float = 0.35
    growth: float = 0.0
    noise: Noise = normal
    amplifier: Callable[[np.ndarray], np.ndarray] = lambda signal: signal  # it must keep 100 at 100
    inspectors: int = 1
    specimens: int = 1
    sd_of: tuple[float, float, float] = (0, 0, 0)  # flaw, specimen, inspector
    by_size: bool = False  # each specimen holds flaws of like size
    missing: float = 0.0  # the share of inspections that were not made
    tilted: float = 0.0  # the share of flaws that lose 6 dB
    ceiling: float = 1.0
    zero: bool = False  # the smallest response is recorded as 0
    flawless: int = 0  # the NIM's; its noise has the 97% quantile 100
    options: dict[str, Any] = field(default_factory=dict)

    def _signal(self, rng: Rng, u: np.ndarray, effects: np.ndarray) -> np.ndarray:
        scatter = self.sd * np.exp(self.growth * u) * self.noise(rng, len(u))
        level = np.where(rng.random(len(u)) < self.ceiling, self.mean(u) + effects + scatter, -9)
        return (
            np.maximum(level, rng.normal(-0.2 * ndtri(0.97), 0.2, len(u)))
            if self.flawless
            else level
        )

    @cache  # noqa: B019 (the cases live as long as the module)
    def a90(self) -> float:
        """The true a90."""

        def short(u: float, n: int = 1_000_000) -> float:
            rng = np.random.default_rng(0)
            effects = np.linalg.norm(self.sd_of) * rng.standard_normal(n) - np.log(2) * (
                rng.random(n) < self.tilted
            )
            return float(np.mean(self._signal(rng, np.full(n, u), effects) > 0)) - 0.9

        return float(30 * np.exp(brentq(short, -1, 2, xtol=1e-3)))

    def table(self, rng: Rng) -> pd.DataFrame:
        """One study, a row for each inspection."""
        size = self.sizes(rng, self.flaws)
        size = np.sort(size) if self.by_size else size
        flaw, inspector = (axis.ravel() for axis in np.indices((self.flaws, self.inspectors)))
        specimen, tilted = (
            flaw * self.specimens // self.flaws,
            (rng.random(self.flaws) < self.tilted)[flaw],
        )
        drawn = [
            sd * rng.standard_normal(k.max() + 1)[k]
            for sd, k in zip(self.sd_of, (flaw, specimen, inspector), strict=True)
        ]
        level = self._signal(rng, np.log(size[flaw] / 30), sum(drawn) - np.log(2) * tilted)
        response = {
            "ahat": self.amplifier(100 * np.exp(level)),
            "hitmiss": 1 * (level > 0),
            "nim": level,
        }[self.model]
        table = pd.DataFrame({"size": size[flaw], "response": response})
        if self.zero:
            table.loc[table["response"].idxmin(), "response"] = 0
        if self.inspectors > 1:
            table["flaw"], table["inspector"] = flaw, inspector
        if self.specimens > 1:
            table["specimen"] = specimen
        if self.tilted:
            table["orientation"] = np.where(tilted, "tilted", "upright")
        if self.flawless:
            quiet = pd.DataFrame(
                {"size": 0, "response": rng.normal(-0.2 * ndtri(0.97), 0.2, self.flawless)}
            )
            table = pd.concat([table, quiet], ignore_index=True)
        return table[rng.random(len(table)) >= self.missing]

    @property
    def keywords(self) -> dict[str, Any]:
        """What a user must tell `fit`."""
        return (
            {"model": self.model}
            | ({"threshold": 100} if self.model == "ahat" else {})
            | self.options
        )


_WIDTH = np.log(50 / 30)
_LOGIT: dict[str, Any] = {"model": "hitmiss", "noise": logistic, "sd": _WIDTH / logit(0.9)}
_CROSSED: dict[str, Any] = {"sd": 0.194, "sd_of": (0.25, 0, 0.15)}

# These shaped the method.
DEVELOPMENT = {
    "â: nothing wrong": Case(),
    "â: scatter grows with size": Case(growth=0.4),
    "â: skewed to the left": Case(noise=gumbel_of_minima),
    "â: the amplifier compresses": Case(
        amplifier=lambda signal: 200 * np.tanh(np.arctanh(0.5) * signal / 100)
    ),
    "â: the mean levels off": Case(
        mean=lambda u: np.log(2.5 * np.tanh(np.arctanh(0.4) * np.exp(1.5 * u)))
    ),
    "â: Student's t, 3 degrees": Case(noise=student),
    "â: one reading is 0": Case(zero=True),
    "hit/miss: nothing wrong": Case(**_LOGIT),
    "hit/miss: loglog": Case(
        model="hitmiss", noise=loglog, sd=_WIDTH / np.log(np.log(0.5) / np.log(0.9))
    ),
    "hit/miss: ceiling of 0.95": Case(**_LOGIT, ceiling=0.95),
    "â: 3 inspectors": Case(inspectors=3, **_CROSSED),
    "â: 5 inspectors": Case(inspectors=5, **_CROSSED),
    "hit/miss: 4 inspectors": Case(
        model="hitmiss", noise=logistic, sd=0.17, inspectors=4, sd_of=(0.2, 0, 0.15)
    ),
    "â: 6 specimens, half the variance": Case(
        specimens=6, sd=0.35 * 0.5**0.5, sd_of=(0, 0.35 * 0.5**0.5, 0)
    ),
    "â: 10 specimens, 0.3 of it": Case(
        specimens=10, sd=0.35 * 0.7**0.5, sd_of=(0, 0.35 * 0.3**0.5, 0)
    ),
    "â: one in five tilted, as a covariate": Case(
        sd=0.2, tilted=0.2, options={"covariates": "orientation"}
    ),
    "NIM: nothing wrong": Case(model="nim", flawless=100, sd=0.25, mean=lambda u: 1.3 * u - 0.1),
}

# These were written after the method was fixed, and changed nothing in it.
HELD_OUT = {
    "â: 30 flaws; scatter grows and the amplifier compresses": Case(
        flaws=30,
        growth=0.25,
        amplifier=lambda signal: 300 * np.tanh(np.arctanh(1 / 3) * signal / 100),
    ),
    "â: 120 flaws of 15 to 150, even in size; a line with additive noise": Case(
        flaws=120,
        sizes=lambda rng, n: rng.uniform(15, 150, n),
        mean=lambda u: np.exp(u) - 1,
        sd=0.4,
        amplifier=lambda signal: 100 + 100 * np.log(signal / 100),
    ),
    "â: 80 flaws bunched around 30; one reading in 12 is weak": Case(
        flaws=80,
        sizes=lambda rng, n: 30 * np.exp(rng.normal(0, 0.45, n)),
        sd=0.25,
        noise=lambda rng, n: rng.standard_normal(n) - 3 * (rng.random(n) < 1 / 12),
    ),
    "â: 45 flaws in 9 specimens by size, 4 inspectors, a fifth missing": Case(
        flaws=45,
        specimens=9,
        by_size=True,
        inspectors=4,
        missing=0.2,
        sd=0.18,
        sd_of=(0.18, 0.15, 0.12),
    ),
    "hit/miss: 150 flaws of 5 to 200; probit on linear size": Case(
        model="hitmiss",
        flaws=150,
        sizes=lambda rng, n: 5 * 40 ** rng.random(n),
        mean=lambda u: np.exp(u) - 1,
        sd=0.4,
    ),
    "hit/miss: 90 flaws in 8 specimens; scatter grows": Case(
        model="hitmiss", flaws=90, specimens=8, sd=0.3, growth=0.2, sd_of=(0, 0.2, 0)
    ),
    "NIM: 40 flaws, 3 inspectors; skewed": Case(
        model="nim",
        flaws=40,
        flawless=150,
        inspectors=3,
        noise=gumbel_of_minima,
        sd=0.2,
        sd_of=(0.15, 0, 0.1),
        mean=lambda u: 1.3 * u - 0.1,
    ),
}
