"""The handbook's noise analysis: a distribution for responses without a flaw, and its
false calls.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..constants import AIC_MARGIN
from ..errors import InputError, check_probability, one_of

# SciPy's distribution, and its free parameters under podkit's names. The first is preferred.
DISTRIBUTIONS = {
    "gaussian": (stats.norm, ("mean", "sd")),
    "lognormal": (stats.lognorm, ("log_sd", "median")),
    "weibull": (stats.weibull_min, ("shape", "scale")),
    "exponential": (stats.expon, ("scale",)),
}


@dataclass(frozen=True)
class NoiseFit:
    """A maximum-likelihood fit to `count` responses.

    `aic` holds every distribution that was tried.
    """

    distribution: str
    params: dict[str, float]
    count: int
    censored: int
    aic: dict[str, float]

    def pfa(self, threshold: ArrayLike) -> np.ndarray:
        """The probability of a false call at each threshold."""
        return _frozen(self.distribution, self.params).sf(threshold)

    def threshold(self, pfa: float) -> float:
        """The threshold at which the probability of a false call is `pfa`."""
        check_probability("--pfa", pfa)
        return float(_frozen(self.distribution, self.params).isf(pfa))


def fit_noise(
    response: ArrayLike, distribution: str | None = None, *, censored: ArrayLike | None = None
) -> NoiseFit:
    """Fit gaussian, lognormal, weibull or exponential noise, or the first within 2 of the lowest
    AIC.

    Parameters
    ----------
    response : array_like
        Responses where there is no flaw. A NaN is left-censored at the smallest, as in mh1823.
    distribution : {"gaussian", "lognormal", "weibull", "exponential"}, optional
        By default, AIC chooses.
    censored : array_like, optional
        −1 or 1 where the response is only known to be at most, or above, its value.

    Returns
    -------
    NoiseFit
        It gives the `pfa` at a threshold, and the `threshold` for a PFA.

    Examples
    --------
    >>> noise = podkit.fit_noise([8, 9, 10, 11, 12], "gaussian")
    >>> round(float(noise.pfa(10)), 2)
    0.5
    """
    values = np.array(response, float).ravel()
    status = np.zeros(len(values)) if censored is None else np.array(censored, float).ravel()
    missing = np.isnan(values)
    if len(status) != len(values) or np.isinf(values).any():
        raise InputError("Noise responses must be finite, with one censoring mark for each.")
    if len(np.unique(values[~missing & (status == 0)])) < 3:
        raise InputError("A noise analysis needs at least three different measured responses.")
    values[missing] = np.nanmin(values)
    status[missing] = -1
    names = (
        [one_of("--noise-distribution", distribution, DISTRIBUTIONS)]
        if distribution
        else list(DISTRIBUTIONS)
    )
    if values.min() <= 0:
        if names[0] != "gaussian":
            raise InputError(f"A {names[0]} distribution needs positive responses. Use gaussian.")
        names = names[:1]
    fits = {name: _fit(name, values, status) for name in names}
    aic = {name: fit[1] for name, fit in fits.items() if np.isfinite(fit[1])}
    if not aic:
        raise InputError("No distribution could be fitted to the noise responses.")
    best = next(name for name in aic if aic[name] <= min(aic.values()) + AIC_MARGIN)
    return NoiseFit(best, fits[best][0], len(values), int((status != 0).sum()), aic)


def _fit(name: str, values: np.ndarray, status: np.ndarray) -> tuple[dict[str, float], float]:
    family, names = DISTRIBUTIONS[name]
    # SciPy's optimiser has absolute tolerances, and cannot leave a start of 0: all parameters are
    # brought near 1.
    offset, unit = (
        (values.mean() - values.std(), values.std()) if name == "gaussian" else (0.0, values.mean())
    )
    exact, left, right = (values[status == side] for side in (0, -1, 1))
    data = stats.CensoredData(
        (exact - offset) / unit, left=(left - offset) / unit, right=(right - offset) / unit
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            *shape, location, scale = family.fit(
                data, **({} if name == "gaussian" else {"floc": 0})
            )
        except stats.FitError:
            return {}, np.inf
        leading = [offset + unit * location] if name == "gaussian" else shape
        params = dict(zip(names, map(float, [*leading, unit * scale]), strict=True))
        noise = _frozen(name, params)
        loglike = noise.logpdf(exact).sum() + noise.logcdf(left).sum() + noise.logsf(right).sum()
    return params, float(2 * len(names) - 2 * loglike)


def _frozen(name: str, params: dict[str, float]) -> Any:
    family, names = DISTRIBUTIONS[name]
    return family(*(params[key] for key in names[:-1]), scale=params[names[-1]])
