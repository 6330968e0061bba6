"""What `plan` answers: the content of plan.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ..files.output import Where
from ..files.storage import plain, read_stored, undamaged

FORMAT = 1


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


def chance_text(chance: float, decimals: int = 0) -> str:
    """A chance in percent, which rounding never makes a certainty."""
    most = 1 - 0.01 / 10**decimals
    return f"over {most:.{decimals}%}" if round(chance, decimals + 2) == 1 else f"{chance:.{decimals}%}"
