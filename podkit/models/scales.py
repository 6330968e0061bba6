"""The scale on which a response is normal about a line."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, inv_boxcox

POWERS = {"linear": 1.0, "log": 0.0}


class ResponseScale(NamedTuple):
    """The response itself if `name` is "linear", and otherwise ((â / reference)^power − 1) / power,
    which at power 0 is the logarithm. `sign` is −1 for a falling response, which comes negated.
    """

    name: str
    power: float
    reference: float = 1.0
    sign: int = 1

    def holds(self, response: ArrayLike) -> bool:
        """Whether all these responses have a place on it."""
        return self.name == "linear" or bool(np.all(self.sign * np.asarray(response) > 0))

    def forward(self, response: ArrayLike) -> np.ndarray:
        """Responses on this scale."""
        response = np.asarray(response, float)
        if self.name == "linear":
            return response
        return self.sign * boxcox(self.sign * response / self.reference, self.power)

    def back(self, values: ArrayLike) -> np.ndarray:
        """The responses that have these values; NaN where none has."""
        values = np.asarray(values, float)
        if self.name == "linear":
            return values
        return self.sign * self.reference * inv_boxcox(self.sign * values, self.power)

    def log_slope(self, response: np.ndarray) -> np.ndarray:
        """The term that lets the likelihoods of different scales be compared."""
        if self.name == "linear":
            return np.zeros(len(response))
        return (self.power - 1) * np.log(np.abs(response) / self.reference) - np.log(self.reference)
