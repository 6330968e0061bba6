"""The link, the size scale and the fit for hits and misses."""

from itertools import product

import numpy as np

from ..models.hitmiss import HitMiss
from ..models.links import LINKS
from ..options import Options
from ..thresholds import fixed_threshold
from .choice import Choice, by_aic
from .readings import Readings


def hits_of(readings: Readings, options: Options) -> np.ndarray:
    """Whether each row was called. Without a threshold, the scores are the calls."""
    return readings.calls(0.5 if options.threshold is None else options.threshold)


def choose(readings: Readings, options: Options) -> Choice:
    """Fit the flawed rows; the flawless ones give the false calls."""
    rows, hits = np.flatnonzero(readings.flawed), hits_of(readings, options)
    links = [options.link] if options.link else ["logit"] if options.bound == "handbook" else list(LINKS)
    ends = {"floor": options.floor or 0.0, "ceiling": 1.0 if options.ceiling is None else options.ceiling}
    name, fit, candidates, notes = by_aic(
        (
            f"{link} on {scale} size",
            HitMiss(hits[rows], readings.size[rows], link=link, size_scale=scale, flaw=readings.flaw[rows], **ends),
        )
        for link, scale in product(links, [options.size_scale] if options.size_scale else ["log", "linear"])
    )
    warnings = []
    if fit.penalised and fit.converged:
        name += ", Firth's fit"
        warnings.append(
            "Size separates the hits from the misses completely, so the data do not fix how steep the curve is. "
            "Firth's penalised fit was used. Add flaws between the largest miss and the smallest hit."
        )
    return Choice(
        readings=readings,
        rows=rows,
        fit=fit,
        plain=fit,
        description=name,
        plain_description=name,
        threshold=fixed_threshold(options.threshold or 0, hits[~readings.flawed]),
        settings={"size_scale": fit.model.size_scale, "link": fit.model.link, **ends},
        candidates=candidates,
        notes=notes,
        warnings=warnings,
    )
