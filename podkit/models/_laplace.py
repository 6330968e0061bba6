"""The compiled Laplace approximation to a likelihood with effects of flaws, their specimens, and
inspectors.

With u the effects in standard units, û the mode of h(u) = ℓ(θ | u) − ½ uᵀu, and H minus its
Hessian,

    ln L(θ) ≈ h(û) − ½ ln |H|.

Flaws lie within specimens, so both blocks of H can be eliminated one level at a time. Only the
inspectors, who are crossed with them, need a dense factorisation.
"""

from typing import NamedTuple

import numpy as np

from feature_extraction.compiled import njit

from ._reading import FOR_GRADIENT, GAP, SLOTS, reading_term
from ._rows import TermLayout

_STEP = 1e-4
_ITERATIONS = 200
_UNSETTLED = 1e-4  # in standard units: a search whose last step is longer has not found the mode


class _Equations(NamedTuple):
    """Newton's equations H·step = gradient.

    The first two have a row for each of the three factors.
    """

    gradient: np.ndarray
    diagonal: np.ndarray
    flaw_specimen: np.ndarray  # between each flaw and its own specimen
    flaw_inspector: np.ndarray
    specimen_inspector: np.ndarray


@njit(cache=True, nogil=True, error_model="numpy")
def laplace(
    slots: np.ndarray,
    status: np.ndarray,
    role: np.ndarray,
    width: np.ndarray,
    layout: TermLayout,
    levels: np.ndarray,
    sd: np.ndarray,
    effects: np.ndarray,
    terms: np.ndarray,
) -> float:
    """The log-likelihood with the effects integrated out. `levels` has each row's flaw, specimen
    and inspector.

    `effects`, a row for each of the three in standard units, go from a start to their mode. `terms`
    is left with each row's score and information in its own predictor there. The result is
    −∞ if the mode is not reached from that start.
    """
    specimen_of = np.zeros(levels[0].max() + 1, np.int64)
    for row in range(len(role)):
        specimen_of[levels[0, row]] = levels[1, row]
    step = np.zeros(effects.shape)
    best = -np.inf
    reach = 1.0
    result = -np.inf
    for _ in range(_ITERATIONS):
        trial = effects + reach * step
        value = (
            _row_terms(slots, status, role, width, layout, levels, sd, trial, terms)
            - (trial * trial).sum() / 2
        )
        if not value >= best - 1e-9:
            reach /= 4
            if reach < 1e-6:
                break
            continue
        effects[:] = trial
        best = value
        reach = 1.0
        result = value - _solve(_equations(levels, sd, trial, terms), specimen_of, step) / 2
        if np.abs(step).max() < 1e-9:
            break
    return result if np.abs(step).max() < _UNSETTLED else -np.inf


