"""Compiled log-likelihood, score and Hessian for a normal signal, normal noise, or the larger of the two.

With θ = (b0, b1, h, m, k), the signal's z is h·y − b0 − b1·x and the noise's is k·y − m. Both are
linear in θ, which keeps the derivatives short and the likelihood close to concave.
"""

import math

import numpy as np

from feature_extraction.compiled import njit

NOISE, BOTH, SIGNAL = 0, 1, 2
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
        value, ratio = math.log(cdf), math.exp(-t * t / 2 - _LOG_ROOT_2PI) / cdf
    else:
        ratio = -t - 1 / (t + 2 / (t + 3 / (t + 4 / t)))  # Laplace's continued fraction
        value = -t * t / 2 - _LOG_ROOT_2PI - math.log(ratio)
    return value, -status * ratio, -ratio * (t + ratio)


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
    values, scores, hessians = np.empty(count), np.empty((count, size)), np.empty((count, size, size))
    g, hess, gap = np.empty(5), np.empty((5, 5)), np.empty(5)
    for n in range(count):
        b0, b1, h = theta[n, 0], theta[n, 1], theta[n, 2]
        m, k = (theta[n, 3], theta[n, 4]) if size == 5 else (0.0, 1.0)
        log_h, log_k, total, on_h, on_k = np.log(h), np.log(k), 0.0, 0.0, 0.0
        for i in range(5):
            g[i] = 0.0
            for j in range(5):
                hess[i, j] = 0.0
        ys_n, status_n, weight_n = (
            ys[sets[n] % len(ys)],
            statuses[sets[n] % len(statuses)],
            weights[sets[n] % len(weights)],
        )
        for row in range(len(x)):
            w, y, u, status = weight_n[row], ys_n[row], x[row], np.int64(status_n[row])
            if w == 0:
                continue
            exact, below = 1.0 if status == 0 else 0.0, np.int64(-1)
            z_s, z_n = h * y - b0 - b1 * u, k * y - m
            s1 = s2 = n1 = n2 = share = 0.0  # share: the chance that the signal gave the response
            if role[row] == NOISE:
                value, n1, n2 = normal_term(z_n, status)
                value += exact * log_k
            elif role[row] == SIGNAL:
                value, s1, s2 = normal_term(z_s, status)
                value, share = value + exact * log_h, 1.0
            elif status < 0:
                value, s1, s2 = normal_term(z_s, status)
                other, n1, n2 = normal_term(z_n, status)
                value += other
            else:
                # Either the signal is at y and the noise below (a), or the reverse (b). For a response
                # above y, case (a) is the signal above y, whatever the noise.
                a_s, a_s1, a_s2 = normal_term(z_s, status)
                a_n, a_n1, a_n2 = normal_term(z_n, below) if status == 0 else (0.0, 0.0, 0.0)
                b_s, b_s1, b_s2 = normal_term(z_s, below)
                b_n, b_n1, b_n2 = normal_term(z_n, status)
                a, b = a_s + a_n + exact * log_h, b_s + b_n + exact * log_k
                odds = math.exp(-abs(a - b))
                value = max(a, b) + math.log(1 + odds)
                share = (1.0 if a > b else odds) / (1 + odds)
                s1, s2 = b_s1 + share * (a_s1 - b_s1), b_s2 + share * (a_s2 - b_s2)
                n1, n2 = b_n1 + share * (a_n1 - b_n1), b_n2 + share * (a_n2 - b_n2)
                if odds > 1e-18:
                    gap[0], gap[1], gap[2] = b_s1 - a_s1, (b_s1 - a_s1) * u, (a_s1 - b_s1) * y + exact / h
                    gap[3], gap[4] = b_n1 - a_n1, (a_n1 - b_n1) * y - exact / k
                    mixed = w * share * (1 - share)
                    for i in range(5):
                        for j in range(i + 1):
                            hess[i, j] += mixed * gap[i] * gap[j]
            total += w * value
            on_h, on_k = on_h + w * exact * share, on_k + w * exact * (1 - share)
            s1, s2, n1, n2 = w * s1, w * s2, w * n1, w * n2
            g[0] -= s1
            g[1] -= s1 * u
            g[2] += s1 * y
            g[3] -= n1
            g[4] += n1 * y
            hess[0, 0] += s2
            hess[1, 0] += s2 * u
            hess[1, 1] += s2 * u * u
            hess[2, 0] -= s2 * y
            hess[2, 1] -= s2 * u * y
            hess[2, 2] += s2 * y * y
            hess[3, 3] += n2
            hess[4, 3] -= n2 * y
            hess[4, 4] += n2 * y * y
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
