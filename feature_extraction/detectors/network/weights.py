"""A trained network as plain numbers. Loading them needs no PyTorch, and runs no code."""

import base64
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..method import StoredModel

_STORED_TYPE = "<f4"


@dataclass(frozen=True, eq=False)
class Weights:
    """The network's arrays by name, and where they are to run, which is not stored."""

    arrays: dict[str, np.ndarray]
    device: str = "auto"

    def to_dict(self) -> StoredModel:
        """For JSON: each array's shape, and its little-endian 32-bit floats in Base64."""
        return {
            name: {
                "shape": list(array.shape),
                "values": base64.b64encode(array.astype(_STORED_TYPE).tobytes()).decode(),
            }
            for name, array in self.arrays.items()
        }

    @classmethod
    def from_dict(cls, stored: StoredModel) -> Self:
        """The inverse of `to_dict`."""
        arrays = {}
        for name, entry in stored.items():
            values = np.frombuffer(base64.b64decode(entry["values"], validate=True), _STORED_TYPE)
            if not np.isfinite(values).all():
                raise ValueError(f"the network's {name} holds a value that is no number")
            arrays[name] = values.reshape(entry["shape"]).astype(np.float32)
        return cls(arrays)
