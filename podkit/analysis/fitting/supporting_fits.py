"""The fits that stand behind a bound: with covariates, with random effects, and with assumptions
relaxed.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...constants import (
    CHECK_LEVEL,
    LEAST_ROW_WORTH,
    MANY_LEVELS,
    POD,
    ROUNDING_OF_HITS,
    SLOPE_IN_CALLS,
    WORTH_SIMULATIONS,
)
from ...errors import NoEstimate
from ...inference.bootstrap import scores_in, simulated
from ...inference.bounds import Bound
from ...inference.grouping import Population, population
from ...inference.limits import ProfileLimit
from ...inference.profile import gradient_of_x
from ...models.covariates import Mix, fit_with_covariates
from ...models.departures import departures
from ...models.firth import shrunken
from ...models.fit import CurveFit
from ...models.flexible import Flexible
from ...models.mixed import FACTORS, INSPECTOR, SPECIMEN, Mixed, fit_mixed
from ...records.options.statistics import Options
from ...wording import on_bound
from .diagnostics import departure_tests
from .selection import Rival, SelectedModel, covariate_mix

_CELLS = 1_000_000  # rows times simulated studies; a large study needs fewer of them
_LEAST_SIMULATIONS = 200
_NO_INFORMATION = 1e-5  # less than this is only the error of the arithmetic


class RowWorth(NamedTuple):
    """The factor on the rows' weights that gives a90 its true variance, and the studies simulated
    for it.
    """

    factor: float
    simulations: int


@dataclass(eq=False)
class SupportingFits:
    """Each fit is made when it is first asked for.

    They stand in the order in which they build on each other.
    """

    selected: SelectedModel
    options: Options
    named_bounds: dict[tuple[float, float], Bound] = field(default_factory=dict)
    relaxed_limits: dict[tuple[float, float], ProfileLimit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        readings = self.selected.readings
        rows = self.selected.rows
        for model in (self.selected.fit.model, self.selected.plain.model):
            model.specimen = None if readings.specimen is None else readings.specimen[rows]
            model.inspector = None if readings.inspector is None else readings.inspector[rows]

    @property
    def description(self) -> str:
        """The named model, as the report calls it."""
        return (
            self.selected.description
            if self.mix is None
            else f"{self.selected.description}, with covariates"
        )

    @cached_property
    def can_relax(self) -> bool:
        """Whether there is a fit, of a model that the flexible one holds."""
        fit = self.selected.fit
        return fit.converged and fit.model.form(fit.theta) is not None

    @cached_property
    def mix(self) -> Mix | None:
        """What POD is averaged over, if there are covariates."""
        return covariate_mix(self.selected.readings, self.selected.rows, self.selected.fit.model)

    @cached_property
    def named(self) -> CurveFit:
        """The selected model, with its covariates."""
        fit = self.selected.fit
        covariates = self.selected.readings.covariates
        if covariates is None or self.mix is None or not fit.converged:
            return fit
        bends = self.options.size_scale is None
        return fit_with_covariates(
            fit.model, fit.theta, covariates.iloc[self.selected.rows], self.mix, bends
        )

    @cached_property
    def steady(self) -> CurveFit:
        """The selected model, with a slope that does not run away as hits and misses come apart."""
        fit = self.selected.fit
        return fit if fit.model.measured else fit.model.solve_steadily()

    @cached_property
    def steady_theta(self) -> np.ndarray:
        """The same for the θ of `named`, which may have covariates. It is for hits and misses."""
        return self.steady.theta if self.mix is None else shrunken(self.named)

    @cached_property
    def extensible(self) -> tuple[Flexible, np.ndarray]:
        """`named` as a model that can take more terms, and its θ."""
        if isinstance(self.named.model, Flexible):
            return self.named.model, self.named.theta
        model = Flexible(self.named.model, self.named.theta)
        return model, model.starts()[0]

    @cached_property
    def mixed(self) -> Mixed | None:
        """`named` with random effects, if the rows are grouped."""
        model = self.selected.fit.model
        if model.ungrouped or not (self.can_relax and self.named.converged):
            return None
        mixed = fit_mixed(*self.extensible, model.specimen, model.inspector)
        self.named.groupings = mixed.groupings() if mixed else []
        return mixed

    @cached_property
    def for_pivot(self) -> Mixed:
        """`mixed`, from which the variance of specimens and inspectors is drawn.

        Size and the effects can explain every call between them. The slope or the effects then run
        away, and leave no information on how the levels differ. So both are held.
        """
        mixed = self.mixed
        assert mixed is not None
        model = self.selected.fit.model
        if model.measured:
            return mixed
        steepest = SLOPE_IN_CALLS * abs(self.steady_theta[1])
        return fit_mixed(*self.extensible, model.specimen, model.inspector, steepest) or mixed

    @cached_property
    def factors_with_few_levels(self) -> list[int]:
        """Those of SPECIMEN and INSPECTOR whose levels are too few to be taken as their
        population.
        """
        mixed = self.mixed
        if mixed is None:
            return []
        return [
            factor
            for factor in (SPECIMEN, INSPECTOR)
            if mixed.present[factor] and mixed.count(factor) <= MANY_LEVELS
        ]

    @cached_property
    def row_worth(self) -> RowWorth:
        """The variance of a90 that the likelihood claims, over that in simulated studies.

        These have new flaws and new errors, but the study's own few specimens and inspectors.
        Scaling a likelihood by such a ratio is the adjustment of Pace, Salvan and Sartori (2011).
        """
        if self.mixed is None:
            return RowWorth(1.0, 0)
        fit = self.steady if self.mix is None else self.named  # covariates bring their own penalty
        factors = np.flatnonzero(self.mixed.present).tolist()
        # Effects that explain every call would leave nothing to simulate. But the pivot's limits
        # must not make a flaw's repeats look less alike than they are.
        mixed = self.for_pivot if factors == self.factors_with_few_levels else self.mixed
        groupings = [
            grouping._replace(held=factor in self.factors_with_few_levels)
            for factor, grouping in zip(factors, mixed.groupings(), strict=True)
        ]
        gradient = gradient_of_x(fit, np.array([POD]))[1][0]
        # A score times this is the error in a90 that it brings.
        direction = fit.theta_covariance @ gradient
        count = max(_LEAST_SIMULATIONS, min(WORTH_SIMULATIONS, _CELLS // len(fit.model.size)))
        studies = simulated(
            fit, fit.theta, groupings, count, np.random.default_rng(self.options.seed)
        )
        variance = np.concatenate(
            [scores_in(fit.model, fit.theta, sample) @ direction for sample in studies]
        ).var()
        ratio = gradient @ direction / variance if variance > 0 else LEAST_ROW_WORTH
        most = 2 / fit.model.weight.min()  # twice what independent rows would be worth
        return RowWorth(float(np.clip(ratio, LEAST_ROW_WORTH, most)), count)

    @cached_property
    def weighted(self) -> CurveFit:
        """The named model, with each flaw's rows weighted by what they are worth."""
        model, theta = self.extensible
        weight = model.sample.weight * np.where(model.named.flawed, self.row_worth.factor, 1)
        return model.plus([], theta, model.sample._replace(weight=weight)).solve()

    @cached_property
    def relaxed(self) -> CurveFit:
        """The fit in which every assumption that the user did not name may give."""
        model = self.weighted.model
        theta = self.weighted.theta if self.weighted.converged else self.extensible[1]
        if self.selected.start_of_relaxed and self.mix is None:
            start = self.selected.start_of_relaxed()
            if start.converged:
                other = Flexible(start.model, start.theta)
                model = replace(other, sample=other.sample._replace(weight=model.sample.weight))
                theta = model.starts()[0]
        elif self.mix is not None and not model.measured and self.named.converged:
            theta = self.steady_theta  # the priors scale with the slope, which may have run away
        fixed = [
            name for name in ("size_scale", "response_scale", "link") if getattr(self.options, name)
        ]
        if self.selected.cap is not None:  # the few values under it cannot show a compression
            fixed.append("response_scale")
        terms, sample = departures(model, theta, fixed)
        return model.plus(terms, theta, sample).solve()

    @cached_property
    def rejects_named(self) -> bool:
        """Whether some departure is significant."""
        return any(p_value < CHECK_LEVEL for p_value in departure_tests(self.relaxed).values())

    @cached_property
    def as_hit_miss(self) -> "SupportingFits | None":
        """The same study as hits and misses, which assume nothing of the response's scale."""
        if self.selected.as_hit_miss is None or self.selected.plain.model.undecided.any():
            return None
        return SupportingFits(self.selected.as_hit_miss(), self.options)

    @cached_property
    def rivals(self) -> "list[tuple[Rival, SupportingFits]]":
        """The same for each model that was nearly taken."""
        return [(rival, self._fits_of(rival.select())) for rival in self.selected.rivals]

    def _fits_of(self, other: SelectedModel) -> "SupportingFits":
        """Models of independent calls mostly relax to one and the same, which is fitted once."""
        fits = SupportingFits(other, self.options)
        start = self.selected.start_of_relaxed
        if start and start is other.start_of_relaxed and self.mix is None and self.mixed is None:
            fits.relaxed = self.relaxed
            fits.relaxed_limits = self.relaxed_limits
        return fits

    def population(self, factor: int, x: float, copies: int = 1) -> Population:
        """What the study leaves unknown of a factor, for the curve at x; or would, with `copies`
        times the levels.
        """
        mixed = self.for_pivot
        model = mixed.model
        information, score = self._information_and_score[factor]
        if information.trace() < _NO_INFORMATION:
            raise NoEstimate(on_bound.levels_not_compared(FACTORS[factor]))
        weight = mixed.terms[1] * model.weight
        design = mixed.design()
        # How far the fit at x moves with each row's predictor.
        along = np.linalg.lstsq(design.T @ (design * weight[:, None]), model.mean_design(x))[0]
        leverage = np.bincount(mixed.levels[factor], weight * (design @ along))
        rows = np.bincount(mixed.levels[factor], model.weight * model.named.flawed)
        return population(
            np.kron(np.eye(copies), information),
            np.tile(score, copies),
            np.tile(rows / rows.sum(), copies) / copies,
            np.tile(leverage, copies) / copies,
            0 if model.measured else ROUNDING_OF_HITS / mixed.residual_variance,
        )

    @cached_property
    def _information_and_score(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {factor: self.for_pivot.evidence(factor) for factor in self.factors_with_few_levels}
