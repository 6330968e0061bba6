"""Further variables as terms of the flexible model: a line for each, and more where the data ask for it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermeval

from ..errors import InputError
from ._rows import SCATTER
from .base import PodModel
from .fit import CurveFit
from .flexible import BEND, BEND_HIGH, BEND_LOW, LEVELLED, Flexible, Term, X

_HIGHEST_POWER = 5
_MOST_ROUNDS = 12
_MOST_LEVELS = 30


@dataclass(frozen=True)
class Mix:
    """The conditions that POD is averaged over: distinct rows of covariates, and each one's share."""

    table: pd.DataFrame
    share: np.ndarray
    of_row: np.ndarray  # which of them each of the given rows is

    @classmethod
    def of(cls, table: pd.DataFrame, weight: np.ndarray) -> "Mix":
        """From rows that may repeat."""
        which = table.groupby(list(table.columns), sort=True).ngroup().to_numpy()
        return cls(table.iloc[np.unique(which, return_index=True)[1]], np.bincount(which, weight) / weight.sum(), which)


def candidate_terms(model: PodModel, table: pd.DataFrame, mix: pd.DataFrame) -> tuple[list[Term], list[list[Term]]]:
    """The main terms, and the groups of terms that may be added to them."""
    weak = np.inf if model.threshold is not None else 20.0  # a level that is always found has no finite effect
    main: dict[str, list[Term]] = {}
    further: list[list[Term]] = []
    for name in table:
        first, *powers = (
            [
                Term(
                    name if not k else f"{name}, curved",
                    rows=own[: len(table)] * model.flawed,
                    mix=own[len(table) :],
                    prior_sd=weak,
                    factors=(name,),
                )
                for own in columns
            ]
            for k, columns in enumerate(_columns(table[name][model.flawed], pd.concat([table[name], mix[name]])))
        )
        main[name], further = first, further + powers
        further += [[replace(t, name=f"{name} × size", of_size=of_size) for t in first] for of_size in (X, BEND)]
        if model.threshold is not None:
            further += [[replace(t, name=f"scatter by {name}", slot=SCATTER) for t in first]]
        for square in powers[:1]:
            further += [[replace(t, name=f"{name} × size", of_size=X) for t in square]]
    curved = {terms[0].factors[0]: terms for terms in reversed(further) if terms[0].name.endswith(", curved")}
    for one, two in combinations(main, 2):
        for left, right in ((main, main), (curved, main), (main, curved)):
            further += [[_product(a, b) for a in left[one] for b in right[two]]] if one in left and two in right else []
    keys = count()
    first, *further = (
        [replace(t, key=next(keys)) for t in terms] for terms in ([t for own in main.values() for t in own], *further)
    )
    return first, further


def fit_with_covariates(model: PodModel, start: np.ndarray, table: pd.DataFrame, mix: Mix, bends: bool) -> CurveFit:
    """The fit with the main terms, and those others that lower the BIC. With `bends`, size may curve too."""
    main, further = candidate_terms(model, table, mix.table)
    if bends:
        further += [[Term("size, curved", of_size=bend)] for bend in (BEND, BEND_LOW, BEND_HIGH)]
    if model.threshold is not None:
        further += [[Term("scatter by size", SCATTER, LEVELLED)]]
    design = np.column_stack([np.ones(len(table)), model.x, *(term.rows for term in main)])[model.flawed]
    if np.linalg.matrix_rank(design, 1e-6 * np.sqrt(len(design))) < design.shape[1]:
        raise InputError("a covariate follows exactly from the size or the other covariates. Leave it out.")
    fit = Flexible(model, start, main, mix.share).solve()
    price = np.log(model.n_flaws) + 2 * np.log(len(further))  # the extended BIC, as many terms are tried
    for _ in range(_MOST_ROUNDS):
        if not (fit.converged and further):
            break
        promise = _promise(fit, further) / [len(terms) for terms in further]
        # The most promising go in together. That saves rounds, and any that adds nothing only costs a little width.
        best = [k for k in np.argsort(-promise)[:3] if promise[k] > max(price / 2, promise.max() / 2)]
        for chosen in (best, best[:1]) if best[1:] else [best] * len(best):
            terms = [term for k in chosen for term in further[k]]
            larger = fit.model.plus(terms, fit.theta).solve()
            if larger.converged and 2 * (larger.highest_loglike - fit.highest_loglike) > price * len(terms):
                fit, further = larger, [terms for k, terms in enumerate(further) if k not in chosen]
                break
        else:
            break
    return fit


def _promise(fit: CurveFit, groups: list[list[Term]]) -> np.ndarray:
    """The score statistic of each group."""
    every = fit.model.plus([term for terms in groups for term in terms], fit.theta)
    _, (score,), (hessian,) = every.derivatives(every.starts(), every.sample, np.zeros(1, int))
    n, found = len(fit.theta), []
    ends = np.cumsum([0, *map(len, groups)]) + n
    for own in map(slice, ends[:-1], ends[1:]):
        alone = -hessian[own, own]
        information = alone - hessian[own, :n] @ fit.theta_covariance @ hessian[:n, own]
        # A very strong effect can leave the observed information negative; its own then stands in.
        usable = np.linalg.eigvalsh(information).min() > 1e-4 * np.abs(alone).max()
        found.append(score[own] @ np.linalg.pinv(information if usable else alone) @ score[own])
    return np.array(found)


def _columns(studied: pd.Series, values: pd.Series) -> Iterator[list[np.ndarray]]:
    """A covariate's standardised columns: a set of contrasts, or each power in turn."""
    levels = np.sort(studied.unique())
    if len(levels) < 2:
        raise InputError(f"the covariate {studied.name!r} is the same for every flaw, so its effect cannot be seen.")
    if pd.api.types.is_numeric_dtype(studied):
        z = np.nan_to_num((values.to_numpy(float) - studied.mean()) / studied.std())
        for power in range(1, min(len(levels), _HIGHEST_POWER + 1)):
            yield [hermeval(z, np.eye(power + 1)[power]) / power]
    elif len(levels) > min(_MOST_LEVELS, len(studied) / 2):
        raise InputError(f"the covariate {studied.name!r} has {len(levels)} levels. Give so many as --specimen.")
    else:
        yield [2.0 * ((values == level).to_numpy(float) - np.mean(studied == level)) for level in levels[1:]]


def _product(one: Term, two: Term) -> Term:
    factors = one.factors + two.factors
    return replace(one, name=" × ".join(factors), rows=one.rows * two.rows, mix=one.mix * two.mix, factors=factors)
