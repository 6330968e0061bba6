"""Damped Newton ascent on many data sets at once, free or under one constraint.

Each step is θ ← θ + t·(J + λ·diag J)⁻¹ g, with g the score and J minus the Hessian. λ is 0 unless J
is not positive definite (Marquardt, 1963), and t shrinks until the likelihood rises. Under a
constraint, one parameter is a function of the others, and g and J are those along it.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from feature_extraction.compiled import njit

from .likelihood import Likelihood, Objective, Sample

_ITERATIONS = 120
_NUDGE = 1e-5  # in θ, for a difference quotient
_LONGEST_STEP = 3.0  # as a multiple of a parameter's own size, plus one


class Optimum(NamedTuple):
    """Where each ascent ended.

    `converged` means a vanishing gradient and, if free, a negative definite Hessian.
    """

    theta: np.ndarray
    loglike: np.ndarray
    gradient: np.ndarray
    converged: np.ndarray


class Pin(NamedTuple):
    """A constraint: `rule(θ, sets)` gives parameter `index`, and its gradient; `bend` gives its
    Hessian.
    """

    position: int
    rule: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    bend: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None


FLAT = Pin(1, lambda theta, sets: (np.zeros(len(theta)), np.zeros(theta.shape)))


def through(model: Likelihood, x: np.ndarray, p: np.ndarray) -> Pin:
    """The constraint POD(x) = p, with an x and a p for each set."""

    def rule(theta: np.ndarray, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        predictor, slope = model.predictor_for(theta, p[sets], x[sets])
        slope[:, 1] = -x[sets]
        return predictor - theta[:, 1] * x[sets], slope

    def bend(theta: np.ndarray, sets: np.ndarray) -> np.ndarray:
        count, size = theta.shape
        assert model.thinned is not None
        near = (theta[:, None] + _nudges(size)).reshape(-1, size)
        each = sets.repeat(size)
        slopes = model.thinned.predictor_for(near, p[each], x[each])[1].reshape(count, size, size)
        change = slopes - slopes[:, :1]
        change[np.isnan(change)] = 0
        return change / _NUDGE

    return Pin(0, rule, None if model.thinned is None else bend)


@cache
def _nudges(size: int) -> np.ndarray:
    """No change, and then a small one in each parameter but the pinned first."""
    return _NUDGE * np.eye(size) * (np.arange(size) > 0)


def maximize(
    model: Objective,
    sample: Sample,
    start: np.ndarray,
    pin: Pin | None = None,
    tolerance: float = 1e-10,
    give_up: float = -np.inf,
) -> Optimum:
    """Climb from each row of `start`, until a full step would gain less than `tolerance`.

    A climb that is clearly going to end below `give_up` is left unfinished.
    """
    climbs = _Climbs(
        theta=start.copy(),
        loglike=np.full(len(start), -np.inf),
        gradient=np.zeros(start.shape),
        step=np.zeros(start.shape),
        reach=np.ones(len(start)),
        hoped=np.full(len(start), np.inf),
        converged=np.zeros(len(start), bool),
    )
    pinned = pin.position if pin else start.shape[1]
    sets = np.arange(len(start))
    trial = start.copy()
    slope = np.zeros(start.shape)
    with np.errstate(all="ignore"):  # a wild trial is simply rejected
        for _ in range(_ITERATIONS if give_up == -np.inf else _ITERATIONS // 4):
            if pin is not None:
                trial[:, pinned], slope = pin.rule(trial, sets)
            value, score, hessian = model.derivatives(trial, sample, sets)
            up = _is_higher(value, climbs.loglike, sets)
            if pin is not None and pin.bend is not None and up.any():
                hessian[up] += score[up, pinned, None, None] * pin.bend(trial[up], sets[up])
            tried = _Tried(trial, value, score, up, model.is_sound(trial))
            steps = _steps(score, hessian, slope, pinned, up)
            sets, trial = _advance(climbs, sets, tried, *steps, pin is not None, tolerance, give_up)
            if not len(sets):
                break
    theta = climbs.theta
    return Optimum(theta, climbs.loglike, climbs.gradient, climbs.converged & model.is_sound(theta))


class _Climbs(NamedTuple):
    """For each set: the best point so far, Newton's step from it, the share of that step to try,
    and the gain that the whole step promised.
    """

    theta: np.ndarray
    loglike: np.ndarray
    gradient: np.ndarray
    step: np.ndarray
    reach: np.ndarray
    hoped: np.ndarray
    converged: np.ndarray


class _Tried(NamedTuple):
    """A new point for each set that is still climbing."""

    theta: np.ndarray
    loglike: np.ndarray
    score: np.ndarray
    is_higher: np.ndarray
    is_sound: np.ndarray


@njit(cache=True, nogil=True)
def _is_higher(value: np.ndarray, best: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """A fall within the rounding error counts as a rise."""
    higher = np.empty(len(sets), np.bool_)
    for k, n in enumerate(sets):
        higher[k] = np.isfinite(value[k]) and value[k] >= best[n] - 1e-13 * (1 + abs(value[k]))
    return higher


@njit(cache=True, nogil=True, error_model="numpy")
def _advance(
    climbs: _Climbs,
    sets: np.ndarray,
    tried: _Tried,
    steps: np.ndarray,
    gains: np.ndarray,
    concave: np.ndarray,
    is_pinned: bool,
    tolerance: float,
    give_up: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Move to each point that is higher. Returns the sets that go on, and where they try next."""
    theta, loglike, gradient, step, reach, hoped, converged = climbs
    going = np.empty(len(sets), np.int64)
    trial = np.empty(tried.theta.shape)
    count = 0
    for k, n in enumerate(sets):
        if tried.is_higher[k]:
            value = tried.loglike[k]
            # A step that gained little of what it promised has overshot, as the next would. A pin's
            # curvature does that.
            overshot = value - loglike[n] < 0.3 * hoped[n] * reach[n]
            longest = _LONGEST_STEP
            for i in range(theta.shape[1]):
                theta[n, i] = tried.theta[k, i]
                gradient[n, i] = tried.score[k, i]
                step[n, i] = steps[k, i]
                longest = np.maximum(longest, abs(step[n, i]) / (1 + abs(theta[n, i])))
            loglike[n] = value
            reach[n] = _LONGEST_STEP / longest / (1 + overshot)
            hoped[n] = gains[k]
            done = gains[k] < tolerance * (1 + 1e-4 * abs(value))
            # Under a pin the Hessian may lack the constraint's curvature, so its sign says nothing.
            converged[n] = done and (concave[k] or is_pinned)
            hopeless = concave[k] and gains[k] < (give_up - value - 1) / 4
            if done or hopeless or not tried.is_sound[k]:
                continue
        else:
            reach[n] /= 4
        if reach[n] > 1e-12 and np.isfinite(loglike[n]):
            going[count] = n
            for i in range(theta.shape[1]):
                trial[count, i] = theta[n, i] + reach[n] * step[n, i]
            count += 1
    return going[:count], trial[:count]


