"""What screening found."""

from dataclasses import dataclass, field

import pandas as pd

from ..wording.finding import Finding
from .clearing import ClearRule


@dataclass(frozen=True, kw_only=True)
class Screening:
    """What `screen` decided.

    Parameters
    ----------
    method : str
        The detector.
    threshold : float
        A score above it is a call.
    rule : ClearRule
        What the decision "clear" needs, and what it promises.
    warnings : list of str
        What to know before relying on the decisions.
    table, indications : DataFrame
        screening.csv and indications.csv.

    Examples
    --------
    >>> manifest = podkit.simulate("study", flaws=24, flawless=36)
    >>> _ = podkit.analyze(manifest, "pod", methods="peakamp")
    >>> list(podkit.screen(manifest, "pod").counts)
    ['flaw', 'review', 'clear']
    """

    method: str
    threshold: float
    rule: ClearRule
    warnings: list[Finding]
    table: pd.DataFrame = field(repr=False)
    indications: pd.DataFrame = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        """How many images got each decision."""
        return {
            name: int((self.table["decision"] == name).sum())
            for name in ("flaw", "review", "clear")
        }

    @property
    def work_saved(self) -> float:
        """The share of images that need no inspector."""
        return self.counts["clear"] / len(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html(max_rows=30, notebook=True)
