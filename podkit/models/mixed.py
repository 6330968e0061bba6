"""Flaws, specimens and inspectors as normal random effects on the predictor, by maximum likelihood.

The integral over the effects is Laplace's, as in lme4, and is exact for uncensored normal
responses.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ..constants import LARGEST_EFFECT_SD, SD_IN_CALLS, SPREAD_IN_CALLS, SPREAD_IN_CALLS_SD
from ..inference.grouping import Grouping
from ._laplace import laplace
from ._reading import GAP, SLOTS
from .flexible import Flexible

FACTORS = ("flaw", "specimen", "inspector")
FLAW, SPECIMEN, INSPECTOR = range(3)
# Probit, logit, cloglog and loglog.
_LINK_VARIANCE = (
    1.0,
    np.pi**2 / 3,
    np.pi**2 / 6,
    np.pi**2 / 6,
)
_START = np.array([0.7, 0.3, 0.2])  # ln(1 + variance over the residual's), for each factor
_RIDGE = 1e-3  # keeps the slope finite as hits and misses come apart
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Mixed:
    """A fit. `theta` is the model's own, given the effects.

    `sd` and `effects` are in units of the predictor.
    """

    model: Flexible
    levels: np.ndarray  # (3, rows)
    present: np.ndarray
    theta: np.ndarray
    sd: np.ndarray
    effects: np.ndarray
    loglike: float
    terms: np.ndarray  # each row's score and information at the mode

    @property
    def residual_variance(self) -> float:
        """What is left for one inspection of one flaw."""
        return _LINK_VARIANCE[self.model.layout.link]

    @property
    def variance(self) -> float:
        """The predictor's variance for a new flaw, specimen and inspector."""
        return float(self.sd @ self.sd + self.residual_variance)

    @property
    def pooled_slope(self) -> float:
        """The slope for a new flaw, specimen and inspector."""
        return float(self.theta[1] * np.sqrt(self.residual_variance / self.variance))

    def count(self, factor: int) -> int:
        """The number of a factor's levels."""
        return int(self.levels[factor].max()) + 1

    def groupings(self) -> list[Grouping]:
        """How the rows hang together, for simulation."""
        total = np.sqrt(self.variance)
        return [
            Grouping(self.levels[k], self.sd[k] / total, self.effects[k, : self.count(k)] / total)
            for k in np.flatnonzero(self.present).tolist()
        ]

    def design(self) -> np.ndarray:
        """The columns of the predictor, the first two of which are 1 and x."""
        layout = self.model.layout
        return -self.model.columns[:, (layout.slot == GAP) & ~layout.times_y]

    def evidence(self, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """The information matrix and score for one factor's effects at 0, with all else integrated
        out.

        They are the Schur complement of that factor's block in Henderson's mixed-model equations.
        """
        score, weight = self.terms
        rows = np.arange(len(score))
        others = [k for k in range(3) if k != factor and self.sd[k] > 1e-6]
        blocks = [
            sparse.csr_array((np.ones(len(rows)), (rows, self.levels[k])))
            for k in (*others, factor)
        ]
        fixed = self.design()
        whole = sparse.hstack([*blocks[:-1], sparse.csr_array(fixed), blocks[-1]], format="csr")
        pull = whole.T @ (
            score + weight * np.take_along_axis(self.effects, self.levels, 1).sum(axis=0)
        )
        priors = [np.full(self.count(k), self.sd[k] ** -2) for k in others]
        priors += [np.full(fixed.shape[1], 1e-9), np.zeros(self.count(factor))]
        matrix = (
            whole.T @ (whole * weight[:, None]) + sparse.diags_array(np.concatenate(priors))
        ).tocsr()
        for n in [
            self.count(k) for k in others if k < 2
        ]:  # these blocks are diagonal when their turn comes
            carried = matrix[n:, :n] * (1 / matrix.diagonal()[:n])
            matrix = (matrix[n:, n:] - carried @ matrix[:n, n:]).tocsr()
            pull = pull[n:] - carried @ pull[:n]
        dense = matrix.toarray()
        n = len(pull) - self.count(factor)
        carried = np.linalg.solve(dense[:n, :n], dense[:n, n:]).T
        return dense[n:, n:] - carried @ dense[:n, n:], pull[n:] - carried @ pull[:n]


def fit_mixed(
    model: Flexible,
    pooled: np.ndarray,
    specimen: np.ndarray | None,
    inspector: np.ndarray | None,
    steepest: float | None = None,
) -> Mixed | None:
    """The fit, from the `pooled` θ that ignores the effects. None if no factor groups the rows.

    `steepest` is a limit on the pooled slope of calls. The variances then have a tighter limit
    too, and those of specimens and inspectors have a prior.
    """
    levels, present = _levels(model, specimen, inspector)
    if not present.any():
        return None
    is_held = steepest is not None
    largest_sd = SD_IN_CALLS if is_held else LARGEST_EFFECT_SD
    likelihood = _Marginal(model, len(pooled), levels, present, is_held)
    limits: list[tuple[float | None, float | None]] = [(None, None)] * len(pooled)
    limits[1] = (None, steepest)
    for k in model.inverse_scales:
        limits[k] = (1e-4, None)
    limits += [(0, np.log1p(largest_sd**2))] * int(present.sum())
    start = np.concatenate([pooled, _START[present]])
    options = {"ftol": 1e-10, "gtol": 1e-3}
    best = minimize(
        likelihood.loss, start, jac=True, method="L-BFGS-B", bounds=limits, options=options
    ).x
    highest = likelihood.loglike(best)
    theta, sd = likelihood.unpack(best)
    return Mixed(
        model,
        levels,
        present,
        theta,
        sd,
        likelihood.effects * sd[:, None],
        highest,
        likelihood.terms,
    )


def _levels(
    model: Flexible, specimen: np.ndarray | None, inspector: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's flaw, specimen and inspector as numbers, and whether each factor
    groups the rows.
    """
    flawed = model.named.flawed
    levels = np.zeros((3, len(flawed)), int)
    for factor, labels in enumerate((model.flaw, specimen, inspector)):
        if labels is not None:
            levels[factor, flawed] = np.unique(labels[flawed], return_inverse=True)[1]
    flaws, specimens, inspectors = levels.max(axis=1) + 1
    present = np.array([flaws < flawed.sum(), 1 < specimens < flaws, 1 < inspectors < flawed.sum()])
    for factor in (SPECIMEN, INSPECTOR):
        if not present[factor]:
            levels[factor] = 0
    return levels, present


class _Marginal:
    """The likelihood with the effects integrated out, in coordinates that the data fix nearly
    apart.

    Those are the pooled θ, and ln(1 + v / v₀) for each factor's variance v, with v₀ the residual's.
    """

    def __init__(
        self,
        model: Flexible,
        parameters: int,
        levels: np.ndarray,
        present: np.ndarray,
        is_held: bool,
    ) -> None:
        layout = model.layout
        self.model = model
        self.parameters = parameters
        self.levels = levels
        self.present = present
        self.loads = model.columns * np.where(layout.times_y, model.sample.y[0][:, None], 1)
        self.into_slots = np.eye(SLOTS)[layout.slot]
        self.in_sd_units = np.isin(
            np.arange(parameters), layout.parameter[(layout.slot == GAP) & ~layout.times_y]
        )
        if model.measured:
            self.in_sd_units[2] = True
        self.ridge = 0.0 if model.measured else _RIDGE
        self.has_prior = is_held & (np.flatnonzero(present) != FLAW)
        self.effects = np.zeros((3, levels.max() + 1))  # their mode at the last point tried
        self.highest = -np.inf
        self.effects_at_highest = self.effects.copy()
        self.terms = np.zeros((2, levels.shape[1]))

    def unpack(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """θ given the effects, whose curve is steeper than the pooled one, and each factor's sd."""
        residual = _LINK_VARIANCE[self.model.layout.link]
        sd = np.zeros(3)
        sd[self.present] = np.sqrt(residual * np.expm1(free[self.parameters :]))
        theta = free[: self.parameters].copy()
        theta[self.in_sd_units] *= np.sqrt(1 + sd @ sd / residual)
        return theta, sd

    def loglike(self, free: np.ndarray) -> float:
        """The search for the mode starts from the last one. A wild trial may have left that too far
        away, and it then starts again from that of the best point so far.
        """
        theta, sd = self.unpack(free)
        value = self._integrated(theta, sd)
        if not np.isfinite(value):
            self.effects[:] = self.effects_at_highest
            value = self._integrated(theta, sd)
        if not np.isfinite(value):
            return -1e12
        value -= self.ridge * theta[1] ** 2 / 2
        strain = (free[self.parameters :][self.has_prior] - SPREAD_IN_CALLS) / SPREAD_IN_CALLS_SD
        value -= strain @ strain / 2
        if value > self.highest:
            self.highest = value
            self.effects_at_highest = self.effects.copy()
        return value

    def _integrated(self, theta: np.ndarray, sd: np.ndarray) -> float:
        model = self.model
        slots = (self.loads * theta[model.layout.parameter]) @ self.into_slots
        return laplace(
            slots,
            model.sample.status[0],
            model.role,
            model.width,
            model.layout,
            self.levels,
            sd,
            self.effects,
            self.terms,
        )

    def loss(self, free: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log-likelihood, and its gradient by differences."""
        here = self.loglike(free)
        return -here, np.array(
            [(here - self.loglike(free + step)) / _STEP for step in _STEP * np.eye(len(free))]
        )
