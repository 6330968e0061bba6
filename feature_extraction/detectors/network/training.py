"""Training of the U-Net. One seed gives one network on a given machine, whatever `--jobs` is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch

from ...errors import InputError
from .devices import claimed, layout, on_device
from .inputs import STRIDE
from .tiles import FLAW, SIDE, Tiles
from .unet import UNet
from .weights import Weights

# The length of training grows with the tiles on flaws, up to about a minute of one core.
STEPS_A_TILE = 10
FEWEST_STEPS = 400
MOST_STEPS = 1000

_CROP = 64  # pixels
_CROPS_ON_FLAWS = 8  # in each step
_CROPS_ON_SOUND = 12
_PEAK_RATE = 0.006  # of AdamW, in a one-cycle schedule (Smith and Topin, 2019)
_WEIGHT_DECAY = 0.05
_LOG_GAIN_SD = 0.25  # each view of each crop gets a random gain


def train(images: Sequence[Tiles]) -> Weights:
    """Fit a network to the tiles of some images."""
    every = [(tiles, k) for tiles in images for k in range(len(tiles.at_flaw))]
    on_flaws = [(tiles, k) for tiles, k in every if tiles.at_flaw[k]]
    on_sound = [(tiles, k) for tiles, k in every if not tiles.at_flaw[k]]
    if not on_flaws:
        raise InputError("Network saw no flaw inside the inspected area. Check the flaws' places.")
    steps = int(np.clip(STEPS_A_TILE * len(on_flaws), FEWEST_STEPS, MOST_STEPS))
    rng = np.random.default_rng(images[0].seed)

    with claimed(images[0].device) as device, _repeatable(int(rng.integers(2**31))):
        network = UNet().to(device, memory_format=layout(device))
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _PEAK_RATE, total_steps=steps, pct_start=0.15
        )
        for _ in range(steps):
            chosen = [on_flaws[k] for k in rng.integers(len(on_flaws), size=_CROPS_ON_FLAWS)]
            chosen += [on_sound[k] for k in rng.integers(len(on_sound), size=_CROPS_ON_SOUND)]
            crops = [_crop(tiles, k, rng) for tiles, k in chosen]
            views, label, weight = map(np.stack, zip(*crops, strict=True))
            optimiser.zero_grad()
            _loss(network(on_device(views, device)), label, weight).backward()
            optimiser.step()
            schedule.step()
        return Weights(network.arrays(), images[0].device)


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """Seed PyTorch, and hold it to one thread, since the order of a sum changes its last digits.

    The caller's own random state and threads are put back.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with (
            torch.random.fork_rng(devices=[]),
            torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True),
        ):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _crop(tiles: Tiles, k: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A random part of a tile, flipped and scaled at random, with its labels and weights."""
    cells = _CROP // STRIDE
    cell = []
    pixel = []
    for start in rng.integers(1, (SIDE - _CROP) // STRIDE + 1, 2):
        step = rng.choice((1, -1))
        first = start if step == 1 else start + cells - 1
        cell.append(slice(first, first + step * cells, step))
        pixel.append(slice(STRIDE * first, STRIDE * first + step * _CROP, step))
    views = tiles.views[k][:, pixel[0], pixel[1]]
    gain = rng.lognormal(0, _LOG_GAIN_SD, (len(views), 1, 1)).astype(np.float32)
    return gain * views, tiles.label[k][cell[0], cell[1]], tiles.weight[k][cell[0], cell[1]]


def _loss(log_odds: torch.Tensor, label: np.ndarray, weight: np.ndarray) -> torch.Tensor:
    """Weighted cross-entropy, plus the Dice loss of the batch (Milletari and others, 2016)."""
    flaw = torch.from_numpy(label == FLAW).to(log_odds)
    weights = torch.from_numpy(weight).to(log_odds)
    entropy = torch.nn.functional.binary_cross_entropy_with_logits(log_odds, flaw, weights)
    chance = torch.sigmoid(log_odds)
    overlap = (weights * chance * flaw).sum()
    return entropy + 1 - (2 * overlap + 1) / ((weights * (chance + flaw)).sum() + 1)
