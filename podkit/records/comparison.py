"""A comparison of methods, as results.json stores it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(kw_only=True)
class Comparison:
    """`kind` is "replicates" or "specimens". `pairs` has a row for each two methods."""

    kind: str
    verdict: str
    pairs: list[dict[str, Any]]
    warnings: list[str] = field(default_factory=list)
    drawing: dict[str, Any] = field(default_factory=dict, repr=False)
