"""Further variables as terms of the flexible model: a line for each, and more where the data ask
for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermeval

from ..constants import COVARIATE_SD
from ..errors import InputError
from ._reading import SCATTER
from .base import PodModel
from .fit import CurveFit
from .flexible import BEND, BEND_HIGH, BEND_LOW, LEVELLED, Flexible, Term, X

_HIGHEST_POWER = 5
_MOST_ROUNDS = 12
_MOST_LEVELS = 30
_TRIED_TOGETHER = 3


@dataclass(frozen=True)
class Mix:
    """The conditions that POD is averaged over: distinct rows of covariates, and each
    one's share.
    """

    table: pd.DataFrame
    share: np.ndarray
    of_row: np.ndarray  # which of them each of the given rows is

    @classmethod
    def of(cls, table: pd.DataFrame, weight: np.ndarray) -> "Mix":
        """From rows that may repeat."""
        which = table.groupby(list(table.columns), sort=True).ngroup().to_numpy()
        return cls(
            table.iloc[np.unique(which, return_index=True)[1]],
            np.bincount(which, weight) / weight.sum(),
            which,
        )


def candidate_terms(
    model: PodModel, table: pd.DataFrame, mix: pd.DataFrame
) -> tuple[list[Term], list[list[Term]]]:
    """The main terms, and the groups of terms that may be added to them.

    Each has a key of its own.
    """
    main: dict[str, list[Term]] = {}
    squares: dict[str, list[Term]] = {}
    further: list[list[Term]] = []
    for name in table:
        main[name], *higher = _powers(model, table, mix, name)
        further += higher
        further.append([replace(term, name=f"{name} × size", of_size=X) for term in main[name]])
        further.append([replace(term, name=f"{name} × size", of_size=BEND) for term in main[name]])
        if model.measured:
            further.append(
                [replace(term, name=f"scatter by {name}", slot=SCATTER) for term in main[name]]
            )
        if higher:
            squares[name] = higher[0]
            further.append(
                [
                    replace(term, name=f"{name} × size", of_size=X, curved=False)
                    for term in higher[0]
                ]
            )
    for one, two in combinations(main, 2):
        for left, right in ((main, main), (squares, main), (main, squares)):
            if one in left and two in right:
                further.append([_product(a, b) for a in left[one] for b in right[two]])
    keys = count()
    main_terms = [replace(term, key=next(keys)) for terms in main.values() for term in terms]
    return main_terms, [[replace(term, key=next(keys)) for term in terms] for terms in further]


def _powers(
    model: PodModel, table: pd.DataFrame, mix: pd.DataFrame, name: str
) -> Iterator[list[Term]]:
    """One covariate's terms: its line or its contrasts, and then each higher power."""
    prior_sd = np.inf if model.measured else COVARIATE_SD
    values = pd.concat([table[name], mix[name]])
    for k, columns in enumerate(_columns(table[name][model.flawed], values)):
        yield [
            Term(
                f"{name}, curved" if k else name,
                rows=column[: len(table)] * model.flawed,
                mix=column[len(table) :],
                prior_sd=prior_sd,
                factors=(name,),
                curved=k > 0,
            )
            for column in columns
        ]


def fit_with_covariates(
    model: PodModel, start: np.ndarray, table: pd.DataFrame, mix: Mix, bends: bool
) -> CurveFit:
    """The fit with the main terms, and those others that lower the BIC. With `bends`, size may
    curve too.
    """
    main, further = candidate_terms(model, table, mix.table)
    if bends:
        further += [[Term("size, curved", of_size=bend)] for bend in (BEND, BEND_LOW, BEND_HIGH)]
    if model.measured:
        further += [[Term("scatter by size", SCATTER, LEVELLED)]]
    design = np.column_stack([np.ones(len(table)), model.x, *(term.rows for term in main)])[
        model.flawed
    ]
    if np.linalg.matrix_rank(design, 1e-6 * np.sqrt(len(design))) < design.shape[1]:
        raise InputError(
            "a covariate follows exactly from the size or the other covariates. Leave it out."
        )
    return _with_useful_terms(Flexible(model, start, main, mix.share).solve(), further)


