"""A trained network as plain numbers. Loading them needs no PyTorch, and runs no code."""

import base64
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..method import StoredModel

_STORED_TYPE = "<f4"


class Readout(NamedTuple):
    """How the network's answer becomes a score. A threshold holds for one readout only.

    The defaults were chosen on the magnetic tiles and the weld films.
    """

    smoothing: float = 5.0  # pixels, the σ of a Gaussian; it weakens calls on specks
    blob_weight: float = 3.0  # log-odds for each unit of the image's own blob contrast
    extent_weight: float = 2.0  # likewise, for the logarithm of the flawed share of the area around


_UNSTATED_READOUT = Readout(0.0, 4.0, 0.0)  # that of calibrations in format 3


@dataclass(frozen=True, eq=False)
class Weights:
    """The network's arrays by name, its readout, and where it is to run, which is not stored."""

    arrays: dict[str, np.ndarray]
    readout: Readout = Readout()
    device: str = "auto"

    def to_dict(self) -> StoredModel:
        """For JSON: the readout, and each array's shape and little-endian floats in Base64."""
        arrays = {
            name: {
                "shape": list(array.shape),
                "values": base64.b64encode(array.astype(_STORED_TYPE).tobytes()).decode(),
            }
            for name, array in self.arrays.items()
        }
        return {"readout": self.readout._asdict(), **arrays}

    @classmethod
    def from_dict(cls, stored: StoredModel) -> Self:
        """The inverse of `to_dict`."""
        entries = dict(stored)
        stated = entries.pop("readout", _UNSTATED_READOUT._asdict())
        readout = Readout(*(float(stated[name]) for name in Readout._fields))
        if not all(0 <= value < np.inf for value in readout):
            raise ValueError("the network's readout holds a value that is negative or no number")
        arrays = {}
        for name, entry in entries.items():
            values = np.frombuffer(base64.b64decode(entry["values"], validate=True), _STORED_TYPE)
            if not np.isfinite(values).all():
                raise ValueError(f"the network's {name} holds a value that is no number")
            arrays[name] = values.reshape(entry["shape"]).astype(np.float32)
        return cls(arrays, readout)
