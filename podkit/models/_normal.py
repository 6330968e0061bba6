"""Compiled log-likelihood, score and Hessian for a normal signal, normal noise, or the larger of
the two.

With θ = (b0, b1, h, m, k), the signal's z is h·y − b0 − b1·x and the noise's is k·y − m. Both are
linear in θ, which keeps the derivatives short and the likelihood close to concave.
"""

import math

import numpy as np

from feature_extraction.compiled import njit

NOISE = 0
BOTH = 1
SIGNAL = 2
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


@njit(cache=True, nogil=True, error_model="numpy")
def normal_term(z: float, status: int) -> tuple[float, float, float]:
    """log Φ(z), log φ(z) or log Φ(−z) for status −1, 0 or 1, with two derivatives in z."""
    if status == 0:
        return -z * z / 2 - _LOG_ROOT_2PI, -z, -1.0
    t = -status * z
    if t > 8.5:
        return 0.0, 0.0, 0.0
    if t > -30:
        cdf = math.erfc(-t / math.sqrt(2)) / 2
        value = math.log(cdf)
        ratio = math.exp(-t * t / 2 - _LOG_ROOT_2PI) / cdf
    else:
        ratio = -t - 1 / (t + 2 / (t + 3 / (t + 4 / t)))  # Laplace's continued fraction
        value = -t * t / 2 - _LOG_ROOT_2PI - math.log(ratio)
    return value, -status * ratio, -ratio * (t + ratio)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _row(
    z_s: float, z_n: float, status: int, role: int, log_h: float, log_k: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """One row's log-likelihood, two derivatives in z_s, and two in z_n.

    Then come the chance that the signal gave the response, and how much steeper that case is than
    the other in z_s and in z_n. A measured maximum has the density h·φ(z_s)·Φ(z_n) +
    k·φ(z_n)·Φ(z_s).
    """
    if role == NOISE:
        value, n1, n2 = normal_term(z_n, status)
        return value + log_k, 0.0, 0.0, n1, n2, 0.0, 0.0, 0.0
    a_s, a_s1, a_s2 = normal_term(z_s, status)
    if role == SIGNAL:
        return a_s + log_h, a_s1, a_s2, 0.0, 0.0, 1.0, 0.0, 0.0
    b_n, b_n1, b_n2 = normal_term(z_n, status)
    if status < 0:
        return a_s + b_n, a_s1, a_s2, b_n1, b_n2, 0.0, 0.0, 0.0
    # Either the signal is at y and the noise below (a), or the reverse (b). For a response above y,
    # case (a) is the signal above y, whatever the noise.
    a_n, a_n1, a_n2 = normal_term(z_n, np.int64(-1)) if status == 0 else (0.0, 0.0, 0.0)
    b_s, b_s1, b_s2 = normal_term(z_s, np.int64(-1))
    a = a_s + a_n + log_h
    b = b_s + b_n + log_k
    odds = math.exp(-abs(a - b))
    share = (1.0 if a > b else odds) / (1 + odds)
    s1 = b_s1 + share * (a_s1 - b_s1)
    s2 = b_s2 + share * (a_s2 - b_s2)
    n1 = b_n1 + share * (a_n1 - b_n1)
    n2 = b_n2 + share * (a_n2 - b_n2)
    return max(a, b) + math.log(1 + odds), s1, s2, n1, n2, share, a_s1 - b_s1, a_n1 - b_n1


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _add_row(
    score: np.ndarray,
    hessian: np.ndarray,
    x: float,
    y: float,
    s1: float,
    s2: float,
    n1: float,
    n2: float,
) -> None:
    """The chain rule, from derivatives in z_s and z_n to those in θ. Only the lower triangle is
    filled.
    """
    score[0] -= s1
    score[1] -= s1 * x
    score[2] += s1 * y
    score[3] -= n1
    score[4] += n1 * y
    hessian[0, 0] += s2
    hessian[1, 0] += s2 * x
    hessian[1, 1] += s2 * x * x
    hessian[2, 0] -= s2 * y
    hessian[2, 1] -= s2 * x * y
    hessian[2, 2] += s2 * y * y
    hessian[3, 3] += n2
    hessian[4, 3] -= n2 * y
    hessian[4, 4] += n2 * y * y


@njit(cache=True, nogil=True, error_model="numpy")
def derivatives(
    theta: np.ndarray,
    sets: np.ndarray,
    x: np.ndarray,
    role: np.ndarray,
    ys: np.ndarray,
    statuses: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One value, score and Hessian for each row of θ. A θ of three parameters has no noise term."""
    count, size = theta.shape
    values = np.empty(count)
    scores = np.empty((count, size))
    hessians = np.empty((count, size, size))
    g = np.empty(5)
    hess = np.empty((5, 5))
    gap = np.empty(5)
    for n in range(count):
        b0 = theta[n, 0]
        b1 = theta[n, 1]
        h = theta[n, 2]
        m, k = (theta[n, 3], theta[n, 4]) if size == 5 else (0.0, 1.0)
        log_h = np.log(h)
        log_k = np.log(k)
        total = 0.0
        on_h = 0.0
        on_k = 0.0
        g[:] = 0.0
        hess[:] = 0.0
        ys_n = ys[sets[n] % len(ys)]
        status_n = statuses[sets[n] % len(statuses)]
        weight_n = weights[sets[n] % len(weights)]
        for row in range(len(x)):
            w = weight_n[row]
            y = ys_n[row]
            u = x[row]
            status = np.int64(status_n[row])
            if w == 0:
                continue
            exact = 1.0 if status == 0 else 0.0
            z_s = h * y - b0 - b1 * u
            z_n = k * y - m
            row_terms = _row(z_s, z_n, status, role[row], exact * log_h, exact * log_k)
            value, s1, s2, n1, n2, share, signal_gap, noise_gap = row_terms
            mixed = w * share * (1 - share)
            if mixed > 1e-18:  # the doubt about which of the two gave the response
                gap[0] = -signal_gap
                gap[1] = -signal_gap * u
                gap[2] = signal_gap * y + exact / h
                gap[3] = -noise_gap
                gap[4] = noise_gap * y - exact / k
                for i in range(5):
                    for j in range(i + 1):
                        hess[i, j] += mixed * gap[i] * gap[j]
            total += w * value
            on_h = on_h + w * exact * share
            on_k = on_k + w * exact * (1 - share)
            _add_row(g, hess, u, y, w * s1, w * s2, w * n1, w * n2)
        g[2] += on_h / h
        g[4] += on_k / k
        hess[2, 2] -= on_h / (h * h)
        hess[4, 4] -= on_k / (k * k)
        values[n] = total
        for i in range(size):
            scores[n, i] = g[i]
            for j in range(i + 1):
                hessians[n, i, j] = hessians[n, j, i] = hess[i, j]
    return values, scores, hessians
