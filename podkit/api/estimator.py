"""What the three model classes share: `from_formula`, and the way to the commands' analysis."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..analysis.families import load_family
from ..analysis.solution import Solution
from ..errors import InputError
from ..models.base import PodModel
from ..records.options.groups import RESPONSE_SCALE
from ..tables.cells import Censored
from ..tables.table import as_frame
from .analysis import Analysis
from .arguments import FitArguments
from .model_results import PodResults

_COLUMN = r"""(?:Q\(\s*["'](.+?)["']\s*\)|([^\W\d][\w.]*))"""
_TERM = re.compile(rf"\s*(?:(?:np\.)?(log)\(\s*{_COLUMN}\s*\)|{_COLUMN})\s*")
_PER_ROW = ("flaw", "censored")


class Estimator(PodModel):
    """A model class that users call.

    `named` has the keywords that they gave it, as `podkit.fit` spells them.
    """

    fit_class = PodResults
    family: ClassVar[str]
    named: Mapping[str, Any]
    sketch = None  # the name that release 0.2.0 had for `thinned`

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame | Mapping[str, Any],
        subset: Any = None,
        **keywords: Any,
    ) -> Self:
        """The model of two columns of a table.

        Parameters
        ----------
        formula : str
            ``"response ~ size"``. ``log(size)`` names the log size scale, and for `AHat`,
            ``log(response)`` the log response scale. Write ``Q("length (mm)")`` for a heading with
            spaces.
        data : DataFrame or mapping of columns
            A row for each inspection. A missing value is an error: no row is dropped.
        subset : array_like, optional
            The rows to use, as for `DataFrame.loc`.
        **keywords
            The class's own, such as ``threshold``. ``flaw`` and ``censored`` may name columns.

        Returns
        -------
        model
            Call its `fit`.

        Examples
        --------
        >>> fit = podkit.AHat.from_formula("log(response) ~ log(size)", cracks, threshold=100).fit()
        >>> fit.a(0.9) < fit.a_upper(0.9, method="robust")
        True
        """
        table = as_frame(data)
        if subset is not None:
            table = table.loc[subset]
        terms = [_TERM.fullmatch(side) for side in formula.split("~")]
        if len(terms) != 2 or not all(terms):
            raise InputError(
                f'The formula is {formula!r}; write "response ~ size". For covariates or groups,'
                " use podkit.fit."
            )
        columns = []
        for term, scale in zip(filter(None, terms), ("response_scale", "size_scale"), strict=True):
            logarithm, *names = term.groups()
            columns.append(_column(table, next(filter(None, names))))
            if (
                logarithm
                and scale == "response_scale"
                and not load_family(cls.family).has(RESPONSE_SCALE)
            ):
                raise InputError(
                    f"{cls.__name__} takes the response as it is. Remove log() from the formula."
                )
            if logarithm and keywords.setdefault(scale, "log") != "log":
                raise InputError(
                    f"The formula has log(), but {scale} is {keywords[scale]!r}. Give one of the"
                    " two."
                )
        for name in _PER_ROW:
            if isinstance(keywords.get(name), str):
                keywords[name] = _column(table, keywords[name])
        return cls(*columns, **keywords)  # type: ignore[arg-type]

    def analysis(self, **options: Any) -> Analysis:
        """What `podkit.fit` gives for this model's data and the keywords that it was made with."""
        from .fit import fit  # it loads the readers of files

        return fit(**self._as_keywords(), **options).analyses[self.family]

    def _solution(self, seed: int = 0) -> Solution:
        """The same, without the report's details."""
        from ..analysis.answer import analyse
        from .table_study import open_table, read_methods

        call = FitArguments(**self._as_keywords(), seed=seed)
        read, options = read_methods(call, *open_table(call, call.table))
        return analyse(read.methods[self.family], options)

    def _as_keywords(self) -> dict[str, Any]:
        """The model as the keywords of `podkit.fit`."""
        if self.named.get("power") is not None:
            raise InputError(
                "The robust bound estimates the Box-Cox power itself. Leave power out."
            )
        sides = getattr(self, "censored", np.zeros(len(self.size), int))
        cells = map(Censored, self.endog.tolist(), sides.tolist())
        table = pd.DataFrame({"size": self.size, "response": pd.Series(cells, dtype=object)})
        roles = {"size": "size", "response": "response", "count": "none"}
        if self._has_labels:
            table["flaw"] = self.flaw
            roles["flaw"] = "flaw"
        if self.inspector is not None:
            table["inspector"] = self.inspector
        given = {name: value for name, value in self.named.items() if value is not None}
        return {"table": table, "model": self.family} | roles | given


def _column(table: pd.DataFrame, name: str) -> np.ndarray:
    if name not in table:
        raise InputError(
            f"The data have no column {name!r}. Their columns are {', '.join(map(repr, table))}."
        )
    return table[name].to_numpy()
