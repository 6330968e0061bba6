"""Upper confidence bounds for the size at which POD reaches p. docs/statistics.md has the reasoning.

"a_p = x" says the same as "POD(x) = p". The signed root r(x) of the likelihood ratio against that
constraint is positive for x above the estimate, and the bound is the x at which r reaches a critical
value: the normal one for the profile bound, and a simulated one for the calibrated bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..errors import NoEstimate
from .likelihood import Fitted, Likelihood, Sample
from .newton import maximize, through
from .repeats import correlated_normals

FARTHEST = 10  # times the largest size tested; a bound beyond that has not closed
DRAWS = 1000
# With more flaws, the root's departure from normal is smaller than the simulation's own error.
MOST_FLAWS_SIMULATED = 5000
_PILOT_DRAWS = 200
_MOST_FAILED = 0.25
_CELLS = 500_000


@dataclass(frozen=True)
class Bound:
    """An upper confidence bound, or the reason why there is none.

    `level` is the one-sided confidence that the method aims at. `critical` is the signed root, or the
    number of standard errors, at the bound. Of `draws` simulated studies, `failed` could not be refitted.
    """

    value: float | None
    method: str
    level: float
    reason: str | None = None
    critical: float | None = None
    draws: int = 0
    failed: int = 0


def upper_bound(fit: Fitted, p: float, confidence: float, method: str, seed: int, draws: int) -> Bound:
    """The calibrated, profile, wald or handbook bound."""
    model, critical, counts = fit.model, float(ndtri(confidence)), (0, 0)
    binary = model.threshold is None
    if method == "handbook" and binary:  # it reads a two-sided likelihood-ratio interval as one-sided
        critical = float(ndtri((1 + confidence) / 2))
    level = round(float(ndtr(critical)), 12)
    try:
        estimate = fit.quantile(p)
        fit.require_slope(confidence)
        if uses_delta(model, method):
            if fit.penalised:
                raise NoEstimate("A Wald bound means nothing for separated data. Use the calibrated bound.")
            x = float(wald_x(fit, np.array([p]), critical)[0])
        else:
            if method == "calibrated" and model.n_flaws <= MOST_FLAWS_SIMULATED:
                critical, *tally = _calibrate(fit, p, confidence, seed, draws)
                counts = (tally[0], tally[1])
                if counts[1] > _MOST_FAILED * counts[0]:
                    raise NoEstimate(
                        f"The bound could not be calibrated: {counts[1]} of {counts[0]} simulated studies "
                        "could not be refitted, so these data barely determine the model. Add flaws near a90."
                    )
            x = _limit(fit, p, critical)[0]
            if fit.penalised:  # whichever of the two likelihoods is the more cautious
                x = max(x, model.penalised_x(fit.theta, p, max(critical, float(ndtri(level)))))
        if not x <= farthest_x(model):
            raise _never_closes(p)
    except NoEstimate as reason:
        return Bound(None, method, level, str(reason), None, *counts)
    return Bound(max(float(model.to_size(x)), estimate), method, level, None, critical, *counts)


def uses_delta(model: Likelihood, method: str) -> bool:
    """Whether `method` is the delta method for this model; the handbook uses it for a measured response."""
    return method == "wald" or (method == "handbook" and model.threshold is not None)


def farthest_x(model: Likelihood) -> float:
    """Where the search for a bound gives up."""
    return float(model.to_x(FARTHEST * model.size.max()))


def wald_x(fit: Fitted, p: np.ndarray, critical: float) -> np.ndarray:
    """The estimates of x at each p, plus `critical` delta-method standard errors."""
    theta = np.tile(fit.theta, (len(p), 1))
    x = fit.model.x_at(theta, p)
    with np.errstate(all="ignore"):
        gradient = fit.model.predictor_for(theta, p)[1]
        gradient[:, 0], gradient[:, 1] = -1, -x
        return x + critical * np.sqrt(np.sum(gradient @ fit.theta_covariance * gradient, axis=1)) / fit.theta[1]


def profile_x(fit: Fitted, p: np.ndarray, critical: float) -> tuple[np.ndarray, np.ndarray]:
    """For each p, the x at which the signed root is `critical`, and the constrained θ there.

    Newton's method on the root, kept inside a bracket. The result is infinite where the root never gets
    that far, and NaN where the constrained fits fail.
    """
    model, side, target = fit.model, np.sign(critical), abs(critical)
    theta = np.tile(fit.theta, (len(p), 1))
    origin = model.x_at(theta, p)
    reach = farthest_x(model) - origin if side > 0 else np.full(len(p), 100.0)
    gap = np.minimum(np.nan_to_num(side * (wald_x(fit, p, critical) - origin), nan=0.1), np.minimum(reach, 1))
    inside, outside, failures = np.zeros(len(p)), np.full(len(p), np.inf), np.zeros(len(p))
    result = np.where(reach <= 0, side * np.inf, np.nan)
    live = np.flatnonzero(np.isfinite(origin) & (reach > 0))
    for _ in range(60):
        if not len(live):
            break
        x = origin[live] + side * gap[live]
        found = maximize(model, model.sample, theta[live], through(model, x, p[live]))
        ok = found.converged
        theta[live[ok]] = found.theta[ok]
        root = np.where(ok, np.sqrt(2 * np.maximum(fit.highest_loglike - found.loglike, 0)), np.inf)
        short = root < target
        inside[live[short]], outside[live[~short]] = gap[live[short]], gap[live[~short]]
        narrow = outside[live] - inside[live] < 1e-9
        done, endless = (np.abs(root - target) < 1e-6) | (narrow & ok), short & (gap[live] >= reach[live])
        result[live[done]], result[live[endless]] = x[done], side * np.inf
        with np.errstate(all="ignore"):
            # By the envelope theorem, the profile's slope in x is the score of the pinned intercept.
            guess = gap[live] + (target - root) * root / (side * found.gradient[:, 0] * found.theta[:, 1])
        ceiling = np.minimum(outside[live], 3 * gap[live])
        usable = (inside[live] < guess) & (guess < ceiling)
        gap[live] = np.minimum(np.where(usable, guess, (inside[live] + ceiling) / 2), reach[live])
        failures[live] += ~ok
        live = live[~(done | endless | narrow) & (failures[live] < 5)]
    return result, theta


def _limit(fit: Fitted, p: float, critical: float) -> tuple[float, np.ndarray]:
    x, theta = profile_x(fit, np.array([p]), critical)
    if np.isinf(x[0]):
        raise _never_closes(p)
    if np.isnan(x[0]):
        raise NoEstimate("No bound: the fits constrained to a larger a90 did not converge. Add flaws near a90.")
    return float(x[0]), theta[0]


def _never_closes(p: float) -> NoEstimate:
    return NoEstimate(
        f"The bound never closes: the data cannot rule out that POD is still below {p:g} at {FARTHEST} times "
        "the largest size tested. Add more flaws, and larger ones."
    )


def _calibrate(fit: Fitted, p: float, confidence: float, seed: int, draws: int) -> tuple[float, int, int]:
    """The root's quantile in studies simulated from the constrained fit, the draws, and the failures.

    The root's distribution should be taken at the bound itself, so a short pilot run finds that first.
    """
    rng, critical = np.random.default_rng(seed), float(ndtri(confidence))
    at = _limit(fit, p, critical)
    for pilot, count in ((True, _PILOT_DRAWS), (False, draws)):
        roots = _simulated_roots(fit, p, *at, count, rng)
        good = roots[~np.isnan(roots)]
        if len(good):
            critical = max(float(np.quantile(good, confidence, method="weibull")), 0.01)
        if pilot:
            x, theta = profile_x(fit, np.array([p]), critical)
            at = (float(x[0]), theta[0]) if np.isfinite(x[0]) else at
    return critical, draws, draws - len(good)


def _simulated_roots(
    fit: Fitted, p: float, x: float, theta: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    model, roots = fit.model, []
    step = max(1, _CELLS // len(model.size))
    for sets in np.diff([*range(0, count, step), count]):
        sample = model.draw(theta, correlated_normals(model.flaw, fit.repeat_correlation, sets, rng))
        roots.append(signed_roots(model, sample, np.tile(theta, (sets, 1)), x, p))
    return np.concatenate(roots)


def signed_roots(model: Likelihood, sample: Sample, start: np.ndarray, x: float, p: float) -> np.ndarray:
    """r for the constraint POD(x) = p in each data set; NaN where either fit fails."""
    pin = through(model, np.full(len(start), x), np.full(len(start), p))
    held = maximize(model, sample, start, pin, tolerance=1e-5)
    free = maximize(model, sample, held.theta, tolerance=1e-5)
    with np.errstate(all="ignore"):
        needed = model.predictor_for(free.theta, np.array(p))[0]
        # Where p is out of the free curve's range, the pull on the held intercept tells the side.
        above = np.where(np.isnan(needed), held.gradient[:, 0], free.theta[:, 0] + free.theta[:, 1] * x - needed)
        roots = np.sign(above) * np.sqrt(2 * np.maximum(free.loglike - held.loglike, 0))
    return np.where(held.converged & free.converged, roots, np.nan)
