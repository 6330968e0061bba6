"""The score at or below which an image needs no inspector. docs/screening.md has the reasoning."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..analysis.censoring import cap_of
from ..analysis.families.nim import nim_at
from ..errors import InputError
from ..inference.bounds import signed_roots
from ..models.fit import ModelFit
from ..records.options import Options
from ..records.readings import Readings
from .calibration import Calibration

# A critical flaw hides in the noisiest images. Sending those to review can let many more of the rest go.
_QUIET_SHARES = (1.0, 0.85, 0.7)
_LEAST_CLEARED = 0.1
_LEAST_FLAWS = 20
_HALVINGS = 10
_SHARE_KEPT = 1 / 3  # of the detections, uncensored: the promise is about flaws larger than a90


@dataclass(frozen=True)
class ClearRule:
    """Clear needs a score of at most `threshold`, and noise of at most `noise_limit` if there is one.

    A flaw of `critical_size` does that with a chance of at most `miss`. Without a threshold, `reason` says why.
    """

    threshold: float | None
    noise_limit: float | None
    critical_size: float | None
    miss: float
    reason: str | None = None


def check_promise(critical_size: float | None, miss: float) -> None:
    """Refuse a size or a probability that makes no sense."""
    if not 0 < miss <= 0.25:
        raise InputError(f"--miss-probability is {miss}; give a fraction above 0 and at most 0.25, not a percentage.")
    if critical_size is not None and not 0 < critical_size < np.inf:
        raise InputError(f"--critical-size is {critical_size}; it must be a size above 0.")


def clear_rule(calibration: Calibration, method: str, critical_size: float | None, miss: float) -> ClearRule:
    """The rule that clears the most flawless images, among those whose promise holds with 95% confidence."""
    check_promise(critical_size, miss)
    entry, readings = calibration.methods[method], calibration.readings(method)
    size = critical_size or entry.a90_95

    def refusal(reason: str) -> ClearRule:
        return ClearRule(None, None, size, miss, f"Nothing is cleared: {reason}")

    if size is None or entry.a90_95 is None:
        return refusal("the study gave no a90/95, so it cannot vouch for any size. See its report.")
    tested = readings.size[readings.flawed]
    if not tested.min() <= size <= tested.max():
        return refusal(
            f"the critical size {size:.4g} lies outside the sizes studied, {tested.min():.4g} to {tested.max():.4g}."
        )
    if readings.flawed.all() or len(np.unique(readings.flaw[readings.flawed])) < _LEAST_FLAWS:
        return refusal(f"such a promise takes a study with flawless images and at least {_LEAST_FLAWS} flaws.")

    best, most = None, 0
    for share in _QUIET_SHARES:
        limit = float(np.quantile(calibration.noise_level[~readings.flawed], share)) if share < 1 else None
        quiet = readings.subset(calibration.noise_level <= (np.inf if limit is None else limit))
        # Only this share of critical flaws lie in images quiet enough to be cleared at all.
        threshold = _Search(quiet, entry.threshold, size, miss / share).calibrated(calibration.seed)
        if threshold is not None and (cleared := (quiet.score[~quiet.flawed] <= threshold).sum()) > most:
            best, most = ClearRule(threshold, limit, size, miss), cleared
        if most >= (share - 0.15) * (~readings.flawed).sum():  # no lower limit could clear more
            break
    return best or refusal(
        f"the study cannot show that a flaw of size {size:.4g} would be cleared at most {100 * miss:g}% of the "
        "time, at any useful score. Add flaws to it, or state a larger --critical-size."
    )


@dataclass(frozen=True)
class _Search:
    """The highest threshold at which the NIM shows that POD at `size` is at least 1 − `miss`."""

    readings: Readings
    calling: float
    size: float
    miss: float

    def calibrated(self, seed: int) -> float | None:
        """Found with the normal critical value, and then again with the one simulated there."""
        flaws = self.readings.flawed
        if len(np.unique(self.readings.flaw[flaws])) < _LEAST_FLAWS or np.ptp(self.readings.size[flaws]) == 0:
            return None
        normal = float(ndtri(0.95))
        if (first := self._highest(normal)) is None:
            return None
        critical = self._fit(first).bound(1 - self.miss, seed=seed).critical
        return None if critical is None else self._highest(max(critical, normal))

    def _highest(self, critical: float) -> float | None:
        readings = self.readings
        low, high = float(np.quantile(readings.score[~readings.flawed], _LEAST_CLEARED)), self.calling
        # Whatever the model says, no more than the share `miss` of the study's critical flaws may be cleared.
        if len(scores := np.sort(readings.score[readings.size >= self.size])):
            high = min(high, float(np.nextafter(scores[int(self.miss * len(scores))], -np.inf)))
        if high < low or not len(scores):
            return None
        if self._root(high) >= critical:
            return high
        found = None
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if self._root(middle) >= critical:
                found = low = middle
            else:
                high = middle
        return found

    def _root(self, threshold: float) -> float:
        """How far the data stand above POD(size) = 1 − miss, as a signed root; NaN if the fit fails."""
        fit = self._fit(threshold)
        if not (fit.converged and fit.theta[1] > 0):
            return np.nan
        x = float(fit.model.to_x(self.size))
        return float(signed_roots(fit.model, fit.model.sample, fit.theta[None], x, 1 - self.miss)[0])

    def _fit(self, threshold: float) -> ModelFit:
        """The NIM at a lower threshold, censored above the responses that bear on the promise."""
        plain = nim_at(self.readings, Options(), threshold)
        cap = cap_of(plain, self.readings.calls(self.calling), _SHARE_KEPT)
        return plain.solve() if cap is None else nim_at(self.readings, Options(), threshold, cap).solve()
