"""What the report shows of whole images: each with its marks, and crops of the worst misses and false calls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions
from feature_extraction.sources import load, strictly

from .gallery import crop
from .scanning import Scanned
from .views import Scan

_ALL_PICTURES = 11_000_000  # bytes; with the marks and the figures, a report then stays under 20 MB
_ALL_MARKS = 60_000
_EACH = 3


def picture_bytes(images: int) -> int:
    """Each overview's share."""
    return min(300_000, _ALL_PICTURES // images)


def marked_scans(
    scanned: list[Scanned], names: np.ndarray, flaws: pd.DataFrame, found: pd.DataFrame, indications: pd.DataFrame
) -> list[dict[str, Any]]:
    """Each image's picture, the boxes of its hits and misses, and the places of its false calls."""
    false = indications[indications["detected"] & (indications["flaw"] == "")]
    by_image, boxes = flaws.groupby("image").indices, flaws[["left", "top", "width", "height"]].to_numpy(int)
    calls, hit, cards = false.groupby(level=0).indices, found["detected"].to_numpy(), []
    places = false[["col", "row"]].to_numpy()
    for k, each in enumerate(scanned):
        own, called = by_image.get(k, np.zeros(0, int)), calls.get(k, [])
        card = {"name": names[k], "jpeg": each.picture, **{side: each.statistics[side] for side in ("height", "width")}}
        marks = {"hits": boxes[own[hit[own]]], "misses": boxes[own[~hit[own]]], "false_count": len(called)}
        cards.append(card | marks | {"false_calls": places[called][: max(10, _ALL_MARKS // len(scanned))]})
    return cards


def crops(
    tables: dict[str, tuple[pd.DataFrame, pd.DataFrame]],
    flaws: pd.DataFrame,
    scans: Sequence[Scan],
    frames: pd.Series,
    reading: ReadOptions,
) -> dict[str, list[dict[str, Any]]]:
    """For each method, its largest misses and its strongest false calls. Each image is read once."""
    wanted: list[tuple[int, dict[str, Any]]] = []
    for method, (found, indications) in tables.items():
        for k, miss in found[~found["detected"]].nlargest(_EACH, "size").iterrows():
            box = flaws.loc[k]
            shape = {
                "a": box["width"] / 2 + 2,
                "b": box["height"] / 2 + 2,
                "theta": 0,
                "row": box["row"],
                "col": box["col"],
            }
            wanted.append(
                (
                    box["image"],
                    {"kind": "miss", "label": miss["image"], "size": miss["size"], "score": miss["score"], "of": method}
                    | shape,
                )
            )
        false = indications[indications["detected"] & (indications["flaw"] == "")].nlargest(_EACH, "score")
        for k, call in zip(false.index, false.to_dict("records"), strict=True):
            shape = {"a": 8, "b": 8, "theta": 0, "row": call["row"], "col": call["col"]}
            wanted.append(
                (
                    k,
                    {"kind": "false call", "label": call["image"], "size": 0, "score": call["score"], "of": method}
                    | shape,
                )
            )
    for k in {k for k, _ in wanted}:
        image = next(strictly(load([scans[k].source._replace(frame=int(frames[k]))], reading, "bright"))).image
        for card in (card for own, card in wanted if own == k):
            card |= crop(image, card["row"], card["col"], int(np.clip(3 * max(card["a"], card["b"]), 96, 240))) | {
                "method": ""
            }
    return {method: [card for _, card in wanted if card["of"] == method] for method in tables}
