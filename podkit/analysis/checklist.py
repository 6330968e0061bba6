"""The model's assumptions, each tested on the data."""

from collections.abc import Iterator

import numpy as np

from ..models.fit import CurveFit, ModelFit
from ..records.analysis import Check
from ..records.options import Options
from . import diagnostics
from .diagnostics import departure_tests
from .family import Family, Finding
from .selection import SelectedModel
from .supporting_fits import SupportingFits

_LEVEL = 0.01  # a report holds many tests
FEW_SIZES = 3


def checklist(evidence: SupportingFits, shown: CurveFit, family: Family) -> tuple[list[Check], list[str]]:
    """The checks, and a warning for each that is not met and that the bound does not allow for."""
    selected, options = evidence.selected, evidence.options
    findings = list(_design(selected, family.advised_flaws))
    if selected.fit.converged:
        relaxed = options.bound == "robust" and evidence.can_relax and evidence.named.converged
        findings += _detections(selected.fit, shown, selected.readings.service is None)
        own = list(family.checks(selected, options)) if evidence.mix is None else []
        findings += [(check, "" if relaxed and family.allows_for_checks else text) for check, text in own]
        if relaxed:
            findings += [
                (at_level(f"No sign of {name}", p, "allowed for in the bound"), "")
                for name, p in departure_tests(evidence.flexible).items()
            ]
    return [check for check, _ in findings], [text for check, text in findings if text and check.met is False]


def _design(selected: SelectedModel, advised: int) -> Iterator[Finding]:
    model = selected.plain.model
    sizes = len(np.unique(model.size[model.flawed]))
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


def _detections(fit: ModelFit, shown: CurveFit, own_mix: bool) -> Iterator[Finding]:
    yield Check("POD rises with size", fit.slope_p < 0.05, f"one-sided p = {fit.slope_p:.2g}"), ""
    if own_mix and shown.converged:
        large = diagnostics.large_flaws(fit.model, shown)
        yield (
            _tested("Large flaws are missed no more than the curve allows", large, _LEVEL),
            f"Large flaws were missed that the curve calls nearly certain ({large}). Look for a cause other than "
            "size, or fit a POD ceiling (--model hitmiss --ceiling fit).",
        )


def _tested(assumption: str, test: diagnostics.Agreement, level: float) -> Check:
    return Check(assumption, test.p >= level, str(test)) if test.flaws else Check(assumption, None, "no such flaws")


def response_checks(selected: SelectedModel, options: Options, scales: str) -> Iterator[Finding]:
    """The line, the scatter and the shape of a measured response. `scales` are the options to advise."""
    fit, model = selected.fit, selected.fit.model
    residuals, once = fit.residuals(options.seed), diagnostics.independent(model)
    flawed = once & model.flawed
    near = diagnostics.near_a90(fit)
    side = "too small" if near.misses > near.expected else "larger than it need be"
    yield (
        _tested("The fitted POD agrees with the detections near a90", near, _LEVEL),
        f"The fitted POD disagrees with the detections near a90 ({near}), so a90 may be {side}.",
    )
    bend = diagnostics.curvature_p(fit, residuals)
    advice = f"Try another {scales}" + (", or --remedy censor." if selected.cap is None else ".")
    yield (
        at_level("The signal is a straight line in size", bend, "test of curvature"),
        f"The signal bends against size, which can move a90 either way. {advice}",
    )
    trend, p = diagnostics.scatter_trend(model.size[flawed], residuals[flawed])
    yield (
        at_level("The scatter is the same at every size", p, "Spearman's test"),
        f"The scatter {'grows' if trend > 0 else 'shrinks'} with size, and the model takes it as constant, so "
        f"a90/95 may not have its stated confidence. {advice}",
    )
    yield (
        at_level("Flaw residuals are normal", diagnostics.shapiro_p(residuals[flawed]), "Shapiro-Wilk"),
        "The flaw residuals are not normal (see the Q-Q plot), so the curve's tails are less sure than its band.",
    )


def at_level(assumption: str, p: float | None, test: str) -> Check:
    if p is None or np.isnan(p):
        return Check(assumption, None, "too few values")
    return Check(assumption, bool(p >= _LEVEL), f"{test}, p = {p:.2g}")