def _with_useful_terms(fit: CurveFit, groups: list[list[Term]]) -> CurveFit:
    """Forward selection by the extended BIC (Chen and Chen, 2008): a term costs ln n + 2 ln(groups
    tried).
    """
    price = np.log(fit.model.n_flaws) + 2 * np.log(len(groups))
    for _ in range(_MOST_ROUNDS):
        if not (fit.converged and groups):
            break
        for chosen in _to_try(fit, groups, price):
            terms = [term for k in chosen for term in groups[k]]
            larger = fit.model.plus(terms, fit.theta).solve()
            if larger.converged and 2 * (
                larger.highest_loglike - fit.highest_loglike
            ) > price * len(terms):
                fit = larger
                groups = [group for k, group in enumerate(groups) if k not in chosen]
                break
        else:
            break
    return fit


def _to_try(fit: CurveFit, groups: list[list[Term]], price: float) -> Iterator[list[int]]:
    """The most promising groups together, which saves rounds, and then the best one alone."""
    promise = _promise(fit, groups) / [len(terms) for terms in groups]
    least = max(price / 2, promise.max() / 2)
    best = [k for k in np.argsort(-promise)[:_TRIED_TOGETHER] if promise[k] > least]
    if best:
        yield best
    if len(best) > 1:
        yield best[:1]


def _promise(fit: CurveFit, groups: list[list[Term]]) -> np.ndarray:
    """Rao's score statistic of each group, sᵀ I⁻¹ s, with the fit's own terms profiled out of I."""
    every = fit.model.plus([term for terms in groups for term in terms], fit.theta)
    _, (score,), (hessian,) = every.derivatives(every.starts(), every.sample, np.zeros(1, int))
    n = len(fit.theta)
    statistics = []
    ends = np.cumsum([0, *map(len, groups)]) + n
    for group in map(slice, ends[:-1], ends[1:]):
        alone = -hessian[group, group]
        information = alone - hessian[group, :n] @ fit.theta_covariance @ hessian[:n, group]
        # A very strong effect can leave the observed information negative; its own then stands in.
        usable = np.linalg.eigvalsh(information).min() > 1e-4 * np.abs(alone).max()
        statistics.append(
            score[group] @ np.linalg.pinv(information if usable else alone) @ score[group]
        )
    return np.array(statistics)


def _columns(studied: pd.Series, values: pd.Series) -> Iterator[list[np.ndarray]]:
    """A covariate's standardised columns: a set of contrasts, or each power in turn."""
    levels = np.sort(studied.unique())
    if len(levels) < 2:
        raise InputError(
            f"the covariate {studied.name!r} is the same for every flaw, so its effect cannot be"
            " seen."
        )
    if pd.api.types.is_numeric_dtype(studied):
        z = np.nan_to_num((values.to_numpy(float) - studied.mean()) / studied.std())
        for power in range(1, min(len(levels), _HIGHEST_POWER + 1)):
            yield [hermeval(z, np.eye(power + 1)[power]) / power]
    elif len(levels) > min(_MOST_LEVELS, len(studied) / 2):
        raise InputError(
            f"the covariate {studied.name!r} has {len(levels)} levels. Give so many as --specimen."
        )
    else:
        yield [
            2.0 * ((values == level).to_numpy(float) - np.mean(studied == level))
            for level in levels[1:]
        ]


def _product(one: Term, two: Term) -> Term:
    factors = one.factors + two.factors
    return replace(
        one,
        name=" × ".join(factors),
        rows=one.rows * two.rows,
        mix=one.mix * two.mix,
        factors=factors,
        curved=False,
    )
