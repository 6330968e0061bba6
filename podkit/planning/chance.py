"""The chance that a design's verdict is `met`.

The full analysis is too slow to run thousands of times for each design. So thousands of studies are sketched,
and a few hundred also get the full analysis, which tells how many of the sketch's standard errors its a90/95
lies above the sketch's a90. Each sketch borrows that multiple from the analysed studies most like it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from ..analysis.estimate import leading_estimate
from ..analysis.evidence import Evidence
from ..analysis.families import FAMILIES
from ..errors import InputError
from ..records.options import Options
from ..records.readings import Readings
from .sketch import sketch
from .world import Layout, World, noise, simulate

ANALYSED = 240
WRONG_BY = 1.25
_SKETCHES, _CELLS = 3000, 600_000
_NEIGHBOURS = 24
_BELOW, _ABOVE = (0.3, 0.8, 1.4), (0.8, 1.3, 2.0)  # widths of the curve: below a50, and above a90


def best_span(world: World, flaws: int, seed: int) -> tuple[float, float]:
    """The smallest and largest size that give the lowest bound when the guess is 25% off in the worse direction."""

    def worst(span: tuple[float, float]) -> float:
        layout, found = Layout.of(world, span, flaws, 1, 0), []
        for off in (1 / WRONG_BY, WRONG_BY):
            truth = replace(world, a50=world.a50 * off, a90=world.a90 * off, a90_error=0, width_error=0)
            a90, error = sketch(truth, layout, *simulate(truth, layout, 1000, np.random.default_rng(seed)))
            found.append(np.quantile(a90 + 2 * error, 0.8) - np.log(truth.a90))
        return max(found)

    room = max(WRONG_BY, float(np.exp(world.a90_error)))
    spans = [
        (world.a50 * np.exp(-below * world.width) / room, world.a90 * np.exp(above * world.width) * room)
        for below, above in product(_BELOW, _ABOVE)
    ]
    return min(spans, key=worst)


def analysed(world: World, task: tuple[Layout, Sequence[int]]) -> tuple[float, float, float]:
    """One simulated study: its sketch's log a90 and error, and log a90/95 by the default analysis."""
    layout, rng = task[0], np.random.default_rng(task[1])
    signal, quiet = simulate(world, layout, 1, rng)
    a90, error = sketch(world, layout, signal, quiet)
    flaw, inspector, specimen = layout.rows
    response = np.maximum(signal[0], noise(world, rng, flaw.shape)) if world.model == "nim" else signal[0]
    sites = np.arange(layout.flawless if world.model == "nim" or world.sets_threshold else 0)
    score, offset = np.append(response, quiet[0, sites]), 10.0 * (world.model == "ahat")  # an amplitude is positive
    readings = Readings(
        title="plan",
        size=np.append(layout.sizes[flaw], 0.0 * sites),
        score=1.0 * (score > 0) if world.model == "hitmiss" else score + offset,
        censored=np.zeros(len(score), np.int8),
        flaw=np.append(flaw, len(layout.sizes) + sites),
        label=np.arange(len(score)).astype(str),
        inspector=np.append(inspector, sites % layout.inspectors).astype(str) if layout.inspectors > 1 else None,
        specimen=np.append(specimen, sites % layout.specimens).astype(str) if layout.specimens else None,
    )
    options = Options(model=world.model)
    if world.model != "hitmiss":
        options = replace(options, pfa=world.pfa) if world.sets_threshold else replace(options, threshold=offset)
    try:
        choice = FAMILIES[world.model].choose(readings, options, None)
        bound = leading_estimate(Evidence(choice, options)).estimate.a90_95
    except InputError:  # such as a study without a miss
        bound = None
    return float(a90[0]), float(error[0]), float(np.log(bound or np.inf))


class Forecast:
    """The fully analysed studies, and the chances that follow from them."""

    def __init__(self, world: World, layouts: Sequence[Layout], seed: int, run: Callable[..., Iterable]) -> None:
        self.world, self.seed = world, seed
        tasks = [(layouts[k * len(layouts) // ANALYSED], (seed, 1, k)) for k in range(ANALYSED)]
        a90, error, bound = np.array(list(run(partial(analysed, world), tasks))).T
        self.multiple = (bound - a90) / error
        likeness = [self._likeness(task[0], a90[k : k + 1], error[k : k + 1]) for k, task in enumerate(tasks)]
        self.tree = KDTree(np.concatenate(likeness))

    def chance(self, layout: Layout, required: float, world: World | None = None) -> float:
        """The chance that a90/95 is at most `required`, in the plan's world or one near it."""
        world, count = world or self.world, int(np.clip(_CELLS // len(layout.rows[0]), 600, _SKETCHES))
        a90, error = sketch(world, layout, *simulate(world, layout, count, np.random.default_rng([self.seed, 2])))
        near = self.tree.query(self._likeness(layout, a90, error), _NEIGHBOURS)[1]
        return float(np.mean(a90[:, None] + self.multiple[near] * error[:, None] <= np.log(required)))

    def _likeness(self, layout: Layout, a90: np.ndarray, error: np.ndarray) -> np.ndarray:
        flaws, width = len(layout.sizes), self.world.width
        counts = np.log([flaws, layout.inspectors, layout.specimens or 1]) * np.ones((len(a90), 1))
        own = [2 * np.log(error * np.sqrt(flaws) / width), 2 * np.log(self.world.a90) / width - 2 * a90 / width]
        return np.clip(np.nan_to_num(np.column_stack([counts, *own])), -20, 20)
