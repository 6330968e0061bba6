"""The U-Net (Ronneberger, Fischer and Brox, 2015), and its answer for a whole image."""

from itertools import pairwise, product

import numpy as np
import torch
from torch import nn

from ...errors import InputError
from .devices import claimed, on_device
from .inputs import STRIDE, VIEWS
from .weights import Weights

WIDTHS = (16, 24, 32, 48)  # channels at each level; the first level is at half resolution
_COARSEST = STRIDE * 2 ** (len(WIDTHS) - 1)  # pixels in a cell of the last level
_PIECE = 768  # pixels; a larger image is answered in pieces, to bound the memory
_RIM = 3 * _COARSEST  # of context around each piece
_PRIOR_LOG_ODDS = -3.0  # flaws are rare, and training starts from that


class UNet(nn.Module):
    """From (images, VIEWS, rows, columns) to the log-odds of a flaw at every second pixel."""

    def __init__(self) -> None:
        super().__init__()
        first = nn.Sequential(_layer(VIEWS, WIDTHS[0], 5, STRIDE), _layer(WIDTHS[0], WIDTHS[0]))
        deeper = [
            nn.Sequential(_layer(fine, coarse, stride=2), _layer(coarse, coarse))
            for fine, coarse in pairwise(WIDTHS)
        ]
        self.down = nn.ModuleList([first, *deeper])
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList(_layer(fine, fine) for fine in WIDTHS[:-1])
        self.answer = nn.Conv2d(WIDTHS[0], 1, 1)

    def forward(self, views: torch.Tensor) -> torch.Tensor:
        levels = []
        features = views
        for block in self.down:
            features = block(features)
            levels.append(features)
        for level in reversed(range(len(self.up))):
            from_below = nn.functional.interpolate(self.narrow[level](features), scale_factor=2)
            features = self.up[level](levels[level] + from_below)
        return self.answer(features)[:, 0] + _PRIOR_LOG_ODDS

    def arrays(self) -> dict[str, np.ndarray]:
        """What has been learnt."""
        return {name: value.float().cpu().numpy() for name, value in self.state_dict().items()}


def _layer(before: int, after: int, kernel: int = 3, stride: int = 1) -> nn.Module:
    return nn.Sequential(
        nn.Conv2d(before, after, kernel, stride, kernel // 2, bias=False),
        nn.BatchNorm2d(after),
        nn.ReLU(inplace=True),
    )


def log_odds(weights: Weights, views: np.ndarray) -> np.ndarray:
    """The answer at every second pixel, averaged over the image and its half turn."""
    with claimed(weights.device) as device:
        return _in_pieces(_restored(weights).to(device), views, device)


def rough_log_odds(network: UNet, views: np.ndarray, device: torch.device) -> np.ndarray:
    """A quicker answer for one tile: with a narrow rim, and no half turn."""
    height, width = views.shape[1:]
    rim = [(_COARSEST, _COARSEST + -length % _COARSEST) for length in (height, width)]
    padded = np.pad(views, [(0, 0), *rim], mode="symmetric")
    with torch.inference_mode():
        answer = network(on_device(padded[None], device))[0].cpu().numpy()
    inside = answer[_COARSEST // STRIDE :, _COARSEST // STRIDE :]
    return inside[: -(-height // STRIDE), : -(-width // STRIDE)]


def _in_pieces(network: UNet, views: np.ndarray, device: torch.device) -> np.ndarray:
    height, width = views.shape[1:]
    # A cell is centred on its first pixel. With an odd side, a half turn keeps cells on cells.
    rim = [(_RIM, _RIM + -length % _COARSEST + 1) for length in (height, width)]
    padded = np.pad(views, [(0, 0), *rim], mode="symmetric")
    answer = np.empty([-(-length // STRIDE) for length in (height, width)], np.float32)
    side = _PIECE + 2 * _RIM + 1
    core = slice(_RIM // STRIDE, -_RIM // STRIDE)
    for top, left in product(range(0, height, _PIECE), range(0, width, _PIECE)):
        piece = padded[None, :, top : top + side, left : left + side]
        with torch.inference_mode():
            upright = network(on_device(piece[..., :-1, :-1], device))[0].cpu().numpy()
            turned = network(on_device(piece[..., :0:-1, :0:-1], device))[0].cpu().numpy()
        mean = (upright + np.roll(turned[::-1, ::-1], (1, 1), (0, 1)))[core, core] / 2
        target = answer[top // STRIDE :, left // STRIDE :][: len(mean), : mean.shape[1]]
        target[:] = mean[: len(target), : target.shape[1]]
    return answer


def _restored(weights: Weights) -> UNet:
    with torch.device("meta"):  # no random numbers are drawn for weights that are then replaced
        network = UNet()
    state = {name: torch.tensor(array) for name, array in weights.arrays.items()}
    try:
        network.load_state_dict(state, assign=True)
    except RuntimeError:
        raise InputError(
            "the calibration's network does not have the layers that podkit gives it. Analyse the"
            " study again."
        ) from None
    return network.eval()
