"""What a detector tells the rest of podkit about itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..settings import Settings
from .outline import Outline, oval


@dataclass(frozen=True, kw_only=True)
class Learner:
    """How a detector learns from a study's images. The cross-validation is podkit's, and the same for all.

    `sample` cuts what is worth keeping from a flawless image, given how many there are if that is known.
    `fit` turns the samples into a model with a `to_dict`, which calibration.json keeps under `key`.
    """

    key: str
    what: str  # the model, in a sentence
    least_images: int
    most_images: int
    sample: Callable[[np.ndarray, int | None], Any]
    fit: Callable[[Sequence[Any], Settings], Any]
    from_dict: Callable[[dict[str, Any]], Any]
    without: str  # what the report says when there is no model


class Method(NamedTuple):
    """A detector. `detect` takes a stack, the settings and what was learnt, and gives records.

    `score` is the field of a record that a threshold applies to.
    """

    title: str
    score: str
    detect: Callable[[np.ndarray, Settings, Any], np.ndarray]
    learner: Learner | None = None
    outline: Outline = oval
