"""Paired Wilcoxon signed-rank tests on a90 values from independent replicates of a study."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..records.comparison import Comparison
from .verdict import LEVEL, holm, verdict

_MOST_EXACT = 400
_MOST_WALSH = 4000


def compare_replicates(a90: pd.DataFrame) -> Comparison:
    """Compare the columns of a table with a row for each replicate. NaN is a replicate without an a90."""
    pairs = [
        _pair(first, second, (a90[first] - a90[second]).dropna().to_numpy(), a90)
        for first, second in combinations(a90, 2)
    ]
    holm(pairs, "p")
    for pair in pairs:
        told = pair["p_holm"] is not None and pair["p_holm"] < LEVEL
        pair["better"] = pair["first" if pair["rank_sum"] < 0 else "second"] if told else None
    warnings = [
        f"{name} has no a90 in {count} of {len(a90)} replicates, which its pairs leave out. That flatters it, if "
        "POD did not reach 0.9 there."
        for name, count in a90.isna().sum().items()
        if count
    ]
    if (fewest := min(pair["n"] for pair in pairs)) < 1 + np.log2(len(pairs) / LEVEL):
        warnings.append(f"With only {fewest} paired replicates, no difference can be significant, however large.")
    return Comparison(
        kind="replicates", verdict=verdict(pairs), pairs=pairs, warnings=warnings, drawing={"a90": a90.to_dict("list")}
    )


def _pair(first: Any, second: Any, differences: np.ndarray, a90: pd.DataFrame) -> dict[str, Any]:
    pair = {"first": first, "second": second, "n": len(differences)}
    if not len(differences):
        return pair | dict.fromkeys(("p", "exact", "zeros", "rank_sum", "difference", "interval"))
    # Differences that are equal on paper must tie, though their subtractions rounded differently.
    differences = differences.round(11 - int(np.log10(a90.abs().max().max())))
    p, rank_sum, exact = signed_rank_test(differences)
    difference, interval = hodges_lehmann(differences)
    zeros = int((differences == 0).sum())
    return pair | {
        "p": p,
        "exact": exact,
        "zeros": zeros,
        "rank_sum": rank_sum,
        "difference": difference,
        "interval": interval,
    }


def signed_rank_test(differences: np.ndarray) -> tuple[float, float, bool]:
    """The two-sided p-value, the sum of signed ranks, and whether p is exact.

    Zeros are left out, as Wilcoxon did, and ties share their mean rank. SciPy is exact with ties only
    up to 13 pairs, so the distribution is built here.
    """
    signed = differences[differences != 0]
    ranks = stats.rankdata(np.abs(signed))
    total = float(np.sum(np.sign(signed) * ranks))
    if len(signed) > _MOST_EXACT:
        return float(stats.wilcoxon(signed, method="asymptotic").pvalue), total, False
    smaller_side = round(ranks.sum() - abs(total))  # doubled, as the ranks are, to make it whole
    return min(1.0, 2 * float(null_mass(np.round(2 * ranks))[: smaller_side + 1].sum())), total, True


def hodges_lehmann(differences: np.ndarray) -> tuple[float, list[float] | None]:
    """The median of the pairwise means, and its 95% interval; five pairs or fewer give no interval."""
    if len(differences) > _MOST_WALSH:  # evenly spaced quantiles stand in; the interval is then a little wide
        differences = np.quantile(differences, (np.arange(_MOST_WALSH) + 0.5) / _MOST_WALSH)
    n = len(differences)
    means = np.sort(sum(differences[index] for index in np.triu_indices(n)) / 2)
    if n <= _MOST_EXACT:
        cut = int(np.searchsorted(null_mass(np.arange(1, n + 1)).cumsum(), LEVEL / 2, side="right"))
    else:
        cut = int(len(means) / 2 + stats.norm.ppf(LEVEL / 2) * np.sqrt(n * (n + 1) * (2 * n + 1) / 24))
    return float(np.median(means)), [float(means[cut - 1]), float(means[-cut])] if cut else None


def null_mass(ranks: np.ndarray) -> np.ndarray:
    """The distribution of the sum of whole-number ranks that are each taken with chance one half."""
    mass = np.ones(1)
    for rank in ranks.astype(int):
        mass = (np.pad(mass, (0, rank)) + np.pad(mass, (rank, 0))) / 2
    return mass
