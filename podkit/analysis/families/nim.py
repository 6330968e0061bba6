"""The threshold and the leading NIM for one method."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from feature_extraction.metric import d_metric

from ...errors import InputError
from ...inference.likelihood import Sample
from ...inference.thresholds import (
    DEFAULT_PFA,
    Threshold,
    at_rank,
    fixed_threshold,
    flawless_needed,
    in_groups,
    set_threshold,
    threshold_rank,
)
from ...models.fit import ModelFit
from ...models.nim import NIM
from ...records.options import Options
from ...records.readings import Readings, TableNeeds
from ..censoring import censored_fit, remedied
from ..checklist import at_level, response_checks
from ..diagnostics import independent, shapiro_p
from ..family import Family, Finding
from ..selection import SelectedModel
from . import hitmiss


def select(readings: Readings, options: Options, noise: object = None) -> SelectedModel:
    """Set the threshold, and fit the NIM with and without the remedy."""
    threshold, warnings = _threshold(readings, options), []
    if readings.indications is not None and np.mean(np.isnan(d_metric(readings.indications, threshold.value))) > 0.5:
        readings = replace(readings, indications=None, name="score")
        warnings.append(
            "D does not exist for most images (the peak or e_th is not positive), so the score is modelled."
        )
    build = partial(nim_at, readings, options)
    plain = build(threshold.value).solve()
    lead = remedied(partial(build, threshold.value), plain, readings, options, bends=readings.is_d)

    def refit(value: float) -> ModelFit:
        model = build(value)
        censored = None if lead.cap is None else censored_fit(partial(build, value), model, readings.grouped)
        return censored.fit if censored and censored.fit.converged else model.solve()

    if readings.given is not None and not lead.fit.converged:
        return hitmiss.from_calls(readings, options, threshold)
    return SelectedModel(
        readings=readings,
        rows=np.arange(len(readings.size)),
        fit=lead.fit,
        plain=plain,
        description="plain NIM" if lead.cap is None else "censored NIM",
        plain_description="plain NIM",
        threshold=threshold,
        refit=refit,
        on_calls=partial(hitmiss.from_calls, readings, options, threshold),
        cap=lead.cap,
        resample=None if readings.given else partial(_resampled, readings, threshold, lead.fit.model, lead.cap),
        settings={"size_scale": plain.model.size_scale},
        notes=lead.notes + _on_threshold(threshold, options, "images" if readings.given else "flawless specimens"),
        warnings=warnings + _too_few_flawless(threshold),
    )


def nim_at(readings: Readings, options: Options, threshold: float, cap: float | None = None) -> NIM:
    """The NIM of the readings at a threshold, censored at `cap`."""
    response, censored, cut = readings.score, readings.censored, threshold
    if readings.indications is not None:
        (response, censored), cut = readings.excess(threshold), 0.0
    return NIM(
        response,
        readings.size,
        cut,
        censored=censored,
        left_censor=options.left_censor,
        right_censor=options.right_censor if cap is None else cap,
        size_scale=options.size_scale or "log",
        flaw=readings.flaw,
    )


def _threshold(readings: Readings, options: Options) -> Threshold:
    if readings.given is not None:
        return readings.given
    asked = options.threshold is not None or options.pfa or options.pfa_confidence
    value = options.threshold if asked else readings.threshold
    if value is not None:
        return fixed_threshold(value, readings.calls(value)[~readings.flawed])
    if readings.flawed.all():
        raise InputError(
            "There are no flawless specimens (size 0) to set the threshold from. Add some, or give --threshold."
        )
    scores = readings.finite_score[~readings.flawed]
    found = set_threshold(scores, options.pfa or DEFAULT_PFA, options.pfa_confidence)
    return found if readings.specimen is None else in_groups(found, scores, readings.specimen[~readings.flawed])


def _on_threshold(threshold: Threshold, options: Options, what: str) -> list[str]:
    if threshold.target is None:
        return []
    promise = f"for a PFA of {100 * threshold.target:g}%"
    if threshold.confidence:
        promise = f"to keep the PFA under {100 * threshold.target:g}% with {100 * threshold.confidence:g}% confidence"
    carried = "leaves out" if options.bound == "handbook" else "includes"
    return [f"The threshold was set on {threshold.flawless} {what} {promise}. a90/95 {carried} its uncertainty."]


def _too_few_flawless(threshold: Threshold) -> list[str]:
    if threshold.target is None or threshold.flawless >= (needed := flawless_needed(threshold.target, 0.95)):
        return []
    return [
        f"{threshold.flawless} flawless specimens barely fix a PFA of {100 * threshold.target:g}%: it could be as high "
        f"as {(threshold.interval or (0, 1))[1]:.1%}. Showing that it is under the target, with 95% confidence, "
        f"takes at least {needed}."
    ]


def _resampled(readings: Readings, threshold: Threshold, model: NIM, cap: float | None, counts: np.ndarray) -> Sample:
    """The responses of each resample, at the threshold that its own flawless specimens give."""
    if threshold.target is None:
        return model.sample
    scores, quiet = readings.finite_score[~readings.flawed], counts[:, ~readings.flawed]
    drawn = (np.sort(scores.repeat(row)) for row in quiet)
    values = [
        at_rank(some, min(len(some), threshold_rank(len(some), threshold.target, threshold.confidence)))
        for some in drawn
    ]
    y, status = readings.excess(np.array(values)[:, None])
    y, top = y / model.unit, np.inf if cap is None else (cap - model.cut) / model.unit
    status = np.where((y >= top) & (status >= 0), 1, status)
    return model.sample._replace(
        y=np.ascontiguousarray(np.minimum(y, top)), status=np.ascontiguousarray(status, np.int8)
    )


def _checks(selected: SelectedModel, options: Options) -> Iterator[Finding]:
    yield from response_checks(selected, options, "--size-scale")
    fit, model = selected.fit, selected.fit.model
    residuals, once = fit.residuals(options.seed), independent(model)
    quiet = once & ~model.flawed
    if quiet.any():
        yield (at_level("Flawless residuals are normal", shapiro_p(residuals[quiet]), "Shapiro-Wilk"), "")
        fitted, calls = (float(stats.norm.sf(model.threshold, *fit.params[3:])), int(model.detected[quiet].sum()))
        p = stats.binomtest(calls, int(quiet.sum()), fitted).pvalue
        seen = f"{fitted:.1%} fitted, {calls / quiet.sum():.1%} observed"
        yield (
            at_level("The fitted noise gives the observed false alarms", p, seen),
            f"The fitted noise does not match the false alarms ({seen}). Rely on the observed PFA.",
        )


def _formula(settings: dict[str, Any]) -> str:
    size = "size" if settings["size_scale"] == "linear" else "log10(size)"
    return f"The response is the larger of normal noise and a normal signal of mean beta0 + beta1·{size}, sd sigma_s."


FAMILY = Family(
    needs=TableNeeds(title="NIM", flawless=True),
    select=select,
    formula=_formula,
    options=("bayes", "priors", "pfa", "pfa_confidence", "left_censor", "right_censor", "remedy"),
    allows_for_checks=True,
    checks=_checks,
)
