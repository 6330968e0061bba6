"""The scales that a transfer is made on, and the others that weigh on its bound."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...constants import AIC_MARGIN, AIC_REACH, FARTHEST_PAIRS
from ...errors import NoEstimate
from ...models.model_fit import ModelFit
from ...models.scales import POWERS, ResponseScale
from ...records.readings import Pairs, Readings
from ...wording import on_transfer
from ..blending import fading
from ..fitting.selection import SelectedModel
from .bridges import Bridge, NotchBridge, PairsBridge


class Choice(NamedTuple):
    """A bridge, and the weight of its claim on the bound."""

    weight: float
    bridge: Bridge


def source_fits(selected: SelectedModel) -> list[tuple[float, ModelFit]]:
    """The source's model, and those that were nearly taken, each with its weight."""
    rivals = [(rival.weight, rival.select().fit) for rival in selected.rivals]
    return [(1.0, selected.fit), *((weight, fit) for weight, fit in rivals if fit.converged)]


def by_pairs(
    selected: SelectedModel, readings: Readings, pairs: Pairs, threshold: float
) -> list[Choice]:
    """The first is the one that is reported."""
    _require_like_source(selected.fit, readings, pairs)
    return [
        Choice(weight * choice.weight, choice.bridge)
        for weight, fit in source_fits(selected)
        if fit.model.scale.holds(pairs.response)
        for choice in _on_each_scale(fit, readings, pairs, threshold)
    ]


def _on_each_scale(
    fit: ModelFit, readings: Readings, pairs: Pairs, threshold: float
) -> Iterator[Choice]:
    """A few pairs seldom show a scale, so the source's stands unless another fits better."""
    own = fit.model.scale
    others = [
        ResponseScale(name, power, sign=own.sign)
        for name, power in POWERS.items()
        if name != own.name
    ]
    responses = [*readings.score[readings.flawed], threshold]
    first, *rest = (
        PairsBridge(fit, scale, readings, pairs)
        for scale in (own, *others)
        if scale.holds(responses)
    )
    lead = max((first.deviance - other.deviance for other in rest), default=0)
    if not rest or np.isnan(lead):
        yield Choice(1.0, first)
        return
    best = min(rest, key=lambda bridge: bridge.deviance)
    taken, passed_over = (best, first) if lead > AIC_MARGIN else (first, best)
    yield Choice(1.0, taken)
    if weight := fading(abs(lead - AIC_MARGIN), AIC_REACH):
        yield Choice(weight, passed_over)


def _require_like_source(fit: ModelFit, readings: Readings, pairs: Pairs) -> None:
    """Responses far from the source's line are in another unit, or from another setting."""
    model = fit.model
    assert readings.row is not None
    size_in_row = dict(zip(readings.row.tolist(), readings.size, strict=True))
    size = np.array([size_in_row[row] for row in pairs.row.tolist()])
    level, slope, sd = fit.params
    if not model.scale.holds(pairs.response):
        raise NoEstimate(on_transfer.source_responses_not_positive())
    away = np.median(
        np.abs(model.scale.forward(pairs.response) - level - slope * model.scale_size(size))
    )
    if away > FARTHEST_PAIRS * sd:
        raise NoEstimate(on_transfer.pairs_unlike_source(float(away / sd)))


def by_notches(
    selected: SelectedModel,
    on_log_scales: Callable[[], SelectedModel | None],
    in_coupons: Readings,
    in_part: Readings,
    threshold: float,
) -> list[Choice]:
    """A part may take a share of the response, or an amount, and the notches cannot say which it
    takes from a crack. So the transfer on logarithms always counts beside that on another scale.
    """
    responses = [*(score for each in (in_coupons, in_part) for score in each.score[each.flawed])]
    responses.append(threshold)
    if not selected.fit.model.scale.holds(responses):
        raise NoEstimate(on_transfer.notches_not_positive())
    fits = source_fits(selected)
    if selected.fit.model.scale.name != "log" and (other := on_log_scales()):
        fits.append((1.0, other.fit))
    return [
        Choice(weight, NotchBridge(fit, in_coupons, in_part))
        for weight, fit in fits
        if fit.converged and fit.model.scale.holds(responses)
    ]
