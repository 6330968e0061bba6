"""The model's assumptions, each tested on the data."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ..models.ahat import AHat
from ..models.results import PodResults
from . import diagnostics
from .choice import Choice
from .record import Check

# A report holds many residual tests, so each is made at 1%. The test near a90 bears on the answer itself.
_LEVEL, _LEVEL_NEAR_A90 = 0.01, 0.05
_ADVISED_FLAWS = {True: 60, False: 40}  # MIL-HDBK-1823A's least numbers, for hit/miss and for signals
FEW_SIZES = 3

Finding = tuple[Check, str]


def checklist(choice: Choice, seed: int) -> tuple[list[Check], list[str]]:
    """The checks, and a warning for each that is not met and that the estimate does not explain itself."""
    findings = list(_design(choice))
    if choice.fit.converged:
        findings += _detections(choice.fit)
        if choice.fit.model.threshold is not None:
            findings += _responses(choice, seed)
    return [check for check, _ in findings], [text for check, text in findings if text and check.met is False]


def _design(choice: Choice) -> Iterator[Finding]:
    model = choice.plain.model
    advised, sizes = _ADVISED_FLAWS[model.threshold is None], len(np.unique(model.size[model.flawed]))
    yield (
        Check("There are enough flaws", model.n_flaws >= advised, f"{model.n_flaws}; at least {advised} are advised"),
        f"There are only {model.n_flaws} flaws; MIL-HDBK-1823A asks for at least {advised}.",
    )
    yield (
        Check("Enough sizes to see the curve's shape", sizes > FEW_SIZES, f"{sizes} distinct sizes"),
        f"There are only {sizes} distinct sizes, so the curve between them is assumed, not seen. Add other sizes.",
    )
    if model.threshold is not None:
        share = np.mean(model.censored[model.flawed] != 0)
        yield (
            Check("Most responses were measured", bool(share <= 0.75), f"{share:.0%} censored in the data"),
            f"{share:.0%} of the flaw responses are censored, so the line rests on few values. Compare with a "
            "hit/miss analysis.",
        )


def _detections(fit: PodResults) -> Iterator[Finding]:
    yield Check("POD rises with size", fit.slope_p < 0.05, f"one-sided p = {fit.slope_p:.2g}"), ""
    near, large = diagnostics.near_a90(fit), diagnostics.large_flaws(fit)
    side = "too small" if near.misses > near.expected else "larger than it need be"
    yield (
        _tested("The fitted POD agrees with the detections near a90", near, _LEVEL_NEAR_A90),
        f"The fitted POD disagrees with the detections near a90 ({near}), so a90 may be {side}.",
    )
    advice = "fit a POD ceiling (--model hitmiss --ceiling fit)"
    yield (
        _tested("Large flaws are missed no more than the curve allows", large, _LEVEL_NEAR_A90),
        f"Large flaws were missed that the curve calls nearly certain ({large}). Look for a cause other than "
        f"size, or {advice}.",
    )


def _tested(assumption: str, test: diagnostics.Agreement, level: float) -> Check:
    return Check(assumption, test.p >= level, str(test)) if test.flaws else Check(assumption, None, "no such flaws")


def _responses(choice: Choice, seed: int) -> Iterator[Finding]:
    fit, model = choice.fit, choice.fit.model
    residuals, once = fit.residuals(seed), diagnostics.independent(model)
    flawed = once & model.flawed
    bend = diagnostics.curvature_p(fit, residuals)
    remedies = ["--size-scale", *(["--response-scale"] if isinstance(model, AHat) else [])]
    advice = f"Try another {' or '.join(remedies)}" + (", or --remedy censor." if choice.cap is None else ".")
    yield (
        _at_level("The signal is a straight line in size", bend, "test of curvature"),
        f"The signal bends against size, which can move a90 either way. {advice}",
    )
    trend, p = diagnostics.scatter_trend(model.size[flawed], residuals[flawed])
    yield (
        _at_level("The scatter is the same at every size", p, "Spearman's test"),
        f"The scatter {'grows' if trend > 0 else 'shrinks'} with size, and the model takes it as constant, so "
        f"a90/95 may not have its stated confidence. {advice}",
    )
    yield (
        _at_level("Flaw residuals are normal", diagnostics.shapiro_p(residuals[flawed]), "Shapiro-Wilk"),
        "The flaw residuals are not normal (see the Q-Q plot), so the curve's tails are less sure than its band.",
    )
    quiet = once & ~model.flawed
    if quiet.any():
        yield (_at_level("Flawless residuals are normal", diagnostics.shapiro_p(residuals[quiet]), "Shapiro-Wilk"), "")
        fitted, calls = (float(stats.norm.sf(model.threshold, *fit.params[3:])), int(model.detected[quiet].sum()))
        p = stats.binomtest(calls, int(quiet.sum()), fitted).pvalue
        seen = f"{fitted:.1%} fitted, {calls / quiet.sum():.1%} observed"
        yield (
            _at_level("The fitted noise gives the observed false alarms", p, seen),
            f"The fitted noise does not match the false alarms ({seen}). Rely on the observed PFA.",
        )


def _at_level(assumption: str, p: float | None, test: str) -> Check:
    if p is None or np.isnan(p):
        return Check(assumption, None, "too few values")
    return Check(assumption, bool(p >= _LEVEL), f"{test}, p = {p:.2g}")
