"""What `plan` is asked, and what it answers: the content of plan.json."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from feature_extraction.keywords import Group

from ..files.output import Where
from ..files.storage import plain, read_stored, undamaged

FORMAT = 1
planning = Group("Design")


@dataclass(frozen=True, kw_only=True)
class Wish:
    """The requirement, the guess, and the designs to try."""

    required: float | None = planning(None, "SIZE", "The most that a90/95 may be. Default: the pilot's.")
    model: str | None = planning(None, "NAME", "nim, ahat or hitmiss. Default: the pilot's.")
    a50: float | None = planning(None, "SIZE", "Without a pilot: the size that you expect to find half the time.")
    a90: float | None = planning(None, "SIZE", "Without a pilot: the size that you expect to find 9 times in 10.")
    chance: float = planning(0.8, "P", "The wanted chance of passing. Default: 0.8.")
    flaws: int | Sequence[int] = planning((), "N", "A number of flaws to try. Repeatable. Default: 20 to 240.")
    inspectors: int | Sequence[int] = planning((), "N", "Likewise, of inspectors. Default: 3, 6 and 12 if they vary.")
    specimens: int | Sequence[int] = planning((), "N", "Likewise, of specimens. Default: 8 and 20 if they vary.")
    inspector_share: float | None = planning(None, "P", "The share of the scatter that lies between inspectors.")
    specimen_share: float | None = planning(None, "P", "The share of the scatter that lies between specimens.")
    pfa: float | None = planning(None, "P", "The false-alarm rate, at which flawless sites will set the threshold.")
    fixed_threshold: bool = planning(False, "", "The threshold is known beforehand, as for ahat without --pfa.")
    method: str | None = planning(None, "NAME", "One of the pilot's methods. Default: that of the smallest a90/95.")
    unit: str = planning("", "TEXT", "The unit of size, as a label.")


@dataclass(kw_only=True)
class Plan:
    """Designs with their chances. `recommended` is the smallest that reaches the wanted chance, if one does."""

    required: float
    wanted: float
    unit: str
    advice: str
    designs: list[dict[str, Any]]
    recommended: dict[str, Any] | None
    demonstrations: list[dict[str, Any]]
    additions: list[dict[str, Any]]
    assumed: dict[str, Any]
    audit: dict[str, Any] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The content of plan.json."""
        return {"format": FORMAT} | plain(vars(self))

    @classmethod
    def load(cls, path: Where) -> Self:
        """Read a plan.json."""
        stored = read_stored(Path(path), "plan.json", "designs", FORMAT)
        with undamaged(Path(path)):
            return cls(**{name: value for name, value in stored.items() if name != "format"})
