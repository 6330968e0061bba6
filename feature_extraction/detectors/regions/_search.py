"""Compiled branch-and-bound search for the region of largest volume, and the reading of its frame.

The volume of a region R is Σ g(y − μ_R), where g(t) is t above zero and λt below, and μ_R is the
mean outside R. Two bounds spare nearly all of these sums:

* With R's sum and minimum, both inherited from its parent, the volume is exact when the minimum
  is at least μ_R, and otherwise at most the plain sum less the penalty of that one pixel.
* g(y − μ) rises as μ falls. At a μ below every μ_R, no superset of R can collect more than all the
  gains within reach, less the losses that R already holds. That rules out whole subtrees.
"""

import math

import numpy as np

from ...compiled import njit
from .grid import ON_EDGE, RegionTree

# Volumes closer than this share of the volume at stake are a tie, which the smaller region wins.
_TIE = 1e-10
_SUM, _COUNT, _MIN, _LOSS = range(4)
LEAST_FRAME = 3


@njit(cache=True, nogil=True, error_model="numpy")
def best_regions(
    stack: np.ndarray, places: np.ndarray, totals: np.ndarray, counts: np.ndarray, grid: RegionTree, lam: float
) -> tuple[np.ndarray, np.ndarray]:
    """The best node and its volume at each (image, row, column); node 0 where no region fits."""
    offsets, added, first, parent, skip, pixels, _ = grid
    n_pairs, n_nodes, largest = len(offsets), len(parent), 0
    for size in pixels:
        largest = max(largest, size)
    values, pair, state = np.empty((n_pairs, 2)), np.empty((n_pairs, 4)), np.empty((n_nodes, 4))
    rivals, ceilings = np.empty(n_nodes, np.int64), np.empty(n_nodes)
    nodes, volumes = np.zeros(len(places), np.int64), np.zeros(len(places))
    height, width = stack.shape[1:]

    for k in range(len(places)):
        index, row, col = places[k, 0], places[k, 1], places[k, 2]
        image, count = stack[index], counts[index]
        mean = totals[index] / count  # values are taken from here, so that the image sums to zero
        centre = image[row, col] - mean
        if math.isnan(centre):
            continue
        excess, seen = max(centre, 0.0), 1.0
        for p in range(n_pairs):
            total, present, least = 0.0, 0.0, np.inf
            for side in range(2):
                r, c = row + (2 * side - 1) * offsets[p, 0], col + (2 * side - 1) * offsets[p, 1]
                y = np.nan
                if 0 <= r < height and 0 <= c < width:
                    y = image[np.uintp(r), np.uintp(c)] - mean
                values[p, side] = y
                if y == y:
                    total, present, least = total + y, present + 1, min(least, y)
            pair[p, _SUM], pair[p, _COUNT], pair[p, _MIN] = total, present, least
            excess, seen = excess + max(total, 0.0), seen + present

        lowest_mu = -excess / max(count - min(seen, largest), 1.0)
        gains = max(centre - lowest_mu, 0.0)
        for p in range(n_pairs):
            worth = _worth(values[p, 0] - lowest_mu, lam) + _worth(values[p, 1] - lowest_mu, lam)
            gains += max(worth, 0.0)
            pair[p, _LOSS] = min(worth, 0.0)

        state[0, _SUM], state[0, _COUNT], state[0, _MIN], state[0, _LOSS] = centre, 1.0, centre, 0.0
        tie, best, n_rivals, node = _TIE * (excess + abs(centre)), -np.inf, 0, 1
        while node < n_nodes:
            at, up = np.uintp(node), parent[np.uintp(node)]
            total, present = state[up, _SUM], state[up, _COUNT]
            least, loss = state[up, _MIN], state[up, _LOSS]
            for j in range(first[at], first[at + np.uintp(1)]):
                p = added[j]
                total, present = total + pair[p, _SUM], present + pair[p, _COUNT]
                least, loss = min(least, pair[p, _MIN]), loss + pair[p, _LOSS]
            if gains + loss < best - tie or count - present < 1:
                node = skip[at]
                continue
            state[at, _SUM], state[at, _COUNT], state[at, _MIN], state[at, _LOSS] = (total, present, least, loss)
            mu = -total / (count - present)
            ceiling = total - present * mu + (lam - 1) * min(least - mu, 0.0)
            if ceiling >= best - tie:
                rivals[n_rivals], ceilings[n_rivals] = node, ceiling
                n_rivals += 1
                if least >= mu:
                    best = max(best, ceiling)
            node += 1

        for i in range(n_rivals):
            node = rivals[i]
            mu = -state[node, _SUM] / (count - state[node, _COUNT])
            if ceilings[i] >= best - tie and state[node, _MIN] < mu:
                volume = _worth(centre - mu, lam)
                while node > 0:
                    for j in range(first[node], first[node + 1]):
                        volume += _worth(values[added[j], 0] - mu, lam)
                        volume += _worth(values[added[j], 1] - mu, lam)
                    node = int(parent[node])
                ceilings[i], best = volume, max(best, volume)
        for i in range(n_rivals):
            if ceilings[i] >= best - tie and (nodes[k] == 0 or _is_smaller(grid, rivals[i], nodes[k])):
                nodes[k], volumes[k] = rivals[i], ceilings[i]
    return nodes, volumes


