"""Which rows of different methods are of the same flaw, and which of them a comparison uses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...constants import LEAST_SHARED_FLAWS, SAME_SIZE
from ...records.analysis import AnalysisRecord
from ...records.readings import Readings, content_order, in_order, numbered
from ..fitting.selection import SelectedModel

UNUSED = -1


class ComparedMethod(NamedTuple):
    """One method's readings in the table's order, its answer, and its fit."""

    readings: Readings
    analysis: AnalysisRecord
    selected: SelectedModel


class Matched(NamedTuple):
    """Methods, and the `joint` rows that they are compared on, in which a flaw has one number.

    `places` has for each method the place of each of its fit's readings there, or UNUSED.
    """

    methods: Sequence[ComparedMethod]
    joint: Readings
    places: list[np.ndarray]

    def rows(self, method: int) -> np.ndarray:
        """The joint rows that a method read."""
        places = self.places[method]
        return np.sort(places[places != UNUSED])


def matched(methods: Sequence[ComparedMethod]) -> Iterator[Matched]:
    """All methods at once if they read the same rows, and otherwise each two."""
    first = methods[0].readings
    if all(np.array_equal(first.size, method.readings.size) for method in methods):
        order = content_order([method.readings for method in methods])
        yield _placed(methods, in_order(first, order), [np.argsort(order)] * len(methods))
    else:
        yield from map(_matched_by_flaw, combinations(methods, 2))


def _placed(
    methods: Sequence[ComparedMethod], joint: Readings, places: list[np.ndarray]
) -> Matched:
    """From the places of the table's rows to those of the fit's, which has its own order."""
    in_fit = [
        own[content_order([each.readings])] for each, own in zip(methods, places, strict=True)
    ]
    return Matched(methods, joint, in_fit)


def _matched_by_flaw(methods: Sequence[ComparedMethod]) -> Matched:
    """The flaws that both read, if they are a fair part. Pairing cancels what a flaw brings of its
    own, which is worth more than the other flaws would add.
    """
    first, second = (method.readings for method in methods)
    stacked = _stacked(first, second)
    of_second = np.arange(len(stacked.size)) >= len(first.size)
    is_shared = np.isin(
        stacked.flaw, np.intersect1d(stacked.flaw[of_second], stacked.flaw[~of_second])
    )
    shared = stacked.subset(is_shared).levels(stacked.flaw[is_shared])
    fewer = min(first.levels(first.flaw), second.levels(second.flaw))
    is_used = np.ones(len(stacked.size), bool)
    if shared >= max(LEAST_SHARED_FLAWS, fewer / 2):
        is_used = is_shared | ~stacked.flawed

    used = np.flatnonzero(is_used)
    order = used[content_order([stacked.subset(used)])]
    place = np.full(len(stacked.size), UNUSED)
    place[order] = np.arange(len(order))
    return _placed(methods, in_order(stacked, order), [place[~of_second], place[of_second]])


def _stacked(first: Readings, second: Readings) -> Readings:
    """The rows of both. A flaw is the same if its size, its name and its specimen are."""

    def joined(name: str) -> np.ndarray | None:
        one, other = getattr(first, name), getattr(second, name)
        return None if one is None or other is None else np.concatenate([one, other])

    size = np.concatenate([first.size, second.size])
    names = [labels for labels in map(joined, ("identifier", "specimen")) if labels is not None]
    smallest = pd.Series(size).groupby(numbered(*names) if names else size).transform("min")
    is_rounding = np.isclose(size, smallest, rtol=SAME_SIZE, atol=0) & (
        first.identifier is not None
    )
    kind = numbered(np.where(is_rounding, smallest, size), *names)
    own_flaw = np.concatenate([first.flaw, second.flaw])
    method = np.arange(len(size)) >= len(first.size)
    # Flaws that nothing tells apart are paired in their order, which at worst gains nothing.
    turn = pd.Series(own_flaw).groupby([method, kind]).rank(method="dense").to_numpy()
    stacked = Readings(
        title="",
        size=size,
        score=np.concatenate([first.score, second.score]),
        censored=np.concatenate([first.censored, second.censored]),
        flaw=numbered(kind, turn),
        label=np.concatenate([first.label, second.label]),
        placed=first.placed,
    )
    return replace(stacked, inspector=joined("inspector"), specimen=joined("specimen"))
