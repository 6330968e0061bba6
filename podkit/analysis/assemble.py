"""The whole answer for one method: the leading estimate, and everything that stands beside it."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..inference.noise import AIC_MARGIN
from ..records.analysis import Analysis, Check
from ..records.options import Options
from .calls import false_calls, without_model
from .checklist import checklist
from .choice import Choice, a90_or_none
from .diagnostics import known_calls
from .drawing import drawing
from .estimate import estimate, leading_estimate
from .families import FAMILIES

_MOST_INSPECTIONS = 40
_MANY_FALSE_CALLS = 0.1


def assemble(choice: Choice, options: Options) -> Analysis:
    """The record of a chosen fit."""
    fit, readings, family = choice.fit, choice.readings, FAMILIES[options.model]
    found, bound = leading_estimate(choice, options)
    checks, unmet = checklist(choice, options, family)
    analysis = Analysis(
        **vars(found),
        **false_calls(choice.threshold, options.threshold if family.needs.calls else choice.threshold.value),
        title=readings.title,
        model=options.model,
        flaws=fit.model.n_flaws,
        hits=int((choice.plain.model.detected & fit.model.flawed).sum()),
        trials=int(fit.model.flawed.sum()),
        sizes_tested=[readings.size[readings.flawed].min(), readings.size.max()],
        params=dict(zip(fit.model.param_names, fit.params, strict=True)),
        standard_errors=dict(zip(fit.model.param_names, fit.bse, strict=True)),
        settings=choice.settings | {"censored_from": choice.cap},
        notes=list(choice.notes),
        left_out=readings.left_out,
        checks=checks,
        candidates=choice.candidates,
        drawing=drawing(choice, found, bound, options),
    )
    _add_alternatives(analysis, choice, options)
    _add_misses(analysis, choice)
    _add_repeats(analysis, choice, options)
    if choice.noise is not None:
        analysis.noise = asdict(choice.noise) | {"pfa": float(choice.noise.pfa(choice.threshold.value))}
    if found.draws:
        analysis.notes.append(
            f"The bound was calibrated on {found.draws} simulated studies; {found.failed_draws} refits failed."
        )
    if found.a90_95:
        inside = not {"a90", "a90_95"} & set(found.extrapolated)
        checks.append(Check("a90 and a90/95 lie within the sizes tested", inside, "" if inside else "extrapolated"))
    if found.a90 and choice.threshold.target is None and (choice.threshold.interval or (0, 1))[0] > _MANY_FALSE_CALLS:
        analysis.warnings.append(
            f"{analysis.pfa:.0%} of the flawless specimens were called too. That makes a90 look small; quote the "
            "two together, or raise the threshold."
        )
    analysis.warnings += choice.warnings + unmet
    return analysis


def _add_alternatives(analysis: Analysis, choice: Choice, options: Options) -> None:
    plain, name = choice.plain, choice.plain_description
    if choice.cap is not None:
        analysis.alternatives["plain"] = estimate(plain, name, plain.bound(method=options.bound, seed=options.seed))
        analysis.settings["plain_params"] = dict(zip(plain.model.param_names, plain.params, strict=True))
    other = "calibrated" if options.bound == "handbook" else "handbook"
    analysis.alternatives[other] = estimate(plain, name, plain.bound(method=other, seed=options.seed))
    scored = [row for row in choice.candidates if row["aic"] is not None]
    best = min((row["aic"] for row in scored), default=0)
    rivals = [(row["a90"], row["model"]) for row in scored if row["aic"] <= best + AIC_MARGIN and row["a90"]]
    a90, rival = max(rivals, default=(0, ""))
    if choice.cap is None and analysis.a90_95 and a90 > analysis.a90_95:
        analysis.warnings.append(
            f"The answer depends on the model: “{rival}” fits as well, and its a90 of {a90:.4g} is above this a90/95."
        )


def _add_misses(analysis: Analysis, choice: Choice) -> None:
    model, label = choice.plain.model, choice.readings.label[choice.rows]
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
        analysis.warnings.append(
            f"{len(above)} of {total} inspections of flaws larger than a90/95 were misses. The largest miss "
            f"comes first: {named}."
        )


def _add_repeats(analysis: Analysis, choice: Choice, options: Options) -> None:
    model, readings = choice.fit.model, choice.readings
    if model.flawed.sum() == model.n_flaws:
        return
    analysis.notes.append(
        f"The {model.flawed.sum()} results are repeated inspections of {model.n_flaws} flaws. Each flaw counts once."
    )
    if readings.inspection is None or len(names := pd.unique(readings.inspection)) > _MOST_INSPECTIONS:
        return
    same: dict[str, Any] = {name: choice.settings.get(name) for name in ("size_scale", "response_scale", "link")}
    alone = replace(
        options,
        threshold=analysis.threshold,
        pfa=None,
        pfa_confidence=None,
        noise_below=None,
        noise_distribution=None,
        **same,
    )
    for name in names:
        try:
            fit = FAMILIES[options.model].choose(readings.subset(readings.inspection == name), alone, None).fit
        except InputError:  # too few flaws in this inspection alone
            fit = None
        analysis.inspections.append({"inspection": name, "a90": fit and a90_or_none(fit)})
    worst = max(analysis.inspections, key=lambda row: row["a90"] or 0)
    if analysis.a90_95 and (worst["a90"] or 0) > analysis.a90_95:
        analysis.warnings.append(
            f"a90/95 holds for the inspections on average. {worst['inspection']} alone has a larger a90, "
            f"{worst['a90']:.4g}."
        )
