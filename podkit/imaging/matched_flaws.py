"""One method's scanned images as a study: its threshold, the readings of its flaws, and its false calls."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.indications import MEASURES, records, to_table
from feature_extraction.metric import d_metric

from ..errors import InputError
from ..inference.rates import between_units, rate_limits, threshold_for
from ..inference.thresholds import Threshold, fixed_threshold, in_groups, set_threshold
from ..records.readings import Readings
from .scanning import Scanned

_LEAST_NOISE_ROWS = 200
_DEPTH = 4  # indications are listed down to so many times the threshold's false calls


@dataclass(frozen=True, eq=False)
class Located:
    """`flaws` has a row for each flaw in each image, in the order of `scanned`. `unit` groups the images."""

    method: str
    title: str
    scanned: list[Scanned]
    names: np.ndarray
    unit: np.ndarray
    flaws: pd.DataFrame  # image (its position), flaw (its name), identity, size
    placed: bool

    @cached_property
    def _every(self) -> pd.DataFrame:
        """All indications, with each one's image and the flaw that it is at."""
        own = [each.methods[self.method] for each in self.scanned]
        image = np.repeat(np.arange(len(own)), [len(m.found) for m in own])
        frames = np.array([each.statistics["frame"] for each in self.scanned])
        table = to_table(np.concatenate([m.found for m in own]), self.method, self.names[image], frames[image])
        return table.assign(
            position=image, score=np.concatenate([m.score for m in own]), at=np.concatenate([m.at for m in own])
        )

    def _rows(self, name: str) -> np.ndarray:
        """A field of `Matched` that holds positions, as rows of `_every`."""
        own = [each.methods[self.method] for each in self.scanned]
        starts = np.cumsum([0, *(len(m.found) for m in own)])
        return np.concatenate(
            [
                np.where(getattr(m, name) < 0, getattr(m, name), getattr(m, name) + k)
                for m, k in zip(own, starts, strict=False)
            ]
        )

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        return np.append(self._every["score"].to_numpy(), [np.nan, -np.inf])[rows]  # −2 is no laying, −1 no indication

    @cached_property
    def _ground(self) -> np.ndarray:
        ground = np.array([each.ground for each in self.scanned])
        if not ground.any():
            raise InputError(
                "No image has sound ground to count false calls on. Add flawless images, or the flaws' places."
            )
        return ground

    @cached_property
    def _false(self) -> pd.DataFrame:
        return self._every[self._every["at"] == -1]

    @cached_property
    def _lowest(self) -> float:
        """A threshold that calls every indication."""
        least = float(self._every["score"].min()) if len(self._every) else 1.0
        return least - (0.01 * abs(least) or 0.01)

    @cached_property
    def _worst(self) -> np.ndarray:
        """The strongest false call of each image that has ground."""
        worst = self._false.groupby("position")["score"].max().reindex(range(len(self.names)))
        return worst.fillna(self._lowest).to_numpy()[self._ground > 0]

    def _counts(self, threshold: float) -> tuple[np.ndarray, np.ndarray]:
        """The false calls and the images of each unit."""
        calls = np.bincount(self._false["position"], self._false["score"] > threshold, len(self.names))
        images = np.bincount(self.unit, self._ground > 0)
        return np.bincount(self.unit, calls)[images > 0], images[images > 0]

    def at_pfa(self, pfa: float, confidence: float | None) -> Threshold:
        """The threshold at which that share of the images has a false call."""
        return in_groups(set_threshold(self._worst, pfa, confidence), self._worst, self.unit[self._ground > 0])

    def at_value(self, value: float) -> Threshold:
        """A fixed threshold."""
        return fixed_threshold(value, self._worst > value)

    def at_rate(self, rate: float) -> Threshold:
        """The threshold that gives `rate` false calls an image. Its upper limit allows for few calls and few units."""
        scores, allowed = self._false["score"].to_numpy(), rate * len(self._worst)
        value = threshold_for(scores, allowed, self._lowest)
        counts, images = self._counts(value)
        fewer = counts.sum() * allowed / rate_limits(counts, images, 0.95)[1]
        each = np.bincount(self.unit, self._ground > 0)
        among = between_units(scores, self.unit[self._false["position"]], rate * each)
        upper = max(value, among, threshold_for(scores, fewer, self._lowest))
        return replace(self.at_value(value), upper=upper)

    def readings(self, threshold: Threshold) -> Readings:
        """The flaws, and as flawless rows their outlines laid on sound ground, or else the flawless images.

        A flaw with no indication, or one weaker than some image's list goes, is censored there.
        """
        best, image = self._rows("best"), self.flaws["image"].to_numpy()
        laid = self._rows("by_luck")[:, : -(-_LEAST_NOISE_ROWS // len(best))]
        quiet, quiet_image = laid[laid > -2], np.broadcast_to(image[:, None], laid.shape)[laid > -2]
        if not self.placed:
            quiet_image = np.flatnonzero(self._ground > 0)
            first = self._every.reset_index().groupby("position")["index"].first()
            quiet = first.reindex(quiet_image, fill_value=-1).to_numpy()
        rows, every = np.concatenate([best, quiet]), self._every
        floor = max(self._lowest, *(each.methods[self.method].cut for each in self.scanned))
        floor = min(max(floor, threshold.value / 10) if self._lowest > 0 else floor, threshold.value)
        noise = self._scores(quiet)
        if len(noise := noise[(noise > floor) & (noise < threshold.value)]) >= 20:
            floor = float(np.quantile(noise, 0.25))  # far-off low values would widen the fitted noise
        weak = ~(self._scores(rows) > floor)
        # Such a row takes the usual noise frame, so that D has a value to be censored at.
        blank = records([0], 0, 0)
        for name in MEASURES:
            blank[name] = every[name].median() if every[name].notna().any() else np.nan
        mean, peak = blank["noise_mean"], blank["noise_peak"]
        blank["snr"], blank["peak"] = (np.nan, floor) if np.isnan(peak) else (floor, mean + floor * (peak - mean))
        table = pd.concat([every[list(MEASURES)], pd.DataFrame(blank[list(MEASURES)])]).iloc[np.where(weak, -1, rows)]
        sizes = self.flaws.groupby("identity")["size"].transform("median").to_numpy()  # views of one flaw may differ
        labels = [f"{self.names[k]}, flaw {name}" for k, name in zip(image, self.flaws["flaw"], strict=True)]
        found = Readings.from_indications(
            self.title,
            table.reset_index(drop=True),
            np.append(sizes, np.zeros(len(quiet))),
            np.array(labels + ["sound ground"] * len(quiet), object),
        )
        return replace(
            found,
            censored=-weak.astype(np.int8),
            flaw=np.append(self.flaws["identity"], len(best) + np.arange(len(quiet))),
            specimen=self.unit[np.append(image, quiet_image)],
            image=np.append(image, quiet_image),
            given=threshold,
        )

    def summary(self, threshold: float, pixel_size: float | None) -> dict[str, Any]:
        """The false calls, the hits that luck would give, and the indications that count for two flaws."""
        counts, images = self._counts(threshold)
        calls, (low, high) = counts.sum(), rate_limits(counts, images, 0.975)
        area, best, luck = (
            self._ground.sum() * (pixel_size or 1) ** 2,
            self._rows("best"),
            self._scores(self._rows("by_luck")),
        )
        hit = best[self._scores(best) > threshold]
        return {
            "placed": self.placed,
            "images": int(images.sum()),
            "false_calls": int(calls),
            "per_image": calls / images.sum(),
            "per_image_interval": [low / images.sum(), high / images.sum()],
            "per_area": calls / area,
            "per_area_interval": [low / area, high / area],
            "area_in_pixels": pixel_size is None,
            "by_luck": float(np.mean(luck[~np.isnan(luck)] > threshold)) if (~np.isnan(luck)).any() else None,
            "sharing": int(pd.Series(hit).duplicated(keep=False).sum()),
        }

    def curves(self, threshold: float) -> dict[str, Any]:
        """The share of flaws found against the false calls an image, and the hits by luck against size."""
        false, images = np.sort(self._false["score"].to_numpy())[::-1], len(self._worst)
        cut = max(each.methods[self.method].cut for each in self.scanned)
        known = min(len(false), max(int((false > cut).sum()), _DEPTH * int((false > threshold).sum())))
        calls = np.unique(np.geomspace(1, max(known, 1), 80).round()).astype(int)
        levels = np.append(false, [self._lowest] * 2)[calls]
        found = (self._scores(self._rows("best"))[:, None] > levels).mean(axis=0)
        tables: dict[str, Any] = {"froc": {"false_calls": calls / images, "found": found}}
        luck, size = self._scores(self._rows("by_luck")), self.flaws["size"]
        if (laid := ~np.isnan(luck)).any():
            each = pd.DataFrame({"size": size, "laid": laid.sum(axis=1), "caught": (luck > threshold).sum(axis=1)})
            groups = each[each["laid"] > 0].groupby(pd.cut(np.log(size), 8), observed=True)
            tables["luck"] = {
                "size": groups["size"].median().to_numpy(),
                "rate": (groups["caught"].sum() / groups["laid"].sum()).to_numpy(),
            }
        return tables

    def flaw_table(self, threshold: float) -> pd.DataFrame:
        """flaws.csv. `row` and `col` are the flaw's best indication or, without one, its centre."""
        best, flaws = self._rows("best"), self.flaws
        own = self._every.reindex(best).reset_index(drop=True)
        return pd.DataFrame(
            {
                "image": self.names[flaws["image"]],
                "flaw": flaws["flaw"],
                "method": self.method,
                "size": flaws["size"],
                "score": own["score"],
                "detected": own["score"] > threshold,
                "row": own["row"].fillna(flaws["row"].round()).astype(int),
                "col": own["col"].fillna(flaws["col"].round()).astype(int),
                "d": d_metric(own, threshold),
                "flaw_row": flaws["row"],
                "flaw_col": flaws["col"],
            }
        )

    def listed_down_to(self, threshold: float) -> float:
        """The score above which indications are listed."""
        calls = max(_DEPTH * self._counts(threshold)[0].sum(), len(self.names), 20)
        false = self._false["score"].to_numpy()
        at = threshold_for(false, calls - 1, self._lowest)
        return min(float(false[false < at].max(initial=self._lowest)), threshold)

    def indication_table(self, threshold: float) -> pd.DataFrame:
        """indications.csv, with each one's image as the index. `flaw` is the nearest within the tolerance."""
        listed = self._every[self._every["score"] > self.listed_down_to(threshold)]
        first = np.searchsorted(self.flaws["image"], listed["position"])
        names = np.append(self.flaws["flaw"].to_numpy(object), ["speck", ""])
        flaw = names[np.where(listed["at"] < 0, listed["at"], first + listed["at"])]
        leading = listed[["image", "method", "row", "col", "score"]].assign(
            detected=listed["score"] > threshold, flaw=flaw
        )
        return pd.concat([leading, listed[["frame", *MEASURES, "flags"]]], axis=1).set_axis(listed["position"])
