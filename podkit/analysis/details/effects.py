"""What the flaws, the specimens and the inspectors each add to the scatter, and what more of each
would gain.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from ...constants import CHECK_LEVEL, CONFIDENCE, LEAST_LEVELS, POD
from ...files.text import natural_order
from ...models.mixed import FACTORS, INSPECTOR, SPECIMEN, Mixed, fit_mixed
from ...records.analysis import AnalysisRecord
from ...records.details import RandomEffects, VarianceComponent
from ...records.readings import Readings
from ...wording import on_bound, on_model
from ...wording.finding import Finding
from ..bound.margins import factor_allowance
from ..bound.robust import RobustBound, with_margins
from ..decision import Decision
from ..fitting.supporting_fits import SupportingFits

_LEAST_LARGE_MISSES = 3  # one or two are often chance, and the largest misses are named anyway


def add_effects(analysis: AnalysisRecord, fits: SupportingFits, robust: RobustBound) -> None:
    """Fill in `effects`, and say for whom the bound holds."""
    if analysis.trials > analysis.flaws:
        analysis.notes.append(on_model.repeated_inspections(analysis.trials, analysis.flaws))
    if names := _specimens_without_hit(fits.selected.readings, fits.selected.decision):
        analysis.notes.append(on_bound.specimens_without_hit(names))
    mixed = fits.mixed
    if mixed is None:
        return
    analysis.effects = _summary(mixed)
    analysis.warnings += _limits_of_bound(fits, mixed)
    if analysis.a90_95 and robust.margins:
        widest = max(robust.margins, key=robust.margins.__getitem__)
        if widest in FACTORS and mixed.count(FACTORS.index(widest)) < LEAST_LEVELS:
            analysis.warnings.append(on_bound.wide_for_two(widest))
        analysis.effects.doubled = _doubled(robust.source or fits, robust)
        if len(analysis.effects.doubled) > 1:
            analysis.effects.advice = on_bound.what_to_double(analysis.effects.doubled)


def _specimens_without_hit(readings: Readings, decision: Decision) -> list[str]:
    """Those that hold several flaws as large as the middle one of the hits.

    Whole images are numbered and not named, and the list of flaws gives the misses in each.
    """
    hit = readings.flawed & decision.hits(readings)
    if readings.specimen is None or readings.placed or not hit.any():
        return []
    is_large = (readings.size >= np.median(readings.size[hit])) & ~decision.hidden(readings)
    names = [
        str(name)
        for name in set(readings.specimen[is_large]) - set(readings.specimen[hit])
        if len(set(readings.flaw[is_large & (readings.specimen == name)])) >= _LEAST_LARGE_MISSES
    ]
    return sorted(names, key=natural_order)


def factor_tests(fits: SupportingFits) -> dict[str, float | None]:
    """The likelihood-ratio p-value for each of specimens and inspectors, halved as a variance
    cannot be negative.
    """
    mixed = fits.mixed
    if mixed is None:
        return {}
    model = fits.selected.fit.model
    p_values: dict[str, float | None] = {}
    for factor, others in (
        (SPECIMEN, (None, model.inspector)),
        (INSPECTOR, (model.specimen, None)),
    ):
        if mixed.present[factor]:
            without = fit_mixed(*fits.extensible, *others)
            loglike = without.loglike if without else fits.named.highest_loglike
            p_values[FACTORS[factor]] = float(chdtrc(1, max(2 * (mixed.loglike - loglike), 0)) / 2)
    return p_values


def _summary(mixed: Mixed) -> RandomEffects:
    """The fit on the model's own scales, as lme4 would print it."""
    flexible = mixed.model
    model = flexible.named
    params = model.to_natural(
        np.concatenate(
            [mixed.theta[: flexible.n_named], flexible.start[flexible.n_named : model.nparams]]
        )
    )
    unit = 1.0
    loglike = mixed.loglike
    if model.measured:  # from standardised responses back to their own unit
        unit = params[2]
        loglike -= (model.censored == 0).sum() * np.log(model.unit)

    def component(levels: int, variance: float) -> VarianceComponent:
        return VarianceComponent(
            levels=levels, sd=unit * np.sqrt(variance), share=variance / mixed.variance
        )

    variances = {
        FACTORS[k]: component(mixed.count(k), mixed.sd[k] ** 2)
        for k in np.flatnonzero(mixed.present).tolist()
    }
    variances["residual"] = component(int(model.flawed.sum()), mixed.residual_variance)
    return RandomEffects(
        variances=variances,
        params=model.name_params(params),
        loglike=loglike,
    )


def _limits_of_bound(fits: SupportingFits, mixed: Mixed) -> Iterator[Finding]:
    bound = fits.options.bound
    has_pivot = bound == "robust" and not fits.selected.readings.finds_only
    for factor in [] if has_pivot else fits.factors_with_few_levels:
        if mixed.count(factor) < LEAST_LEVELS:
            yield on_bound.two_levels(FACTORS[factor])
        elif bound != "robust" and _levels_differ(mixed, factor):
            yield on_bound.levels_differ(FACTORS[factor], mixed.count(factor), bound)


def _levels_differ(mixed: Mixed, factor: int) -> bool:
    """Rao's score test that a factor's effects are all alike."""
    information, score = mixed.evidence(factor)
    statistic = score @ np.linalg.pinv(information, 1e-7, hermitian=True) @ score
    return bool(chdtrc(len(score) - 1, statistic) < CHECK_LEVEL)


def _doubled(fits: SupportingFits, robust: RobustBound) -> dict[str, float]:
    """The bound, roughly, with twice as many of each."""
    margins = robust.margins
    bounds = {
        "flaw": with_margins(
            robust.centre, (margins | {"flaws": margins.get("flaws", 0) / np.sqrt(2)}).values()
        )
    }
    for factor in (SPECIMEN, INSPECTOR):
        name = FACTORS[factor]
        if name in margins:
            now = factor_allowance(fits, factor, robust.centre, POD, CONFIDENCE)
            then = factor_allowance(fits, factor, robust.centre, POD, CONFIDENCE, copies=2)
            centre = robust.centre * np.exp(then.shift - now.shift)
            bounds[name] = with_margins(centre, (margins | {name: then.margin}).values())
    return bounds
