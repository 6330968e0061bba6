"""Upper confidence bounds for the size at which POD reaches p. docs/statistics.md has the reasoning.

"a_p = x" says the same as "POD(x) = p". The signed root r(x) of the likelihood ratio against that
constraint is positive for x above the estimate, and the bound is the x at which r reaches a critical
value: the normal one for the profile bound, and a simulated one for the calibrated bound.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..errors import NoEstimate, Unsettled
from .grouping import Grouping, grouped_normals
from .likelihood import Fitted, Likelihood, Sample
from .newton import maximize, through

FARTHEST = 10  # times the largest size tested; a bound beyond that has not closed
METHODS = ("calibrated", "profile", "wald", "handbook")
DRAWS, MOST_DRAWS = 1000, 32_000
_AIM = 0.007  # more studies are simulated until the bound's relative standard deviation is under this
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
    `error` is the relative standard deviation of the value from one seed to another.
    """

    value: float | None
    method: str
    level: float
    reason: str | None = None
    critical: float | None = None
    draws: int = 0
    failed: int = 0
    error: float = 0.0


def upper_bound(fit: Fitted, p: float, confidence: float, method: str, seed: int, draws: int | None) -> Bound:
    """The calibrated, profile, wald or handbook bound."""
    model, critical, counts = fit.model, float(ndtri(confidence)), (0, 0, 0.0)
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
                critical, counts = _calibrate(fit, p, confidence, seed, draws)
                if counts[1] > _MOST_FAILED * counts[0]:
                    raise NoEstimate(
                        f"The bound could not be calibrated: {counts[1]} of {counts[0]} simulated studies "
                        "could not be refitted, so these data barely determine the model. Add flaws near a90."
                    )
            x = limit(fit, p, critical)[0]
            if fit.penalised:  # whichever of the two likelihoods is the more cautious
                x = max(x, model.penalised_x(fit.theta, p, max(critical, float(ndtri(level)))))
        if not x <= farthest_x(model):
            raise never_closes(p)
    except NoEstimate as reason:
        return Bound(None, method, level, str(reason), None, *counts)
    return Bound(max(float(model.to_size(x)), estimate), method, level, None, critical, *counts)


def uses_delta(model: Likelihood, method: str) -> bool:
    """Whether `method` is the delta method for this model; the handbook uses it for a measured response."""
    return method == "wald" or (method == "handbook" and model.threshold is not None)


def farthest_x(model: Likelihood) -> float:
    """Where the search for a bound gives up."""
    return float(model.to_x(FARTHEST * model.size.max()))


