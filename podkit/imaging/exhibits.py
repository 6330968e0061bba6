"""What the report shows of the images: crops of the telling cases, and each image with
its marks.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.detectors.methods import ALL_METHODS
from feature_extraction.sources import load, strictly

from ..records.plot_data import Crop, MarkedImage
from .gallery import thumbnail
from .matched_flaws import MatchedFlaws
from .outlines import Patch
from .search import Search
from .study_image import StudyImage, View, make_view

_OF_EACH_KIND = 2
_SIDES = (96, 240)  # of a crop, in pixels: the least and the most
_SURROUNDINGS = 64  # pixels, which is farther than the usual filter and local background reach
_ALL_MARKS = 60_000


class _Case(NamedTuple):
    """A place worth showing, and the region to draw there."""

    kind: str
    image: int
    size: float
    score: float
    method: str
    row: float
    col: float
    a: float
    b: float
    theta: float
    flaw: int | None = None  # its position among the flaws of its image, if it has a place


def crops(
    methods: Sequence[tuple[MatchedFlaws, float]],
    images: Sequence[StudyImage],
    reading: ReadOptions,
    search: Search,
    margin: float,
) -> list[list[Crop]]:
    """For each method at its threshold, its telling cases. Each image is read once."""
    cases = [list(_cases(matched, threshold)) for matched, threshold in methods]
    first = methods[0][0]
    frames = first.scanned.images["frame"]
    cut = {}
    for position in {case.image for of_method in cases for case in of_method}:
        source = images[position].source._replace(frame=int(frames[position]))
        pixels = next(strictly(load([source], reading, "bright"))).image
        view = make_view(pixels, images[position], margin, reading)
        for (matched, _), of_method in zip(methods, cases, strict=True):
            for case in (case for case in of_method if case.image == position):
                crop = cut[id(case)] = _crop(case, pixels, first.names[position])
                if case.flaw is not None:
                    crop.outline = _outline(images[position].truth.flaws[case.flaw])
                if filtered := _filtered(case, view, matched.method, search):
                    crop.filtered = filtered
    return [[cut[id(case)] for case in of_method] for of_method in cases]


def _cases(matched: MatchedFlaws, threshold: float) -> Iterator[_Case]:
    """The largest misses, the strongest indications on unflawed area, and the smallest hits."""
    flaws = matched.flaws.assign(score=matched.scores(matched.matches.best))
    missed = ~(flaws["score"] > threshold)
    for flaw in flaws[missed].nlargest(_OF_EACH_KIND, "size").index:
        yield _at_flaw("miss", matched, flaw)
    for indication, score in matched.on_sound_ground["score"].nlargest(_OF_EACH_KIND).items():
        yield _at_indication(
            "false call" if score > threshold else "flawless", matched, indication, 0
        )
    for flaw in flaws[~missed].nsmallest(_OF_EACH_KIND, "size").index:
        yield _at_flaw("hit", matched, flaw)


def _at_flaw(kind: str, matched: MatchedFlaws, flaw: int) -> _Case:
    """A hit shows its indication, and a miss its flaw, if that has a place."""
    best = matched.matches.best[flaw]
    size = matched.flaws["size"][flaw]
    image = matched.flaws["image"][flaw]
    in_image = int((matched.flaws["image"][:flaw] == image).sum()) if matched.placed else None
    if best >= 0 and (kind == "hit" or not matched.placed):
        return _at_indication(kind, matched, best, size)._replace(flaw=in_image)
    box = matched.scanned.flaws[flaw]
    return _Case(
        kind,
        image,
        size,
        float(matched.scores(best)),
        "",
        box.row,
        box.col,
        box.width / 2 + 2,
        box.height / 2 + 2,
        0,
        in_image,
    )


def _outline(flaw: Patch) -> list[np.ndarray]:
    """The edge of a flaw's pixels, as closed lines of (col, row)."""
    from contourpy import contour_generator

    lines = contour_generator(z=np.pad(flaw.mask, 1).astype(float), line_type="Separate").lines(0.5)
    return [np.asarray(line) + np.array([flaw.left - 1, flaw.top - 1]) for line in lines]


def _at_indication(kind: str, matched: MatchedFlaws, indication: int, size: float) -> _Case:
    row = matched.indications.iloc[indication]
    return _Case(
        kind, row["position"], size, *row[["score", "method", "row", "col", "a", "b", "theta"]]
    )


def _window(case: _Case, shape: tuple[int, ...]) -> tuple[int, int, int]:
    """The top, the left and the side of a crop."""
    side = int(np.clip(3 * np.nan_to_num(max(case.a, case.b)), *_SIDES))
    top = int(np.clip(case.row - side // 2, 0, max(0, shape[0] - side)))
    left = int(np.clip(case.col - side // 2, 0, max(0, shape[1] - side)))
    return top, left, side


def _filtered(case: _Case, view: View, method: str, search: Search) -> str | None:
    """The crop as the method saw it, if it filters. Only the crop's surroundings are worked on."""
    if not search.is_built_in(method) or (filtered := ALL_METHODS[method].filtered) is None:
        return None
    top, left, side = _window(case, view.pixels.shape)
    above, before = min(top, _SURROUNDINGS), min(left, _SURROUNDINGS)
    reach = side + _SURROUNDINGS
    around = search.prepared_pixels(view)[top - above : top + reach, left - before : left + reach]
    seen = filtered(around, search.settings, search.placed)
    return thumbnail(seen[above : above + side, before : before + side], side)


def _crop(case: _Case, pixels: np.ndarray, label: str) -> Crop:
    top, left, side = _window(case, pixels.shape)
    shown = case._asdict()
    del shown["image"], shown["flaw"]
    return Crop(
        **shown,
        label=label,
        png=thumbnail(pixels[top : top + side, left : left + side], side),
        top=top,
        left=left,
    )


def marked_images(matched: MatchedFlaws, threshold: float) -> list[MarkedImage]:
    """Each image's picture, the boxes of its hits and misses, and the places of its false calls."""
    images = matched.scanned.images
    boxes = pd.DataFrame(matched.scanned.flaws)[["left", "top", "width", "height"]].to_numpy(int)
    hit = matched.scores(matched.matches.best) > threshold
    false = matched.indications.loc[matched.on_sound_ground.index].query(
        "score > @threshold", local_dict={"threshold": threshold}
    )
    places = false[["col", "row"]].to_numpy()
    flaws_by_image = matched.flaws.groupby("image").indices
    calls_by_image = false.groupby("position").indices
    most_marks = max(10, _ALL_MARKS // len(images))
    marked = []
    for position, image in enumerate(images.itertuples()):
        flaws = flaws_by_image.get(position, np.zeros(0, int))
        calls = places[calls_by_image.get(position, [])]
        marked.append(
            MarkedImage(
                name=matched.names[position],
                jpeg=image.picture,
                height=image.height,
                width=image.width,
                hits=boxes[flaws[hit[flaws]]],
                misses=boxes[flaws[~hit[flaws]]],
                false_count=len(calls),
                false_calls=calls[:most_marks],
            )
        )
    return marked
