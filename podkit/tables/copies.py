"""Rows that are listed again, and would count as new flaws.

Independent flaws of one size differ now and then. Each rule here looks for agreement that is too
complete for that. docs/files.md states them.
"""

import numpy as np
import pandas as pd

_LEAST_SIZES = 15  # with fewer, the sizes are a design's nominal ones, and repeat by plan
_LEAST_COPIES = 3  # of finely measured rows
_MOST_TIES = 0.2  # of the responses may tie across sizes, for them to count as finely measured
_BLOCK = 8  # rows of different sizes that come again in the same order
_NEIGHBOURS = 3  # sizes on each side, from which the chance of agreement is judged
_TOO_UNLIKELY = 0.01


def first_listings(
    size: np.ndarray, response: np.ndarray, labels: np.ndarray, are_calls: bool
) -> np.ndarray:
    """For each row, the position of the row that it copies, or else its own.

    `response` and `labels` number the distinct responses, and the distinct labels. Rows whose
    labels differ are never copies.
    """
    own = np.arange(len(size))
    rows = pd.DataFrame({"size": size, "labels": labels, "response": response})
    flaw = rows.groupby(["size", "labels"], dropna=False).ngroup().to_numpy()
    content = rows.groupby(list(rows), dropna=False).ngroup().to_numpy()
    first = pd.Series(own).groupby(content).transform("first").to_numpy()
    flawed = size > 0
    again = flawed & (first != own)
    if again.sum() < _LEAST_COPIES or len(np.unique(size[flawed])) < _LEAST_SIZES:
        return own

    distinct = rows[flawed & ~again].sort_values("size", kind="stable")
    ties = distinct["response"].map(distinct["response"].value_counts())
    if not are_calls and (ties > 1).mean() <= _MOST_TIES:
        # A value that many sizes share is a recording limit, which says nothing either way.
        telling = again & np.isin(first, ties.index[ties == 1])
        if telling.sum() >= _LEAST_COPIES and _mostly_agree(flaw[flawed], content[flawed]):
            return (
                np.where(first != own, first, own)
                if _all_come_again(content)
                else np.where(again, first, own)
            )

    changes = np.count_nonzero(np.diff(distinct["response"]))
    times = int(np.gcd.reduce(np.unique(content[flawed], return_counts=True)[1]))
    if times > 1 and changes > 1:  # the whole table, so many times over
        nth = pd.Series(own).groupby(content).cumcount().to_numpy()
        count = np.bincount(content)[content]
        return np.where((count % times == 0) & (nth >= count // times), first, own)
    never_disagree = len(np.unique(flaw[flawed])) == len(distinct)
    if never_disagree and _chance_of_agreement(distinct, first[again]) < _TOO_UNLIKELY:
        return np.where(again, first, own)
    pasted = _in_repeated_block(content, size)
    if changes and (pasted == _in_repeated_block(flaw, size)).all():
        return np.where(pasted, first, own)
    return own


def _all_come_again(content: np.ndarray) -> bool:
    """Whether every row, flawless ones too, comes more than once."""
    return bool(np.bincount(content).min() > 1)


def _mostly_agree(flaw: np.ndarray, content: np.ndarray) -> bool:
    """Whether at least half of the rows that repeat a size repeat its response too."""
    return 2 * (len(content) - len(np.unique(content))) >= len(flaw) - len(np.unique(flaw))


def _chance_of_agreement(distinct: pd.DataFrame, copied: np.ndarray) -> float:
    """That new flaws would all get the responses of the rows `copied`, judged by nearby sizes."""
    response = distinct["response"].to_numpy()
    padded = np.pad(response, _NEIGHBOURS, mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    alike = pd.Series((windows == response[:, None]).mean(axis=1), distinct.index)
    return float(np.exp(np.log(alike[copied]).sum()))


def _in_repeated_block(content: np.ndarray, size: np.ndarray) -> np.ndarray:
    repeated = np.zeros(len(content), bool)
    seen = set()
    listed = content.tolist()
    for start in range(len(listed) - _BLOCK + 1):
        block = tuple(listed[start : start + _BLOCK])
        if block in seen and len(set(size[start : start + _BLOCK])) >= _BLOCK - 2:
            repeated[start : start + _BLOCK] = True
        seen.add(block)
    return repeated
