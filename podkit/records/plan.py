"""What `plan` answers: the content of plan.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from ..files.output import Where
from ..files.storage import Json, plain, read_stored, undamaged
from .audit import Audit
from .record import Record, restore

FORMAT = 1


class PlannedDesign(Record):
    """A design, its chance of passing, and that chance if a90 is a quarter larger than assumed."""

    flaws: int
    inspectors: int
    specimens: int
    flawless: int
    chance: float
    chance_if_worse: float
    sizes: list[float]


class PlannedDemonstration(Record):
    """A test at one size, which `hits` of `flaws` pass. `pod` is the expected POD there."""

    hits: int
    flaws: int
    pod: float
    chance: float


class Addition(Record):
    """What to add to a finished study, and the chance of then passing."""

    add: dict[str, int]
    chance: float


class Assumptions(Record):
    """The fields of the `AssumedPod` that a plan rests on."""

    model: str
    a50: float
    a90: float
    pfa: float
    sets_threshold: bool
    noise_sd: float
    flaw_share: float
    inspector_share: float
    specimen_share: float
    a90_error: float
    width_error: float


@dataclass(kw_only=True)
class Plan:
    """Designs with their chances.

    `recommended` is the smallest that reaches the wanted chance, if one does.
    """

    required: float
    wanted: float
    unit: str
    advice: str
    designs: list[PlannedDesign]
    recommended: PlannedDesign | None
    demonstrations: list[PlannedDemonstration]
    additions: list[Addition]
    assumed: Assumptions
    audit: Audit = field(repr=False)

    def to_dict(self) -> Json:
        """The content of plan.json."""
        return {"format": FORMAT} | plain(vars(self))

    @classmethod
    def load(cls, path: Where) -> Self:
        """Read a plan.json."""
        stored = read_stored(Path(path), "plan.json", "designs", FORMAT)
        with undamaged(Path(path)):
            return restore(cls, {name: value for name, value in stored.items() if name != "format"})


def chance_text(chance: float, decimals: int = 0) -> str:
    """A chance in percent, which rounding never makes a certainty."""
    most = 1 - 0.01 / 10**decimals
    return (
        f"over {most:.{decimals}%}"
        if round(chance, decimals + 2) == 1
        else f"{chance:.{decimals}%}"
    )
