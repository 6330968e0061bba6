"""Closed forms around the volume criterion (Tian, Maitra, Meeker and Holland, arXiv 1702.00099)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError


def frame_margin(a: Any, b: Any) -> Any:
    """The Δ for which (a + Δ)(b + Δ) = 2ab, so that the frame's area equals the inner region's.

    Parameters
    ----------
    a, b : float or array_like
        The region's half-axes, in pixels.

    Returns
    -------
    float or numpy.ndarray
        The frame's width.

    Examples
    --------
    >>> round(float(feature_extraction.frame_margin(5, 5)), 3)
    2.071
    """
    return (np.sqrt(a * a + b * b + 6 * a * b) - a - b) / 2


def lambda_from_xi(xi: float) -> float:
    """The λ at which a pixel of signal ξ noise standard deviations adds nothing to the expected
    volume.

    Parameters
    ----------
    xi : float
        Above 0 and at most 6.

    Returns
    -------
    float
        λ = 1 + ξ / (φ(ξ) − ξ·Φ(−ξ)).

    Examples
    --------
    >>> round(feature_extraction.lambda_from_xi(1.6448536), 2)
    79.73
    """
    if not 0 < xi <= 6:
        raise InputError(f"--xi is {xi}; it must lie above 0 and at most at 6.")
    density = math.exp(-xi * xi / 2) / math.sqrt(2 * math.pi)
    tail = math.erfc(xi / math.sqrt(2)) / 2
    return 1 + xi / (density - xi * tail)


def expected_volume(signal: ArrayLike, sigma: float, lam: float = 100.0) -> float:
    """Σ τ + (λ − 1)(τ·Φ(−τ/σ) − σ·φ(τ/σ)) over a region's true signal τ, in white noise of sd σ.

    Parameters
    ----------
    signal : array_like
        τ at each pixel of the region.
    sigma : float
        The noise's standard deviation.
    lam : float, default 100
        The penalty λ for pixels under the background.

    Returns
    -------
    float
        The region's expected volume.

    Examples
    --------
    >>> round(feature_extraction.expected_volume([10, 10], sigma=1), 6)
    20.0
    """
    from scipy.stats import norm

    tau = np.asarray(signal, float)
    return float(
        np.sum(tau + (lam - 1) * (tau * norm.sf(tau / sigma) - sigma * norm.pdf(tau / sigma)))
    )
