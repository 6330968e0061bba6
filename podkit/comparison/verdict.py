"""From the tests of each pair of methods to one finding."""

from collections.abc import Mapping, Sequence

from statsmodels.stats.multitest import multipletests

from ..records.comparison import Pair
from ..wording import on_comparison
from ..wording.finding import Finding


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Each p-value adjusted for all the pairs, the untested ones included."""
    adjusted = multipletests([1 if p is None else p for p in p_values], method="holm")[1]
    return [
        None if p is None else float(value) for p, value in zip(p_values, adjusted, strict=True)
    ]


def verdict(pairs: list[Pair], more_hits: Mapping[str, list[str]] | None = None) -> Finding:
    """Which methods have the smaller a90. Where that decides nothing, `more_hits` is added."""
    smaller_a90: dict[str, list[str]] = {}
    for pair in pairs:
        if pair.better is not None:
            worse = pair.second if pair.better == pair.first else pair.first
            smaller_a90.setdefault(pair.better, []).append(worse)
    tested = [pair for pair in pairs if pair.p_holm is not None]
    if not smaller_a90:
        return on_comparison.methods_alike(_methods(pairs), bool(tested), more_hits or {})
    undecided = [[pair.first, pair.second] for pair in tested if pair.better is None]
    untested = [name for name in _methods(pairs) if name not in _methods(tested)]
    return on_comparison.methods_ranked(smaller_a90, undecided, untested)


def _methods(pairs: list[Pair]) -> list[str]:
    return list(dict.fromkeys(name for pair in pairs for name in (pair.first, pair.second)))
