"""Responses that were not measured: blanks and words for "no signal", and readings that pile up at a limit."""

from dataclasses import replace

import numpy as np

from ..records.options import Options
from .hits import larger
from .table import Column, Table
from .words import is_missing, is_quantity

_LEAST_PILE = 3


def read_responses(
    table: Table, columns: list[Column], size: np.ndarray, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Values and their censoring, for each row and column.

    A blank or a word that goes with the smallest flaws is no signal, and a word on the largest is saturation.
    Leaving the first out, or taking either at its face, would make a90 too small.
    """
    words = np.array(
        [
            [None if is_quantity(cell) else "" if is_missing(cell) else str(cell).casefold() for cell in c.cells]
            for c in columns
        ],
        object,
    ).T
    size, sides = np.broadcast_to(size[:, None], words.shape), np.zeros(words.shape, np.int8)
    measured, kinds = np.equal(words, np.array(None)), set(words.ravel()) - {None}
    for word in kinds if len(kinds) <= 3 else ():
        rows = words == word
        sides[rows] = -1 if larger(size, measured, rows) else bool(word) and larger(size, rows, measured)
    cleared = [
        replace(c, cells=["" if side else cell for cell, side in zip(c.cells, own, strict=True)]) if own.any() else c
        for c, own in zip(columns, sides.T, strict=True)
    ]
    for column, copy in zip(columns, cleared, strict=True):
        copy.factors = column.factors
    score, status = (np.column_stack(parts) for parts in zip(*map(table.censored, cleared), strict=True))
    known = score[np.isfinite(score) & (size > 0)]
    threshold = options.threshold
    for side, what in ((-1, "no signal"), (1, "saturated")):
        if (rows := sides == side).any() and len(known):
            limit = (
                known.max()
                if side > 0
                else min(known[known > 0].min(initial=known.max()), np.inf if threshold is None else threshold)
            )
            score[rows], status[rows] = limit, side
            named = " or ".join(sorted(repr(word) if word else "blank" for word in set(words[rows])))
            table.warn(
                f"{rows.sum()} {named} responses go with the {'largest' if side > 0 else 'smallest'} flaws, so they "
                f"were taken for {what}, and censored at {limit:g}."
            )
    _censor_piles(table, score, status, size > 0, options)
    return score, status


def _censor_piles(table: Table, score: np.ndarray, status: np.ndarray, flawed: np.ndarray, options: Options) -> None:
    values, counts = np.unique(score[flawed & (status == 0) & np.isfinite(score)], return_counts=True)
    if len(values) < 10:
        return
    at_threshold = np.flatnonzero(values == options.threshold)
    for side, candidates, given in (
        (1, [len(values) - 1], options.right_censor),
        (-1, [*at_threshold, 0], options.left_censor),
    ):
        for k in candidates if given is None else ():
            near = np.delete(counts, k)[max(0, k - 5) : k + 5]
            beyond = options.threshold is None or side * (values[k] - options.threshold) >= 0
            if counts[k] >= max(_LEAST_PILE, 2 * near.max() + 1) and beyond and (side > 0 or values[k] != 0):
                option = f"--{'right' if side > 0 else 'left'}-censor"
                pile = f"{counts[k]} responses pile up at {values[k]:g}, as at a recording limit"
                if options.bound == "handbook":  # it is asked for to repeat another program's figures
                    table.warn(f"{pile}. They were fitted as they stand; {option} {values[k]:g} censors them.")
                    break
                rows = (status == 0) & (side * (score - values[k]) >= 0)
                score[rows], status[rows] = values[k], side
                table.warn(f"{pile}, and were censored there. {option} gives another limit.")
                break
