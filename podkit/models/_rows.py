"""The compiled likelihood of the flexible model, which holds all three named ones as special cases.

A row's likelihood depends on the slots of _reading.py, each of which is linear in θ. An entry
says that a parameter, times a column, adds to a slot. A hit or a miss is a response censored at the
threshold, y = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from feature_extraction.compiled import njit

from ._reading import FOR_GRADIENT, FOR_HESSIAN, SLOTS, link_term, reading_term, row_term


class TermLayout(NamedTuple):
    """Each entry's parameter and slot, and whether its column is multiplied by y; and the curve's
    form.
    """

    parameter: np.ndarray
    slot: np.ndarray
    times_y: np.ndarray
    link: int
    floor: float
    ceiling: float


@njit(cache=True, nogil=True, error_model="numpy")
def derivatives(
    theta: np.ndarray,
    sets: np.ndarray,
    layout: TermLayout,
    columns: np.ndarray,
    role: np.ndarray,
    width: np.ndarray,
    ys: np.ndarray,
    statuses: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One value, score and Hessian for each row of θ."""
    parameter, slot, times_y, link, floor, ceiling = layout
    count, size = theta.shape
    values = np.zeros(count)
    scores = np.zeros((count, size))
    hessians = np.zeros((count, size, size))
    v = np.empty(SLOTS)
    work = np.empty(FOR_HESSIAN)
    load = np.empty(len(slot))
    for n in range(count):
        y = ys[sets[n] % len(ys)]
        status_n = statuses[sets[n] % len(statuses)]
        weight = weights[sets[n] % len(weights)]
        pairs = np.zeros((len(slot), len(slot)))  # the lower half of the Hessian, by entries
        for row in range(len(role)):
            w = weight[row]
            status = np.int64(status_n[row])
            if w == 0:
                continue
            for i in range(SLOTS):
                v[i] = 0.0
            for e in range(len(slot)):
                load[e] = columns[row, e] * (y[row] if times_y[e] else 1.0)
                v[slot[e]] += load[e] * theta[n, parameter[e]]
            term = reading_term(v, status, width[row], role[row], link, floor, ceiling, work)
            values[n] += w * term
            for e in range(len(slot)):
                if load[e] != 0:
                    scores[n, parameter[e]] += w * load[e] * work[0, 0, slot[e]]
                    for f in range(e + 1):
                        pairs[e, f] += w * load[e] * load[f] * work[0, 1 + slot[e], slot[f]]
        for e in range(len(slot)):
            for f in range(len(slot)):
                hessians[n, parameter[e], parameter[f]] += pairs[max(e, f), min(e, f)]
    return values, scores, hessians


@njit(cache=True, nogil=True, error_model="numpy")
def _mixed_pod(
    theta: np.ndarray,
    layout: TermLayout,
    mix: np.ndarray,
    share: np.ndarray,
    of_size: np.ndarray,
    role: int,
    on: np.ndarray,
) -> float:
    """POD at one size, averaged over the rows of `mix`. Its gradient in θ is left in `on`."""
    parameter, slot, _, link, floor, ceiling = layout
    v = np.empty(SLOTS)
    work = np.empty(FOR_GRADIENT)
    above = np.int64(1)
    page = np.int64(0)
    total = 0.0
    on[:] = 0.0
    for row in range(len(share)):
        v[:] = 0.0
        for e in range(len(slot)):
            v[slot[e]] += mix[row, e] * of_size[e] * theta[parameter[e]]
        part = share[row] * math.exp(row_term(v, above, role, link, floor, ceiling, work, page))
        total += part
        if part > 0:
            for e in range(len(slot)):
                on[parameter[e]] += part * work[0, 0, slot[e]] * mix[row, e] * of_size[e]
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def pods(
    theta: np.ndarray,
    layout: TermLayout,
    mix: np.ndarray,
    share: np.ndarray,
    of_size: np.ndarray,
    role: int,
) -> np.ndarray:
    """One θ's POD at each size, whose part in each entry is a row of `of_size`."""
    pod = np.empty(len(of_size))
    on = np.empty(len(theta))
    for n in range(len(of_size)):
        pod[n] = _mixed_pod(theta, layout, mix, share, of_size[n], role, on)
    return pod


@njit(cache=True, nogil=True, error_model="numpy")
def intercepts(
    theta: np.ndarray,
    p: np.ndarray,
    layout: TermLayout,
    mix: np.ndarray,
    share: np.ndarray,
    of_size: np.ndarray,
    role: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each θ, p and size, the θ[0] at which POD is p, and its gradient in θ; NaN where there is
    none.
    """
    intercept = np.full(len(theta), np.nan)
    gradients = np.zeros(theta.shape)
    on = np.empty(theta.shape[1])
    for n in range(len(theta)):
        trial = theta[n].copy()
        low = -np.inf
        high = np.inf
        reach = 2.0
        for _ in range(80):
            gap = p[n] - _mixed_pod(trial, layout, mix, share, of_size[n], role, on)
            if math.isnan(gap):
                break
            if abs(gap) < 1e-13 or high - low < 1e-13 * (1 + abs(trial[0])):
                intercept[n] = trial[0]
                for j in range(1, len(on)):
                    gradients[n, j] = -on[j] / on[0]
                break
            low, high = (trial[0], high) if gap > 0 else (low, trial[0])
            step = gap / on[0] if on[0] > 0 else np.inf
            if not abs(step) <= reach:
                step = math.copysign(reach, gap)
                reach = 2 * reach
            trial[0] = trial[0] + step if low < trial[0] + step < high else (low + high) / 2
    return intercept, gradients


@njit(cache=True, nogil=True, error_model="numpy")
def binary_derivatives(
    theta: np.ndarray,
    sets: np.ndarray,
    link: int,
    x: np.ndarray,
    ys: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The quick case of hits and misses on a line, with Fisher's information for the Hessian."""
    count = len(theta)
    values = np.zeros(count)
    scores = np.zeros((count, 2))
    hessians = np.zeros((count, 2, 2))
    for n in range(count):
        y = ys[sets[n] % len(ys)]
        weight = weights[sets[n] % len(weights)]
        last = hit = miss = on_hit = on_miss = np.nan
        for row in range(len(x)):
            w = weight[row]
            u = x[row]
            if u != last:  # repeated inspections stand together
                last = u
                z = -theta[n, 0] - theta[n, 1] * u
                hit, on_hit, _ = link_term(link, z, np.int64(1))
                miss, on_miss, _ = link_term(link, z, np.int64(-1))
            slope = -w * (on_hit if y[row] > 0 else on_miss)
            curvature = w * on_hit * on_miss
            values[n] += w * (hit if y[row] > 0 else miss)
            scores[n, 0] += slope
            scores[n, 1] += slope * u
            hessians[n, 0, 0] += curvature
            hessians[n, 0, 1] += curvature * u
            hessians[n, 1, 1] += curvature * u * u
        hessians[n, 1, 0] = hessians[n, 0, 1]
    return values, scores, hessians
