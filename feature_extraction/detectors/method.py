"""What a detector tells the rest of podkit about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import require_extra
from ..options import Trait
from ..settings import Settings
from .outline import Outline, oval

StoredModel = Mapping[str, Any]  # what a detector has learnt, as JSON
Models = dict[str, Any]  # what each detector has learnt, by its name


class Example(NamedTuple):
    """An image to learn from, one `among` so many if that is known.

    `nearest` gives, for rows and columns, the flaw that each is at (−1 for unflawed area, −2 for
    neither), and how far.
    """

    image: np.ndarray
    among: int | None
    settings: Settings
    nearest: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]] = lambda row, col: (
        row * 0 - 1,
        row * 0.0,
    )
    seed: int = 0
    device: str = "auto"  # on which a network learns from it


@dataclass(frozen=True, kw_only=True)
class TrainingNeeds:
    """How many images something is learnt from. Without `least_flaws`, they are flawless ones."""

    least_images: int
    most_images: int
    least_flaws: int = 0


@dataclass(frozen=True, kw_only=True)
class Learner(TrainingNeeds):
    """How a detector learns from a study's images. The cross-validation is podkit's, and the same
    for all.

    It learns from flawless images or, if it has `least_flaws`, from all images with their flaws'
    places. `sample` cuts what is worth keeping from one. `fit` turns the samples, with the group of
    each, into a model with a `to_dict`, which calibration.json keeps under `key`.
    """

    key: str
    what: str  # the model, in a sentence
    # From the whole study's model, the samples, and the model that scored each: one on those
    # models' scale.
    align: Callable[[Any, Sequence[Any], Sequence[Any]], Any] = lambda final, samples, models: final
    sample: Callable[[Example], Any]
    fit: Callable[[Sequence[Any], np.ndarray, Settings], Any]
    slow: bool = (
        False  # `fit` holds the GIL for seconds, so `--jobs` gives it processes and not threads
    )
    from_dict: Callable[[StoredModel], Any]
    on_device: Callable[[Any, str], Any] = lambda model, device: model  # for a stored model
    without: str  # what the report says when there is no model


class Extra(NamedTuple):
    """An optional part of podkit's install, and the module that it brings."""

    name: str
    module: str


class Method(NamedTuple):
    """A detector. `score` is the field of a record that a threshold applies to.

    `detect` takes a stack, the settings and what was learnt, and gives each image's strongest
    records. `scan` takes one whole image and a number, and gives up to so many, one for each
    blemish. Either may be left out. `filtered` takes an image, the settings and whether it is a
    whole one, and gives the image on which the regions are measured.
    """

    title: str
    score: str
    detect: Any
    learner: Learner | None = None
    outline: Outline = oval
    scan: Callable[[np.ndarray, Settings, Any, int], np.ndarray] | None = None
    filtered: Callable[[np.ndarray, Settings, bool], np.ndarray] | None = None
    extra: Extra | None = None  # a method that needs one runs only where it is named
    traits: tuple[Trait, ...] = ()  # which say what settings it reads

    def require_extra(self) -> None:
        """Say how to install what the method needs, unless it is there."""
        if self.extra:
            require_extra(self.extra.name, [self.extra.module], f"The method {self.title}")