@njit(cache=True, nogil=True, error_model="numpy")
def _row_terms(
    slots: np.ndarray,
    status: np.ndarray,
    role: np.ndarray,
    width: np.ndarray,
    layout: TermLayout,
    levels: np.ndarray,
    sd: np.ndarray,
    effects: np.ndarray,
    terms: np.ndarray,
) -> float:
    """ℓ(θ | u). Each row's score and information are left in `terms`."""
    _, _, _, link, floor, ceiling = layout
    values = np.empty(SLOTS)
    work = np.empty(FOR_GRADIENT)
    total = 0.0
    for row in range(len(role)):
        for k in range(SLOTS):
            values[k] = slots[row, k]
        flaw = levels[0, row]
        specimen = levels[1, row]
        inspector = levels[2, row]
        values[GAP] -= (
            sd[0] * effects[0, flaw] + sd[1] * effects[1, specimen] + sd[2] * effects[2, inspector]
        )
        known = np.int64(status[row])
        total += reading_term(values, known, width[row], role[row], link, floor, ceiling, work)
        score = -work[0, 0, GAP]
        values[GAP] += _STEP
        reading_term(values, known, width[row], role[row], link, floor, ceiling, work)
        terms[0, row] = score
        terms[1, row] = max((-score - work[0, 0, GAP]) / _STEP, 0.0)
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _equations(
    levels: np.ndarray, sd: np.ndarray, effects: np.ndarray, terms: np.ndarray
) -> _Equations:
    flaws = levels[0].max() + 1
    specimens = levels[1].max() + 1
    inspectors = levels[2].max() + 1
    gradient = -effects
    diagonal = np.ones(effects.shape)
    flaw_specimen = np.zeros(flaws)
    flaw_inspector = np.zeros((flaws, inspectors))
    specimen_inspector = np.zeros((specimens, inspectors))
    for row in range(levels.shape[1]):
        score = terms[0, row]
        information = terms[1, row]
        for k in range(3):
            gradient[k, levels[k, row]] += sd[k] * score
            diagonal[k, levels[k, row]] += sd[k] * sd[k] * information
        flaw_specimen[levels[0, row]] += sd[0] * sd[1] * information
        flaw_inspector[levels[0, row], levels[2, row]] += sd[0] * sd[2] * information
        specimen_inspector[levels[1, row], levels[2, row]] += sd[1] * sd[2] * information
    return _Equations(gradient, diagonal, flaw_specimen, flaw_inspector, specimen_inspector)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(equations: _Equations, specimen_of: np.ndarray, step: np.ndarray) -> float:
    """Leave Newton's step in `step`, and return ln |H|."""
    gradient, diagonal, flaw_specimen, flaw_inspector, specimen_inspector = equations
    flaws, inspectors = flaw_inspector.shape
    dense = np.diag(diagonal[2, :inspectors])
    logdet = 0.0
    for flaw in range(flaws):  # the flaws out of the specimens' equations
        ratio = flaw_specimen[flaw] / diagonal[0, flaw]
        diagonal[1, specimen_of[flaw]] -= ratio * flaw_specimen[flaw]
        gradient[1, specimen_of[flaw]] -= ratio * gradient[0, flaw]
        for i in range(inspectors):
            specimen_inspector[specimen_of[flaw], i] -= ratio * flaw_inspector[flaw, i]
    for k, block in enumerate((flaw_inspector, specimen_inspector)):  # both out of the inspectors'
        for level in range(len(block)):
            logdet += np.log(diagonal[k, level])
            for i in range(inspectors):
                ratio = block[level, i] / diagonal[k, level]
                if ratio != 0:
                    gradient[2, i] -= ratio * gradient[k, level]
                    for j in range(inspectors):
                        dense[i, j] -= ratio * block[level, j]
    logdet += _solve_dense(dense, gradient[2], step[2])
    for k, block in ((1, specimen_inspector), (0, flaw_inspector)):  # back substitution
        for level in range(len(block)):
            rest = gradient[k, level]
            if k == 0:
                rest -= flaw_specimen[level] * step[1, specimen_of[level]]
            for i in range(inspectors):
                rest -= block[level, i] * step[2, i]
            step[k, level] = rest / diagonal[k, level]
    return logdet


@njit(cache=True, nogil=True, error_model="numpy")
def _solve_dense(matrix: np.ndarray, right: np.ndarray, solution: np.ndarray) -> float:
    """Gaussian elimination, which needs no pivots here.

    Returns the logarithm of the determinant.
    """
    size = len(matrix)
    logdet = 0.0
    for i in range(size):
        logdet += np.log(matrix[i, i])
        for j in range(i + 1, size):
            ratio = matrix[j, i] / matrix[i, i]
            right[j] -= ratio * right[i]
            for m in range(i, size):
                matrix[j, m] -= ratio * matrix[i, m]
    for i in range(size - 1, -1, -1):
        rest = right[i]
        for j in range(i + 1, size):
            rest -= matrix[i, j] * solution[j]
        solution[i] = rest / matrix[i, i]
    return logdet
