"""Small pictures of images."""

import base64
import io

import numpy as np
from PIL import Image

_ALL_OVERVIEWS = (
    11_000_000  # bytes; with the marks and the figures, a report then stays under 20 MB
)
_LARGEST_OVERVIEW = 300_000


def overview_bytes(images: int) -> int:
    """Each overview's share of the report."""
    return min(_LARGEST_OVERVIEW, _ALL_OVERVIEWS // images)


def thumbnail(image: np.ndarray, most: int) -> str:
    """A grey PNG in base 64, at most `most` pixels a side."""
    step = -(-max(image.shape) // most)
    small = image[::step, ::step].astype(float)
    known = small[np.isfinite(small)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    grey = np.where(np.isfinite(small), 255 * (small - low) / (high - low or 1), 0)
    file = io.BytesIO()
    Image.fromarray(grey.round().astype(np.uint8)).save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()


def overview(image: np.ndarray, most_bytes: int) -> str:
    """A grey JPEG of a whole image, in base 64 and within `most_bytes`; empty if that is 0."""
    if not most_bytes:
        return ""
    known = image[:: -(-len(image) // 500), :: -(-image.shape[1] // 500)]
    low, high = (
        np.quantile(known[np.isfinite(known)], [0.002, 0.998])
        if np.isfinite(known).any()
        else (0, 1)
    )
    grey = np.nan_to_num(
        (image.astype(np.float32) - low) * np.float32(255 / (high - low or 1)), posinf=0
    )
    picture = Image.fromarray(grey.clip(0, 255).astype(np.uint8))
    side = min(2400, max(image.shape))
    while True:
        picture.thumbnail((side, side))
        picture.save(file := io.BytesIO(), "JPEG", quality=70, optimize=True)
        if file.tell() * 4 / 3 <= most_bytes or side <= 32:
            return base64.b64encode(file.getvalue()).decode()
        side = max(32, int(side * min(0.9, np.sqrt(most_bytes * 3 / 4 / file.tell()))))
