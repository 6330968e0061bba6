"""The user's marks, as LabelMe files in the draft's folder.

On the page, a flaw has a centre `x` and `y`, a `radius`, a `label` and perhaps a measured `size`.
It is a disc, unless it has an `outline`: polygons about the centre, in units of the radius. An
image is its `path` and its `frame`.
"""

import hashlib
import math
import posixpath
import re

from ..files.storage import Json

SIZE_KEY = "flaw_size"
_AREA_LABEL = "inspection area"
_LABELME_VERSION = "5.4.1"  # whose layout these files have


def marks_file(draft: str, image: Json) -> str:
    """Where an image's flaws are kept."""
    return f"{draft}/marks/{_file_name(image)}"


def area_file(draft: str, image: Json | None) -> str:
    """Where an image's area is kept or, for None, that of every image without its own."""
    return f"{draft}/areas/{_file_name(image) if image else 'every-image.json'}"


def _file_name(image: Json) -> str:
    stem = re.sub(r"[^\w-]", "_", posixpath.splitext(posixpath.basename(image["path"]))[0])
    digest = hashlib.sha256(f"{image['path']} {image['frame']}".encode(errors="replace"))
    return f"{stem[:60]}-{digest.hexdigest()[:10]}.json"


def as_labelme(name: str, image: Json, shape: list[int], flaws: list[Json]) -> Json:
    """The content of the file `name`."""
    shapes = []
    for number, flaw in enumerate(flaws, 1):
        x, y, radius = (float(flaw[key]) for key in ("x", "y", "radius"))
        about = {"label": str(flaw["label"]), "group_id": number, "flags": {}}
        if flaw.get("size"):
            about[SIZE_KEY] = float(flaw["size"])
        for part in flaw.get("outline") or ():
            points = [[x + radius * across, y + radius * down] for across, down in part]
            shapes.append(about | {"shape_type": "polygon", "points": points})
        if not flaw.get("outline"):
            shapes.append(about | {"shape_type": "circle", "points": [[x, y], [x + radius, y]]})
    height, width = shape
    return _document(name, image, shapes) | {"imageHeight": height, "imageWidth": width}


def as_area(name: str, image: Json, area: list[float] | None) -> Json:
    """The content of the file `name`, for a box given as left, top, right and bottom."""
    shapes = []
    if area:
        left, top, right, bottom = map(float, area)
        corners = [[left, top], [right, bottom]]
        shapes.append({"label": _AREA_LABEL, "shape_type": "rectangle", "points": corners})
    return _document(name, image, shapes)


def _document(name: str, image: Json, shapes: list[Json]) -> Json:
    return {
        "version": _LABELME_VERSION,
        "flags": {},
        "shapes": shapes,
        "imagePath": posixpath.relpath(image["path"], posixpath.dirname(name)),
        "imageData": None,
    }


def flaws_in(document: Json) -> list[Json]:
    """The inverse of `as_labelme`."""
    groups: dict[object, list[Json]] = {}
    for position, shape in enumerate(document["shapes"]):
        groups.setdefault(shape.get("group_id") or -1 - position, []).append(shape)
    flaws = []
    for first, *others in groups.values():
        if first["shape_type"] == "circle":
            centre, rim = first["points"]
            place = {"x": centre[0], "y": centre[1], "radius": math.dist(centre, rim)}
        else:
            place = outlined([shape["points"] for shape in (first, *others)])
        flaws.append(place | {"label": first["label"], "size": first.get(SIZE_KEY)})
    return flaws


def outlined(parts: list[list[list[float]]]) -> Json:
    """The place of a flaw that has these polygons, in pixels."""
    across, down = zip(*(point for part in parts for point in part), strict=True)
    x = (min(across) + max(across)) / 2
    y = (min(down) + max(down)) / 2
    radius = max(max(across) - x, max(down) - y, 0.5)
    outline = [[[(px - x) / radius, (py - y) / radius] for px, py in part] for part in parts]
    return {"x": x, "y": y, "radius": radius, "outline": outline}


def area_in(document: Json) -> list[float] | None:
    """The inverse of `as_area`."""
    return next(([*shape["points"][0], *shape["points"][1]] for shape in document["shapes"]), None)
