"""The files that say where the flaws are: masks, YOLO, Pascal VOC, LabelMe and COCO.

Each format is a few lines, so none is worth the image libraries that the usual annotation packages
bring.
"""

import base64
import io
import json
import unicodedata
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from feature_extraction import ReadOptions, read_image
from feature_extraction.path_guard import inside
from feature_extraction.readers import naming
from feature_extraction.text import decode

from ..errors import InputError
from ..files.storage import Json
from .outlines import Patch, Shape, parts_of


class Truth(NamedTuple):
    """An image's flaws, and the specks that are neither flaws nor sound ground."""

    flaws: list[Patch]
    specks: list[Patch]


def read_truth(
    source: Path | np.ndarray, shape: tuple[int, ...], least_area: float, reading: ReadOptions
) -> Truth:
    """The flaws in one image's annotation file or mask. An empty file means that there are none."""
    if isinstance(source, Path):
        parse: Any = {".txt": _yolo, ".xml": _voc, ".json": _labelme}.get(source.suffix.lower())
        with naming(source):
            if not source.stat().st_size:
                return Truth([], [])
            if parse is not None:
                reading.limits.check("bytes", 16 * source.stat().st_size)
                data = inside(source).read_bytes()
                return Truth(drawn(parse(data, shape) if data.strip() else [], shape), [])
    parts = parts_of(read_mask(source, shape, reading))
    flaws = [part for part in parts if part.mask.sum() >= least_area]
    return Truth(flaws, [part for part in parts if part.mask.sum() < least_area])


def drawn(outlines: list[Any], shape: tuple[int, ...]) -> list[Patch]:
    """The pixels of each outline or run-length code."""
    return [_pixels(outline, shape) for outline in outlines]


def _pixels(outline: Shape | Patch | Json, shape: tuple[int, ...]) -> Patch:
    if isinstance(outline, Patch):
        return outline
    return outline.pixels(shape) if isinstance(outline, Shape) else _runs(outline, shape)


def read_mask(path: Path | np.ndarray, shape: tuple[int, ...], reading: ReadOptions) -> np.ndarray:
    """Where a picture is not black, or an array not 0. A JPEG's blur is cut at half its height."""
    if isinstance(path, np.ndarray):
        require_shape(path.shape, shape)
        return np.nan_to_num(path) != 0
    if path.suffix.lower() in (".png", ".bmp", ".jpg", ".jpeg", ".gif"):
        with naming(path), Image.open(path) as picture:
            require_shape(picture.size[::-1], shape)
            values = np.asarray(picture)
            if (
                values.ndim == 3
            ):  # any colour marks a flaw, and so does whatever is opaque on a clear ground
                clear = "A" in picture.mode and not values[..., -1].all()
                values = (
                    values[..., -1]
                    if clear
                    else values[..., : len(picture.mode.rstrip("A"))].max(axis=2)
                )
            return values > (127 if picture.format == "JPEG" else 0)
    values = read_image(path, limits=reading.limits)
    with naming(path):
        require_shape(values.shape, shape)
    return np.nan_to_num(values) != 0


def require_shape(stated: tuple[int, ...], shape: tuple[int, ...]) -> None:
    """Refuse a file that was made for an image of another size."""
    if tuple(map(float, stated)) != tuple(shape):
        sizes = (" × ".join(map(str, each)) for each in (stated, shape))
        raise InputError(
            "it is for an image of {} pixels, and this one has {}. Make it again.".format(*sizes)
        )


def _yolo(data: bytes, shape: tuple[int, ...]) -> list[Shape]:
    shapes = []
    for number, line in enumerate(decode(data)[0].splitlines(), 1):
        if not line.strip():
            continue
        try:
            values = np.array(line.replace(",", " " if "." in line else ".").split()[1:], float)
        except ValueError:
            values = np.zeros(0)
        if (
            len(values) < 4
            or (len(values) > 5 and len(values) % 2)
            or not (np.abs(values - 0.5) <= 0.55).all()
        ):
            raise InputError(
                f"line {number} is not YOLO's: a class, then a box or a polygon in shares from 0"
                " to 1."
            )
        x, y, width, height = values[:4]
        box = Shape.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2, relative=True)
        shapes.append(
            box if len(values) <= 5 else Shape("polygon", [values.reshape(-1, 2)], relative=True)
        )
    return shapes


def _voc(data: bytes, shape: tuple[int, ...]) -> list[Shape]:
    if b"<!ENTITY" in data or (root := ElementTree.fromstring(data)).tag != "annotation":
        raise InputError("it is not a plain Pascal VOC annotation.")
    if all(
        stated := tuple(
            int(float(root.findtext(f"size/{side}") or 0)) for side in ("height", "width")
        )
    ):
        require_shape(stated, shape)
    boxes = (
        [float(item.findtext(f"bndbox/{k}") or "nan") for k in ("xmin", "ymin", "xmax", "ymax")]
        for item in root.iter("object")
    )
    # VOC counts pixels from 1, ends included.
    return [Shape.box(x0 - 1, y0 - 1, x1, y1) for x0, y0, x1, y1 in boxes]


