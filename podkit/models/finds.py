"""â against a for finds only: a flaw whose response was under the threshold was never recorded."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from ..inference.likelihood import Sample
from .ahat import AHatModel
from .links import log_normal_density


class FindsModel(AHatModel):
    """Truncated regression: each find's density is that of `AHatModel`, over its POD
    Φ(b0 + b1·x).
    """

    title = "â against a, finds only"

    @property
    def undecided(self) -> np.ndarray:
        """A hit says nothing where no miss could have been recorded."""
        return np.ones(len(self.size), bool)

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        theta = self.from_natural(np.asarray(params, float))
        return super().loglikeobs(params) - self.weight * log_ndtr(theta[0] + theta[1] * self.x)

    def derivatives(
        self, theta: np.ndarray, sample: Sample, sets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With λ = φ(η) / Φ(η), −ln Φ(η) has the slope −λ and the curvature λ (η + λ)."""
        value, score, hessian = super().derivatives(theta, sample, sets)
        weight = sample.weight[sets % len(sample.weight)]
        predictor = theta[:, :1] + theta[:, 1:2] * self.x
        log_pod = log_ndtr(predictor)
        ratio = np.exp(log_normal_density(predictor) - log_pod)
        powers = np.vander(self.x, 3, increasing=True)
        score[:, :2] -= (weight * ratio) @ powers[:, :2]
        hessian[:, :2, :2] += ((weight * ratio * (predictor + ratio)) @ powers)[:, [[0, 1], [1, 2]]]
        return value - (weight * log_pod).sum(axis=1), score, hessian

    def _cdf(self, theta: np.ndarray, y: np.ndarray) -> np.ndarray:
        predictor = theta[0] + theta[1] * self.x
        return -np.expm1(log_ndtr(predictor - theta[2] * y) - log_ndtr(predictor))

    def log_prior(self, theta: np.ndarray) -> float:
        """Flat in the line and in σ, as for the relaxed model."""
        return -4 * float(np.log(theta[2]))

    def form(self, theta: np.ndarray) -> None:  # type: ignore[override]
        """Without misses, a departure under the threshold cannot be fitted."""
        return
