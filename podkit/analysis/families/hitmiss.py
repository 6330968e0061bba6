"""The link, the size scale and the fit for hits and misses."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...inference.thresholds import Threshold, fixed_threshold
from ...models.fit import ModelFit
from ...models.hitmiss import HitMiss
from ...models.links import LINKS
from ...records.analysis import Analysis
from ...records.options import Options
from ...records.readings import Readings, TableNeeds
from ..counts import false_calls, without_model
from ..family import Family
from ..plot_data import observed_rates
from ..selection import SelectedModel, by_aic

_DEMONSTRATION = 29
_CLEARLY = 6  # in AIC


def hits_of(readings: Readings, options: Options) -> np.ndarray:
    """Whether each row was called. Without a threshold, the scores are the calls."""
    return readings.calls(0.5 if options.threshold is None else options.threshold)


def select(readings: Readings, options: Options, noise: object = None) -> SelectedModel:
    """Fit the flawed rows; the flawless ones give the false calls."""
    rows, hits = np.flatnonzero(readings.flawed), hits_of(readings, options)
    links = [options.link] if options.link else ["logit"] if options.bound == "handbook" else list(LINKS)
    ends: dict[str, Any] = {
        "floor": options.floor or 0.0,
        "ceiling": 1.0 if options.ceiling is None else options.ceiling,
    }
    build = partial(HitMiss, hits[rows], readings.size[rows], flaw=readings.flaw[rows], **ends)
    pairs = product(links, [options.size_scale] if options.size_scale else ["log", "linear"])
    name, fit, candidates, notes = by_aic(
        ((f"{link} on {scale} size", build(link=link, size_scale=scale)) for link, scale in pairs), readings, rows
    )
    warnings = []
    if fit.penalised and fit.converged:
        name += ", Firth's fit"
        warnings.append(
            "Size separates the hits from the misses completely, so the data do not fix how steep the curve is. "
            "Firth's penalised fit was used. Add flaws between the largest miss and the smallest hit."
        )
    return SelectedModel(
        readings=readings,
        rows=rows,
        fit=fit,
        plain=fit,
        description=name,
        plain_description=name,
        threshold=fixed_threshold(options.threshold or 0, hits[~readings.flawed]),
        settings={"size_scale": fit.model.size_scale, "link": fit.model.link, **ends},
        candidates=candidates,
        # So few results cannot choose a link, and one chosen by them would flatter the bound.
        relax=build(
            link=options.link or "logit", size_scale=options.size_scale or _scale_to_relax(fit, candidates)
        ).solve,
        notes=notes,
        warnings=warnings,
    )


def from_calls(readings: Readings, options: Options, threshold: Threshold) -> SelectedModel:
    """Measured responses as hits and misses, for when their values cannot fix a model of them."""
    selected = select(readings, replace(options, threshold=threshold.value, pfa=None, pfa_confidence=None))
    fit, rows = selected.fit, selected.rows

    def refit(value: float) -> ModelFit:
        settings = {"link": fit.model.link, "size_scale": fit.model.size_scale, "flaw": readings.flaw[rows]}
        return HitMiss(readings.calls(value)[rows], readings.size[rows], **settings).solve()

    note = "The scores cannot fix the model's signal and noise, so the hits and misses alone were fitted."
    return replace(selected, threshold=threshold, refit=refit, model="hitmiss", notes=[note, *selected.notes])


def _scale_to_relax(fit: ModelFit, candidates: list[dict[str, Any]]) -> str:
    """The log scale, unless the data clearly prefer the linear one."""
    on_log = [row["aic"] for row in candidates if row["model"].endswith("log size") and row["aic"] is not None]
    return "linear" if fit.model.size_scale == "linear" and min(on_log, default=np.inf) > fit.aic + _CLEARLY else "log"


def demonstration(readings: Readings, options: Options) -> Analysis | None:
    """The binomial statement alone, if the readings are a hit/miss demonstration at a single size."""
    flawed = readings.flawed
    if len(np.unique(readings.size[flawed])) != 1:
        return None
    flaws, hits = len(np.unique(readings.flaw[flawed])), hits_of(readings, options)
    if flaws < _DEMONSTRATION:
        return None
    statement = without_model(readings.size[flawed], hits[flawed], readings.flaw[flawed])
    weight = np.full(flawed.sum(), flaws / flawed.sum())
    return Analysis(
        **false_calls(fixed_threshold(options.threshold or 0, hits[~flawed]), options.threshold),
        title=readings.title,
        model=options.model,
        description="binomial statement",
        bound=options.bound,
        flaws=flaws,
        hits=int(hits[flawed].sum()),
        trials=int(flawed.sum()),
        sizes_tested=[readings.size.max()] * 2,
        left_out=readings.left_out,
        binomial=statement,
        warnings=[f"No a90. Every flaw has a single size, so there is no curve to fit. {statement['text']}"],
        drawing={"rates": observed_rates(readings.size[flawed], hits[flawed], weight)},
    )


def _formula(settings: dict[str, Any]) -> str:
    ends = settings.get("floor", 0), settings.get("ceiling", 1)
    size = "size" if settings["size_scale"] == "linear" else "ln(size)"
    limits = "" if ends == (0, 1) else " Floor: {}; ceiling: {}.".format(*ends)
    return f"The {settings['link']} of POD is beta0 + beta1·{size}.{limits}"


FAMILY = Family(
    needs=TableNeeds(title="Hit/miss", calls=True),
    select=select,
    formula=_formula,
    options=("link", "floor", "ceiling"),
    advised_flaws=60,
    without_curve=demonstration,
)