def _labelme(data: bytes, shape: tuple[int, ...]) -> list[Shape | Patch]:
    stored = json.loads(data)
    if not isinstance(stored, dict) or "shapes" not in stored:
        raise InputError("it is not LabelMe's JSON. Give a COCO file with --truth.")
    require_shape(
        (stored.get("imageHeight") or shape[0], stored.get("imageWidth") or shape[1]), shape
    )
    shapes: list[Shape | Patch] = []
    for item in stored["shapes"]:
        kind = item.get("shape_type") or "polygon"
        points = np.array(item["points"], float)
        if kind == "mask":
            mask = (
                np.asarray(Image.open(io.BytesIO(base64.b64decode(item["mask"])), formats=["PNG"]))
                > 0
            )
            top = int(max(points[0, 1], 0))
            left = int(max(points[0, 0], 0))
            shapes.append(Patch(top, left, mask[: shape[0] - top, : shape[1] - left]))
        elif kind == "rectangle":
            shapes.append(Shape.box(*points.min(axis=0), *points.max(axis=0)))
        else:
            shapes.append(
                Shape({"circle": "disc", "polygon": "polygon"}.get(kind, "line"), [points])
            )
    return shapes


class Coco(NamedTuple):
    """A COCO file: for each image that is wanted, its id, its stated shape and its outlines."""

    ids: list[Any]
    shapes: list[tuple[int, int] | None]
    outlines: list[list[Any]]


def read_coco(path: Path, names: list[str]) -> Coco:
    """The annotations of the images `names`.

    One that the file does not list is an error, not a flawless image.
    """
    with naming(path):
        stored = json.loads(inside(path).read_bytes())
        if not isinstance(stored, dict) or not {"images", "annotations"} <= set(stored):
            raise InputError("it is not a COCO file, which has images and annotations.")
        find = Names([image["file_name"] for image in stored["images"]])
        outlines: dict[Any, list[Any]] = {image["id"]: [] for image in stored["images"]}
        for item in stored["annotations"]:
            drawing = item.get("segmentation")
            if isinstance(drawing, list) and drawing:
                drawing = Shape(
                    "polygon", [np.array(part, float).reshape(-1, 2) for part in drawing]
                )
            elif not drawing:
                x, y, width, height = np.array(item["bbox"], float)
                drawing = Shape.box(x, y, x + width, y + height)
            outlines[item["image_id"]].append(drawing)
        images = [stored["images"][find(name, "it lists no single image")] for name in names]
        shapes = [
            (int(image["height"]), int(image["width"])) if image.get("height") else None
            for image in images
        ]
        return Coco(
            [image["id"] for image in images], shapes, [outlines[image["id"]] for image in images]
        )


class Names:
    """Finds an image by its path or, where that leaves no doubt, by the end of it."""

    def __init__(self, names: list[str]) -> None:
        self._ends: dict[tuple[str, ...], set[int]] = {}
        for k, name in enumerate(names):
            for end in self._each_end(name):
                self._ends.setdefault(end, set()).add(k)

    @staticmethod
    def _each_end(name: str) -> list[tuple[str, ...]]:
        path = PureWindowsPath(unicodedata.normalize("NFC", str(name)).casefold())
        return [*(path.parts[k:] for k in range(len(path.parts))), (path.stem, "")]

    def __call__(self, name: str, problem: str) -> int:
        ends = self._each_end(name)
        positions = next(
            (self._ends[end] for end in [*ends, (*ends[0][-1:], "")] if end in self._ends), set()
        )
        if len(positions) != 1:
            raise InputError(f"{problem} {name!r}. Use the same names in both files.")
        return next(iter(positions))


def _runs(code: Json, shape: tuple[int, ...]) -> Patch:
    """COCO's run lengths, down the columns.

    As text, each is 5 bits a letter, less the last run but one.
    """
    require_shape(code["size"], shape)
    counts = code["counts"]
    if isinstance(counts, str):
        letters = counts
        counts = []
        value = 0
        shift = 0
        for bits in (ord(letter) - 48 for letter in letters):
            value = value | (bits & 31) << shift
            shift = shift + 5
            if not bits & 32:
                counts.append(
                    value - (bool(bits & 16) << shift) + (counts[-2] if len(counts) > 2 else 0)
                )
                value = shift = 0
    if min(counts) < 0 or sum(counts) != shape[0] * shape[1] or not sum(counts[1::2]):
        raise InputError("a run-length mask is damaged or empty.")
    mask = np.repeat(np.arange(len(counts)) % 2 == 1, counts).reshape(shape[::-1]).T
    rows, cols = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    return Patch(
        int(rows[0]), int(cols[0]), mask[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1].copy()
    )
