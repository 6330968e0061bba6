"""Decisions on images of the calibrated size, and on larger scans tile by tile."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import METHODS, ReadOptions, Settings
from feature_extraction.detectors.methods import detect
from feature_extraction.indications import RECORD, Flag, strongest
from feature_extraction.sources import Source, batches, load
from feature_extraction.tiles import Span, spans, tile_rows

from ..imaging.statistics import image_statistics
from .envelope import Envelope

OVERLAP = 0.5
# An indication this near a tile's inner edge may be a cut flaw. A neighbouring tile has it nearer its middle.
_RIM = 1 / 5
_SAME_FLAW = 1 / 8  # of a tile's side: indications this close are one, however small their regions

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Judge:
    """What a worker needs. `clear` is None when nothing may be cleared."""

    method: str
    settings: Settings
    learnt: Any
    envelope: Envelope
    shape: tuple[int, int]
    threshold: float
    clear: float | None
    noise_limit: float | None
    pfa: float | None
    reading: ReadOptions

    def __call__(self, sources: Sequence[Source]) -> tuple[pd.DataFrame, np.ndarray]:
        """A row for each source, and the records of their indications, whose `index` counts the sources."""
        rows: list[Row] = []
        found = [np.empty(0, RECORD)]
        for batch, stack in batches(load(sources, self.reading, self.settings.polarity)):
            if batch[0].error:
                rows += [
                    {"frame": loaded.frame, "decision": "review", "reason": f"unreadable: {loaded.error}"}
                    for loaded in batch
                ]
                continue
            whole = all(np.less_equal(stack.shape[1:], self.shape))
            for some, records in [self._images(stack)] if whole else map(self._scan, stack):
                records["index"] += len(rows)
                found.append(records)
                start = len(rows) - batch[0].position
                rows += [{"frame": loaded.frame} | row for loaded, row in zip(batch[start:], some, strict=False)]
        return pd.DataFrame(
            rows, columns=["frame", "score", "decision", "reason", "tiles", "expected_false_calls"]
        ), np.concatenate(found)

    def _measure(self, stack: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Records, and for each image its score, why it is unlike the calibration, and why it is in doubt."""
        found, statistics = (
            detect(stack, self.method, self.settings, self.learnt),
            image_statistics(stack, self.settings.polarity),
        )
        unlike = self.envelope.unlike(statistics)
        if stack.shape[1:] != self.shape:
            unlike[:] = "unlike the calibration in size: smaller than {} × {} pixels".format(*self.shape)
        found["flags"] |= (unlike != "")[found["index"]] * int(Flag.UNCALIBRATED)
        return (
            found,
            strongest(found, self._score)[self._score],
            unlike,
            self.envelope.doubt(statistics, self.noise_limit),
        )

    @property
    def _score(self) -> str:
        return METHODS[self.method].score

    def _decide(self, score: float, unlike: str, doubt: str) -> tuple[str, str]:
        if unlike:
            return "review", unlike + ("; its score is above the threshold" if score > self.threshold else "")
        if score > self.threshold:
            return "flaw", ""
        if self.clear is None:
            return "review", "the calibration clears nothing"
        if not score <= self.clear:
            return "review", "its score lies between the thresholds"
        return ("review", doubt) if doubt else ("clear", "")

    def _images(self, stack: np.ndarray) -> tuple[list[Row], np.ndarray]:
        found, *each = self._measure(stack)
        rows = []
        for score, unlike, doubt in zip(*each, strict=True):
            decision, reason = self._decide(score, unlike, doubt)
            rows.append(
                {"score": score, "decision": decision, "reason": reason, "tiles": 1, "expected_false_calls": self.pfa}
            )
        return rows, found

    def _scan(self, image: np.ndarray) -> tuple[list[Row], np.ndarray]:
        """A scan is a flaw if a tile that is like the calibration calls one, and clear only if every tile is."""
        kept, top, called = [], -np.inf, False
        reasons: list[str] = []
        doubts: list[str] = []
        for down, across, tiles in tile_rows(image, self.shape, OVERLAP):
            found, scores, unlike, doubt = self._measure(tiles)
            found["row"] += down.start
            found["col"] += np.array([span.start for span in across])[found["index"]]
            (first, last), (left, right) = (
                _trusted(down, image.shape[0]),
                np.transpose([_trusted(s, image.shape[1]) for s in across]),
            )
            inside = (first <= found["row"]) & (found["row"] < last)
            found = found[inside & (left[found["index"]] <= found["col"]) & (found["col"] < right[found["index"]])]
            above = found[self._score] > self.threshold
            called |= bool((above & (unlike[found["index"]] == "")).any())
            kept.append(found[above | (found[self._score] == found[self._score].max(initial=-np.inf))])
            top, reasons, doubts = (
                max(top, scores.max()),
                reasons + [r for r in unlike if r],
                doubts or [d for d in doubt if d],
            )
        found = _once_each(np.concatenate(kept), self._score, self.threshold, _SAME_FLAW * min(self.shape))
        score = found[self._score].max() if len(found) else top

        count = math.prod(len(spans(n, side, OVERLAP)) for n, side in zip(image.shape, self.shape, strict=True))
        odd = (
            f"{len(reasons)} of {count} tiles lie outside the calibration; the first is: {reasons[0]}"
            if reasons
            else ""
        )
        decision, reason = ("flaw", odd) if called else self._decide(score, odd, doubts[0] if doubts else "")
        if decision == "clear" and not top <= (self.clear or 0):
            decision, reason = "review", "a tile's score lies above the lower threshold"
        expected = None if self.pfa is None else self.pfa * count
        return [
            {"score": score, "decision": decision, "reason": reason, "tiles": count, "expected_false_calls": expected}
        ], found


def _trusted(span: Span, length: int) -> tuple[int, int]:
    """The part of a tile in which its indications count. These parts overlap, and cover the scan."""
    rim = int(_RIM * (span.stop - span.start))
    return span.start + rim * (span.start > 0), span.stop - rim * (span.stop < length)


def _once_each(found: np.ndarray, score: str, threshold: float, least: float) -> np.ndarray:
    """The calls, strongest first, less those that touch a stronger one; without calls, the strongest indication."""
    from scipy.spatial import KDTree

    found = found[np.argsort(-found[score], kind="stable")]
    found = found[: max(1, (found[score] > threshold).sum())]
    found["index"] = 0
    places, free = np.column_stack([found["row"], found["col"]]), np.ones(len(found), bool)
    tree = KDTree(places)
    long, short = np.nan_to_num(found["a"]), np.nan_to_num(found["b"])
    widest = short.max(initial=0)
    for k in range(len(found)):
        if free[k]:
            near = np.array(tree.query_ball_point(places[k], max(least, long[k] + widest)))
            touching = np.hypot(*(places[near] - places[k]).T) <= np.maximum(least, long[k] + short[near])
            free[near[touching & (near > k)]] = False
    return found[free]
