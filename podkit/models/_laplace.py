"""The compiled Laplace approximation to a likelihood with effects of flaws, their specimens, and inspectors.

Flaws lie within specimens, so both blocks of the Hessian can be eliminated one level at a time. Only the
inspectors, who are crossed with them, need a dense factorisation.
"""

import numpy as np

from feature_extraction.compiled import njit

from ._rows import GAP, SLOTS, TermLayout, row_term

_STEP = 1e-4


@njit(cache=True, nogil=True, error_model="numpy")
def laplace(
    slots: np.ndarray,
    status: np.ndarray,
    role: np.ndarray,
    layout: TermLayout,
    levels: np.ndarray,
    sd: np.ndarray,
    effects: np.ndarray,
    terms: np.ndarray,
) -> float:
    """The log-likelihood with the effects integrated out. `levels` has each row's flaw, specimen and inspector.

    `effects`, a row for each of the three in standard units, go from a start to their mode. `terms` is left
    with each row's score and information in its own predictor there.
    """
    flaws, specimens, inspectors = levels[0].max() + 1, levels[1].max() + 1, levels[2].max() + 1
    home = np.zeros(flaws, np.int64)
    for row in range(len(role)):
        home[levels[0, row]] = levels[1, row]
    v, g = np.empty(SLOTS), np.empty(SLOTS)
    step, best, reach, result = np.zeros(effects.shape), -np.inf, 1.0, -np.inf
    for _ in range(200):
        trial = effects + reach * step
        value = -(trial * trial).sum() / 2
        pull, own = -trial, np.ones(effects.shape)
        shared, by_flaw, by_specimen = np.zeros(flaws), np.zeros((flaws, inspectors)), np.zeros((specimens, inspectors))
        for row in range(len(role)):
            f, s, i = levels[0, row], levels[1, row], levels[2, row]
            for k in range(SLOTS):
                v[k] = slots[row, k]
            v[GAP] -= sd[0] * trial[0, f] + sd[1] * trial[1, s] + sd[2] * trial[2, i]
            known = np.int64(status[row])
            value += row_term(v, known, role[row], layout.link, layout.floor, layout.ceiling, g)
            score = -g[GAP]
            v[GAP] += _STEP
            row_term(v, known, role[row], layout.link, layout.floor, layout.ceiling, g)
            weight = max((-score - g[GAP]) / _STEP, 0.0)
            terms[0, row], terms[1, row] = score, weight
            for k in range(3):
                pull[k, levels[k, row]] += sd[k] * score
                own[k, levels[k, row]] += sd[k] * sd[k] * weight
            shared[f] += sd[0] * sd[1] * weight
            by_flaw[f, i] += sd[0] * sd[2] * weight
            by_specimen[s, i] += sd[1] * sd[2] * weight
        if not value >= best - 1e-9:
            reach /= 4
            if reach < 1e-6:
                break
            continue
        effects[:], best, reach = trial, value, 1.0
        dense, logdet = np.diag(own[2, :inspectors]), 0.0
        for f in range(flaws):
            ratio = shared[f] / own[0, f]
            own[1, home[f]] -= ratio * shared[f]
            pull[1, home[f]] -= ratio * pull[0, f]
            for i in range(inspectors):
                by_specimen[home[f], i] -= ratio * by_flaw[f, i]
        for k, block in enumerate((by_flaw, by_specimen)):
            for level in range(len(block)):
                logdet += np.log(own[k, level])
                for i in range(inspectors):
                    ratio = block[level, i] / own[k, level]
                    if ratio != 0:
                        pull[2, i] -= ratio * pull[k, level]
                        for j in range(inspectors):
                            dense[i, j] -= ratio * block[level, j]
        for i in range(inspectors):  # Gaussian elimination, which needs no pivots here
            logdet += np.log(dense[i, i])
            for j in range(i + 1, inspectors):
                ratio = dense[j, i] / dense[i, i]
                pull[2, j] -= ratio * pull[2, i]
                for m in range(i, inspectors):
                    dense[j, m] -= ratio * dense[i, m]
        for i in range(inspectors - 1, -1, -1):
            rest = pull[2, i]
            for j in range(i + 1, inspectors):
                rest -= dense[i, j] * step[2, j]
            step[2, i] = rest / dense[i, i]
        for k, block in ((1, by_specimen), (0, by_flaw)):
            for level in range(len(block)):
                rest = pull[k, level] - (shared[level] * step[1, home[level]] if k == 0 else 0.0)
                for i in range(inspectors):
                    rest -= block[level, i] * step[2, i]
                step[k, level] = rest / own[k, level]
        result = value - logdet / 2
        if np.abs(step).max() < 1e-9:
            break
    return result
