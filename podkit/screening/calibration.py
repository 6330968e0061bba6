"""calibration.json: all that screening needs from a study."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from feature_extraction import METHODS, Settings

from ..errors import InputError, one_of
from ..files.storage import undamaged, write_json
from ..records.readings import Readings
from .envelope import Envelope

if TYPE_CHECKING:
    from ..imaging.scoring import Scores
    from ..records.results import Results

FORMAT = 1
_FOR_D = ["peak", "noise_peak", "noise_mean", "snr"]


@dataclass(frozen=True)
class Calibrated:
    """One method's threshold and answer, and its winning indications in the study."""

    threshold: float
    pfa: float | None
    pfa_interval: list[float] | None
    a90_95: float | None
    indications: pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """`shape` is the size of the study's images, to which a larger one is tiled. The arrays have an
    entry for each of those images."""

    settings: Settings
    shape: tuple[int, int]
    unit: str
    seed: int
    sha256: str
    envelope: Envelope
    learnt: dict[str, Any]
    size: np.ndarray
    specimen: np.ndarray
    noise_level: np.ndarray
    methods: dict[str, Calibrated]

    @classmethod
    def of(
        cls, results: "Results", scores: "Scores", size: np.ndarray, specimen: np.ndarray, settings: Settings, seed: int
    ) -> Self:
        """The calibration that an analysis of images gives. Of several shapes, the commonest is taken."""
        height, width = scores.statistics.value_counts(["height", "width"]).index[0]
        return cls(
            settings=settings,
            shape=(int(height), int(width)),
            unit=results.heading.unit,
            seed=seed,
            sha256=results.audit["images_sha256"],
            envelope=Envelope.of(scores.statistics, size == 0),
            learnt=scores.learnt.final,
            size=size,
            specimen=specimen,
            noise_level=scores.statistics["noise"].to_numpy(),
            methods={
                name: Calibrated(float(a.threshold or 0), a.pfa, a.pfa_interval, a.a90_95, scores.tables[name][_FOR_D])
                for name, a in results.analyses.items()
            },
        )

    def method(self, name: str | None) -> str:
        """The method named or, by default, the one with the smallest a90/95; without any, the most hits."""
        if name is None:
            hits = {m: self.readings(m).calls(c.threshold)[self.size > 0].sum() for m, c in self.methods.items()}
            return min(self.methods, key=lambda m: (self.methods[m].a90_95 or np.inf, -hits[m]))
        if (name := one_of("--method", name, METHODS)) not in self.methods:
            raise InputError(
                f"The calibration has no {name}, only {', '.join(self.methods)}. "
                f"Analyse the study with --method {name}."
            )
        return name

    def readings(self, method: str) -> Readings:
        """The study, as one method saw it."""
        readings = Readings.from_indications(
            METHODS[method].title, self.methods[method].indications, self.size, self.specimen
        )
        return replace(readings, flaw=self.specimen)

    def save(self, path: Path) -> None:
        """Write JSON."""
        methods = {name: vars(c) | {"indications": c.indications.to_dict("list")} for name, c in self.methods.items()}
        learners = {name: learner for name, method in METHODS.items() if (learner := method.learner)}
        learnt = {
            own.key: self.learnt[name].to_dict() if name in self.learnt else None for name, own in learners.items()
        }
        rest = {name: value for name, value in vars(self).items() if name != "learnt"}
        write_json(
            {"format": FORMAT} | rest | learnt | {"settings": asdict(self.settings), "methods": methods},
            path,
        )

    @classmethod
    def from_dict(cls, stored: dict[str, Any], path: Path) -> Self:
        """From the JSON at `path`, refusing what could clear an image by mistake."""
        with undamaged(path):
            size = _finite(stored["size"])
            height, width = map(int, stored["shape"])
            methods = {
                one_of("method", name, METHODS): _calibrated(entry, len(size))
                for name, entry in stored["methods"].items()
            }
            if not methods or min(height, width) < 3 or len(stored["specimen"]) != len(size):
                raise ValueError("its methods, shape or specimens are missing")
            return cls(
                settings=Settings(**stored["settings"]),
                shape=(height, width),
                unit=str(stored["unit"]),
                seed=int(stored["seed"]),
                sha256=str(stored["sha256"]),
                envelope=Envelope(**{name: _finite(value).tolist() for name, value in stored["envelope"].items()}),
                learnt={
                    name: learner.from_dict(stored[learner.key])
                    for name in methods
                    if (learner := METHODS[name].learner) and stored[learner.key]
                },
                size=size,
                specimen=np.array(stored["specimen"], int),
                noise_level=_finite(stored["noise_level"]).reshape(len(size)),
                methods=methods,
            )


def _calibrated(entry: dict[str, Any], rows: int) -> Calibrated:
    indications = pd.DataFrame({name: np.array(entry["indications"][name], float).reshape(rows) for name in _FOR_D})
    optional = (
        None if entry[name] is None else _finite(entry[name]).tolist() for name in ("pfa", "pfa_interval", "a90_95")
    )
    pfa, interval, a90_95 = optional
    return Calibrated(float(_finite(entry["threshold"])), pfa, interval, a90_95, indications)


def _finite(value: Any) -> np.ndarray:
    if not np.isfinite(array := np.array(value, float)).all():
        raise ValueError("a number is missing")
    return array
