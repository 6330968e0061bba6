"""The whole answer for one method: the leading estimate, and everything that stands beside it."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from ..inference.noise import AIC_MARGIN
from ..models.mixed import FACTORS
from ..records.analysis import Analysis, Check
from ..records.options import Options
from .checklist import checklist
from .counts import false_calls, without_model
from .covariates import add_covariates, unused_warnings
from .design import contours, design_of
from .diagnostics import known_calls
from .effects import add_effects, factor_tests
from .estimate import LeadingEstimate, estimate, leading_estimate
from .families import FAMILIES
from .plot_data import drawing
from .robust import RobustBound, strict_bound
from .selection import SelectedModel
from .supporting_fits import SupportingFits
from .verdict import add_levels

_MANY_FALSE_CALLS = 0.1

_ESTIMATED = "the threshold is itself an estimate"


def assemble(selected: SelectedModel, options: Options, levels: Iterable[tuple[float, float]] = ()) -> Analysis:
    """The record of a chosen fit."""
    fit, readings, family = selected.fit, selected.readings, FAMILIES[selected.model or options.model]
    evidence = SupportingFits(selected, options)
    lead = leading_estimate(evidence)
    found, (checks, unmet) = lead.estimate, checklist(evidence, lead.fit, family)
    analysis = Analysis(
        **vars(found),
        **false_calls(
            selected.threshold, options.threshold if FAMILIES[options.model].needs.calls else selected.threshold.value
        ),
        title=readings.title,
        model=selected.model or options.model,
        flaws=fit.model.n_flaws,
        hits=int((selected.plain.model.detected & fit.model.flawed).sum()),
        trials=int(fit.model.flawed.sum()),
        sizes_tested=[readings.size[readings.flawed].min(), readings.size.max()],
        params=dict(zip(fit.model.param_names, fit.params, strict=True)),
        standard_errors=dict(zip(fit.model.param_names, fit.bse, strict=True)),
        settings=selected.settings | {"censored_from": selected.cap},
        notes=list(selected.notes),
        left_out=readings.left_out,
        checks=checks,
        candidates=selected.candidates,
        drawing=drawing(evidence, lead.fit, found, lead.robust),
        margins=lead.robust.margins if found.a90_95 else {},
    )
    _add_alternatives(analysis, evidence, lead)
    _add_misses(analysis, selected)
    add_effects(analysis, evidence, lead.robust)
    add_covariates(analysis, evidence)
    add_levels(analysis, evidence, list(levels))
    analysis.design = design_of(analysis, readings, family.advised_flaws)
    analysis.design["p"] = {"size": fit.slope_p if fit.converged else None} | factor_tests(evidence)
    if fit.converged and fit.model.threshold is None and evidence.mix is None and (surface := contours(fit)):
        analysis.drawing["contours"] = surface
    if selected.noise is not None:
        analysis.noise = asdict(selected.noise) | {"pfa": float(selected.noise.pfa(selected.threshold.value))}
    if found.draws:
        analysis.notes.append(
            f"The bound was calibrated on {found.draws} simulated studies; {found.failed_draws} refits failed."
        )
    if found.a90_95:
        error = f"has a standard deviation of {found.simulation_error:.1%} from one seed to another"
        analysis.notes.append(f"The bound {error if found.simulation_error else 'involves no simulation'}.")
        inside = not {"a90", "a90_95"} & set(found.extrapolated)
        checks.append(Check("a90 and a90/95 lie within the sizes tested", inside, "" if inside else "extrapolated"))
    fixed = selected.threshold.target is None and readings.given is None
    if found.a90 and fixed and (selected.threshold.interval or (0, 1))[0] > _MANY_FALSE_CALLS:
        analysis.warnings.append(
            f"{analysis.pfa:.0%} of the flawless specimens were called too. That makes a90 look small; quote the "
            "two together, or raise the threshold."
        )
    analysis.warnings += selected.warnings + unmet + unused_warnings(evidence)
    return analysis


def _add_alternatives(analysis: Analysis, evidence: SupportingFits, lead: LeadingEstimate) -> None:
    selected, options = evidence.selected, evidence.options
    if analysis.bound == "robust" and evidence.named.converged:
        sloped = selected.fit if evidence.mix is None else None
        named = analysis.alternatives["named"] = estimate(
            evidence.named, lead.estimate.description.removesuffix(", relaxed"), strict_bound(evidence), sloped=sloped
        )
        analysis.wider_because = _why_wider(analysis, named.a90_95, evidence, lead.robust)
    if lead.fit is not evidence.named:
        analysis.notes.append("The data depart from the named model, so a50, a90 and the curve are the relaxed fit's.")
    plain, name = selected.plain, selected.plain_description
    if selected.cap is not None:
        analysis.alternatives["plain"] = estimate(
            plain,
            name,
            plain.bound(method="profile" if options.bound == "robust" else options.bound, seed=options.seed),
        )
        analysis.settings["plain_params"] = dict(zip(plain.model.param_names, plain.params, strict=True))
    other = "calibrated" if options.bound == "handbook" else "handbook"
    analysis.alternatives[other] = estimate(plain, name, plain.bound(method=other, seed=options.seed))
    scored = [row for row in selected.candidates if row["aic"] is not None]
    best = min((row["aic"] for row in scored), default=0)
    rivals = [(row["a90"], row["model"]) for row in scored if row["aic"] <= best + AIC_MARGIN and row["a90"]]
    a90, rival = max(rivals, default=(0, ""))
    if (
        selected.cap is None
        and analysis.bound != "robust"
        and lead.fit is selected.fit
        and analysis.a90_95
        and a90 > analysis.a90_95
    ):
        analysis.warnings.append(
            f"The answer depends on the model: “{rival}” fits as well, and its a90 of {a90:.4g} is above this a90/95."
        )


def _why_wider(analysis: Analysis, named: float | None, evidence: SupportingFits, robust: RobustBound) -> str:
    if not (analysis.a90_95 and named and analysis.a90):
        return ""
    if robust.source is not None:
        return (
            "The responses cannot fix the model with its assumptions relaxed, so a90/95 rests on the hits and misses."
        )
    if analysis.a90_95 < 1.005 * named:
        return "Relaxing the named model's assumptions makes the bound no wider."
    mixed, margins = evidence.mixed, robust.margins
    relaxed = np.log(evidence.flexible.quantile(0.9) / analysis.a90) + margins["flaws"]
    causes = {
        f"the data cannot rule out {robust.leans_on}": relaxed**2 - np.log(named / analysis.a90) ** 2
        if robust.leans_on
        else 0,
        _ESTIMATED: margins.get("threshold", 0) ** 2,
        "the study's mix of covariates is only a sample": margins.get("mix", 0) ** 2,
    }
    for factor in evidence.few if mixed else ():
        name = FACTORS[factor]
        causes[f"{mixed and mixed.count(factor)} {name}s say little about the next one"] = margins.get(name, 0) ** 2
    first, second, *_ = sorted(causes, key=lambda cause: -causes[cause])
    because = f", mainly because {first}" + f", and also because {second}" * bool(causes[second] > causes[first] / 4)
    wider = f"a90/95 is {analysis.a90_95 / named - 1:.0%} above the named model's {named:.4g}"
    text = f"{wider}{because * bool(causes[first] > 0)}."
    if first == _ESTIMATED and causes[first] > 0:
        fixed = robust.centre * np.exp(np.linalg.norm([v for name, v in margins.items() if name != "threshold"]))
        text += (
            f" If the procedure fixes it (--threshold {analysis.threshold:.4g}), whatever false calls that brings, "
            f"a90/95 is about {max(fixed, analysis.a90):.3g}."
        )
    return text


def _add_misses(analysis: Analysis, selected: SelectedModel) -> None:
    model, label = selected.plain.model, selected.readings.label[selected.rows]
    rows = known_calls(model)
    if rows.any():
        analysis.binomial = without_model(model.size[rows], model.detected[rows], model.flaw[rows])
    missed = np.flatnonzero(rows & ~model.detected)
    missed = missed[np.argsort(-model.size[missed], kind="stable")]
    if len(missed):
        analysis.largest_miss = {"size": model.size[missed[0]], "label": label[missed[0]]}
        analysis.notes.append(f"The largest miss has size {model.size[missed[0]]:.4g} ({label[missed[0]]}).")
    if analysis.a90_95 and len(above := missed[model.size[missed] > analysis.a90_95]):
        named = "; ".join(f"{model.size[k]:.4g} ({label[k]})" for k in above[:5]) + ("; …" if len(above) > 5 else "")
        total = (rows & (model.size > analysis.a90_95)).sum()
        # One in ten may be missed there, so this is a warning only where the curve says otherwise.
        unlikely = any(check.met is False for check in analysis.checks if check.assumption.startswith("Large flaws"))
        (analysis.warnings if unlikely else analysis.notes).append(
            f"{len(above)} of {total} inspections of flaws larger than a90/95 were misses. The largest miss "
            f"comes first: {named}."
        )
