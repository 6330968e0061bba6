"""Where the network runs: on the processor, or on a GPU that one thread uses at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from threading import Lock

import numpy as np
import torch

from ...errors import InputError

_GPU_IN_USE = Lock()  # PyTorch is reported to crash when several threads share Apple's GPU


@contextmanager
def claimed(name: str) -> Iterator[torch.device]:
    """The device that `--device` names. "auto" takes a CUDA GPU if there is one, never Apple's."""
    has_gpu = {"cuda": torch.cuda.is_available, "mps": torch.backends.mps.is_available}
    if name == "auto":
        name = "cuda" if has_gpu["cuda"]() else "cpu"
    if name in has_gpu and not has_gpu[name]():
        raise InputError(f"--device is {name}, but PyTorch finds no such GPU. Use --device cpu.")
    with _GPU_IN_USE if name in has_gpu else nullcontext():
        yield torch.device(name)


def layout(device: torch.device) -> torch.memory_format:
    """The order in memory at which a processor's convolutions are quickest."""
    return torch.channels_last if device.type == "cpu" else torch.contiguous_format


def on_device(batch: np.ndarray, device: torch.device) -> torch.Tensor:
    """A batch of views, ready for the network."""
    tensor = torch.from_numpy(np.ascontiguousarray(batch)).to(device, torch.float32)
    return tensor.contiguous(memory_format=layout(device))
