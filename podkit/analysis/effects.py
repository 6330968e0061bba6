"""What the flaws, the specimens and the inspectors each add to the scatter, and what more of each would gain."""

from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import chdtrc

from ..models.mixed import FACTORS, Mixed, fit_mixed
from ..records.analysis import Analysis
from .robust import RobustBound, factor_margin
from .supporting_fits import LEAST_LEVELS, SupportingFits

_NODES, _WEIGHTS = hermegauss(21)
_MOST_CURVES = 60


def add_effects(analysis: Analysis, evidence: SupportingFits, robust: RobustBound) -> None:
    """Fill in `effects` and `inspections`, and say for whom the bound holds."""
    model, mixed = evidence.selected.fit.model, evidence.mixed
    if model.flawed.sum() > model.n_flaws:
        analysis.notes.append(f"The {model.flawed.sum()} results are repeated inspections of {model.n_flaws} flaws.")
    if mixed is None:
        return
    analysis.effects = _summary(mixed)
    for factor in evidence.few:
        name, count = FACTORS[factor], mixed.count(factor)
        if count < LEAST_LEVELS:
            analysis.warnings.append(
                f"a90/95 holds only for these two {name}s: two cannot show how much {name}s vary. Add a third."
            )
        elif analysis.bound != "robust" and _differ(mixed, factor):
            how = "takes their variance as known" if analysis.bound == "calibrated" else "holds only for these"
            analysis.warnings.append(
                f"The {count} {name}s differ, and the {analysis.bound} bound {how}. For a new {name}, use --bound "
                "robust."
            )
    if analysis.a90_95 and robust.margins:
        analysis.effects["doubled"] = doubled = _doubled(robust.source or evidence, robust)
        if len(doubled) > 1:
            best, *others = sorted(doubled, key=doubled.__getitem__)
            rest = " and ".join(f"twice the {name}s about {doubled[name]:.3g}" for name in others)
            analysis.effects["advice"] = (
                f"More {best}s would narrow the bound most: twice as many would give about {doubled[best]:.3g}, and "
                f"{rest}."
            )
    if mixed.present[2] and mixed.count(2) <= _MOST_CURVES and "curve" in analysis.drawing:
        _add_inspectors(analysis, mixed, np.unique(model.inspector[model.flawed]))


def factor_tests(evidence: SupportingFits) -> dict[str, float | None]:
    """The likelihood-ratio p-value for each of specimens and inspectors, halved as a variance cannot be negative."""
    mixed, model, found = evidence.mixed, evidence.selected.fit.model, dict[str, float | None]()
    for factor, others in ((1, (None, model.inspector)), (2, (model.specimen, None))):
        if mixed and mixed.present[factor]:
            without = fit_mixed(*evidence.base, *others)
            alone = mixed.present.sum() == 1
            base = without.loglike if without else evidence.named.highest_loglike if alone else None
            gain = None if base is None else max(2 * (mixed.loglike - base), 0)
            found[FACTORS[factor]] = None if gain is None else float(chdtrc(1, gain) / 2)
    return found


def _summary(mixed: Mixed) -> dict[str, Any]:
    """The fit on the model's own scales, as lme4 would print it."""
    model = mixed.model.named
    own = np.concatenate([mixed.theta[: mixed.model.own], mixed.model.start[mixed.model.own : model.nparams]])
    params, measured = model.to_natural(own), model.threshold is not None
    unit, exact = (params[2], (model.censored == 0).sum()) if measured else (1.0, 0)
    rows = {
        FACTORS[k]: {"levels": mixed.count(k), "sd": unit * mixed.sd[k], "share": mixed.sd[k] ** 2 / mixed.variance}
        for k in np.flatnonzero(mixed.present).tolist()
    }
    rest = {"sd": unit * np.sqrt(mixed.residual_variance), "share": mixed.residual_variance / mixed.variance}
    return {
        "variances": rows | {"residual": {"levels": int(model.flawed.sum())} | rest},
        "params": dict(zip(model.param_names, params, strict=True)),
        "loglike": mixed.loglike - (exact * np.log(model.unit) if measured else 0),
    }


def _differ(mixed: Mixed, factor: int) -> bool:
    information, score = mixed.evidence(factor)
    return bool(chdtrc(len(score) - 1, score @ np.linalg.pinv(information, 1e-7, hermitian=True) @ score) < 0.01)


def _doubled(evidence: SupportingFits, robust: RobustBound) -> dict[str, float]:
    """The bound, roughly, with twice as many of each."""
    margins, found = robust.margins, {}
    for factor, name in enumerate(FACTORS):
        centre, changed = robust.centre, {"flaws": margins["flaws"] / np.sqrt(2)}
        if factor and name not in margins:
            continue
        if factor:
            (was, _), (middle, margin) = (factor_margin(evidence, factor, centre, 0.9, 0.95, n) for n in (1, 2))
            centre, changed = centre * np.exp(middle - was), {name: margin}
        found[name] = float(centre * np.exp(np.linalg.norm(list((margins | changed).values()))))
    return found


def _add_inspectors(analysis: Analysis, mixed: Mixed, names: np.ndarray) -> None:
    """Each inspector's POD over new flaws and specimens. Their effects are shrunk toward the mean."""
    size = np.geomspace(analysis.drawing["curve"]["size"][0], analysis.drawing["curve"]["size"][-1], 60)
    model, effects, others = mixed.model, mixed.effects[2, : len(names)], np.hypot(*mixed.sd[:2])
    # One table of POD against the shift in the predictor serves every inspector and every node.
    shifts = np.linspace(effects.min() - 4 * others - 0.1, effects.max() + 4 * others + 0.1, 60)
    model = model.thinned
    table = np.array(
        [model.pod(mixed.theta + shift * np.eye(len(mixed.theta))[0], model.to_x(size)) for shift in shifts]
    )
    at = effects[:, None] + others * _NODES
    curves = np.transpose([np.interp(at, shifts, column) @ _WEIGHTS / _WEIGHTS.sum() for column in table.T])
    analysis.drawing["inspectors"] = {"size": size, "pod": dict(zip(map(str, names), curves, strict=True))}
    analysis.inspections = [
        {"inspection": name, "a90": crossing(size, pod)} for name, pod in zip(names, curves, strict=True)
    ]
    worst = max(analysis.inspections, key=lambda row: row["a90"] or np.inf)
    if analysis.a90_95 and (worst["a90"] or np.inf) > analysis.a90_95:
        own = f"a90 is {worst['a90']:.4g}" if worst["a90"] else "POD stays under 0.9"
        analysis.notes.append(f"a90/95 is for an inspector taken at random. For {worst['inspection']} alone, {own}.")


def crossing(size: np.ndarray, pod: np.ndarray, p: float = 0.9) -> float | None:
    """The size from which a tabled curve stays at or above p."""
    short = np.flatnonzero(pod < p)
    if not len(short) or short[-1] == len(size) - 1:
        return None
    return float(np.exp(np.interp(p, pod[short[-1] : short[-1] + 2], np.log(size[short[-1] : short[-1] + 2]))))
