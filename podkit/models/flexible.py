"""A named model with further terms: covariates, and departures from its assumptions.

Each term adds one parameter θ_k, times a column, to one slot of the likelihood in _rows.py. The fit
maximises ℓ(θ) − ½ Σ (θ_k / prior_sd_k)². docs/bound.md has the equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from feature_extraction.compiled import njit

from ..errors import InputError
from ..inference.likelihood import Sample
from ..inference.newton import maximize
from ..wording import on_fit
from ..wording.finding import Finding
from . import _rows
from ._normal import BOTH, SIGNAL
from ._reading import GAP, NOISE_GAP, NOISE_STRETCH, PROBIT, SCATTER, STRETCH
from ._rows import TermLayout
from .fit import CurveFit

# The functions of size that a term may be multiplied by. u is the logarithm of size, standardised.
ONE, X, U, LEVELLED, BEND, BEND_LOW, BEND_HIGH = range(7)
_LOWEST_U = -6  # a linear size scale reaches sizes of 0 and less, which have no logarithm
_THINNED_MIX = 200  # rows of a mix that are enough for a constraint's curvature
_SEARCH = 30  # a crossing is looked for from this many times under the sizes tested to as far above


class Form(NamedTuple):
    """A named model in the terms of _rows.py.

    `slope_precision` keeps the slope finite where nothing else does.
    """

    sample: Sample
    role: np.ndarray
    width: np.ndarray  # of the interval about y that each measured row stands for
    link: int = 0
    floor: float = 0.0
    ceiling: float = 1.0
    slope_precision: float = 0.0


class _Entry(NamedTuple):
    """A parameter adds `rows` (or `mix`) times a function of size, and perhaps times y,
    to a slot.
    """

    parameter: int
    slot: int
    rows: np.ndarray | float
    mix: np.ndarray | float
    of_size: int = ONE
    times_y: bool = False


# The named models' own parameters: intercept and slope, then 1/σ, then the noise's mean and 1/σ.
_LINE_ENTRIES = (_Entry(0, GAP, -1.0, -1.0), _Entry(1, GAP, -1.0, -1.0, of_size=X))
_SIGNAL_ENTRIES = (_Entry(2, GAP, 1.0, 0.0, times_y=True), _Entry(2, STRETCH, 1.0, 1.0))
_NOISE_ENTRIES = (
    _Entry(3, NOISE_GAP, -1.0, -1.0),
    _Entry(4, NOISE_GAP, 1.0, 0.0, times_y=True),
    _Entry(4, NOISE_STRETCH, 1.0, 1.0),
)


def _named_entries(measured: bool, has_noise: bool) -> tuple[_Entry, ...]:
    return (
        *_LINE_ENTRIES,
        *(_SIGNAL_ENTRIES if measured else ()),
        *(_NOISE_ENTRIES if has_noise else ()),
    )


def named_columns(x: np.ndarray, has_noise: bool) -> tuple[TermLayout, np.ndarray]:
    """A model of measured responses, with no further term, as _rows.py takes it."""
    parameter, slot, rows, _, of_size, times_y = zip(*_named_entries(True, has_noise), strict=True)
    layout = TermLayout(np.array(parameter), np.array(slot), np.array(times_y), PROBIT, 0.0, 1.0)
    return layout, np.where(np.array(of_size) == X, x[:, None], 1.0) * rows


@dataclass(frozen=True, eq=False)
class Term:
    """One more parameter. It adds `rows` times a function of size to a slot, or `mix` times it at
    the threshold.

    With a `prior_sd`, a normal penalty holds it near 0. `stretch` is the slope of `rows` in the
    response.
    """

    name: str
    slot: int = GAP
    of_size: int = ONE
    rows: np.ndarray | float = 1.0
    mix: np.ndarray | float = 1.0
    stretch: np.ndarray | None = None
    prior_sd: float = np.inf
    factors: tuple[str, ...] = ()  # the covariates that it is made of
    departure: bool = False  # its name is then the kind of departure
    curved: bool = False  # a higher power of a covariate
    key: int = -1  # its place among the candidates


@dataclass(eq=False)
class Flexible:
    """`named`'s likelihood with more terms, whose POD is the average over a mix with the weights
    `share`.

    θ begins with `named`'s own. A floor or ceiling is held where `start` has it.
    """

    named: Any  # a PodModel, whose fits in turn use this class for their random effects
    start: np.ndarray
    terms: Sequence[Term] = ()
    share: np.ndarray = field(default_factory=lambda: np.ones(1))
    sample: Sample = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        named = self.named
        form = named.form(self.start)
        if form is None:
            raise InputError(f"{named.title} takes no covariates, inspectors or specimens.")
        self.size = named.size
        self.flaw = named.flaw
        self.weight = named.weight
        self.n_flaws = named.n_flaws
        self.measured = named.measured
        self.has_noise = named.has_noise
        self.to_x = named.to_x
        self.to_size = named.to_size
        self.sources = named.sources
        self.sample = self.sample or form.sample
        self.role = form.role
        self.width = form.width
        self._named_entries = _named_entries(self.measured, self.has_noise)
        self.n_named = len({entry.parameter for entry in self._named_entries})
        self._flawed_role = BOTH if self.has_noise else SIGNAL
        self._crossings_seen: dict[tuple[bytes, bytes], np.ndarray] = {}
        logs = np.log(named.size[named.size > 0])
        self._log_mean = logs.mean()
        self._log_sd = logs.std()

        parameter, slot, rows, mix, of_size, times_y = zip(*self._entries(), strict=True)
        self.layout = TermLayout(
            np.array(parameter),
            np.array(slot),
            np.array(times_y),
            form.link,
            form.floor,
            form.ceiling,
        )
        self._of_size = np.array(of_size)
        self.columns = _side_by_side(rows, len(self.size)) * self._sized(named.x)
        self._mix = (self.layout, _side_by_side(mix, len(self.share)), self.share)
        self.precision = np.zeros(self.n_named + len(self.terms))
        self.precision[self.n_named :] = [term.prior_sd**-2 for term in self.terms]
        if self.precision.any():
            self.precision[1] = form.slope_precision

    @property
    def inverse_scales(self) -> list[int]:
        """The positions in θ of each 1/σ."""
        return [entry.parameter for entry in self._named_entries if entry.times_y]

    def _entries(self) -> list[_Entry]:
        entries = list(self._named_entries)
        for k, term in enumerate(self.terms, self.n_named):
            in_mean = term.slot == GAP and term.stretch is None  # a higher mean is a smaller gap
            sign = -1 if in_mean else 1
            entries.append(_Entry(k, term.slot, sign * term.rows, sign * term.mix, term.of_size))
            if term.stretch is not None:
                entries.append(_Entry(k, STRETCH, term.stretch, 0.0))
        return entries

    def _sized(self, x: np.ndarray) -> np.ndarray:
        """Each entry's function of size."""
        x = np.ascontiguousarray(x, float)
        return _functions_of_size(x, self.to_size(x), self._log_mean, self._log_sd, self._of_size)

    def plus(
        self, terms: Sequence[Term], theta: np.ndarray, sample: Sample | None = None
    ) -> "Flexible":
        """With further terms, starting from this model's `theta`."""
        start = np.concatenate(
            [
                theta[: self.n_named],
                self.start[self.n_named : self.named.nparams],
                theta[self.n_named :],
            ]
        )
        return replace(self, start=start, terms=[*self.terms, *terms], sample=sample or self.sample)

    def mean_design(self, x: float) -> np.ndarray:
        """The predictor's columns at x, averaged over the mix."""
        in_mean = (self.layout.slot == GAP) & ~self.layout.times_y
        return -(self.share @ self._mix[1] * self._sized(np.array([x]))[0])[in_mean]

    def over(self, share: np.ndarray) -> "Flexible":
        """The same model, with other weights on its mix."""
        return replace(self, share=share / share.sum())

    @cached_property
    def thinned(self) -> "Flexible":
        """The same model on an even sample of its mix."""
        most = _THINNED_MIX
        if len(self.share) <= most:
            return self
        order = np.random.default_rng(0).permutation(len(self.share))
        kept = order[np.searchsorted(self.share[order].cumsum(), (np.arange(most) + 0.5) / most)]
        terms = [
            replace(t, mix=t.mix[kept]) if isinstance(t.mix, np.ndarray) else t for t in self.terms
        ]
        return replace(self, terms=terms, share=np.full(most, 1 / most))

    def starts(self) -> np.ndarray:
        theta = np.concatenate([self.start[: self.n_named], self.start[self.named.nparams :]])
        return np.pad(theta, (0, len(self.precision) - len(theta)))[None]

    def solve(self) -> CurveFit:
        """The penalised maximum-likelihood fit."""
        optimum = maximize(self, self.sample, self.starts(), tolerance=1e-9)
        return CurveFit(
            self, optimum.theta[0], None if optimum.converged[0] else on_fit.too_many_terms()
        )

    def derivatives(
        self, theta: np.ndarray, sample: Sample, sets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, score, hessian = _rows.derivatives(
            theta, sets, self.layout, self.columns, self.role, self.width, *sample
        )
        pull = self.precision * theta
        return (
            value - (pull * theta).sum(axis=1) / 2,
            score - pull,
            hessian - np.diag(self.precision),
        )

    def is_sound(self, theta: np.ndarray) -> np.ndarray:
        return self.named.is_sound(theta[:, : self.n_named])

    def pod(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
        of_size = self._sized(np.clip(np.ravel(x), -1e3, 1e3))
        return _rows.pods(theta, *self._mix, of_size, self._flawed_role).reshape(np.shape(x))

    def pod_of_each(self, theta: np.ndarray, x: float) -> np.ndarray:
        """POD at x for each row of the mix."""
        of_size = self._mix[1] * self._sized(np.array([x]))
        return _rows.pods(
            theta,
            self.layout,
            np.ones((1, of_size.shape[1])),
            np.ones(1),
            of_size,
            self._flawed_role,
        )

    def predictor_for(
        self, theta: np.ndarray, p: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        zeros = np.zeros(len(theta))
        at = zeros + x
        intercept, gradient = _rows.intercepts(
            theta, zeros + p, *self._mix, self._sized(at), self._flawed_role
        )
        gradient[:, 1] = 0
        return intercept + theta[:, 1] * at, gradient

    def x_at(self, theta: np.ndarray, p: ArrayLike) -> np.ndarray:
        """The last size at which POD passes p, looked for from far below the sizes tested to far
        above.
        """
        levels = np.zeros(len(theta)) + np.asarray(p, float)
        if (theta == theta[0]).all():
            return self._remembered(theta[0], levels)
        return np.concatenate(
            [self._remembered(row, level[None]) for row, level in zip(theta, levels, strict=True)]
        )

    def _remembered(self, theta: np.ndarray, levels: np.ndarray) -> np.ndarray:
        key = theta.tobytes(), levels.tobytes()
        if key not in self._crossings_seen:
            self._crossings_seen[key] = self._crossings(theta, levels)
        return self._crossings_seen[key].copy()

    def _crossings(self, theta: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """A coarse grid brackets each crossing, three finer ones narrow it, and a line finishes."""
        tested = self.size[self.size > 0]
        each = np.arange(len(levels))
        x = self.to_x(np.geomspace(tested.min() / _SEARCH, tested.max() * _SEARCH, 40))[None]
        for zoom in range(4):
            pod = np.broadcast_to(self.pod(theta, x), (len(levels), x.shape[1]))
            x = np.broadcast_to(x, pod.shape)
            short = pod < levels[:, None]
            k = np.minimum(x.shape[1] - 1 - short[:, ::-1].argmax(axis=1), x.shape[1] - 2)
            if zoom == 0:
                passes = short.any(axis=1) & ~short[:, -1]
            x0 = x[each, k]
            x1 = x[each, k + 1]
            p0 = pod[each, k]
            p1 = pod[each, k + 1]
            x = x0[:, None] + (x1 - x0)[:, None] * np.arange(8) / 7
        with np.errstate(all="ignore"):
            return np.where(
                passes, x0 + (x1 - x0) * np.clip((levels - p0) / (p1 - p0), 0, 1), np.nan
            )

    def draw(self, theta: np.ndarray, normals: np.ndarray) -> Sample:
        """Only terms in the mean and the scatter are drawn."""
        layout = self.layout
        contributions = self.columns * theta[layout.parameter]
        gap = contributions[:, (layout.slot == GAP) & ~layout.times_y].sum(axis=1)
        scatter = contributions[:, layout.slot == SCATTER].sum(axis=1)
        if not self.measured:
            chance = self.named.pod(
                np.array([0.0, 1.0, *self.start[2 : self.named.nparams]]), -gap / np.exp(scatter)
            )
            return self.sample._replace(
                status=np.where(ndtr(normals[0]) < chance, 1, -1).astype(np.int8)
            )
        signal = normals[0] * np.exp(scatter) - gap - theta[0] - theta[1] * self.named.x
        return self.named.draw(theta, np.array([signal, *normals[1:]]))._replace(
            weight=self.sample.weight
        )

    def log_prior(self, theta: np.ndarray) -> float:
        """A prior that is flat in the line and in ln σ, under which normal theory is exact.

        For hits and misses, and wherever departures are allowed, it is flat in σ itself. That is
        more cautious.
        """
        if not self.measured:
            return -3 * float(np.log(abs(theta[1])))
        free = sum(term.slot == GAP and term.prior_sd == np.inf for term in self.terms)
        relaxed = any(term.departure for term in self.terms)
        return -((4 if relaxed else 3) + free) * float(np.log(theta[2]))

    def loglike_never(self, p: float) -> float:
        return -np.inf

    def why_never(self, theta: np.ndarray, p: float) -> Finding:
        return on_fit.never_reached(p)

    def penalised_x(self, theta: np.ndarray, p: float, critical: float) -> float:
        raise NotImplementedError


@njit(cache=True, nogil=True, error_model="numpy")
def _functions_of_size(
    x: np.ndarray, size: np.ndarray, log_mean: float, log_sd: float, wanted: np.ndarray
) -> np.ndarray:
    """The bends are hyperbolas, which go on straight beyond the data."""
    table = np.empty((len(x), len(wanted)))
    for row in range(len(x)):
        u = np.maximum((np.log(np.maximum(size[row], 0.0)) - log_mean) / log_sd, _LOWEST_U)
        bends = np.hypot(1.0, u) - 1, np.hypot(1.0, u + 1) - 1, np.hypot(1.0, u - 1) - 1
        functions = (1.0, x[row], u, 2 * np.tanh(u / 2), *bends)
        for entry, function in enumerate(wanted):
            table[row, entry] = functions[function]
    return table


def _side_by_side(columns: Sequence[np.ndarray | float], rows: int) -> np.ndarray:
    table = np.empty((rows, len(columns)))
    for k, column in enumerate(columns):
        table[:, k] = column
    return table
