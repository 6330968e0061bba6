"""One reading's compiled log-likelihood, with its derivatives in a few quantities, its slots.

Each function returns the value, and leaves the derivatives in one page of `work`. A page's first
row is the gradient. If it has more rows, they are the Hessian.
"""

import math

import numpy as np

from feature_extraction.compiled import njit

from ._normal import NOISE, SIGNAL, normal_term

# The signal's z is GAP·exp(−SCATTER), before SKEW and TAILS reshape it. STRETCH is the slope of GAP
# in y, and NOISE_GAP and NOISE_STRETCH are the same two for the noise.
GAP, SCATTER, SKEW, TAILS, STRETCH, NOISE_GAP, NOISE_STRETCH = range(7)
SLOTS = 7
PROBIT, LOGIT, CLOGLOG, LOGLOG = range(4)
FOR_GRADIENT = (3, 1, SLOTS)  # the shape of `work`; a reading's own derivatives are on page 0
FOR_HESSIAN = (3, 1 + SLOTS, SLOTS)


@njit(cache=True, nogil=True, error_model="numpy")
def link_term(link: int, z: float, status: int) -> tuple[float, float, float]:
    """The log chance of a response below (−1), at (0) or above (1) the standard score z, with two
    derivatives in z.
    """
    if link == PROBIT:
        return normal_term(z, status)
    if link == LOGIT:
        t = -status * z
        small = math.exp(-abs(t))
        slope = -status * (small if t > 0 else 1.0) / (1 + small)
        return min(t, 0.0) - math.log1p(small), slope, -small / (1 + small) ** 2
    sign = -1.0 if link == CLOGLOG else 1.0
    t = min(sign * z, 50.0)
    rate = math.exp(t)
    if status * sign > 0:
        return -rate, -sign * rate, -rate
    if t < -30:
        return t, sign, 0.0
    rest = -math.expm1(-rate)
    ratio = rate * (1 - rest) / rest
    return math.log(rest), sign * ratio, ratio * (1 - rate - ratio)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _clear(work: np.ndarray, page: int) -> None:
    for i in range(work.shape[1]):
        for j in range(SLOTS):
            work[page, i, j] = 0.0


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _set_second(work: np.ndarray, page: int, i: int, j: int, value: float) -> None:
    work[page, 1 + i, j] = work[page, 1 + j, i] = value


@njit(cache=True, nogil=True, error_model="numpy")
def _signal(v: np.ndarray, status: int, link: int, work: np.ndarray, page: int) -> float:
    """The signal's log chance or density, on a cleared page.

    The score that the link takes is s = sinh(angle − SKEW), with angle = exp(TAILS)·asinh(z). That
    is Jones and Pewsey's sinh-arcsinh, and s is z where SKEW and TAILS are 0.
    """
    shrink = math.exp(-v[SCATTER]) if v[SCATTER] != 0 else 1.0
    weight = math.exp(v[TAILS]) if v[TAILS] != 0 else 1.0
    z = v[GAP] * shrink
    root = math.sqrt(1 + z * z)
    angle = weight * math.copysign(math.log(abs(z) + root), z)
    s = z
    cosh = root
    if v[SKEW] != 0 or v[TAILS] != 0:
        grown = math.exp(angle - v[SKEW])
        s = (grown - 1 / grown) / 2
        cosh = (grown + 1 / grown) / 2
    value, slope, curvature = link_term(link, s, status)
    on_angle = slope * cosh
    twice_on_angle = curvature * cosh * cosh + slope * s
    turn = weight / root  # the angle's slope in z
    lean = z / (root * root)  # that of ln(root)
    exact = 0.0
    if status == 0:  # a density also has the slope of s in y
        exact = 1.0
        value += np.log(v[STRETCH] * cosh / root) + v[TAILS] - v[SCATTER]
        on_angle += s / cosh
        twice_on_angle += 1 / (cosh * cosh)
        work[page, 0, STRETCH] = 1 / v[STRETCH]
    on_z = on_angle * turn - exact * lean
    work[page, 0, GAP] = on_z * shrink
    work[page, 0, SCATTER] = -on_z * z - exact
    work[page, 0, SKEW] = -on_angle
    work[page, 0, TAILS] = on_angle * angle + exact
    if work.shape[1] == 1:
        return value

    twice_on_z = (twice_on_angle * turn - on_angle * lean) * turn
    twice_on_z += exact * (2 * lean * lean - 1 / (root * root))
    on_angle_and_tails = twice_on_angle * angle + on_angle
    _set_second(work, page, GAP, GAP, twice_on_z * shrink * shrink)
    _set_second(work, page, GAP, SCATTER, -(twice_on_z * z + on_z) * shrink)
    _set_second(work, page, SCATTER, SCATTER, (twice_on_z * z + on_z) * z)
    for slot, z_in_slot in ((GAP, shrink), (SCATTER, -z)):
        _set_second(work, page, slot, SKEW, -twice_on_angle * turn * z_in_slot)
        _set_second(work, page, slot, TAILS, on_angle_and_tails * turn * z_in_slot)
    _set_second(work, page, SKEW, SKEW, twice_on_angle)
    _set_second(work, page, SKEW, TAILS, -twice_on_angle * angle)
    _set_second(work, page, TAILS, TAILS, on_angle_and_tails * angle)
    _set_second(work, page, STRETCH, STRETCH, -(work[page, 0, STRETCH] ** 2))
    return value


