"""Firth's (1993) penalised likelihood, ℓ(θ) + ½ ln |I(θ)|, with I the information."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize_scalar

from ..inference.likelihood import Likelihood, Sample
from .fit import CurveFit

_STEP = 1e-3  # the penalty's derivatives are central differences
_STENCIL = _STEP * np.array(list(product((-1, 0, 1), repeat=2)))


@dataclass(frozen=True)
class Penalised:
    """A model whose Hessian is minus its information. `maximize` needs one of two parameters."""

    model: Likelihood

    def loglike(self, theta: np.ndarray) -> np.ndarray:
        """At each row of θ."""
        sets = np.zeros(len(theta), int)
        with np.errstate(all="ignore"):
            value, _, hessian = self.model.derivatives(theta, self.model.sample, sets)
            return value + np.linalg.slogdet(hessian)[1] / 2

    def derivatives(
        self, theta: np.ndarray, sample: Sample, sets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For a single θ, on the model's own data."""
        near = self.loglike(theta + _STENCIL).reshape(3, 3)
        score = np.array([near[2, 1] - near[0, 1], near[1, 2] - near[1, 0]]) / (2 * _STEP)
        first = near[2, 1] - 2 * near[1, 1] + near[0, 1]
        second = near[1, 2] - 2 * near[1, 1] + near[1, 0]
        cross = (near[2, 2] - near[2, 0] - near[0, 2] + near[0, 0]) / 4
        hessian = np.array([[first, cross], [cross, second]]) / _STEP**2
        return near[1, 1:2], score[None], hessian[None]

    def is_sound(self, theta: np.ndarray) -> np.ndarray:
        """The penalty keeps every θ finite."""
        return np.ones(len(theta), bool)


def shrunken(fit: CurveFit) -> np.ndarray:
    """The multiple of a fit's θ that Firth's likelihood favours, for any number of parameters.

    The penalty mostly shrinks them all alike, so this is close to his fit at a small part of the
    cost.
    """
    penalised = Penalised(fit.model)

    def loss(factor: float) -> float:
        return -float(penalised.loglike(factor * fit.theta[None])[0])

    return fit.theta * minimize_scalar(loss, bounds=(0, 1)).x
