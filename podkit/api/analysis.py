"""One method's answer, which can be asked questions as a fitted model can."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..analysis.curves import count_limit, crossing, normal_scores, read_curve
from ..constants import POD
from ..errors import InputError, check_probability, no_number
from ..records.analysis import AnalysisRecord
from ..wording import on_bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(kw_only=True, repr=False)
class Analysis(AnalysisRecord):
    """One method's a90 and a90/95, with all that they rest on. `fit` and `analyze` make it.

    Parameters
    ----------
    a50, a90, a90_95 : float or None
        The sizes found half the time and 9 times in 10, and the latter's upper 95% bound. Where
        the data cannot support one, it is None, and `warnings` says why.
    verdict : {"met", "not met", "not shown"} or None
        The answer to a requirement, with `verdict_reason`.
    threshold, pfa : float or None
        The decision threshold, and the share of flawless sites that it calls.
    warnings, notes : list of str
        Each also has a `kind`, and its numbers in `facts`.
    **others
        The keys of results.json, which the manual lists.

    Returns
    -------
    Analysis
        It gives `pod`, `pod_lower`, `a` and `plot`, also after `Results.load`.

    Examples
    --------
    >>> analysis = podkit.fit(cracks, "ahat", threshold=100).analyses["ahat"]
    >>> round(float(analysis.pod(analysis.a90)), 3)
    0.9
    >>> round(float(analysis.pod_lower(analysis.a90_95)), 3)
    0.9
    """

    def pod(self, size: ArrayLike) -> np.ndarray:
        """The fitted probability of detection.

        Parameters
        ----------
        size : float or array_like
            Flaw sizes, in the study's unit.

        Returns
        -------
        float or numpy.ndarray
            POD at each size; NaN, with a `PodWarning`, if no curve was fitted.
        """
        if not (self.curve or self.drawing.curve):
            return np.asarray(size, float) * no_number(self._why_none())
        return self._read("pod", size)

    def pod_lower(self, size: ArrayLike) -> np.ndarray:
        """The lower confidence limit of POD, size by size. It is 0.9 at a90/95.

        Parameters
        ----------
        size : float or array_like
            Flaw sizes, in the study's unit.

        Returns
        -------
        float or numpy.ndarray
            The limit at each size; NaN, with a `PodWarning`, if there is no a90/95.
        """
        if self.a90_95 is None:
            return np.asarray(size, float) * no_number(self._why_none())
        if self.bound == "binomial" or self.demonstration:
            return count_limit(size, self.a90_95, POD)
        return self._read("lower", size)

    def a(self, p: ArrayLike = POD) -> np.ndarray:
        """The size from which the fitted POD is at least p.

        Parameters
        ----------
        p : float or array_like, default 0.9
            Probabilities of detection.

        Returns
        -------
        float or numpy.ndarray
            The size for each; NaN, with a `PodWarning`, where the data support none.
        """
        levels = np.asarray(p, float)
        sizes = np.array([self._size_at(level) for level in levels.ravel()], float)
        if np.isnan(sizes).any():
            no_number(self._why_none())
        return sizes.reshape(levels.shape)[()]

    def plot(self, ax: "Axes | None" = None, unit: str = "") -> "Axes":
        """Draw POD against size, with its band and the observed rates.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, pyplot's current axes.
        unit : str, optional
            The unit of size, for the label.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ..plots.model import pod_curve  # it loads matplotlib

        return pod_curve(self, ax, unit)

    def _read(self, column: str, size: ArrayLike) -> np.ndarray:
        sizes = np.asarray(size, float)
        if (sizes < 0).any():
            raise InputError("A size must not be negative.")
        curve = self.curve or self.drawing.curve
        assert curve is not None
        # Earlier releases stored only the plotted part, beyond which nothing is known.
        return read_curve(curve, column, sizes, beyond=None if self.curve else np.nan)

    def _size_at(self, p: float) -> float | None:
        check_probability("p", p)
        reported = self.a90 if p > 0.5 else self.a50
        if p in (0.5, POD) or reported is None:  # where that was withheld, its neighbours are too
            return reported
        curve = self.curve or self.drawing.curve
        if curve is None:
            return None
        return crossing(np.array(curve.size), normal_scores(curve.pod), ndtri(p))

    def _why_none(self) -> str:
        reasons = [
            text
            for text in self.warnings
            if text.is_a(on_bound.no_size, on_bound.no_bound, on_bound.no_a50)
        ]
        return " ".join(reasons) or "These results hold no such number. See their warnings."
