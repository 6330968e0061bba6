"""Whole images through each method: their indications, the best one at each flaw, and what luck would give."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions, Settings
from feature_extraction.blemishes import merged
from feature_extraction.detectors.method import Example, Learner
from feature_extraction.detectors.methods import ALL_METHODS, scan
from feature_extraction.indications import MEASURES, records
from feature_extraction.sources import Loaded, load, strictly

from ..errors import InputError
from ..records.matching_options import MatchingOptions
from .gallery import overview
from .outlines import Patch
from .statistics import image_statistics
from .views import Places, Scan, View, view_of

Detector = Callable[[np.ndarray], Any]
LAYINGS = 20  # of each flaw's outline on sound ground
_NO_RECORD = -1


class Matched(NamedTuple):
    """One method on one image. Entries of `best` and `by_luck` are positions in `found`, or −1 for none."""

    found: np.ndarray  # records, the strongest first
    score: np.ndarray
    at: np.ndarray  # for each record, as `Places.nearest`
    best: np.ndarray  # for each flaw
    by_luck: np.ndarray  # (flaws, LAYINGS), with −2 where the outline found no room
    cut: float  # the lowest score, if weaker indications were left unlisted


class Scanned(NamedTuple):
    """All that is kept of an image."""

    flaws: pd.DataFrame  # row, col, area, the box, and whether any of it lies where podkit looked
    ground: int  # pixels
    statistics: dict[str, Any]
    picture: str
    methods: dict[str, Matched]


@dataclass(frozen=True, kw_only=True)
class Scanner:
    """What a worker needs. `functions` are the user's own detectors, and `picture_bytes` each overview's share."""

    methods: tuple[str, ...]
    settings: Settings
    looking: MatchingOptions
    reading: ReadOptions
    functions: Mapping[str, Detector] = field(default_factory=dict)
    picture_bytes: int = 0

    def _load(self, own: Scan) -> tuple[Loaded, View]:
        loaded = next(strictly(load([own.source], self.reading, self.settings.polarity)))
        return loaded, view_of(loaded.image, own, self.looking.margin, self.reading)

    def sample(self, learner: Learner, count: int, own: Scan) -> Any:
        """What a detector keeps of one image to learn from."""
        view = self._load(own)[1]
        places = Places.of(own.flaws(view.work.shape, self.looking, self.reading), self.looking.tolerance)

        def nearest(row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            flaw, distance = places.nearest(row, col)
            return np.where(view.inside[row, col], flaw, -2), distance

        return learner.sample(Example(view.work, count, self.settings, nearest))

    def indications(self, own: Scan, view: View, method: str, learnt: Any) -> tuple[np.ndarray, np.ndarray, float]:
        """The records inside the area, their scores, and the score below which some were not listed."""
        most = int(300 + 12 * (self.looking.false_calls or 1) + view.work.size / 4000)
        if method in own.given or method in self.functions:
            rows = (
                own.given[method] if method in own.given else as_rows(self.functions[method](view.work.copy()), method)
            )
            found, name, cut = _records(rows, view.work.shape, f"{method}, in {own.source.name}"), "peak", -np.inf
        else:
            found, name = scan(view.work, method, self.settings, learnt, most), ALL_METHODS[method].score
            cut = found[name].min() if len(found) >= most / 2 else -np.inf
        found = found[view.inside[found["row"], found["col"]] & np.isfinite(found[name])]
        return found, found[name].copy(), cut

    def __call__(self, task: tuple[Scan, Mapping[str, Any]]) -> Scanned:
        own, learnt = task
        loaded, view = self._load(own)
        truth = own.flaws(view.work.shape, self.looking, self.reading)
        places = Places.of(truth, self.looking.tolerance)
        ground = places.ground(view.inside) & (not own.anywhere)
        digest = hashlib.sha256(np.ascontiguousarray(loaded.image).data).hexdigest()
        zones = [Patch(p.top, p.left, p.mask <= places.tolerance) for p in places.flaws]
        laid = _layings(zones, ground, np.random.default_rng(int(digest[:8], 16)))
        methods = {}
        for method in self.methods:
            found, score, cut = self.indications(own, view, method, learnt.get(method))
            row, col = found["row"], found["col"]
            best = np.array([_first(zone.at(row, col, 0)) for zone in zones], int)
            luck = [[-2 if p is None else _first(p.at(row, col, 0)) for p in some] for some in laid]
            at = places.nearest(row, col)[0]
            if own.anywhere:
                best, at, luck = np.array([_first(row >= 0)]), np.zeros(len(row), int), [[-2] * LAYINGS]
            methods[method] = Matched(found, score, at, best, np.reshape(luck, (-1, LAYINGS)).astype(int), cut)
        whole = Patch(0, 0, view.inside)
        flaws = pd.DataFrame(
            [
                (*p.centre, p.mask.sum(), p.top, p.left, *p.mask.shape, (view.inside[p.window] & p.mask).any())
                for p in ([whole] if own.anywhere else truth.flaws)
            ],
            columns=["row", "col", "area", "top", "left", "height", "width", "seen"],
        )
        statistics = image_statistics(loaded.image[None], self.settings.polarity).iloc[0].to_dict()
        statistics |= {"frame": loaded.frame, "height": len(ground), "width": ground.shape[1], "sha256": digest}
        return Scanned(flaws, int(ground.sum()), statistics, overview(loaded.image, self.picture_bytes), methods)


def as_rows(given: Any, method: str) -> np.ndarray:
    """A detector's answer as rows of (row, col, score)."""
    try:
        if isinstance(given, Mapping) or (isinstance(given, Sequence) and given and isinstance(given[0], Mapping)):
            given = pd.DataFrame(given)
        if isinstance(given, pd.DataFrame):
            given = given[["row", "col", "score"]].to_numpy() if len(given) else []
        rows = np.array(list(given) if isinstance(given, Iterable) else given, float)
        if rows.size and (rows.ndim != 2 or rows.shape[1] != 3):
            raise ValueError(f"its shape is {rows.shape}")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The method {method} must return a row, a col and a score for each indication ({error})."
        ) from None
    return rows.reshape(-1, 3)