@njit(cache=True, nogil=True, error_model="numpy")
def _noise(v: np.ndarray, status: int, work: np.ndarray, page: int) -> float:
    """The same for the noise, whose slots the signal leaves clear."""
    value, work[page, 0, NOISE_GAP], curvature = normal_term(v[NOISE_GAP], status)
    if status == 0:
        value += np.log(v[NOISE_STRETCH])
        work[page, 0, NOISE_STRETCH] = 1 / v[NOISE_STRETCH]
    if work.shape[1] > 1:
        _set_second(work, page, NOISE_GAP, NOISE_GAP, curvature)
        _set_second(work, page, NOISE_STRETCH, NOISE_STRETCH, -(work[page, 0, NOISE_STRETCH] ** 2))
    return value


@njit(cache=True, nogil=True, error_model="numpy")
def _sum_with_next(work: np.ndarray, page: int, share: float) -> None:
    """The derivatives of ln(A + B), from those of ln A on this page and of ln |B| on the next.

    `share` is A / (A + B).
    """
    other = page + 1
    for i in range(work.shape[1] - 1):
        doubt = share * (1 - share) * (work[page, 0, i] - work[other, 0, i])
        for j in range(SLOTS):
            work[page, 1 + i, j] = (
                work[other, 1 + i, j]
                + share * (work[page, 1 + i, j] - work[other, 1 + i, j])
                + doubt * (work[page, 0, j] - work[other, 0, j])
            )
    for i in range(SLOTS):
        work[page, 0, i] = work[other, 0, i] + share * (work[page, 0, i] - work[other, 0, i])


@njit(cache=True, nogil=True, error_model="numpy")
def row_term(
    v: np.ndarray,
    status: int,
    role: int,
    link: int,
    floor: float,
    ceiling: float,
    work: np.ndarray,
    page: int,
) -> float:
    """The log-likelihood of an exact or censored response. It also uses the next page."""
    _clear(work, page)
    if role == NOISE:
        return _noise(v, status, work, page)
    value = _signal(v, status, link, work, page)
    if role == SIGNAL:
        if floor > 0 or ceiling < 1:
            part = (ceiling - floor) * math.exp(value)
            whole = part + (floor if status > 0 else 1 - ceiling)
            _clear(work, page + 1)
            _sum_with_next(work, page, part / whole)
            return np.log(whole)
        return value
    below = np.int64(-1)
    if status <= 0:
        value += _noise(v, below, work, page)
    if status < 0:
        return value
    # Either the signal gave the response, or the noise did and the signal lies below it.
    _clear(work, page + 1)
    by_noise = _signal(v, below, link, work, page + 1) + _noise(v, status, work, page + 1)
    odds = math.exp(-abs(value - by_noise))
    _sum_with_next(work, page, (1.0 if value > by_noise else odds) / (1 + odds))
    return max(value, by_noise) + math.log1p(odds)


@njit(cache=True, nogil=True, error_model="numpy")
def _tail(v: np.ndarray, step: float, side: int, role: int, work: np.ndarray, page: int) -> float:
    """The log chance of a response on one side of y + `step`."""
    gaps = v[GAP], v[NOISE_GAP]
    v[GAP] += v[STRETCH] * step
    v[NOISE_GAP] += v[NOISE_STRETCH] * step
    value = row_term(v, side, role, np.int64(PROBIT), 0.0, 1.0, work, page)
    v[GAP], v[NOISE_GAP] = gaps
    for gap, stretch in ((GAP, STRETCH), (NOISE_GAP, NOISE_STRETCH)):
        for i in range(work.shape[1]):
            work[page, i, stretch] = step * work[page, i, gap]
        if work.shape[1] > 1:
            for j in range(SLOTS):
                work[page, 1 + stretch, j] = step * work[page, 1 + gap, j]
    return value


@njit(cache=True, nogil=True, error_model="numpy")
def reading_term(
    v: np.ndarray,
    status: int,
    width: float,
    role: int,
    link: int,
    floor: float,
    ceiling: float,
    work: np.ndarray,
) -> float:
    """As `row_term`, or for a reading that has a width, the mean density over that interval.

    An interval's chance is a difference of two tails, taken on the side where they are small.
    """
    page = np.int64(0)
    if status != 0 or width == 0:
        return row_term(v, status, role, link, floor, ceiling, work, page)
    is_upper = (role == NOISE or v[GAP] > 0) and (role == SIGNAL or v[NOISE_GAP] > 0)
    side = np.int64(1 if is_upper else -1)
    inner = _tail(v, -side * width / 2, side, role, work, page)
    outer = _tail(v, side * width / 2, side, role, work, page + 1)
    part = -math.expm1(outer - inner)  # of the inner end's tail
    _sum_with_next(work, page, 1 / part)
    return inner + np.log(part / width)
