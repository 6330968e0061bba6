"""From the tests of each pair of methods to one sentence."""

from typing import Any

import numpy as np
from statsmodels.stats.multitest import multipletests

LEVEL = 0.05


def holm(pairs: list[dict[str, Any]], name: str) -> None:
    """Add `name`_holm to each pair: its p-value adjusted for all the pairs, the untested ones included."""
    adjusted = multipletests([1 if pair[name] is None else pair[name] for pair in pairs], method="holm")[1]
    for pair, p in zip(pairs, np.asarray(adjusted).tolist(), strict=True):
        pair[f"{name}_holm"] = None if pair[name] is None else p


def verdict(pairs: list[dict[str, Any]]) -> str:
    """One sentence on pairs that each have `first`, `second`, `p_holm` and `better`, None if it is neither."""
    beats: dict[str, list[str]] = {}
    for pair in pairs:
        if pair["better"] is not None:
            other = pair["second" if pair["better"] == pair["first"] else "first"]
            beats.setdefault(pair["better"], []).append(other)
    if not beats:
        untested = all(pair["p_holm"] is None for pair in pairs)
        why = ", because no two have a90 values sure enough to compare" * untested
        return f"{_joined(_names(pairs))}, by a90: these data cannot tell them apart{why}."
    parts = ranking(beats, "has a smaller a90 than")
    tested = [pair for pair in pairs if pair["p_holm"] is not None]
    if undecided := [f"{pair['first']} from {pair['second']}" for pair in tested if pair["better"] is None]:
        which = "the other pairs apart" if undecided[2:] else _joined(undecided, "or")
        parts.append(f"these data cannot tell {which}")
    if apart := [name for name in _names(pairs) if name not in _names(tested)]:
        parts.append(f"{_joined(apart)} {'have' if apart[1:] else 'has'} no a90 sure enough to compare")
    return "; ".join(parts) + "."


def ranking(beats: dict[str, list[str]], how: str) -> list[str]:
    """A clause for each method and those that it beats, beginning with the one that beats the most."""
    return [f"{name} {how} {_joined(beats[name])}" for name in sorted(beats, key=lambda name: -len(beats[name]))]


def _names(pairs: list[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(pair[side] for pair in pairs for side in ("first", "second")))


def _joined(names: list[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if names[1:] else names[0]
