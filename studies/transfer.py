"""Does the bound of `podkit.transfer` cover, with its defaults? All data are simulated.

With x = ln(size / 30), sizes are even in x from 10 to 100, and the threshold is 100. A response is
100·exp(y) unless a design says otherwise. The call is not told the scales. The true a90 is read
from 400,000 flaws.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import podkit

from .common import JUST_UNDER, Run, coverage_of, figure, outcome, show, start

Rng = np.random.Generator
Scatter = Callable[[Rng, int], np.ndarray]
Response = Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]  # of x and the flaws' own parts
THRESHOLD = 100.0
_FLAWS_FOR_TRUTH = 400_000


def normal(sd: float) -> Scatter:
    return lambda rng, count: rng.normal(0, sd, count)


def skewed(sd: float) -> Scatter:
    """A Gumbel distribution of mean 0, with its long tail to the left."""
    return lambda rng, count: (np.euler_gamma - rng.gumbel(size=count)) * sd * np.sqrt(6) / np.pi


def heavy(sd: float) -> Scatter:
    """Student's t with 4 degrees of freedom."""
    return lambda rng, count: rng.standard_t(4, count) * sd / np.sqrt(2)


def tight(share: float, loss: float, rest: Scatter) -> Scatter:
    return lambda rng, count: rest(rng, count) - loss * (rng.random(count) < share)


def amplitude(y: np.ndarray) -> np.ndarray:
    return THRESHOLD * np.exp(y)


def decibels(y: np.ndarray) -> np.ndarray:
    return THRESHOLD + 20 * y / np.log(10)


def saturating(y: np.ndarray) -> np.ndarray:
    return 3 * THRESHOLD * np.exp(y) / (2 + np.exp(y))


def line(
    level: float,
    scatter: Scatter,
    slope: float = 1,
    own: float = 1,
    shown: Callable[[np.ndarray], np.ndarray] = amplitude,
    bend: float = 0,
) -> Response:
    """y = level + slope·x + bend·x² + own·f + scatter."""

    def response(x: np.ndarray, f: np.ndarray, rng: Rng) -> np.ndarray:
        return shown(level + slope * x + bend * x**2 + own * f + scatter(rng, len(x)))

    return response


def linear(gain: float, noise: float) -> Response:
    """In proportion to size, with scatter that is added to the amplitude."""
    return lambda x, f, rng: gain * (100 * np.exp(x) + 100 * f) + rng.normal(0, noise, len(x))


class Design(NamedTuple):
    """`flaw` is each flaw's own part. With `notches`, of coupons and the part, `new` is the truth.

    The pairs are some of the source's flaws, unless the source is a `simulator`.
    """

    flaw: Scatter
    source: Response
    new: Response
    flaws: int = 60
    small: int = 10
    simulator: bool = False
    notches: tuple[Response, Response] | None = None
    inspectors: int = 1


_NONE = normal(0)
_OLD = line(0, normal(0.12))
_CRACKS = line(0.3, _NONE)
_IN_COUPONS = line(0.9, normal(0.1))
_IN_PART = line(0.6, normal(0.2))
_EXTRA = np.sqrt(0.2**2 - 0.1**2)
_simulated = partial(Design, flaws=500, simulator=True)
_by_notches = partial(Design, flaws=40, small=20)

SHAPED = {
    "a like probe": Design(normal(0.33), _OLD, _OLD),
    "a weaker, noisier probe": Design(normal(0.33), _OLD, line(-0.1, normal(0.22))),
    "a like probe, skewed flaws": Design(skewed(0.33), _OLD, _OLD),
    "a good simulator": _simulated(normal(0.33), line(0.15, _NONE), line(0, normal(0.117))),
    "a poor simulator": _simulated(normal(0.2), line(0.15, _NONE), line(0, normal(0.287))),
    "a simulator with the wrong slope": _simulated(
        normal(0.33), line(0.15, _NONE, slope=1.4), line(0, normal(0.117))
    ),
    "notches": _by_notches(
        normal(0.3), _CRACKS, line(0, normal(_EXTRA)), notches=(_IN_COUPONS, _IN_PART)
    ),
    "notches, flatter and noisier in the part": _by_notches(
        normal(0.3),
        _CRACKS,
        line(0, normal(np.sqrt(0.35**2 - 0.1**2)), slope=0.8),
        notches=(_IN_COUPONS, line(0.6, normal(0.35), slope=0.8)),
    ),
}
HELD_OUT = {
    "a probe with skewed noise": Design(normal(0.33), _OLD, line(0, skewed(0.2))),
    "a probe that saturates": Design(normal(0.33), _OLD, line(0.1, normal(0.12), shown=saturating)),
    "a source in decibels": Design(
        normal(0.33), line(0, normal(0.12), shown=decibels), line(0.1, normal(0.12))
    ),
    "amplitudes with added noise": Design(normal(0.15), linear(1, 6), linear(0.85, 8), small=12),
    "both responses bend": Design(
        normal(0.25), line(0, normal(0.1), bend=-0.15), line(-0.15, normal(0.1), bend=-0.15)
    ),
    "three inspectors, 8 pairs": Design(normal(0.33), _OLD, _OLD, small=8, inspectors=3),
    "a simulator with too little scatter, heavy tails": _simulated(
        heavy(0.3), line(0.3, _NONE, own=0.6), line(0, heavy(0.12))
    ),
    "notches, skewed in the part": _by_notches(
        skewed(0.3),
        _CRACKS,
        line(0, skewed(0.2)),
        notches=(_IN_COUPONS, line(0.6, lambda rng, n: normal(0.1)(rng, n) + skewed(0.2)(rng, n))),
    ),
}
# No such study can show these, and the report says so.
BLIND = {
    "cracks in the part lose 0.2 more than notches": _by_notches(
        normal(0.3), _CRACKS, line(-0.2, normal(_EXTRA)), notches=(_IN_COUPONS, _IN_PART)
    ),
    "one real crack in 20 is tight": _simulated(
        normal(0.33), line(0.15, _NONE), line(0, tight(0.05, 1.0, normal(0.117)))
    ),
}
DESIGNS = SHAPED | HELD_OUT | BLIND


