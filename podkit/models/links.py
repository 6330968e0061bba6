"""The four links of MIL-HDBK-1823A, in logarithms so that the tails stay exact."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit, log_ndtr, logit, ndtri

Curve = Callable[[np.ndarray], np.ndarray]


class Link(NamedTuple):
    """A distribution function F of the linear predictor."""

    log_cdf: Curve
    log_sf: Curve
    log_pdf: Curve
    quantile: Curve


def log_normal_density(z: np.ndarray) -> np.ndarray:
    """ln φ(z), without the overhead of a call to `scipy.stats.norm`."""
    return -(z * z + np.log(2 * np.pi)) / 2


def _gumbel_sf(eta: np.ndarray) -> np.ndarray:
    return -np.exp(np.minimum(eta, 50))


def _gumbel_cdf(eta: np.ndarray) -> np.ndarray:
    return np.where(eta < -30, eta, np.log(-np.expm1(_gumbel_sf(np.maximum(eta, -30)))))


LINKS = {
    "logit": Link(log_expit, lambda e: log_expit(-e), lambda e: 2 * log_expit(e) - e, logit),
    "probit": Link(log_ndtr, lambda e: log_ndtr(-e), log_normal_density, ndtri),
    "cloglog": Link(
        _gumbel_cdf,
        _gumbel_sf,
        lambda e: np.minimum(e, 50) + _gumbel_sf(e),
        lambda p: np.log(-np.log1p(-p)),
    ),
    "loglog": Link(
        lambda e: _gumbel_sf(-e),
        lambda e: _gumbel_cdf(-e),
        lambda e: np.minimum(-e, 50) + _gumbel_sf(-e),
        lambda p: -np.log(-np.log(p)),
    ),
}