@njit(cache=True, nogil=True)
def _worth(t: float, lam: float) -> float:
    return min(t, lam * t) if t == t else 0.0


@njit(cache=True, nogil=True)
def _is_smaller(grid: RegionTree, node: int, other: int) -> bool:
    if grid.pixels[node] != grid.pixels[other]:
        return grid.pixels[node] < grid.pixels[other]
    for field in range(3):
        if grid.shape[node, field] != grid.shape[other, field]:
            return grid.shape[node, field] < grid.shape[other, field]
    return False


@njit(cache=True, nogil=True, error_model="numpy")
def read_frames(stack: np.ndarray, places: np.ndarray, shapes: np.ndarray, rectangular: bool) -> np.ndarray:
    """For each region: its frame's peak and mean, whether the edge cuts it, and how far it was widened.

    A frame with fewer than LEAST_FRAME pixels has no spread to speak of, and grows by half pixels.
    """
    out = np.zeros((len(places), 4))
    height, width = stack.shape[1:]
    for k in range(len(places)):
        image, row, col = stack[places[k, 0]], places[k, 1], places[k, 2]
        a, b, margin = shapes[k, 0], shapes[k, 1], shapes[k, 3]
        if a == 0:
            continue
        cos, sin = math.cos(math.radians(shapes[k, 2])), math.sin(math.radians(shapes[k, 2]))
        for widened in range(20):
            far_a, far_b = a + margin + widened / 2, b + margin + widened / 2
            if rectangular:
                down, across = far_a * abs(sin) + far_b * abs(cos), far_a * abs(cos) + far_b * abs(sin)
            else:
                down, across = math.hypot(far_a * sin, far_b * cos), math.hypot(far_a * cos, far_b * sin)
            in_a, in_b, out_a, out_b = 1 / (a * a), 1 / (b * b), 1 / (far_a * far_a), 1 / (far_b * far_b)
            peak, total, count, cut = -np.inf, 0.0, 0, False
            for i in range(-int(down + 1e-6), int(down + 1e-6) + 1):
                for j in range(-int(across + 1e-6), int(across + 1e-6) + 1):
                    u, v = (j * cos + i * sin) ** 2, (i * cos - j * sin) ** 2
                    if (max(u * out_a, v * out_b) if rectangular else u * out_a + v * out_b) > ON_EDGE:
                        continue
                    if not (0 <= row + i < height and 0 <= col + j < width):
                        cut = True
                    elif (max(u * in_a, v * in_b) if rectangular else u * in_a + v * in_b) > ON_EDGE:
                        y = image[np.uintp(row + i), np.uintp(col + j)]
                        if y == y:
                            peak, total, count = max(peak, y), total + y, count + 1
            if count >= LEAST_FRAME:
                break
        out[k, 0], out[k, 1], out[k, 2], out[k, 3] = peak, total / count, cut, widened
    return out
