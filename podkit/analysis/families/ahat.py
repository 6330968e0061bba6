"""The noise, the threshold, the scales and the leading fit for â against a."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...errors import InputError
from ...inference.noise import NoiseFit, fit_noise
from ...inference.thresholds import DEFAULT_PFA, Threshold, fixed_threshold, flawless_needed, set_threshold
from ...models.ahat import AHat
from ...models.base import LEAST_FLAWS
from ...models.signal import censor
from ...records.analysis import Analysis
from ...records.options import Options
from ...records.readings import Readings, TableNeeds
from ..censoring import remedied
from ..checklist import response_checks
from ..counts import false_calls
from ..family import Family
from ..plot_data import observed_rates
from ..selection import SelectedModel, by_aic
from . import hitmiss

_NAMES = {"linear": "linear", "log": "log", "boxcox": "Box-Cox"}


def select(readings: Readings, options: Options, noise: NoiseFit | None = None) -> SelectedModel:
    """Fit the flawed rows. The flawless ones, or the smallest flaws, give the noise unless it is given."""
    rows = np.flatnonzero(readings.flawed)
    notes: list[str] = []
    if noise is None:
        noise, notes = _noise(readings, options)
    threshold = _threshold(readings, options, noise, notes)
    scales = _response_scales(options, threshold.value, notes)
    positive = _without_signal(readings, options, threshold.value)

    def build(
        own: Readings, size_scale: str, scale: str, power: float | None, value: float, cap: float | None = None
    ) -> AHat:
        return AHat(
            own.score[rows],
            own.size[rows],
            value,
            censored=own.censored[rows],
            left_censor=options.left_censor,
            right_censor=options.right_censor if cap is None else cap,
            size_scale=size_scale,
            response_scale=scale,
            power=power,
            flaw=own.flaw[rows],
        )

    # The candidates must see the same data. A linear scale, once taken, gets its negative values back.
    pairs = product([options.size_scale] if options.size_scale else ["log", "linear"], scales)
    models = (
        (f"{_NAMES[scale]} response on {size_scale} size", build(positive, size_scale, scale, None, threshold.value))
        for size_scale, scale in sorted(pairs, key=lambda pair: pair[1] == "boxcox")
    )
    name, plain, candidates, why = by_aic(models, positive, rows)
    model, warnings = plain.model, []
    power = model.power if model.response_scale == "boxcox" else None
    if positive is not readings and model.response_scale == "linear" and (readings.score[rows] < 0).any():
        plain = build(readings, model.size_scale, "linear", None, threshold.value).solve()
    elif positive is not readings:
        changed, readings = positive.left_out[len(readings.left_out) :], positive
        warnings.append(
            f"{len(changed)} response(s) are zero or negative, and were taken for no signal: they count as misses, "
            f"censored at {positive.score[rows].min():g}. Give the recording limit with --left-censor if it is known."
        )
    taken = partial(build, readings, model.size_scale, model.response_scale, power)
    lead = remedied(partial(taken, threshold.value), plain, readings, options, bends=False)

    return SelectedModel(
        readings=readings,
        rows=rows,
        fit=lead.fit,
        plain=plain,
        description=name if lead.cap is None else f"{name}, censored",
        plain_description=name,
        threshold=threshold,
        tradeoff=True,
        on_calls=partial(hitmiss.from_calls, readings, options, threshold),
        cap=lead.cap,
        settings={"size_scale": model.size_scale, "response_scale": model.response_scale, "power": power},
        candidates=candidates,
        noise=noise,
        notes=why + lead.notes + notes,
        warnings=warnings,
    )


def _noise(readings: Readings, options: Options) -> tuple[NoiseFit | None, list[str]]:
    below = options.noise_below
    rows = ~readings.flawed if below is None else readings.size < below
    asked = below is not None or options.noise_distribution is not None
    if not (asked or rows.any()):
        return None, ["There is no noise analysis. Add flawless rows (size 0), --noise-below SIZE or --noise FILE."]
    score, censored = readings.score[rows], readings.censored[rows]
    known = np.isfinite(score)
    values = np.full(len(score), np.nan)
    values[known], censored[known], _ = censor(
        score[known], censored[known], 0, options.left_censor, options.right_censor
    )
    source = "flawless specimens" if below is None else f"sizes under {below:g}"
    try:
        noise = fit_noise(values, options.noise_distribution, censored=censored)
    except InputError as error:
        if asked:
            raise InputError(f"{error} There are {rows.sum()} from {source}; --noise-below takes more.") from None
        return None, [f"There is no noise analysis. {error}"]
    return noise, [f"The noise is that of the {noise.count} responses from {source}."]


def _threshold(readings: Readings, options: Options, noise: NoiseFit | None, notes: list[str]) -> Threshold:
    quiet, pfa = ~readings.flawed, options.pfa or DEFAULT_PFA
    value = options.threshold if options.threshold is not None or options.pfa else readings.threshold
    if value is not None:
        return fixed_threshold(value, readings.calls(value)[quiet])
    if quiet.sum() >= flawless_needed(pfa) and options.noise_distribution is None and options.noise_below is None:
        value, source = set_threshold(readings.finite_score[quiet], pfa).value, "the flawless responses"
    elif noise is not None:
        value, source = noise.threshold(pfa), f"the fitted {noise.distribution} noise"
    else:
        raise InputError(
            "â against a needs a decision threshold. Give --threshold, or noise to set it from: flawless rows "
            "(size 0), --noise-below SIZE or --noise FILE."
        )
    notes.append(f"The threshold gives a PFA of {100 * pfa:g}% on {source}. a90/95 holds for this value of it.")
    return replace(fixed_threshold(value, readings.calls(value)[quiet]), target=pfa)


def _response_scales(options: Options, threshold: float, notes: list[str]) -> list[str]:
    if options.response_scale is not None:
        return [options.response_scale]
    if threshold <= 0:
        notes.append("Log and Box-Cox responses were not tried, because the threshold is not positive.")
        return ["linear"]
    return ["linear", "log", *(["boxcox"] if options.bound != "handbook" else [])]


def _without_signal(readings: Readings, options: Options, threshold: float) -> Readings:
    """The readings with each response of 0 or less censored. Leaving those out would flatter the POD."""
    score = np.maximum(readings.score, -np.inf if options.left_censor is None else options.left_censor)
    bad = readings.flawed & np.isfinite(score) & (score <= 0)
    if not bad.any() or threshold <= 0:
        return readings
    limit = float(score[readings.flawed & (score > 0)].min(initial=threshold))
    listed = [
        f"{label}: the response {value:g} counts as at most {limit:g}."
        for label, value in zip(readings.label[bad], score[bad], strict=True)
    ]
    return replace(
        readings,
        score=np.where(bad, limit, readings.score),
        censored=np.where(bad, -1, readings.censored),
        left_out=readings.left_out + listed,
    )


def exact_line(readings: Readings, options: Options) -> Analysis | None:
    """Where the line crosses the threshold, if the responses lie on it without any scatter."""
    flawed, threshold = readings.flawed, options.threshold
    size, response = readings.size[flawed], readings.score[flawed]
    if threshold is None or readings.censored[flawed].any() or len(np.unique(size)) < LEAST_FLAWS:
        return None
    for (forward, back), scale in product(((np.log, np.exp), (np.positive, np.positive)), (np.positive, np.log)):
        with np.errstate(all="ignore"):
            x, y, cut = forward(size), scale(response), scale(threshold)
        if not np.isfinite([*y, cut]).all():
            continue
        slope, intercept = np.polyfit(x, y, 1)
        if slope * np.ptp(x) > 0 and np.std(y - intercept - slope * x) < 1e-6 * np.std(y):
            crossing, calls = float(back((cut - intercept) / slope)), readings.calls(threshold)
            return Analysis(
                **false_calls(fixed_threshold(threshold, calls[~flawed]), threshold),
                title=readings.title,
                model=options.model,
                description="an exact line",
                bound=options.bound,
                a50=crossing if crossing > 0 else None,
                a90=crossing if crossing > 0 else None,
                extrapolated=[] if size.min() <= crossing <= size.max() else ["a50", "a90"],
                flaws=len(np.unique(readings.flaw[flawed])),
                hits=int(calls[flawed].sum()),
                trials=len(size),
                sizes_tested=[size.min(), size.max()],
                left_out=readings.left_out,
                warnings=[
                    "No a90/95. The data have no scatter: the responses lie on an exact line, as no real inspection's "
                    "do, so POD is a step. If they are simulated, vary the conditions and add the noise."
                ],
                drawing={"rates": observed_rates(size, calls[flawed], np.ones(len(size)))},
            )
    return None


def _formula(settings: dict[str, Any]) -> str:
    size = "size" if settings["size_scale"] == "linear" else "ln(size)"
    response = {
        "linear": "response",
        "log": "response's natural logarithm",
        "boxcox": f"response's Box-Cox transform (power {settings.get('power') or 0:.3g})",
    }[settings["response_scale"]]
    return f"The {response} is normal, with mean beta0 + beta1·{size} and sd sigma."


FAMILY = Family(
    needs=TableNeeds(title="â against a", blank_noise=True),
    select=select,
    formula=_formula,
    options=("response_scale", "noise_below", "noise_distribution", "pfa", "left_censor", "right_censor", "remedy"),
    allows_for_checks=True,
    checks=lambda selected, options: response_checks(selected, options, "--size-scale or --response-scale"),
    without_curve=exact_line,
)
