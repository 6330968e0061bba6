"""calibration.json of a study of whole images, and its decisions on new ones of any size."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions, Settings
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.indications import RECORD
from feature_extraction.sources import load

from ..errors import InputError, one_of
from ..files.storage import undamaged, write_json
from ..imaging.scanning import Scanner
from ..imaging.statistics import image_statistics
from ..imaging.views import Scan, view_of
from ..records.matching_options import MatchingOptions
from ..records.results import Results
from .clearing import ClearRule, check_promise
from .envelope import Envelope

FORMAT = 2


@dataclass(frozen=True)
class Threshold:
    """One method's threshold, the score down to which it lists indications, and what the study showed of it."""

    threshold: float
    listed_above: float
    pfa: float | None
    per_pixel: float
    a90_95: float | None
    hits: int


@dataclass(frozen=True, kw_only=True)
class WholeCalibration:
    """`needs` names what the study's images had, and new ones must have too: a roi, a reference, or both."""

    settings: Settings
    margin: float
    false_calls: float | None
    needs: list[str]
    unit: str
    sha256: str
    envelope: Envelope
    learnt: dict[str, Any]
    methods: dict[str, Threshold]

    @classmethod
    def of(
        cls,
        results: Results,
        listed: dict[str, float],
        learnt: dict[str, Any],
        statistics: pd.DataFrame,
        settings: Settings,
        looking: MatchingOptions,
        scans: list[Scan],
    ) -> Self:
        """For the methods in `listed`, which are those that podkit can run itself."""
        methods = {}
        for name, floor in listed.items():
            found = results.analyses[name]
            per_pixel = (found.whole_images or {})["per_area"] * (looking.pixel_size or 1) ** 2
            methods[name] = Threshold(found.threshold or 0, floor, found.pfa, per_pixel, found.a90_95, found.hits)
        return cls(
            settings=settings,
            margin=looking.margin,
            false_calls=looking.false_calls,
            needs=[name for name in ("roi", "reference") if all(getattr(scan, name) for scan in scans)],
            unit=results.heading.unit,
            sha256=results.audit["images_sha256"],
            envelope=Envelope.of(statistics, np.ones(len(statistics), bool)),
            learnt=learnt,
            methods=methods,
        )

    def save(self, path: Path) -> None:
        """Write JSON."""
        write_json({"format": FORMAT} | vars(self) | {"learnt": {k: v.to_dict() for k, v in self.learnt.items()}}, path)

    @classmethod
    def from_dict(cls, stored: dict[str, Any], path: Path) -> Self:
        """From the JSON at `path`, refusing what could clear an image by mistake."""
        with undamaged(path):
            methods = {one_of("method", k, ALL_METHODS): Threshold(**v) for k, v in stored["methods"].items()}
            numbers = [v for own in methods.values() for v in (own.threshold, own.listed_above, own.per_pixel)]
            if (
                not methods
                or not np.isfinite([*numbers, stored["margin"], *np.hstack([*stored["envelope"].values()])]).all()
            ):
                raise ValueError("a number is missing")
            learners = {name: learner for name in methods if (learner := ALL_METHODS[name].learner)}
            learnt = {
                k: v.from_dict(stored["learnt"][k])
                for k, v in learners.items()
                if v.least_flaws or k in stored["learnt"]
            }
            rest = {name: stored[name] for name in ("margin", "false_calls", "needs", "unit", "sha256")}
            return cls(
                settings=Settings(**stored["settings"]),
                envelope=Envelope(**stored["envelope"]),
                learnt=learnt,
                methods=methods,
                **rest,
            )

    def method(self, name: str | None) -> str:
        """The method named or, by default, the one with the smallest a90/95; without any, the most hits."""
        if name is None:
            return min(self.methods, key=lambda m: (self.methods[m].a90_95 or np.inf, -self.methods[m].hits))
        return one_of("--method", name, self.methods)

    def rule(self, method: str, critical_size: float | None, miss: float) -> ClearRule:
        """An image without a call is clear only if a90/95 itself is all that is asked."""
        check_promise(critical_size, miss)
        own = self.methods[method]
        size = critical_size or own.a90_95
        if own.a90_95 is None or size is None:
            return ClearRule(None, None, size, miss, "Nothing is cleared: the study gave no a90/95. See its report.")
        if miss < 0.1 or size < own.a90_95:
            reason = (
                f"Nothing is cleared: the study shows that flaws of size {own.a90_95:.4g} or more are missed at "
                "most one "
                "time in ten. If that is enough, --miss-probability 0.1 clears the images without a call."
            )
            return ClearRule(None, None, size, miss, reason)
        return ClearRule(own.threshold, None, size, miss)

    def judge(self, method: str, clears: bool, reading: ReadOptions, scan: Scan) -> tuple[pd.DataFrame, np.ndarray]:
        """One image's row of screening.csv, and its indications."""
        own, loaded = self.methods[method], next(load([scan.source], reading, self.settings.polarity))
        row = {
            "frame": loaded.frame,
            "score": np.nan,
            "decision": "review",
            "reason": "",
            "tiles": 0,
            "expected_false_calls": np.nan,
        }
        try:
            if loaded.error:
                raise loaded.error
            view = view_of(loaded.image, scan, self.margin, reading)
        except InputError as error:
            return pd.DataFrame([row | {"reason": f"unreadable: {error}"}]), np.empty(0, RECORD)
        scanner = Scanner(
            methods=(method,),
            settings=self.settings,
            looking=MatchingOptions(false_calls=self.false_calls),
            reading=reading,
        )
        found, score, _ = scanner.indications(scan, view, method, self.learnt.get(method))
        statistics = image_statistics(loaded.image[None], self.settings.polarity)
        unlike, doubt = self.envelope.unlike(statistics)[0], self.envelope.doubt(statistics, None)[0]
        reason = unlike or doubt or ("" if clears else "it has no call, but the calibration clears nothing")
        decision, reason = (
            ("flaw", unlike) if (score > own.threshold).any() else ("review" if reason else "clear", reason)
        )
        row |= {"score": score.max() if len(score) else np.nan, "decision": decision, "reason": reason, "tiles": 1}
        return pd.DataFrame([row | {"expected_false_calls": own.per_pixel * view.inside.sum()}]), found[
            score > own.listed_above
        ]
