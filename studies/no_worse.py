"""Does `podkit.compare(against=...)` keep its level, and pass an equal method? All is simulated.

Two probes read flaws as in studies/transfer.py. The new probe's curve is moved along size until its
a90 is exactly 1.15 times the old one's, for the level, or equal to it, for the power.
"""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import podkit

from .common import Run, figure, show, start
from .transfer import (
    THRESHOLD,
    Response,
    Rng,
    Scatter,
    even_x,
    heavy,
    line,
    linear,
    normal,
    saturating,
    skewed,
    true_a90,
)

MAX_RATIO = 1.15
_PROBE = line(0, normal(0.1))
_FLAW = normal(0.33)


class Design(NamedTuple):
    """The new probe reads `shared` of the old one's flaws, by default all, and `others` of its own.

    With `panels`, each panel suits the new probe better or worse, by part of that probe's scatter.
    """

    new: Response = _PROBE
    old: Response = _PROBE
    flaw: Scatter = _FLAW
    flaws: int = 50
    shared: int | None = None
    others: int = 0
    panels: int = 0
    as_calls: bool = False


_ALONE = line(0, normal(0.345), own=0)
_CLOSE = line(0, normal(0.05))
_PANEL_SD = 0.07
SHAPED = {
    "50 paired flaws": Design(),
    "independent scatter": Design(_ALONE, _ALONE),
    "15 paired flaws": Design(flaws=15),
    "the new probe has skewed noise": Design(line(0, skewed(0.3), own=0.5)),
    "the new probe is flatter and saturates": Design(
        line(0, normal(0.1), slope=0.8, shown=saturating)
    ),
    "24 hits and misses that mostly agree": Design(_CLOSE, _CLOSE, flaws=24, as_calls=True),
}
HELD_OUT = {
    "the old probe saturates": Design(old=line(0, normal(0.1), shown=saturating)),
    "the new probe has added noise": Design(linear(1, 10), flaw=normal(0.25)),
    "flaws with heavy tails": Design(flaw=heavy(0.33)),
    "25 of 60 flaws read again": Design(flaws=60, shared=25),
    "no flaw shared": Design(shared=0, others=50),
    "60 flaws in 6 panels": Design(flaws=60, panels=6),
    "120 hits and misses": Design(flaws=120, as_calls=True),
}
DESIGNS = SHAPED | HELD_OUT
_WITH_POWER = ("50 paired flaws", "independent scatter")  # these two show what pairing is worth


@cache
def _shift_to_equal(name: str) -> float:
    """In ln size."""
    design = DESIGNS[name]

    def in_new_panels(x: np.ndarray, f: np.ndarray, rng: Rng) -> np.ndarray:
        return design.new(x, f + rng.normal(0, _PANEL_SD * bool(design.panels), len(x)), rng)

    return float(np.log(true_a90(design.flaw, in_new_panels) / true_a90(design.flaw, design.old)))


def table(name: str, ratio: float, rng: Rng) -> pd.DataFrame:
    """A study in which the new probe's a90 is `ratio` times the old one's."""
    design = DESIGNS[name]
    x = np.concatenate([even_x(design.flaws), even_x(design.others)])
    f = design.flaw(rng, len(x))
    flaws = pd.DataFrame({"flaw": np.arange(len(x)), "size": 30 * np.exp(x)})
    suits = np.zeros(len(x))
    if design.panels:
        flaws["panel"] = np.arange(len(x)) % design.panels
        suits = rng.normal(0, _PANEL_SD, design.panels)[flaws["panel"]]
    moved = x + _shift_to_equal(name) - np.log(ratio)
    old = flaws.assign(method="old", response=design.old(x, f, rng))[: design.flaws]
    new = flaws.assign(method="new", response=design.new(moved, f + suits, rng))
    count = design.flaws if design.shared is None else design.shared
    again = np.linspace(0, design.flaws - 1, count).round().astype(int)
    return pd.concat([old, new.iloc[again], new[design.flaws :]])


def one_study(name: str, ratio: float, rng: Rng) -> dict[str, Any]:
    """Through the public call, which is not told the scales."""
    compared = podkit.compare(
        table(name, ratio, rng),
        model="hitmiss" if DESIGNS[name].as_calls else "ahat",
        threshold=THRESHOLD,
        against="old",
        max_ratio=MAX_RATIO,
    ).comparison
    assert compared is not None
    return {"verdict": compared.no_worse["new"]}


def share(run: Run, name: str, ratio: float) -> str:
    """The percentage of studies that pass."""
    seed = run.seed + 2 * list(DESIGNS).index(name) + (ratio == 1)
    count = run.size(run.replicates or 1000, 1)
    outcomes = run.study(f"no worse {name}, {ratio}", partial(one_study, name, ratio), count, seed)
    return figure(100 * np.mean(outcomes["verdict"] == "met"), 1)


def main() -> None:
    """Print the level of each design, and the power of two."""
    run = start(__doc__)
    show(
        [
            {
                "study": name,
                "held out": "yes" if name in HELD_OUT else "no",
                "1.15 times worse: passes (%)": share(run, name, MAX_RATIO),
                "equal: passes (%)": share(run, name, 1) if name in _WITH_POWER else "–",
            }
            for name in DESIGNS
            if run.only in name
        ]
    )


if __name__ == "__main__":
    main()
