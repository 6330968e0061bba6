"""What a model brings to an analysis, besides its likelihood."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..inference.noise import NoiseFit
from ..records.analysis import Analysis, Check
from ..records.options import Options
from ..records.readings import Readings, TableNeeds
from .selection import SelectedModel

Finding = tuple[Check, str]  # and the warning to give if the check is not met


@dataclass(frozen=True, kw_only=True)
class Family:
    """A model as `--model` names it.

    `options` are the fields of `Options` that it takes and some other model does not. `choose` sets the
    threshold and makes the leading fit. `formula` words the model from the settings that the choice stored.
    `checks` adds to the checklist, and `without_curve` may answer in place of a fit. If the robust bound
    `allows_for_checks`, one that fails under it is no cause for a warning.
    """

    needs: TableNeeds
    select: Callable[[Readings, Options, NoiseFit | None], SelectedModel]
    formula: Callable[[dict[str, Any]], str]
    options: tuple[str, ...] = ()
    advised_flaws: int = 40  # MIL-HDBK-1823A's least number
    checks: Callable[[SelectedModel, Options], Iterable[Finding]] = lambda selected, options: ()
    allows_for_checks: bool = False
    without_curve: Callable[[Readings, Options], Analysis | None] = lambda readings, options: None
