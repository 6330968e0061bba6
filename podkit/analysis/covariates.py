"""Each covariate's test and curves, and the search of the unused columns for one that drives the response."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..errors import InputError
from ..models.covariates import candidate_terms
from ..models.mixed import fit_mixed
from ..records.analysis import Analysis
from .effects import crossing
from .supporting_fits import SupportingFits

_MOST_CURVES = 6
_UNUSED_LEVEL = 0.005  # shared among the columns
_LEAST_SHARE = 0.05  # of the scatter, that an unused column must explain to be worth a warning


def add_covariates(analysis: Analysis, evidence: SupportingFits) -> None:
    """Fill in `covariates`, with a curve for each level in the drawing."""
    table, mix, fit = evidence.selected.readings.covariates, evidence.mix, evidence.named
    if table is None or mix is None or not fit.converged:
        return
    model, table = fit.model, table.iloc[evidence.selected.rows]
    tested = model.size[model.size > 0]
    size = np.geomspace(0.85 * tested.min(), max(1.1 * tested.max(), analysis.a90_95 or 0), 80)
    some = mix.table.iloc[np.random.default_rng(0).permutation(len(mix.share))[:300]]
    share = mix.share[np.random.default_rng(0).permutation(len(mix.share))[:300]]
    analysis.drawing["covariates"] = {}
    for name, values in table[model.named.flawed].items():
        curves = {}
        for label, level in _levels(values).items():
            main, further = candidate_terms(model.named, table, some.assign(**{str(name): level}))
            again = {term.key: term for term in (*main, *(term for terms in further for term in terms))}
            held = replace(model, terms=[again.get(term.key, term) for term in model.terms], share=share / share.sum())
            curves[label] = held.pod(fit.theta, model.to_x(size))
        analysis.drawing["covariates"][name] = {"size": size, "pod": curves}
        terms = list(dict.fromkeys(term.name for term in model.terms if name in term.factors))
        levels = [{"level": label, "a90": crossing(size, pod)} for label, pod in curves.items()]
        analysis.covariates.append({"name": name, "p": _p_value(evidence, str(name)), "terms": terms, "levels": levels})
    over = "the study's own mix, whose sampling error the robust bound includes"
    analysis.notes.append(
        f"POD is averaged over {over if evidence.selected.readings.service is None else 'the mix given by --service'}."
    )


def _levels(values: pd.Series) -> dict[str, Any]:
    levels = np.sort(values.unique())
    if not pd.api.types.is_numeric_dtype(values):
        return {level: level for level in levels}
    return {f"{v:.4g}": v for v in (levels if len(levels) <= _MOST_CURVES else np.quantile(values, [0.05, 0.5, 0.95]))}


def _p_value(evidence: SupportingFits, name: str) -> float | None:
    """The likelihood-ratio test of all a covariate's terms, beside the random effects if there are any."""
    fit, named = evidence.named, evidence.selected.fit
    kept = [term for term in fit.model.terms if name not in term.factors]
    smaller = replace(fit.model, terms=kept, start=named.theta).solve()
    if not smaller.converged:
        return None
    gain = fit.highest_loglike - smaller.highest_loglike
    if evidence.mixed and (
        mixed := fit_mixed(smaller.model, smaller.theta, named.model.specimen, named.model.inspector)
    ):
        gain = evidence.mixed.loglike - mixed.loglike
    return float(chdtrc(len(fit.model.terms) - len(kept), max(2 * gain, 0)))


def unused_warnings(evidence: SupportingFits) -> list[str]:
    """A warning for each unused column that explains much of the scatter, beyond chance."""
    selected, found = evidence.selected, []
    if selected.readings.unused is None or not (evidence.can_relax and evidence.named.converged):
        return []
    table, (model, theta) = selected.readings.unused.iloc[selected.rows], evidence.base
    flawed = model.named.flawed
    before = model.derivatives(theta[None], model.sample, np.zeros(1, int))[0][0]
    for name, values in table.items():
        if values[flawed].isna().any() or _follows_response(
            values[flawed], selected.readings.score[selected.rows][flawed]
        ):
            continue
        try:
            main, further = candidate_terms(model.named, table[[name]], table[[name]][:0])
        except InputError:  # no covariate could be made of it
            continue
        terms = [replace(t, mix=0.0) for t in main + [t for t in further[0] if t.name.endswith(", curved")]]
        larger = model.plus(terms, theta).solve()
        gain = 2 * (larger.highest_loglike - before)
        p = chdtrc(len(terms), gain) if gain > 0 else 1.0
        if p < _UNUSED_LEVEL / table.shape[1] and gain > _LEAST_SHARE * model.n_flaws:
            found.append(
                f"Column {name!r} was not used, but the response clearly depends on it (p = {p:.1g}). If it is a "
                f"condition of the flaw or the inspection, give --covariate {name!r}; a90/95 may be too small without."
            )
    return found


def _follows_response(values: pd.Series, response: np.ndarray) -> bool:
    """Whether a column is only the response again: in another unit, or as the call made from it."""
    if not pd.api.types.is_numeric_dtype(values):
        values = pd.Series(response).groupby(values.to_numpy()).transform("median")
    steps = np.diff(values.to_numpy()[np.lexsort((values.to_numpy(), response))])
    return len(np.unique(response)) > 2 and bool((steps >= 0).all() or (steps <= 0).all())
