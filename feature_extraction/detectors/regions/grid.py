"""The searched regions, as a tree in which every region contains its parent."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .volume import frame_margin

ANGLES = np.arange(0, 180, 15)
ON_EDGE = 1 + 1e-9


def contains(rectangular: bool, a: Any, b: Any, theta: Any, d_row: Any, d_col: Any) -> np.ndarray:
    """Whether pixel centres, given as offsets from a region's centre, lie inside it or
    on its edge.
    """
    cos = np.cos(np.radians(theta))
    sin = np.sin(np.radians(theta))
    along = ((d_col * cos + d_row * sin) / a) ** 2
    across = ((d_row * cos - d_col * sin) / b) ** 2
    return (np.maximum(along, across) if rectangular else along + across) <= ON_EDGE


class RegionTree(NamedTuple):
    """Distinct pixel sets in depth-first order. Node 0 is the centre pixel alone, and is no region.

    Regions are symmetric about their centre, so pixels come in pairs: an offset and its negative.
    """

    offsets: np.ndarray  # (pairs, 2): row and column
    added: np.ndarray  # the pairs that each node adds to its parent, end to end
    first: np.ndarray  # where each node's run in `added` begins
    parent: np.ndarray
    skip: np.ndarray  # the node that follows this one's subtree
    pixels: np.ndarray
    shape: np.ndarray  # (nodes, 4): a, b, theta and the frame's margin


@lru_cache(maxsize=8)
def build_grid(rectangular: bool, max_radius: float) -> RegionTree:
    """All 1 ≤ b ≤ a ≤ max_radius in half pixels and all angles in 15° steps, without repeats.

    Where several (a, b, θ) hold the same pixels, the one whose frame comes nearest to holding as
    many pixels stands for them. The frames of the others can be empty.
    """
    reach = int(np.ceil(2.01 * max_radius))
    d_row, d_col = (axis.ravel() for axis in np.mgrid[0 : reach + 1, -reach : reach + 1])
    half = np.flatnonzero((d_row > 0) | (d_col > 0))
    half = half[np.argsort(np.hypot(d_row[half], d_col[half]), kind="stable")]
    d_row = d_row[half]
    d_col = d_col[half]
    distance = np.hypot(d_row, d_col)

    node_of_set: dict[bytes, int] = {}
    node_of_shape: dict[tuple[float, float, int], int] = {}
    sets = [np.empty(0, np.uint16)]
    parents = [0]
    chosen: list[tuple[float, ...]] = [(0, 0, 0, 0, 0, 0)]
    for a in np.arange(1, max_radius + 0.01, 0.5):
        for b in np.arange(1, a + 0.01, 0.5):
            margin = frame_margin(a, b)
            near = np.s_[: np.searchsorted(distance, np.hypot(a + margin, b + margin) + 0.01)]
            inner, outer = (
                contains(rectangular, a + grow, b + grow, ANGLES[:, None], d_row[near], d_col[near])
                for grow in (0, margin)
            )
            for theta, mask, outer_pairs in zip(
                ANGLES.tolist(), inner, outer.sum(axis=1), strict=True
            ):
                pairs = np.flatnonzero(mask).astype(np.uint16)
                node = node_of_set.setdefault(pairs.tobytes(), len(sets))
                merit = (abs(2 * outer_pairs - 4 * len(pairs) - 1), a * b, a, b, theta, margin)
                if node == len(sets):
                    smaller = [
                        node_of_shape.get(k, 0) for k in ((a - 0.5, b, theta), (a, b - 0.5, theta))
                    ]
                    parents.append(max(smaller, key=lambda n: len(sets[n])))
                    sets.append(pairs)
                    chosen.append(merit)
                chosen[node] = min(chosen[node], merit)
                node_of_shape[a, b, theta] = node

    order, skip = _depth_first(parents)
    added = [np.setdiff1d(sets[n], sets[parents[n]], assume_unique=True) for n in order]
    used = 1 + max(int(pairs.max()) for pairs in added if len(pairs))
    # Unsigned indices spare the compiled search a test for negative ones.
    return RegionTree(
        offsets=np.column_stack([d_row[:used], d_col[:used]]),
        added=np.concatenate(added),
        first=np.cumsum([0, *map(len, added)]).astype(np.uint32),
        parent=np.argsort(order)[np.take(parents, order)].astype(np.uint32),
        skip=skip,
        pixels=np.array([2 * len(sets[n]) + 1 for n in order]),
        shape=np.array([chosen[n][2:] for n in order], float),
    )


def _depth_first(parents: list[int]) -> tuple[list[int], np.ndarray]:
    children: list[list[int]] = [[] for _ in parents]
    size = [1] * len(parents)
    for node in range(len(parents) - 1, 0, -1):
        children[parents[node]].append(node)
        size[parents[node]] += size[node]
    order = []
    waiting = [0]
    while waiting:
        order.append(waiting.pop())
        # The largest subtree first: it holds the round regions, which set a high bar early.
        waiting += sorted(children[order[-1]], key=size.__getitem__)
    return order, np.arange(len(order)) + np.take(size, order)