def true_a90(flaw: Scatter, response: Response) -> float:
    """The same flaws are read at every size, so that POD rises smoothly."""

    def excess(x: float) -> float:
        rng = np.random.default_rng(0)
        own = flaw(rng, _FLAWS_FOR_TRUTH)
        return float(np.quantile(response(np.full(len(own), x), own, rng), 0.1) - THRESHOLD)

    return float(30 * np.exp(brentq(excess, -1, 2, xtol=1e-5)))


@cache
def truths(name: str) -> tuple[float, float]:
    """The a90 of the source, and that of the new inspection."""
    design = DESIGNS[name]
    return true_a90(design.flaw, design.source), true_a90(design.flaw, design.new)


def even_x(count: int) -> np.ndarray:
    return np.linspace(np.log(10 / 30), np.log(100 / 30), count)


def tables(design: Design, rng: Rng) -> dict[str, pd.DataFrame]:
    """The keywords `source`, and `pairs` or `notches`."""

    def read(response: Response, x: np.ndarray, f: np.ndarray, **columns: Any) -> pd.DataFrame:
        each = [
            pd.DataFrame({"size": 30 * np.exp(x), "response": response(x, f, rng), **columns})
            for _ in range(design.inspectors)
        ]
        if design.inspectors == 1:
            return each[0]
        return pd.concat([table.assign(inspector=f"I{k}") for k, table in enumerate(each)])

    x = even_x(design.flaws)
    f = design.flaw(rng, design.flaws)
    source = read(design.source, x, f, flaw=np.arange(design.flaws))
    few = even_x(design.small)
    if design.notches:
        sites = zip(("coupon", "part"), design.notches, strict=True)
        notches = [read(response, few, 0 * few, site=site) for site, response in sites]
        return {"source": source, "notches": pd.concat(notches)}
    if design.simulator:
        own = design.flaw(rng, design.small)
        pairs = read(design.new, few, own, source=design.source(few, own, rng))
    else:
        chosen = np.linspace(0, design.flaws - 1, design.small).round().astype(int)
        pairs = read(design.new, x[chosen], f[chosen], flaw=chosen)
    return {"source": source, "pairs": pairs}


def one_study(name: str, rng: Rng) -> dict[str, Any]:
    """It requires a size that should not be met."""
    old, new = truths(name)
    results = podkit.transfer(
        **tables(DESIGNS[name], rng), threshold=THRESHOLD, required=JUST_UNDER * new
    )
    analysis = results.analyses["transferred"]
    ratio_covers = None if analysis.ratio_95 is None else analysis.ratio_95 >= new / old
    return outcome(analysis, new) | {"ratio covers": ratio_covers}


def summary(run: Run, name: str) -> dict[str, Any]:
    """One row of the table."""
    seed = run.seed + list(DESIGNS).index(name)
    count = run.size(run.replicates or 1000, 1)
    outcomes = run.study(f"transfer {name}", partial(one_study, name), count, seed)
    ratio_covers = figure(100 * outcomes["ratio covers"].astype(float).mean(), 1)
    return {"study": name, **coverage_of(outcomes), "ratio's limit covers (%)": ratio_covers}


def main() -> None:
    """Print a table for each group of designs."""
    run = start(__doc__)
    for group, names in (("shaped", SHAPED), ("held out", HELD_OUT), ("blind", BLIND)):
        show([summary(run, name) for name in names if run.only in f"{group} {name}"])


if __name__ == "__main__":
    main()
