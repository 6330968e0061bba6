"""Decisions on new images. One that is larger than the calibration's own is taken tile by tile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.indications import RECORD, Flag
from feature_extraction.sources import Loaded, batches, load

from ..errors import InputError
from ..imaging.search import Search
from ..imaging.statistics import image_statistics
from ..imaging.study_image import StudyImage, View, make_view
from ..imaging.time_courses import sample
from ..wording import on_screening
from ..wording.finding import Finding
from .calibration import CalibratedMethod, Calibration
from .clearing import ClearRule
from .tiling import once_each, rows_of_tiles, trusted

_ROUNDING = 1e-12  # a score's last digits differ between processors, and must not break a tie


class ScreenedImage(NamedTuple):
    """A row of screening.csv, and whether the image is unlike the calibration."""

    frame: int
    score: float
    decision: str
    reason: Finding | None
    tiles: int
    expected_false_calls: float | None
    unlike: bool = False


class _Measured(NamedTuple):
    """Records, and for each image or tile: its score, why it is unlike the calibration, and why it
    is in doubt.
    """

    records: np.ndarray
    score: np.ndarray
    unlike: np.ndarray
    doubt: np.ndarray


_Screened = tuple[list[ScreenedImage], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Screener:
    """What a worker needs."""

    calibration: Calibration
    method: str
    rule: ClearRule
    reading: ReadOptions

    def __call__(self, images: Sequence[StudyImage]) -> _Screened:
        """A decision on each image, and the records of their indications, whose `index` counts the
        images.
        """
        decisions: list[ScreenedImage] = []
        records = [np.empty(0, RECORD)]
        stream = load(
            [image.source for image in images], self.reading, self.calibration.settings.polarity
        )
        for batch, stack in batches(stream):
            for decided, listed in self._screen_batch(
                [images[loaded.position] for loaded in batch], batch, stack
            ):
                listed["index"] += len(decisions)
                records.append(listed)
                decisions += decided
        return list(map(self._unless_out_of_step, images, decisions)), np.concatenate(records)

    def _unless_out_of_step(self, image: StudyImage, screened: ScreenedImage) -> ScreenedImage:
        """The frames' weights can cancel a flaw that heats at another time than the study's did."""
        sequence = self.calibration.sequence
        if sequence is None or screened.decision != "clear":
            return screened
        stir = sample(image, self.reading, self.calibration.margin, among=1).stir
        if stir <= sequence.most_stir:
            return screened
        return screened._replace(decision="review", reason=on_screening.out_of_step())

    @property
    def _calibrated(self) -> CalibratedMethod:
        return self.calibration.methods[self.method]

    @cached_property
    def _search(self) -> Search:
        calibration = self.calibration
        return Search(
            settings=calibration.settings,
            placed=calibration.shape is None,
            false_calls=calibration.false_calls,
        )

    def _screen_batch(
        self, images: list[StudyImage], batch: list[Loaded], stack: np.ndarray
    ) -> Iterator[_Screened]:
        try:
            views = [self._view(image, loaded) for image, loaded in zip(images, batch, strict=True)]
        except InputError as error:
            if len(batch) == 1:
                reason = on_screening.unreadable(str(error))
                yield (
                    [ScreenedImage(batch[0].frame, np.nan, "review", reason, 0, None)],
                    np.empty(0, RECORD),
                )
            else:  # one by one, so that only the image at fault goes unscored
                for k in range(len(batch)):
                    yield from self._screen_batch(
                        images[k : k + 1], batch[k : k + 1], stack[k : k + 1]
                    )
            return
        shape = self.calibration.shape
        if shape is None or all(np.less_equal(stack.shape[1:], shape)):
            yield self._screen_whole(images, views, batch, stack)
        else:
            for image, view, loaded in zip(images, views, batch, strict=True):
                yield self._screen_tiled(image, view, loaded, shape)

    def _view(self, image: StudyImage, loaded: Loaded) -> View:
        if loaded.error:
            raise loaded.error
        view = make_view(loaded.image, image, self.calibration.margin, self.reading)
        if (
            self._search.placed or np.isfinite(loaded.image).any()
        ):  # the paper's search scores a blank image
            view.require_area(image.source)
        return view

    def _measure(self, images: list[StudyImage], views: list[View], stack: np.ndarray) -> _Measured:
        calibration = self.calibration
        records, scores, _ = self._search(
            self.method, images, views, [calibration.learnt.get(self.method)] * len(views)
        )
        strongest = np.full(len(views), -np.inf)
        np.maximum.at(strongest, records["index"], scores)
        statistics = image_statistics(stack, calibration.settings.polarity)
        unlike = calibration.envelope.unlike(statistics)
        if calibration.shape is not None:
            if stack.shape[1:] != calibration.shape:
                unlike.fill(on_screening.too_small(*calibration.shape))
            records["flags"][unlike.astype(bool)[records["index"]]] |= Flag.UNCALIBRATED
        return _Measured(
            records,
            strongest,
            unlike,
            calibration.envelope.doubt(statistics, self.rule.noise_limit),
        )

    def _decide(
        self, score: float, unlike: Finding | None, doubt: Finding | None
    ) -> tuple[str, Finding | None]:
        called = score > self._calibrated.threshold
        # A call at a place stands even in an odd image. A score for the whole image does not.
        if called and (not unlike or self._search.placed):
            return "flaw", unlike
        if unlike:
            return "review", on_screening.unlike_but_called(unlike) if called else unlike
        if self.rule.threshold is None:
            return "review", on_screening.clears_nothing()
        if not score <= self.rule.threshold:
            return "review", on_screening.between_thresholds()
        return "review" if doubt else "clear", doubt

    def _screen_whole(
        self, images: list[StudyImage], views: list[View], batch: list[Loaded], stack: np.ndarray
    ) -> _Screened:
        records, *of_each = self._measure(images, views, stack)
        decisions = []
        for loaded, view, score, unlike, doubt in zip(batch, views, *of_each, strict=True):
            per_pixel = self._calibrated.per_pixel
            expected = self._pfa if per_pixel is None else per_pixel * view.inside.sum()
            shown = score if np.isfinite(score) else np.nan
            decisions.append(
                ScreenedImage(
                    loaded.frame,
                    shown,
                    *self._decide(score, unlike, doubt),
                    1,
                    expected,
                    bool(unlike),
                )
            )
        if (limit := self._calibrated.listed_above) is not None:
            records = records[records[self._score_field] > limit + _ROUNDING * abs(limit)]
        return decisions, records

    def _screen_tiled(
        self, image: StudyImage, view: View, loaded: Loaded, shape: tuple[int, int]
    ) -> _Screened:
        """A scan is a flaw if a tile that is like the calibration calls one, and clear only if
        every tile is.
        """
        threshold = self._calibrated.threshold
        rows = []
        called = False
        for tiles in rows_of_tiles(loaded.image, view, shape):
            measured = self._measure([image] * len(tiles.views), tiles.views, tiles.stack)
            records = trusted(measured.records, tiles, loaded.image.shape)
            score = records[self._score_field]
            called |= bool(
                (score[~measured.unlike.astype(bool)[records["index"]]] > threshold).any()
            )
            rows.append(
                measured._replace(
                    records=records[(score > threshold) | (score == score.max(initial=-np.inf))]
                )
            )
        every = _Measured(*map(np.concatenate, zip(*rows, strict=True)))

        records = once_each(every.records, self._score_field, threshold, shape)
        score = records[self._score_field].max() if len(records) else every.score.max()
        count = len(every.score)
        unlike = list(filter(None, every.unlike))
        odd = on_screening.tiles_unlike(len(unlike), count, unlike[0]) if unlike else None
        decision, reason = (
            ("flaw", odd)
            if called
            else self._decide(score, odd, next(filter(None, every.doubt), None))
        )
        if decision == "clear" and not every.score.max() <= (self.rule.threshold or 0):
            decision = "review"
            reason = on_screening.tile_between_thresholds()
        expected = None if self._pfa is None else self._pfa * count
        return [
            ScreenedImage(loaded.frame, score, decision, reason, count, expected, bool(unlike))
        ], records

    @property
    def _score_field(self) -> str:
        return ALL_METHODS[self.method].score

    @property
    def _pfa(self) -> float | None:
        """That the study saw no false alarm does not mean that none is to be expected."""
        interval = self._calibrated.pfa_interval
        return self._calibrated.pfa or (interval[1] if interval else None)


def decision_table(decisions: list[ScreenedImage], names: list[str]) -> pd.DataFrame:
    """screening.csv."""
    table = (
        pd.DataFrame(decisions)
        .drop(columns="unlike")
        .astype({"score": float, "expected_false_calls": float})
    )
    table["reason"] = [str(decision.reason or "") for decision in decisions]
    table.insert(0, "image", names)
    return table