def _records(rows: np.ndarray, shape: tuple[int, ...], origin: str) -> np.ndarray:
    if (bad := ~(np.isfinite(rows[:, 2]) & ((rows[:, :2] >= -1) & (rows[:, :2] <= shape)).all(axis=1))).any():
        row, col, score = rows[bad.argmax()]
        raise InputError(
            f"{origin}: an indication at row {row:g}, col {col:g} with score {score:g} lies outside the image of "
            f"{shape[0]} rows and {shape[1]} columns, or has no score. Check that row and col are not swapped."
        )
    found = records(np.zeros(len(rows)), *np.clip(np.rint(rows[:, :2]), 0, np.subtract(shape, 1)).T)
    for name in MEASURES:
        found[name] = rows[:, 2] if name == "peak" else np.nan
    return merged(found, "peak", apart=3)  # the program has made its own choice; only its near-copies go


def _first(chosen: np.ndarray) -> int:
    return int(chosen.argmax()) if chosen.any() else _NO_RECORD


def _layings(zones: list[Patch], ground: np.ndarray, rng: np.random.Generator) -> list[list[Patch | None]]:
    """Each zone at random places that lie wholly on sound ground."""
    laid = []
    for zone in zones:
        room, found = np.subtract(ground.shape, zone.mask.shape) + 1, list[Patch | None]()
        for top, left in rng.integers(room, size=(4 * LAYINGS, 2)) if (room > 0).all() else ():
            patch = Patch(int(top), int(left), zone.mask)
            if len(found) < LAYINGS and ground[patch.window][zone.mask].all():
                found.append(patch)
        laid.append(found + [None] * (LAYINGS - len(found)))
    return laid
