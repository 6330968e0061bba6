"""From the tests of each pair of methods to one finding."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ...records.comparison import Pair
from ...wording import on_comparison
from ...wording.finding import Finding


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Each p-value adjusted for all the pairs, the untested ones included.

    statsmodels' version collects the garbage at each call, which takes longer than a comparison.
    """
    raw = np.array([1 if p is None else p for p in p_values], float)
    order = np.argsort(raw)
    tests_left = np.arange(len(raw), 0, -1)
    adjusted = np.empty(len(raw))
    adjusted[order] = np.minimum(np.maximum.accumulate(raw[order] * tests_left), 1)
    return [
        None if p is None else float(value) for p, value in zip(p_values, adjusted, strict=True)
    ]


def verdict(pairs: list[Pair], more_hits: Mapping[str, list[str]] | None = None) -> Finding:
    """Which methods have the smaller a90. Where that decides nothing, `more_hits` is added."""
    smaller_a90 = _smaller_a90(pairs)
    tested = [pair for pair in pairs if pair.p_holm is not None]
    if not smaller_a90:
        return on_comparison.methods_alike(_methods(pairs), bool(tested), more_hits or {})
    undecided = [[pair.first, pair.second] for pair in tested if pair.better is None]
    untested = [name for name in _methods(pairs) if name not in _methods(tested)]
    return on_comparison.methods_ranked(smaller_a90, undecided, untested)


def recommended(
    pairs: list[Pair],
    bounded: Collection[str],
    more_hits: Mapping[str, list[str]] | None = None,
    has_false_calls: bool = True,
) -> tuple[list[str], Finding]:
    """The method that beats the most others, with those that it does not beat; and the sentence.

    One method beats another by a significantly smaller a90, or else by `more_hits`. If some are
    `bounded`, the choice is among those: failing to give a number must not be a way to be chosen.
    """
    methods = _methods(pairs)
    eligible = [name for name in methods if name in bounded] or methods
    by_a90 = {name: _smaller_a90(pairs).get(name, []) for name in methods}
    by_hits = {
        name: [other for other in (more_hits or {}).get(name, []) if other not in by_a90[name]]
        for name in methods
    }
    leader = max(eligible, key=lambda name: len(by_a90[name] + by_hits[name]))
    beaten = by_a90[leader] + by_hits[leader]
    rivals = [name for name in eligible if name not in (leader, *beaten)]
    if beaten:
        choice = on_comparison.method_chosen(
            leader, by_a90[leader], by_hits[leader], rivals, has_false_calls
        )
    elif rivals:
        choice = on_comparison.no_choice(eligible)
    else:
        choice = on_comparison.only_one_bound(leader)
    if passed_over := [name for name in methods if name not in (*eligible, *beaten)]:
        choice = on_comparison.passed_over(choice, passed_over)
    return [leader, *rivals], choice


def _smaller_a90(pairs: list[Pair]) -> dict[str, list[str]]:
    """For each method that beats any, those whose a90 is significantly larger."""
    beats: dict[str, list[str]] = {}
    for pair in pairs:
        if pair.better is not None:
            worse = pair.second if pair.better == pair.first else pair.first
            beats.setdefault(pair.better, []).append(worse)
    return beats


def _methods(pairs: list[Pair]) -> list[str]:
    return list(dict.fromkeys(name for pair in pairs for name in (pair.first, pair.second)))
