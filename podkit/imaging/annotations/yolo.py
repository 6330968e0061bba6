"""YOLO's text, a file for each image: a class, a box or a polygon, and perhaps a confidence."""

from typing import Any

import numpy as np

from ...errors import InputError
from ..outlines import Shape
from .records import AnnotatedImage, Annotation

_OVERHANG = 0.05  # of the image, by which a point may leave it


def recognises(document: Any) -> bool:
    return isinstance(document, str)


def read(document: str) -> list[AnnotatedImage]:
    lines = enumerate(document.splitlines(), 1)
    annotations = [_annotation(f"line {number}", line) for number, line in lines if line.strip()]
    return [AnnotatedImage(annotations=annotations)]


def _annotation(name: str, line: str) -> Annotation:
    label, *words = line.replace(",", " " if "." in line else ".").split() or [""]
    try:
        values = np.array(words, float)
    except ValueError:
        values = np.zeros(0)
    if len(values) < 4 or not (np.abs(values - 0.5) <= 0.5 + _OVERHANG).all():
        raise InputError(
            f"{name} is not YOLO's: a class, then a box or a polygon in shares from 0 to 1."
        )
    score = float(values[-1]) if len(values) % 2 else None
    points = values[: len(values) // 2 * 2].reshape(-1, 2)
    if len(points) == 2:
        (left, top), (right, bottom) = points[0] - points[1] / 2, points[0] + points[1] / 2
        outline = Shape.box(left, top, right, bottom, relative=True)
    else:
        outline = Shape("polygon", [points], relative=True)
    return Annotation(name, outline, _class_number(label), score=score)


def _class_number(word: str) -> str:
    """Some writers save the class as 1.0 or 1.000e+00."""
    try:
        return f"{float(word):g}"
    except ValueError:
        return word