@njit(cache=True, nogil=True, error_model="numpy")
def _steps(
    score: np.ndarray, hessian: np.ndarray, slope: np.ndarray, pinned: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Newton steps, their predicted gains, and whether each Hessian was negative definite.

    The pinned parameter follows the others along `slope`. Where the Hessian is not negative
    definite, its diagonal is weighted until it is.
    """
    count, size = score.shape
    steps = np.zeros((count, size))
    gains = np.zeros(count)
    concave = np.zeros(count, np.bool_)
    g = np.empty(size)
    information = np.empty((size, size))
    factor = np.empty((size, size))
    for k in range(count):
        if not wanted[k]:
            continue
        s = slope[k]
        h = hessian[k]
        at = min(pinned, size - 1)
        for i in range(size):
            g[i] = 0.0 if i == pinned else score[k, i] + s[i] * score[k, at]
            for j in range(i + 1):
                curvature = h[i, j] + s[i] * h[at, j] + s[j] * h[i, at] + s[i] * s[j] * h[at, at]
                information[i, j] = (1.0 if i == j else 0.0) if pinned in (i, j) else -curvature
        # Cholesky's factor, with more damping each time that it fails.
        damping = 0.0
        solved = False
        while not solved and damping < 1e12:
            solved = True
            for i in range(size):
                for j in range(i + 1):
                    total = information[i, j]
                    if i == j:
                        total += damping * (abs(total) + 1e-6)
                    for m in range(j):
                        total -= factor[i, m] * factor[j, m]
                    if i == j and not total > 0:
                        solved = False
                    factor[i, j] = np.sqrt(abs(total)) if i == j else total / factor[j, j]
            if not solved:
                damping = max(5 * damping, 0.02)
        if not solved:
            continue
        concave[k] = damping == 0
        # Forward and then back substitution.
        for i in range(size):
            for m in range(i):
                g[i] -= factor[i, m] * g[m]
            g[i] /= factor[i, i]
            gains[k] += g[i] * g[i] / 2
        for i in range(size - 1, -1, -1):
            for m in range(i + 1, size):
                g[i] -= factor[m, i] * steps[k, m]
            steps[k, i] = g[i] / factor[i, i]
    return steps, gains, concave