def gradient_of_x(fit: Fitted, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The estimate of x at each p, and its gradient in θ."""
    theta = np.tile(fit.theta, (len(p), 1))
    x = fit.model.x_at(theta, p)
    with np.errstate(all="ignore"):
        gradient = fit.model.predictor_for(theta, p, x)[1]
        gradient[:, 0], gradient[:, 1] = -1, -x
        return x, gradient / rise_at(fit.model, theta, p, x)[:, None]


def wald_x(fit: Fitted, p: np.ndarray, critical: float) -> np.ndarray:
    """The estimates of x at each p, plus `critical` delta-method standard errors."""
    x, gradient = gradient_of_x(fit, p)
    with np.errstate(all="ignore"):
        return x + critical * np.sqrt(np.sum(gradient @ fit.theta_covariance * gradient, axis=1))


def rise_at(model: Likelihood, theta: np.ndarray, p: np.ndarray, x: np.ndarray) -> np.ndarray:
    """How fast the predictor gains on the one that POD p needs, as x grows."""
    return theta[:, 1] - (model.predictor_for(theta, p, x + 1e-5)[0] - model.predictor_for(theta, p, x)[0]) / 1e-5


def profile_x(
    fit: Fitted, p: np.ndarray, critical: float, start: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each p, the x at which the signed root is `critical`, and the constrained θ there.

    Newton's method on the root, kept inside a bracket. The result is infinite where the root never gets
    that far, and NaN where the constrained fits fail.
    """
    model, side, target = fit.model, np.sign(critical), abs(critical)
    theta = np.tile(fit.theta, (len(p), 1))
    origin, gradient = gradient_of_x(fit, p)
    with np.errstate(all="ignore"):
        usual = target * np.sqrt(np.sum(gradient @ fit.theta_covariance * gradient, axis=1))
    if start is not None:
        theta[:] = start
    reach = farthest_x(model) - origin if side > 0 else np.full(len(p), 100.0)
    gap = np.minimum(np.nan_to_num(usual, nan=0.1), np.minimum(reach, 1))
    inside, outside, failures = np.zeros(len(p)), np.full(len(p), np.inf), np.zeros(len(p))
    result = np.where(reach <= 0, side * np.inf, np.nan)
    live = np.flatnonzero(np.isfinite(origin) & (reach > 0))
    for _ in range(60):
        if not len(live):
            break
        x = origin[live] + side * gap[live]
        found = maximize(model, model.sample, theta[live], through(model, x, p[live]), tolerance=1e-9)
        ok = found.converged
        theta[live[ok]] = found.theta[ok]
        root = np.where(ok, np.sqrt(2 * np.maximum(fit.highest_loglike - found.loglike, 0)), np.inf)
        short = root < target
        inside[live[short]], outside[live[~short]] = gap[live[short]], gap[live[~short]]
        narrow = outside[live] - inside[live] < 1e-9
        done, endless = np.abs(root - target) < np.where(narrow, 1e-3, 1e-6), short & (gap[live] >= reach[live])
        result[live[done]], result[live[endless]] = x[done], side * np.inf
        with np.errstate(all="ignore"):
            # By the envelope theorem, the profile's slope in x is the score of the pinned intercept.
            guess = gap[live] + (target - root) * root / (
                side * found.gradient[:, 0] * rise_at(model, found.theta, p[live], x)
            )
        ceiling = np.minimum(outside[live], 3 * gap[live])
        usable = (inside[live] < guess) & (guess < ceiling)
        gap[live] = np.minimum(np.where(usable, guess, (inside[live] + ceiling) / 2), reach[live])
        failures[live] += ~ok
        live = live[~(done | endless | narrow) & (failures[live] < 5)]
    return result, theta


def limit(fit: Fitted, p: float, critical: float) -> tuple[float, np.ndarray]:
    """The upper limit for x and its θ, checked: no curve through it, or beyond it, fits better than it may."""
    model, allowed, start = fit.model, fit.highest_loglike - critical**2 / 2, None
    if model.loglike_never(p) > allowed:
        raise NoEstimate(
            f"The bound never closes: the data cannot rule out that POD levels off below {p:g}. Add large flaws."
        )
    for _ in range(4):
        x, theta = profile_x(fit, np.array([p]), critical, start)
        if np.isinf(x[0]):
            raise never_closes(p)
        if fit.penalised:  # separated data have no maximum to check against, and their root may jump
            estimate = float(model.to_x(fit.quantile(p)))
            return (float(x[0]), theta[0]) if x[0] > estimate else (estimate, fit.theta)
        if np.isnan(x[0]):
            break
        starts = np.vstack([theta, model.starts()])
        beyond = x[0] + (farthest_x(model) - x[0]) * np.array([0.15, 1])
        at = np.concatenate([np.full(len(starts) - 1, x[0]), beyond.repeat(len(starts))])
        tries = np.vstack([starts[1:], starts, starts])
        rivals = maximize(model, model.sample, tries, through(model, at, np.full(len(at), p)), 1e-3, give_up=allowed)
        better = np.flatnonzero((rivals.loglike > allowed + 2e-3) & model.is_sound(rivals.theta))
        if not len(better):
            return float(x[0]), theta[0]
        if at[better[-1]] == beyond[-1]:
            raise never_closes(p)
        start = rivals.theta[better[rivals.loglike[better].argmax()]]
    raise Unsettled("No bound: the fits constrained to a larger a90 did not settle. Add flaws near a90.")


def corrected_critical(fit: Fitted, p: float, confidence: float) -> float:
    """The critical value of the root in a small study, without simulation.

    It is the r* of DiCiccio and Martin (1991): the Laplace approximation to the posterior's tail, under
    the model's `log_prior`. It is never taken below the normal value.
    """
    model, normal, level = fit.model, float(ndtri(confidence)), np.array([p])
    x = np.minimum(wald_x(fit, level, 1.3 * normal), farthest_x(model))  # near where the bound will be
    pin = through(model, x, level)
    held = maximize(model, model.sample, fit.theta[None], pin, tolerance=1e-9)
    theta, pull, size = held.theta[0], held.gradient[0, 0], len(fit.theta)
    with np.errstate(all="ignore"):
        first = np.zeros(1, int)
        along = np.vstack([pin.rule(held.theta, first)[1][:, 1:], np.eye(size - 1)])
        hessian = model.derivatives(held.theta, model.sample, first)[2][0]
        curvature = along.T @ (hessian + (pull * pin.bend(held.theta, first)[0] if pin.bend else 0)) @ along
        root = np.sqrt(2 * (fit.highest_loglike - held.loglike[0]))
        volume = -(np.linalg.slogdet(curvature)[1] + np.linalg.slogdet(fit.theta_covariance)[1]) / 2
        shift = (model.log_prior(theta) - model.log_prior(fit.theta) + volume + np.log(root / pull)) / root
    return normal + float(np.clip(np.nan_to_num(shift, nan=0.3), 0, 1))


def never_closes(p: float) -> NoEstimate:
    return NoEstimate(
        f"The bound never closes: the data cannot rule out that POD is still below {p:g} at {FARTHEST} times "
        "the largest size tested. Add more flaws, and larger ones."
    )


def _calibrate(
    fit: Fitted, p: float, confidence: float, seed: int, draws: int | None
) -> tuple[float, tuple[int, int, float]]:
    """The root's quantile in studies simulated from the constrained fit; the draws, the failures and the error.

    The root's distribution should be taken at the bound itself, so the first studies only find that.
    """
    model, rng, critical = fit.model, np.random.default_rng(seed), float(ndtri(confidence))
    at, estimate, least = limit(fit, p, critical), fit.quantile(p), int(np.ceil(10 / (1 - confidence)))
    roots, error, count = np.empty(0), 0.0, max(_PILOT_DRAWS, least)
    pilot = True
    while count > 0:
        roots = np.append(roots, _simulated_roots(fit, p, *at, count, rng))
        good = roots[~np.isnan(roots)]
        if len(good) < (1 - _MOST_FAILED) * len(roots) and not pilot:
            break
        if len(good):
            critical = max(float(np.quantile(good, confidence, method="weibull")), 0.01)
        if pilot:
            critical = max(float(np.mean(good) + ndtri(confidence) * np.std(good)), 0.01) if len(good) else critical
            x, theta = profile_x(fit, np.array([p]), critical)
            at = (float(x[0]), theta[0]) if np.isfinite(x[0]) else at
            pilot, roots, count = False, np.empty(0), draws or max(DRAWS, least)
            continue
        # The quantile's error, from the order statistics around it, times the bound's slope in it.
        reach = 2 * np.sqrt(confidence * (1 - confidence) / len(good))
        around = np.maximum(np.quantile(good, [confidence - reach, min(confidence + reach, 1)]), 0.01)
        ends = [float(profile_x(fit, np.array([p]), c, at[1])[0][0]) for c in around]
        sizes = np.fmax(model.to_size(np.fmin(ends, farthest_x(model))), estimate)
        error = float(np.log(sizes[1] / sizes[0]) / 4)
        wanted = min(MOST_DRAWS, 1000 * int(np.ceil(1.2 * len(roots) * (error / _AIM) ** 2 / 1000)))
        count = 0 if draws or error <= _AIM else wanted - len(roots)
    return critical, (len(roots), len(roots) - len(good), error)


def simulated(
    fit: Fitted, theta: np.ndarray, groupings: Sequence[Grouping], count: int, rng: np.random.Generator
) -> Iterator[Sample]:
    """`count` studies like the fitted one, a few at a time."""
    model = fit.model
    y, status = model.sample.y[0], model.sample.status[0]
    sums = (np.bincount(own, y + status)[own] for own in (*(each.levels for each in groupings), model.flaw))
    order = np.lexsort((y + status, *(np.round(each, 9) for each in sums), model.size))
    step = max(1, _CELLS // len(order))
    for sets in np.diff([*range(0, count, step), count]):
        yield model.draw(theta, grouped_normals(order, groupings, (model.sources, sets), rng))


def scores_in(model: Likelihood, theta: np.ndarray, sample: Sample) -> np.ndarray:
    """One θ's score in each data set."""
    sets = max(len(sample.y), len(sample.status))
    return model.derivatives(np.tile(theta, (sets, 1)), sample, np.arange(sets))[1]


def _simulated_roots(
    fit: Fitted, p: float, x: float, theta: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    return np.concatenate(
        [
            signed_roots(fit.model, sample, np.tile(theta, (max(len(sample.y), len(sample.status)), 1)), x, p)
            for sample in simulated(fit, theta, fit.groupings, count, rng)
        ]
    )


def signed_roots(model: Likelihood, sample: Sample, start: np.ndarray, x: float, p: float) -> np.ndarray:
    """r for the constraint POD(x) = p in each data set; NaN where either fit fails."""
    pin = through(model, np.full(len(start), x), np.full(len(start), p))
    held = maximize(model, sample, start, pin, tolerance=1e-5)
    free = maximize(model, sample, held.theta, tolerance=1e-5)
    with np.errstate(all="ignore"):
        needed = model.predictor_for(free.theta, np.array(p), np.array(x))[0]
        # Where p is out of the free curve's range, the pull on the held intercept tells the side.
        above = np.where(np.isnan(needed), held.gradient[:, 0], free.theta[:, 0] + free.theta[:, 1] * x - needed)
        roots = np.sign(above) * np.sqrt(2 * np.maximum(free.loglike - held.loglike, 0))
    return np.where(held.converged & free.converged, roots, np.nan)
