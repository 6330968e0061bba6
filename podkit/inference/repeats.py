"""Simulation of studies in which the same flaws are inspected more than once."""

import numpy as np

from .likelihood import Likelihood

_CELLS = 200_000


def correlated_normals(flaw: np.ndarray, correlation: float, sets: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normals shaped (2, sets, rows), with `correlation` between rows of the same flaw."""
    own = rng.standard_normal((2, sets, len(flaw)))
    if correlation == 0:
        return own
    shared = rng.standard_normal((2, sets, flaw.max() + 1))[..., flaw]
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def repeat_correlation(model: Likelihood, theta: np.ndarray) -> float:
    """The latent correlation at which simulated inspections of a flaw disagree as much as the real ones.

    Matching by simulation serves hits and misses, and censored responses, as well as plain ones.
    """
    if (model.weight == 1).all():
        return 0.0
    from scipy.sparse import csr_array

    rows = len(model.flaw)
    averaging = csr_array((model.weight, (np.arange(rows), model.flaw)))

    def disagreement(y: np.ndarray) -> float:
        return float(np.mean((y - (y @ averaging)[:, model.flaw]) ** 2))

    grid, sets = np.array([1, 0.99, 0.95, 0.9, 0.8, 0.6, 0.4, 0.2, 1e-9]), max(1, _CELLS // rows)
    expected = [
        disagreement(model.draw(theta, correlated_normals(model.flaw, c, sets, np.random.default_rng(0))).y)
        for c in grid
    ]
    return float(np.interp(disagreement(model.sample.y), expected, grid))
