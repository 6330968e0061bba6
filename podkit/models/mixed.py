"""Flaws, specimens and inspectors as normal random effects on the predictor, by maximum likelihood.

The integral over the effects is Laplace's, as in lme4, and is exact for uncensored normal responses.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ..inference.grouping import Grouping
from ._laplace import laplace
from ._rows import GAP, SLOTS
from .flexible import Flexible

FACTORS = ("flaw", "specimen", "inspector")
_LINK_VARIANCE = (1.0, np.pi**2 / 3, np.pi**2 / 6, np.pi**2 / 6)
_MOST_SD = 30.0  # times the residual's: beyond that the inspections are copies of each other


@dataclass(frozen=True, eq=False)
class Mixed:
    """A fit. `theta` is the model's own, given the effects. `sd` and `effects` are in units of the predictor."""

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
        """The information matrix and score for one factor's effects at 0, with all else integrated out."""
        score, weight = self.terms
        rows = np.arange(len(score))
        others = [k for k in range(3) if k != factor and self.sd[k] > 1e-6]
        blocks = [sparse.csr_array((np.ones(len(rows)), (rows, self.levels[k]))) for k in (*others, factor)]
        fixed = self.design()
        whole = sparse.hstack([*blocks[:-1], sparse.csr_array(fixed), blocks[-1]], format="csr")
        pull = whole.T @ (score + weight * np.take_along_axis(self.effects, self.levels, 1).sum(axis=0))
        priors = [np.full(self.count(k), self.sd[k] ** -2) for k in others]
        priors += [np.full(fixed.shape[1], 1e-9), np.zeros(self.count(factor))]
        matrix = (whole.T @ (whole * weight[:, None]) + sparse.diags_array(np.concatenate(priors))).tocsr()
        for n in [self.count(k) for k in others if k < 2]:  # these blocks are diagonal when their turn comes
            carried = matrix[n:, :n] * (1 / matrix.diagonal()[:n])
            matrix, pull = (matrix[n:, n:] - carried @ matrix[:n, n:]).tocsr(), pull[n:] - carried @ pull[:n]
        dense, n = matrix.toarray(), len(pull) - self.count(factor)
        carried = np.linalg.solve(dense[:n, :n], dense[:n, n:]).T
        return dense[n:, n:] - carried @ dense[:n, n:], pull[n:] - carried @ pull[:n]


def fit_mixed(
    model: Flexible, pooled: np.ndarray, specimen: np.ndarray | None, inspector: np.ndarray | None
) -> Mixed | None:
    """The fit, from the `pooled` θ that ignores the effects. None if no factor groups the rows."""
    flawed = model.named.flawed
    zeros = np.zeros(len(flawed), int)
    levels = np.zeros((3, len(flawed)), int)
    for k, labels in enumerate((model.flaw, specimen, inspector)):
        levels[k, flawed] = np.unique((zeros if labels is None else labels)[flawed], return_inverse=True)[1]
    flaws, specimens, inspectors = levels.max(axis=1) + 1
    present = np.array([flaws < flawed.sum(), 1 < specimens < flaws, 1 < inspectors < flawed.sum()])
    if not present.any():
        return None
    levels[1:][~present[1:]] = 0
    layout, sample = model.layout, model.sample
    loads = model.columns * np.where(layout.times_y, sample.y[0][:, None], 1)
    into, measured = np.eye(SLOTS)[layout.slot], model.own > 2
    in_mean = np.isin(np.arange(len(pooled)), layout.parameter[(layout.slot == GAP) & ~layout.times_y])
    effects, terms = np.zeros((3, levels.max() + 1)), np.zeros((2, len(flawed)))
    residual = _LINK_VARIANCE[layout.link]

    # The search is over the pooled θ, and each variance over the residual's. The data fix these nearly apart.
    def unpack(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta, sd = free[: len(pooled)].copy(), np.zeros(3)
        sd[present] = np.sqrt(residual * np.expm1(free[len(pooled) :]))
        sharper = np.sqrt(1 + sd @ sd / residual)
        theta[in_mean] *= sharper
        theta[2:3] *= sharper if measured else 1
        return theta, sd

    def loglike(free: np.ndarray) -> float:
        theta, sd = unpack(free)
        slots = (loads * theta[layout.parameter]) @ into
        value = laplace(slots, sample.status[0], model.role, layout, levels, sd, effects, terms)
        if not np.isfinite(value):
            effects[:] = 0
        return value - ridge * theta[1] ** 2 / 2 if np.isfinite(value) else -1e12

    def loss(free: np.ndarray) -> tuple[float, np.ndarray]:
        here = loglike(free)
        return -here, np.array([(here - loglike(free + step)) / 1e-6 for step in 1e-6 * np.eye(len(free))])

    ridge = 1e-3 * getattr(model.named, "separated", False)
    limits = [(1e-4 if k in (2, 4) and k < model.own else None, None) for k in range(len(pooled))]
    limits += [(0, np.log1p(_MOST_SD**2))] * present.sum()
    start = np.concatenate([pooled, np.array([0.7, 0.3, 0.2])[present]])
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-10, "gtol": 1e-3})
    highest, (theta, sd) = loglike(found.x), unpack(found.x)
    return Mixed(model, levels, present, theta, sd, effects * sd[:, None], highest, terms)
