"""What screening found."""

from dataclasses import dataclass, field

import pandas as pd

from .clearing import ClearRule


@dataclass(frozen=True, kw_only=True)
class Screening:
    """`table` is screening.csv and `indications` is indications.csv. `rule` says what `clear` promises."""

    method: str
    threshold: float
    rule: ClearRule
    warnings: list[str]
    table: pd.DataFrame = field(repr=False)
    indications: pd.DataFrame = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        """How many images got each decision."""
        return {name: int((self.table["decision"] == name).sum()) for name in ("flaw", "review", "clear")}

    @property
    def work_saved(self) -> float:
        """The share of images that need no inspector."""
        return self.counts["clear"] / len(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html(max_rows=30, notebook=True)
