"""The options of a study of whole images."""

from dataclasses import dataclass

from feature_extraction.keywords import Group, flag

from ..errors import InputError
from ..files.output import Where

looking = Group("Whole images")


@dataclass(frozen=True, kw_only=True)
class AreaOptions:
    """Where to look in an image. `roi` and `reference` may be manifest columns too."""

    roi: Where | None = looking(None, "FILE", "A mask of where the part is.")
    margin: float = looking(0.0, "PX", "Ignore indications this near the edge of the image or the mask.")
    reference: Where | None = looking(None, "FILE", "A sound part's image, to align and subtract.")


@dataclass(frozen=True, kw_only=True)
class MatchingOptions(AreaOptions):
    """How indications are matched with flaws, and false calls counted."""

    truth: Where | None = looking(None, "FILE", "A COCO file with the flaws' places.")
    false_calls: float | None = looking(None, "X", "Set the threshold to give X false calls an image.")
    tolerance: float = looking(5.0, "PX", "An indication this near a flaw is at it. Default: 5.")
    least_area: float = looking(8.0, "PX", "Smaller parts of a mask are neither flaws nor sound. Default: 8.")
    pixel_size: float | None = looking(None, "X", "The length of a pixel, in --unit.")

    def __post_init__(self) -> None:
        for name in ("margin", "tolerance", "least_area", "false_calls", "pixel_size"):
            value, positive = getattr(self, name), name in ("false_calls", "pixel_size")
            if value is not None and not (
                0 <= value <= (500 if name == "tolerance" else 1e9) and (value or not positive)
            ):
                raise InputError(
                    f"{flag(name)} is {value}; it must be {'above' if positive else 'at least'} 0, and of a "
                    "sensible size."
                )
