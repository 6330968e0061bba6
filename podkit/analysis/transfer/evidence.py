"""What the report shows of a bridge: its fit, its checks, and the numbers behind its plots."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from feature_extraction.tiles import evenly

from ...constants import SLOPE_LEVEL
from ...inference.pivots import LineDraws
from ...records.analysis import Check
from ...records.plot_data import FlawLines
from ...records.qualifying import PairedResponses, Transfer, TransferFit
from ...records.readings import Readings, SourceStudy
from ...wording import on_checks, on_transfer
from ...wording.finding import Finding
from ..checks.checklist import by_test
from .bridges import Bridge, PairsBridge, Regression
from .shifts import Shifts

_MOST_POINTS = 1000
_LINE_POINTS = 40


def describe_bridge(shifts: Shifts, readings: Readings, source: SourceStudy) -> Transfer:
    """Responses are given in their own unit, and coefficients on the scale of the fit."""
    bridge = shifts.bridge
    size = np.geomspace(bridge.model.size.min(), bridge.model.size.max(), _LINE_POINTS)

    def along(line: LineDraws) -> FlawLines:
        level, slope = line.coefficients[0]
        response = bridge.scale.back(level + slope * bridge.model.scale_size(size))
        return FlawLines(size=size, response=response)

    transfer = Transfer(
        fits=[_as_record(name, fit, bridge) for name, fit in bridge.regressions.items()],
        points={name: _points(each) for name, each in _small_studies(readings, source).items()},
        lines={"transferred": along(shifts.line)},
    )
    if isinstance(bridge, PairsBridge):
        pairs = bridge.regressions["pairs"]
        transfer.pairs = PairedResponses(
            label=_flaw_labels(bridge.rows),
            size=bridge.rows.size[np.unique(bridge.rows.flaw, return_index=True)[1]],
            source=bridge.model.scale.back(pairs.design[:, 2]),
            response=bridge.scale.back(pairs.y),
            fitted=bridge.scale.back(pairs.design @ pairs.estimate.coefficients[0]),
        )
    else:
        transfer.lines["source"] = along(shifts.source)
        transfer.lines |= {name: along(fit.estimate) for name, fit in bridge.regressions.items()}
    return transfer


def bridge_checks(
    bridge: Bridge, readings: Readings, source: SourceStudy
) -> tuple[list[Check], list[Finding]]:
    """The checks, and a warning for each that fails."""
    checks = []
    warnings = []
    for name, small in _small_studies(readings, source).items():
        rows = bridge.rows if isinstance(bridge, PairsBridge) else small.subset(small.flawed)
        for check, warning in _tested(name, bridge.regressions[name], _flaw_labels(rows)):
            checks.append(check)
            if check.failed:
                warnings.append(warning)
    if isinstance(bridge, PairsBridge):
        p_value = float(
            _student(bridge.regressions["pairs"]).sf(_t_value(bridge.regressions["pairs"]))
        )
        follows = p_value < SLOPE_LEVEL
        evidence = on_checks.test_result("slope", p_value)
        checks.append(Check(on_transfer.follows_source(), follows, evidence))
        if not follows:
            warnings.append(on_transfer.source_tells_little(p_value))
    return checks, warnings


def _small_studies(readings: Readings, source: SourceStudy) -> dict[str, Readings]:
    if source.notches is None:
        return {"pairs": readings}
    return {"notches in coupons": source.notches, "notches in the part": readings}


def _points(readings: Readings) -> FlawLines:
    rows = np.flatnonzero(readings.flawed)
    rows = rows[evenly(len(rows), _MOST_POINTS)]
    return FlawLines(size=readings.size[rows], response=readings.score[rows])


def _flaw_labels(readings: Readings) -> list[str]:
    first = np.unique(readings.flaw, return_index=True)[1]
    if readings.identifier is None:
        return readings.label[first].tolist()
    named = zip(readings.label[first], readings.identifier[first], strict=True)
    return [f"{label} ({name})" for label, name in named]


def _as_record(name: str, fit: Regression, bridge: Bridge) -> TransferFit:
    """A falling response was negated, and so was the source's, whose coefficient keeps its sign."""
    signs = [bridge.scale.sign, bridge.scale.sign, 1]
    coefficients = fit.estimate.coefficients[0] * signs[: len(bridge.terms)]
    return TransferFit(
        name=name,
        flaws=len(fit.y),
        coefficients=dict(zip(bridge.terms, coefficients.tolist(), strict=True)),
        standard_errors=dict(zip(bridge.terms, fit.standard_errors.tolist(), strict=True)),
        sd=float(fit.estimate.sd[0]),
    )


def _tested(name: str, fit: Regression, labels: list[str]) -> Iterator[tuple[Check, Finding]]:
    """Each test adds one term to the regression: the square of size, or a mark for one flaw."""
    x = fit.design[:, 1]
    bend = _p_of_term(fit, (x - x.mean()) ** 2)
    yield (
        by_test(on_transfer.is_straight(name), "curvature", bend),
        on_transfer.small_study_bends(name),
    )

    residuals = fit.y - fit.design @ fit.estimate.coefficients[0]
    leverage = np.sum(fit.design * np.linalg.pinv(fit.design).T, axis=1)
    farthest = int(np.argmax(residuals**2 / np.maximum(1 - leverage, np.finfo(float).eps)))
    apart = _p_of_term(fit, np.arange(len(x)) == farthest)
    adjusted = None if apart is None else min(1.0, len(x) * apart)
    check = by_test(on_transfer.has_no_stray(name), "outlier", adjusted)
    yield check, on_transfer.flaw_stands_apart(name, labels[farthest])


def _p_of_term(fit: Regression, term: np.ndarray) -> float | None:
    larger = Regression.fitted([*fit.design[:, 1:].T, term], fit.y, np.arange(len(fit.y)))
    if np.linalg.matrix_rank(larger.design) < larger.design.shape[1] or _is_exact(fit):
        return None
    return float(2 * _student(larger).sf(abs(_t_value(larger))))


def _is_exact(fit: Regression) -> bool:
    """Whether all that is left is the error of the arithmetic."""
    return bool(fit.estimate.sd[0] <= np.sqrt(np.finfo(float).eps) * fit.y.std())


def _t_value(fit: Regression) -> float:
    """Of the last term."""
    with np.errstate(all="ignore"):
        return float(fit.estimate.coefficients[0, -1] / fit.standard_errors[-1])


def _student(fit: Regression) -> stats.rv_continuous:
    return stats.t(fit.design.shape[0] - fit.design.shape[1])
