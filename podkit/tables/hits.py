"""Hits and misses in other words than the usual ones, and rows that stand for several."""

from collections import Counter
from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy import stats

from ..constants import CHECK_LEVEL
from ..errors import either
from ..records.readings import at_one_size
from ..wording import on_tables
from .roles import is_label, is_none
from .table import Column, Table
from .words import as_call, is_missing

_MOST_TALLY_ROWS = 60


def larger(size: np.ndarray, rows: np.ndarray, than: np.ndarray) -> bool:
    """Whether some rows' flaws are clearly larger than some others'."""
    one, two = (size[chosen & (size > 0)] for chosen in (rows, than))
    return bool(
        len(one)
        and len(two)
        and stats.mannwhitneyu(one, two, alternative="greater").pvalue < CHECK_LEVEL
    )


def read_calls(
    table: Table, columns: list[Column], size: np.ndarray, named: Sequence[str]
) -> np.ndarray:
    """1, 0 or NaN for each row and column.

    Of two unknown words, the one on the larger flaws is the hit, unless all are of one size.
    """
    words = np.array([[text.casefold() for text in column.text] for column in columns], object).T
    size = np.broadcast_to(size[:, None], words.shape)
    shown = {text.casefold(): text for column in columns for text in column.text}
    meaning = {word: np.nan if is_missing(word) else as_call(word) for word in shown}
    on_flaws = Counter(words[size > 0].tolist())
    filled = [word for word in on_flaws if not is_missing(word)]
    if named:
        hits = {word.casefold() for word in named}
        if not hits & set(shown):
            raise table.error(f"no cell of {columns[0].name!r} is {named[0]!r}. Correct --hit.")
        alone = set(filled) <= hits  # then a blank is the only thing that a miss can be
        meaning = {
            word: 1.0 if word in hits else np.nan if is_missing(word) and not alone else 0.0
            for word in shown
        }
    elif any(meaning[word] is None and word[:1].isdecimal() for word in filled):
        pass  # numbers: refused below, at their cell
    elif (len(filled) == 2 and {meaning[word] for word in filled} != {0, 1}) or len(
        filled
    ) == 1 < len(on_flaws):
        hit, miss = _by_size(table, columns[0], words, size, filled, shown)
        meaning |= dict.fromkeys(words[hit], 1.0) | dict.fromkeys(words[miss], 0.0)
    sound = Counter(words[size == 0].tolist())
    unknown = [word for word in sound if meaning[word] is None and word not in on_flaws]
    if len(unknown) == 1 and sound[unknown[0]] < sum(
        count for word, count in sound.items() if meaning[word] == 0
    ):
        meaning[unknown[0]] = 1.0
        table.note(on_tables.false_call_word_guessed(shown[unknown[0]]))
    if (bad := np.isin(words, [word for word in shown if meaning[word] is None])).any():
        row, k = np.argwhere(bad)[0]
        advice = "Write 1 or 0, or give each word for a call with --hit."
        if columns[k].is_numeric:
            advice = (
                "If it counts hits, name the column of trials with --trials. "
                "Only for a measured signal, give --threshold."
            )
        raise table.error(
            f"{columns[k].text[row]!r} in column {columns[k].name!r} is neither a hit nor a miss."
            f" {advice}",
            int(row),
        )
    return np.vectorize(meaning.get, [float])(words)


def _by_size(
    table: Table,
    column: Column,
    words: np.ndarray,
    size: np.ndarray,
    filled: list[str],
    shown: dict[str, str],
) -> tuple[np.ndarray, np.ndarray]:
    """The cells of the hits and of the misses, where these are two unknown words, or one and the
    blanks.
    """
    one = words == filled[0]
    other = (
        words == filled[1]
        if len(filled) > 1
        else np.isin(words, [word for word in shown if is_missing(word)])
    )
    for hit, miss in ((one, other), (other, one)):
        if larger(size, hit, miss) and not at_one_size(size):
            table.note(on_tables.hit_word_guessed(shown[words[hit][0]], shown[words[miss][0]]))
            return hit, miss
    choices = [shown[word] for word in filled]
    blanks = "" if len(filled) > 1 else " and its blanks"
    problem = (
        f"{' and '.join(map(repr, choices))} in column {column.name!r}{blanks} could stand for a"
        " hit or a miss."
    )
    raise table.error(
        f"{problem} Name the hit with --hit, or write 1 and 0.", None, either("hit", choices)
    )


def whole_numbers(table: Table, column: Column) -> np.ndarray:
    """A column of counts."""
    values = table.numbers(column)
    if (bad := ~((values >= 0) & (values < 1e12) & (values == values.round()))).any():
        raise table.error(
            f"{column.name!r} must be a whole number of at least 0.", int(bad.argmax())
        )
    return values.astype(int)


def _counts(table: Table, taken: Sequence[Column]) -> dict[Column, np.ndarray]:
    """The columns that could be counts, in a table short enough to be a tally."""
    able = (
        c
        for c in table.columns
        if c not in taken and not c.unit and (c.stem == "n" or not is_label(c))
    )
    short = len(table.rows) <= _MOST_TALLY_ROWS
    return {
        c: np.array(c.text, int)
        for c in able
        if short and all(t.isdecimal() and len(t) < 8 for t in c.text)
    }


def _rises_to_most(hits: np.ndarray, trials: np.ndarray) -> bool:
    """Whether one column over another looks like a POD: it varies, comes near 1, and never passes
    it.
    """
    if not (trials.all() and (hits <= trials).all()):
        return False
    return bool((hits / trials).max() >= 0.8 and np.ptp(hits / trials) >= 0.2)


def hits_and_trials(
    table: Table, taken: Sequence[Column], named: Sequence[Column]
) -> tuple[Column, Column] | None:
    """The one pair of columns in which the first counts hits out of the second, if there is one."""
    counts = _counts(table, taken)
    pairs = [
        (hits, trials)
        for hits, trials in permutations(counts, 2)
        if (not named or hits in named)
        and not hits.is_binary
        and _rises_to_most(counts[hits], counts[trials])
    ]
    if len(pairs) > 1:
        raise table.error(
            "it seems to count hits out of trials. Name the columns with --response and --trials.",
            None,
            {f"{h.name} out of {t.name}": {"response": h.name, "trials": t.name} for h, t in pairs},
        )
    return pairs[0] if pairs else None


def count_column(
    table: Table,
    name: str | None,
    size: np.ndarray,
    calls: np.ndarray | None,
    taken: Sequence[Column],
) -> Column | None:
    """The column named or, in a tally with one row for each size and result, the one that counts
    them.
    """
    if name is not None:
        return None if is_none(table, name) else table.one(name, "Correct --count.")
    if (
        calls is None
        or calls.shape[1] > 1
        or len(set(zip(size, calls[:, 0], strict=True))) < len(size)
    ):
        return None
    counts = {c: values for c, values in _counts(table, taken).items() if values.mean() >= 2}
    totals = {
        c: np.bincount(np.unique(size, return_inverse=True)[1], values)
        for c, values in counts.items()
    }
    tallied = len(np.unique(size)) <= 0.9 * len(size) and len(counts) == 1
    if tallied and np.ptp(next(iter(totals.values()))) == 0:
        return next(iter(counts))
    if tallied or (counts and len(size) <= 20):
        problem = (
            f"{next(iter(counts)).name!r} may count the flaws that each row stands for. "
            "Give --count with its name, or --count none."
        )
        raise table.error(problem, None, either("count", [*(c.name for c in counts), "none"]))
    return None
