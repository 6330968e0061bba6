"""A named model with further terms: covariates, and departures from its assumptions. docs/statistics.md has both."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..errors import InputError
from ..inference.likelihood import Sample
from ..inference.newton import maximize
from . import _rows
from ._normal import BOTH, SIGNAL
from ._rows import GAP, NOISE_GAP, NOISE_STRETCH, STRETCH, TermLayout
from .base import PodModel
from .fit import CurveFit

# The functions of size that a term may be multiplied by. u is the logarithm of size, standardised.
ONE, X, U, LEVELLED, BEND, BEND_LOW, BEND_HIGH = range(7)


@dataclass(frozen=True, eq=False)
class Term:
    """One more parameter. It adds `rows` times a function of size to a slot, or `mix` times it at the threshold.

    With a `prior_sd`, a normal penalty holds it near 0. `stretch` is the slope of `rows` in the response.
    """

    name: str
    slot: int = GAP
    of_size: int = ONE
    rows: np.ndarray | float = 1.0
    mix: np.ndarray | float = 1.0
    stretch: np.ndarray | None = None
    prior_sd: float = np.inf
    factors: tuple[str, ...] = ()  # the covariates that it is made of
    departure: bool = False
    key: int = -1  # its place among the candidates


@dataclass(eq=False)
class Flexible:
    """`named`'s likelihood with more terms, whose POD is the average over a mix with the weights `share`.

    θ begins with `named`'s own. A floor or ceiling is held where `start` has it.
    """

    named: PodModel
    start: np.ndarray
    terms: Sequence[Term] = ()
    share: np.ndarray = field(default_factory=lambda: np.ones(1))
    sample: Sample = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        named, form = self.named, self.named.form(self.start)
        if form is None:
            raise InputError(f"{named.title} takes no covariates, inspectors or specimens.")
        self.size, self.flaw, self.weight, self.n_flaws = named.size, named.flaw, named.weight, named.n_flaws
        self.threshold, self.to_x, self.to_size = named.threshold, named.to_x, named.to_size
        self._found: dict[tuple[bytes, bytes], np.ndarray] = {}
        self.sources = named.sources
        self.sample, self.role, self.own = self.sample or form.sample, form.role, form.parameters
        logs = np.log(named.size[named.size > 0])
        self._logs = logs.mean(), logs.std()
        # Each entry: parameter, slot, times y, function of size, the rows' column, and the mix's.
        entries: list[tuple[Any, ...]] = [(0, GAP, False, ONE, -1.0, -1.0), (1, GAP, False, X, -1.0, -1.0)]
        if self.own > 2:
            entries += [(2, GAP, True, ONE, 1.0, 0.0), (2, STRETCH, False, ONE, 1.0, 1.0)]
        if self.own > 3:
            entries += [(3, NOISE_GAP, False, ONE, -1.0, -1.0), (4, NOISE_GAP, True, ONE, 1.0, 0.0)]
            entries += [(4, NOISE_STRETCH, False, ONE, 1.0, 1.0)]
        for k, term in enumerate(self.terms, self.own):
            sign = -1 if term.slot == GAP and term.stretch is None else 1
            entries.append((k, term.slot, False, term.of_size, sign * term.rows, sign * term.mix))
            if term.stretch is not None:
                entries.append((k, STRETCH, False, ONE, term.stretch, 0.0))
        parameter, slot, times_y, of_size, rows, mix = zip(*entries, strict=True)
        self.layout = TermLayout(
            np.array(parameter), np.array(slot), np.array(times_y), form.link, form.floor, form.ceiling
        )
        self._of_size = np.array(of_size)
        self.columns = _side_by_side(rows, len(self.size)) * self._sized(named.x)
        self._mix = (self.layout, _side_by_side(mix, len(self.share)), self.share)
        self._flawed_role = BOTH if self.own > 3 else SIGNAL
        self.precision = np.array([0.0] * self.own + [term.prior_sd**-2 for term in self.terms])
        self.precision[1] = form.slope_precision * bool(self.precision.any())

    def _sized(self, x: np.ndarray) -> np.ndarray:
        """Each entry's function of size. The bends are hyperbolas, which go on straight beyond the data."""
        x = np.asarray(x, float)
        with np.errstate(all="ignore"):
            u = np.maximum((np.log(np.maximum(self.to_size(x), 0)) - self._logs[0]) / self._logs[1], -6)
        table = np.empty((len(x), 7))
        table[:, ONE], table[:, X], table[:, U], table[:, LEVELLED] = 1, x, u, 2 * np.tanh(u / 2)
        table[:, BEND:] = np.hypot(1, u[:, None] - (0, -1, 1)) - 1
        return np.ascontiguousarray(table[:, self._of_size])

    def plus(self, terms: Sequence[Term], theta: np.ndarray, sample: Sample | None = None) -> "Flexible":
        """With further terms, starting from this model's `theta`."""
        start = np.concatenate([theta[: self.own], self.start[self.own : self.named.nparams], theta[self.own :]])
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
        most = 200
        if len(self.share) <= most:
            return self
        order = np.random.default_rng(0).permutation(len(self.share))
        kept = order[np.searchsorted(self.share[order].cumsum(), (np.arange(most) + 0.5) / most)]
        terms = [replace(t, mix=t.mix[kept]) if isinstance(t.mix, np.ndarray) else t for t in self.terms]
        return replace(self, terms=terms, share=np.full(most, 1 / most))

    def starts(self) -> np.ndarray:
        theta = np.concatenate([self.start[: self.own], self.start[self.named.nparams :]])
        return np.pad(theta, (0, len(self.precision) - len(theta)))[None]

    def solve(self) -> CurveFit:
        """The penalised maximum-likelihood fit."""
        found = maximize(self, self.sample, self.starts(), tolerance=1e-9)
        failure = "The fit did not converge: these data cannot fix all its terms. Add flaws, or leave a covariate out."
        return CurveFit(self, found.theta[0], None if found.converged[0] else failure)

    def derivatives(
        self, theta: np.ndarray, sample: Sample, sets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, score, hessian = _rows.derivatives(theta, sets, self.layout, self.columns, self.role, *sample)
        pull = self.precision * theta
        return value - (pull * theta).sum(axis=1) / 2, score - pull, hessian - np.diag(self.precision)

    def is_sound(self, theta: np.ndarray) -> np.ndarray:
        return self.named.is_sound(theta[:, : self.own])

    def pod(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
        of_size = self._sized(np.clip(np.ravel(x), -1e3, 1e3))
        return _rows.pods(theta, *self._mix, of_size, self._flawed_role).reshape(np.shape(x))

    def pod_of_each(self, theta: np.ndarray, x: float) -> np.ndarray:
        """POD at x for each row of the mix."""
        of_size = self._mix[1] * self._sized(np.array([x]))
        return _rows.pods(theta, self.layout, np.ones((1, of_size.shape[1])), np.ones(1), of_size, self._flawed_role)

    def predictor_for(self, theta: np.ndarray, p: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        zeros = np.zeros(len(theta))
        at = zeros + x
        intercept, gradient = _rows.intercepts(theta, zeros + p, *self._mix, self._sized(at), self._flawed_role)
        gradient[:, 1] = 0
        return intercept + theta[:, 1] * at, gradient

    def x_at(self, theta: np.ndarray, p: ArrayLike) -> np.ndarray:
        """The last size at which POD passes p, looked for from far below the sizes tested to far above."""
        levels, found = np.zeros(len(theta)) + np.asarray(p, float), np.full(len(theta), np.nan)
        same = (theta == theta[0]).all()
        for rows in [np.arange(len(theta))] if same else np.arange(len(theta))[:, None]:
            key = theta[rows[0]].tobytes(), levels[rows].tobytes()
            if key not in self._found:
                self._found[key] = self._crossings(theta[rows[0]], levels[rows])
            found[rows] = self._found[key]
        return found

    def _crossings(self, theta: np.ndarray, levels: np.ndarray) -> np.ndarray:
        tested, each = self.size[self.size > 0], np.arange(len(levels))
        x = self.to_x(np.geomspace(tested.min() / 30, tested.max() * 30, 40))[None]
        for zoom in range(4):
            pod = np.broadcast_to(self.pod(theta, x), (len(levels), x.shape[1]))
            x, short = np.broadcast_to(x, pod.shape), pod < levels[:, None]
            k = np.minimum(x.shape[1] - 1 - short[:, ::-1].argmax(axis=1), x.shape[1] - 2)
            if zoom == 0:
                passes = short.any(axis=1) & ~short[:, -1]
            (x0, x1), (p0, p1) = ((table[each, k], table[each, k + 1]) for table in (x, pod))
            x = x0[:, None] + (x1 - x0)[:, None] * np.arange(8) / 7
        with np.errstate(all="ignore"):
            return np.where(passes, x0 + (x1 - x0) * np.clip((levels - p0) / (p1 - p0), 0, 1), np.nan)

    def draw(self, theta: np.ndarray, normals: np.ndarray) -> Sample:
        """Only terms in the mean and the scatter are drawn."""
        layout = self.layout
        gap, scatter = (
            self.columns[:, rows] @ theta[layout.parameter[rows]]
            for rows in ((layout.slot == GAP) & ~layout.times_y, layout.slot == _rows.SCATTER)
        )
        if self.threshold is None:
            chance = self.named.pod(np.array([0.0, 1.0, *self.start[2 : self.named.nparams]]), -gap / np.exp(scatter))
            return self.sample._replace(status=np.where(ndtr(normals[0]) < chance, 1, -1).astype(np.int8))
        signal = normals[0] * np.exp(scatter) - gap - theta[0] - theta[1] * self.named.x
        return self.named.draw(theta, np.array([signal, *normals[1:]]))._replace(weight=self.sample.weight)

    def log_prior(self, theta: np.ndarray) -> float:
        """A prior that is flat in the line and in ln σ, under which normal theory is exact.

        For hits and misses, and wherever departures are allowed, it is flat in σ itself. That is more cautious.
        """
        if self.own == 2:
            return -3 * float(np.log(abs(theta[1])))
        free = sum(term.slot == GAP and term.prior_sd == np.inf for term in self.terms)
        return -(3 + free + any(term.departure for term in self.terms)) * float(np.log(theta[2]))

    def loglike_never(self, p: float) -> float:
        return -np.inf

    def why_never(self, theta: np.ndarray, p: float) -> str:
        return f"The fitted POD does not pass {p:g} at any size near those tested."

    def penalised_x(self, theta: np.ndarray, p: float, critical: float) -> float:
        raise NotImplementedError


def _side_by_side(columns: Sequence[np.ndarray | float], rows: int) -> np.ndarray:
    table = np.empty((rows, len(columns)))
    for k, column in enumerate(columns):
        table[:, k] = column
    return table
