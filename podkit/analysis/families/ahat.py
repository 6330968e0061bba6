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
from ...models.results import PodResults
from ...models.signal import censor
from ...records.options import Options
from ...records.readings import Needs, Readings
from ..checklist import response_checks
from ..choice import Choice, by_aic
from ..family import Family
from ..remedy import remedied

_NAMES = {"linear": "linear", "log": "log", "boxcox": "Box-Cox"}


def choose(readings: Readings, options: Options, noise: NoiseFit | None = None) -> Choice:
    """Fit the flawed rows. The flawless ones, or the smallest flaws, give the noise unless it is given."""
    rows = np.flatnonzero(readings.flawed)
    notes: list[str] = []
    if noise is None:
        noise, notes = _noise(readings, options)
    threshold = _threshold(readings, options, noise, notes)
    scales, readings, warnings = _response_scales(readings, options, threshold.value, notes)

    def build(size_scale: str, scale: str, power: float | None, value: float, cap: float | None = None) -> AHat:
        return AHat(
            readings.score[rows],
            readings.size[rows],
            value,
            censored=readings.censored[rows],
            left_censor=options.left_censor,
            right_censor=options.right_censor if cap is None else cap,
            size_scale=size_scale,
            response_scale=scale,
            power=power,
            flaw=readings.flaw[rows],
        )

    pairs = product([options.size_scale] if options.size_scale else ["log", "linear"], scales)
    name, plain, candidates, why = by_aic(
        (f"{_NAMES[scale]} response on {size_scale} size", build(size_scale, scale, None, threshold.value))
        for size_scale, scale in sorted(pairs, key=lambda pair: pair[1] == "boxcox")
    )
    model = plain.model
    power = model.power if model.response_scale == "boxcox" else None
    taken = partial(build, model.size_scale, model.response_scale, power)
    remedy = "none" if options.bound == "handbook" and options.remedy == "auto" else options.remedy
    lead = remedied(partial(taken, threshold.value), plain, remedy, bends=False)

    def refit(value: float) -> PodResults:
        return taken(value, lead.cap).solve()

    return Choice(
        readings=readings,
        rows=rows,
        fit=lead.fit,
        plain=plain,
        description=name if lead.cap is None else f"{name}, censored",
        plain_description=name,
        threshold=threshold,
        refit=refit,
        tradeoff=True,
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


def _response_scales(
    readings: Readings, options: Options, threshold: float, notes: list[str]
) -> tuple[list[str], Readings, list[str]]:
    """The scales to try, and the readings made fit for them."""
    score = np.maximum(readings.score, -np.inf if options.left_censor is None else options.left_censor)
    bad = readings.flawed & np.isfinite(score) & (score <= 0)
    if options.response_scale is None:
        if bad.any() or threshold <= 0:
            notes.append("Log and Box-Cox responses were not tried: a response or the threshold is not positive.")
            return ["linear"], readings, []
        return ["linear", "log", *(["boxcox"] if options.bound != "handbook" else [])], readings, []
    if options.response_scale == "linear" or not bad.any() or threshold <= 0:
        return [options.response_scale], readings, []
    # Leaving these rows out would drop the weakest responses, and flatter the POD.
    limit = float(score[readings.flawed & (score > 0)].min(initial=threshold))
    listed = [
        f"{label}: the response {value:g} counts as at most {limit:g}."
        for label, value in zip(readings.label[bad], score[bad], strict=True)
    ]
    mended = replace(
        readings,
        score=np.where(bad, limit, readings.score),
        censored=np.where(bad, -1, readings.censored),
        left_out=readings.left_out + listed,
    )
    warning = (
        f"{bad.sum()} response(s) are zero or negative, which a {_NAMES[options.response_scale]} scale cannot hold. "
        f"They count as misses, censored at {limit:g}, and are listed in the report."
    )
    return [options.response_scale], mended, [warning]


def _formula(settings: dict[str, Any]) -> str:
    size = "size" if settings["size_scale"] == "linear" else "ln(size)"
    response = {
        "linear": "response",
        "log": "response's natural logarithm",
        "boxcox": f"response's Box-Cox transform (power {settings.get('power') or 0:.3g})",
    }[settings["response_scale"]]
    return f"The {response} is normal, with mean beta0 + beta1·{size} and sd sigma."


FAMILY = Family(
    needs=Needs(title="â against a", blank_noise=True),
    choose=choose,
    formula=_formula,
    options=("response_scale", "noise_below", "noise_distribution", "pfa", "left_censor", "right_censor", "remedy"),
    checks=lambda choice, options: response_checks(choice, options, "--size-scale or --response-scale"),
)
