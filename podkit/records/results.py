"""What a command found: the content of results.json."""

import platform
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Self

import pandas as pd

from .. import __version__
from ..errors import one_of
from ..files.output import Where
from ..files.storage import plain, read_stored, undamaged, write_json
from .analysis import Analysis, Check, Estimate
from .comparison import Comparison
from .options import Heading

FORMAT = 1
FORMATS = ("html", "pdf", "xlsx")
UNPLACED = "Hits were not checked for place: an image counts as found wherever its strongest indication lies."
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "numba")


@dataclass(kw_only=True)
class Results:
    """An `Analysis` for each method, their comparison, and what an auditor needs to repeat them.

    `metrics`, `flaws` and `indications` are the tables of those CSV files, and `posteriors` holds the Bayesian
    fits. A loaded file has none of them.
    """

    analyses: dict[str, Analysis]
    comparison: Comparison | None = None
    heading: Heading = field(default_factory=Heading)
    reading: str = ""  # one line on how the input was read
    system: list[list[str]] = field(default_factory=list)  # the user's names and values
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    audit: dict[str, Any] = field(default_factory=dict, repr=False)
    metrics: pd.DataFrame | None = field(default=None, repr=False, compare=False)
    flaws: pd.DataFrame | None = field(default=None, repr=False, compare=False)
    indications: pd.DataFrame | None = field(default=None, repr=False, compare=False)
    posteriors: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def table(self) -> pd.DataFrame:
        """The answer, a row for each method."""
        names = ["a50", "a90", "a90_95", "bound", "level", "threshold", "pfa", "flaws", "flawless", "description"]
        rows = {
            key: {name: getattr(a, name) for name in names} | {"extrapolated": ", ".join(a.extrapolated)}
            for key, a in self.analyses.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def all_warnings(self) -> list[str]:
        """Every warning, with the name of its method."""
        own = [f"{a.title}: {text}" for a in self.analyses.values() for text in a.warnings]
        return self.warnings + own + (self.comparison.warnings if self.comparison else [])

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        kept = ("analyses", "comparison", "heading", "reading", "system", "warnings", "notes", "audit")
        return {"format": FORMAT} | {name: plain(getattr(self, name)) for name in kept}

    def save(self, path: Where) -> None:
        """Write results.json alone."""
        write_json(self.to_dict(), Path(path))

    @classmethod
    def load(cls, path: Where) -> Self:
        """Read a results.json."""
        stored = read_stored(Path(path), "results.json", "analyses", FORMAT)
        with undamaged(Path(path)):
            return cls.from_dict(stored)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        return cls(
            analyses={name: _analysis(record) for name, record in stored["analyses"].items()},
            comparison=stored["comparison"] and Comparison(**stored["comparison"]),
            heading=Heading(**stored["heading"]),
            reading=stored.get("reading", ""),
            system=stored.get("system", []),
            **{name: stored[name] for name in ("warnings", "notes", "audit")},
        )

    def _repr_html_(self) -> str:
        from ..reporting.content import answer, verdicts
        from ..reporting.html import fragment

        return fragment([*verdicts(self), *answer(self)])


def audit(command: str, source: str, sha256: str, settings: dict[str, Any], bayes: bool = False) -> dict[str, Any]:
    """Who made the numbers, from what, and how."""
    versions = {"podkit": __version__, "python": platform.python_version()}
    versions |= {name: _version(name) for name in (*_LIBRARIES, *(("pymc", "arviz", "nutpie") if bayes else ()))}
    created = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return {
        "command": command,
        "created": created,
        "input": source,
        "sha256": sha256,
        "settings": settings,
        "versions": versions,
    }


def format_names(formats: Any) -> list[str]:
    """The report formats asked for; HTML is always written."""
    given = [formats] if isinstance(formats, str) else list(formats or ())
    names = [one_of("--format", part, FORMATS) for name in given for part in name.split(",")]
    return list(dict.fromkeys(["html", *names]))


def _analysis(record: dict[str, Any]) -> Analysis:
    checks = [Check(**check) for check in record["checks"]]
    alternatives = {name: Estimate(**other) for name, other in record["alternatives"].items()}
    return replace(Analysis(**record), checks=checks, alternatives=alternatives)


@cache
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "unknown"
