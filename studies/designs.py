"""Simulated studies of designs that are met in the field, each with its true a90.

With u = ln(size / 30), the base signal is ln(â / 100) = u + 0.35 e, and the threshold is 100.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri

from .scenarios import Case, Noise, Rng, normal, student

_Z = float(ndtri(0.9))
_MANY = 1_000_000
_LEVELS = (1, 5, 10, 100, 1000, 10_000)


@dataclass(frozen=True, eq=False)
class Design:
    """A way to draw a study, its truth, and what its user tells `fit`."""

    table: Callable[[Rng], pd.DataFrame]
    a90: Callable[[], float]
    keywords: dict[str, Any] = field(default_factory=lambda: {"model": "ahat", "threshold": 100})

    def told(self, **keywords: Any) -> "Design":
        """The same studies, with more said of them."""
        return replace(self, keywords=self.keywords | keywords)


def _log_uniform(rng: Rng, low: float, high: float, count: int) -> np.ndarray:
    return low * (high / low) ** rng.random(count)


def cracks(
    count: int,
    offset_sd: float = 0.28,
    slope_sd: float = 0.15,
    reading_sd: float = 0.08,
    readings: tuple[int, int] = (10, 20),
    last: tuple[float, float] = (90, 120),
    mean: Callable[[np.ndarray], np.ndarray] = lambda u: u,
    noise: Noise = normal,
    calls: bool = False,
    column: str = "specimen",
) -> Design:
    """Each crack has its own offset and slope, and is read evenly in log size as it grows."""

    def level(rng: Rng, u: np.ndarray, shape: int) -> np.ndarray:
        slope = 1 + slope_sd * rng.standard_normal(shape)
        return (
            offset_sd * noise(rng, shape)
            + slope * mean(u)
            + reading_sd * rng.standard_normal(len(u))
        )

    def table(rng: Rng) -> pd.DataFrame:
        parts = []
        for crack in range(count):
            size = np.geomspace(
                rng.uniform(8, 12), rng.uniform(*last), rng.integers(*readings, endpoint=True)
            )
            signal = level(rng, np.log(size / 30), 1)
            response = 1 * (signal > 0) if calls else 100 * np.exp(signal)
            parts.append(pd.DataFrame({column: f"C{crack}", "size": size, "response": response}))
        return pd.concat(parts, ignore_index=True).drop(columns="", errors="ignore")

    def short(u: float) -> float:
        return float(np.mean(level(np.random.default_rng(0), np.full(_MANY, u), _MANY) > 0)) - 0.9

    design = Design(table, lambda: float(30 * np.exp(brentq(short, -1, 2, xtol=1e-3))))
    return replace(design, keywords={"model": "hitmiss"}) if calls else design


def alarms(count: int, sd: float = 0.35, **more: Any) -> Design:
    """Each crack gives 0 until it passes a length of its own, and 1 after."""
    return cracks(count, offset_sd=sd, slope_sd=0, reading_sd=0, calls=True, **more)


def finds(count: int, signal: Case) -> Design:
    """The first `count` responses over the threshold."""

    def table(rng: Rng) -> pd.DataFrame:
        every = replace(signal, flaws=20 * count).table(rng)
        return every[every["response"] > 100].head(count)

    return Design(table, signal.a90)


def notches(sizes: tuple[float, ...], scans: int, notch_sd: float, scan_sd: float) -> Design:
    """One notch of each size, scanned several times, with no identifier."""

    def table(rng: Rng) -> pd.DataFrame:
        size = np.repeat(sizes, scans)
        error = np.repeat(rng.normal(0, notch_sd, len(sizes)), scans) + rng.normal(
            0, scan_sd, len(size)
        )
        return pd.DataFrame({"size": size, "response": 100 * size / 30 * np.exp(error)})

    return Design(table, lambda: float(30 * np.exp(_Z * np.hypot(notch_sd, scan_sd))))


def calls(sizes: Callable[[Rng], np.ndarray], pod: Callable[[Any], Any]) -> Design:
    """Independent hits and misses."""

    def table(rng: Rng) -> pd.DataFrame:
        size = sizes(rng)
        return pd.DataFrame({"size": size, "response": 1 * (rng.random(len(size)) < pod(size))})

    return Design(
        table, lambda: float(brentq(lambda size: pod(size) - 0.9, 0.1, 1000)), {"model": "hitmiss"}
    )


def falling(signal: Case, response: Callable[[Any], Any]) -> Design:
    """A study of `signal`, through a falling function that keeps 100 at 100."""

    def table(rng: Rng) -> pd.DataFrame:
        rising = signal.table(rng)
        return rising.assign(response=response(rising["response"]))

    return Design(table, signal.a90)


def _plain(case: Case) -> Design:
    return Design(case.table, case.a90, case.keywords)


def _dilution(size: Any) -> Any:
    return -np.expm1(-np.exp(np.minimum(0.32 * size - 1.55, 30)))


def _logit(size: Any) -> Any:
    return expit(logit(0.9) * np.log(size / 30) / np.log(50 / 30))


def _both(name: str, design: Design, **declared: Any) -> dict[str, Design]:
    return {f"{name}, declared": design.told(**declared), f"{name}, undeclared": design}


_NOTCHES = (10, 14, 20, 28, 40, 55, 75, 100)
_SMALL = Case(sizes=lambda rng, n: 25 * np.exp(rng.normal(0, 0.6, n)), sd=0.45)

# These shaped the methods.
FIELD_DEVELOPMENT = {
    **_both("12 cracks", cracks(12), growing="specimen"),
    **_both("6 cracks", cracks(6), growing="specimen"),
    **_both("12 alarms", alarms(12), growing="specimen"),
    **_both("80 finds", finds(80, Case()), finds_only=True),
    **_both("150 small finds", finds(150, _SMALL), finds_only=True),
    **_both("falling", falling(Case(), lambda signal: 1e4 / signal), direction="falling"),
    "8 notches scanned 8 times": notches(_NOTCHES, 8, 0.33, 0.12),
    "dilution series": calls(lambda rng: np.repeat(_LEVELS, 96), _dilution),
    "nearly all hits": calls(lambda rng: _log_uniform(rng, 45, 200, 60), _logit),
    "innocent: 8 nominal sizes": notches(_NOTCHES, 8, 0, 0.35),
    "innocent: 8 specimens, listed by size": Design(
        lambda rng: (
            Case(flaws=80, specimens=8, sd=0.35 * 0.7**0.5, sd_of=(0, 0.35 * 0.3**0.5, 0))
            .table(rng)
            .sort_values(["specimen", "size"])
        ),
        Case().a90,
    ),
    "innocent: few misses": _plain(Case(sizes=lambda rng, n: _log_uniform(rng, 40, 160, n))),
    "innocent: Poisson dilution": calls(
        lambda rng: np.repeat(_LEVELS, 96), lambda size: -np.expm1(-size / 3.5)
    ),
}

# These were first run after the methods were fixed. The undeclared noisy calls then set
# OWN_CALLS_SHARE, and the 6 notches LEAST_NOTCHES, so those two are no longer a blind test.
FIELD_HELD_OUT = {
    **_both(
        "10 noisy cracks",
        cracks(10, offset_sd=0.18, reading_sd=0.22, column="crack"),
        growing="crack",
    ),
    **_both(
        "20 cracks that level off, 5 to 8 readings",
        cracks(20, readings=(5, 8), mean=lambda u: np.tanh(u), offset_sd=0.2),
        growing="specimen",
    ),
    **_both(
        "15 cracks with long tails, stopped early",
        cracks(15, last=(40, 60), noise=student),
        growing="specimen",
    ),
    **_both("9 alarms", alarms(9, 0.25, readings=(15, 30), column="sensor"), growing="sensor"),
    **_both("16 cracks as noisy calls", cracks(16, reading_sd=0.2, calls=True), growing="specimen"),
    **_both("60 finds, steeper", finds(60, Case(mean=lambda u: 1.5 * u, sd=0.45)), finds_only=True),
    **_both(
        "120 finds, a line with additive noise",
        finds(
            120,
            Case(
                mean=lambda u: np.exp(u) - 1,
                sd=0.4,
                amplifier=lambda signal: 100 + 100 * np.log(signal / 100),
            ),
        ),
        finds_only=True,
    ),
    "falling in decibels, declared": falling(
        Case(flaws=45), lambda signal: 100 - 20 * np.log10(signal / 100)
    ).told(direction="falling"),
    "12 cracks with no identifier": cracks(12, column=""),
    "6 notches scanned 5 times": notches((12, 20, 30, 45, 65, 100), 5, 0.3, 0.1),
    "14 notches scanned 3 times": notches(tuple(np.geomspace(10, 100, 14).round()), 3, 0.28, 0.15),
    "a logit with far levels": calls(
        lambda rng: np.repeat((10, 20, 35, 60, 500, 5000), 40), lambda size: expit((size - 30) / 8)
    ),
}
