"""The fits that stand behind a bound: with covariates, with random effects, and with assumptions relaxed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..inference.bounds import Bound, gradient_of_x, scores_in, simulated
from ..inference.grouping import Population, population
from ..models.covariates import Mix, fit_with_covariates
from ..models.departures import departures
from ..models.fit import CurveFit
from ..models.flexible import Flexible
from ..models.mixed import Mixed, fit_mixed
from ..records.options import Options
from .diagnostics import departure_tests
from .selection import SelectedModel, mix_of

LEAST_LEVELS = 3
_MOST_LEVELS = 60  # with more, a factor's variance is known well enough to be simulated as it stands
_SETS, _CELLS = 2000, 1_000_000


@dataclass(eq=False)
class SupportingFits:
    """Each fit is made when it is first asked for."""

    selected: SelectedModel
    options: Options
    strict_bounds: dict[tuple[float, float], Bound] = field(default_factory=dict)

    def __post_init__(self) -> None:
        readings, rows = self.selected.readings, self.selected.rows
        for model in (self.selected.fit.model, self.selected.plain.model):
            model.specimen, model.inspector = (
                None if labels is None else labels[rows] for labels in (readings.specimen, readings.inspector)
            )

    @cached_property
    def can_relax(self) -> bool:
        """Whether there is a fit, of a model that the flexible one holds."""
        fit = self.selected.fit
        return fit.converged and fit.model.form(fit.theta) is not None

    @cached_property
    def mix(self) -> Mix | None:
        """What POD is averaged over, if there are covariates."""
        return mix_of(self.selected.readings, self.selected.rows, self.selected.fit.model)

    @cached_property
    def named(self) -> CurveFit:
        """The chosen model, with its covariates."""
        fit, table = self.selected.fit, self.selected.readings.covariates
        if table is None or self.mix is None or not fit.converged:
            return fit
        bends = self.options.size_scale is None
        return fit_with_covariates(fit.model, fit.theta, table.iloc[self.selected.rows], self.mix, bends)

    @cached_property
    def base(self) -> tuple[Flexible, np.ndarray]:
        """`named` as a flexible model, and its θ."""
        if isinstance(self.named.model, Flexible):
            return self.named.model, self.named.theta
        model = Flexible(self.named.model, self.named.theta)
        return model, model.starts()[0]

    @cached_property
    def mixed(self) -> Mixed | None:
        """`named` with random effects, if the rows are grouped."""
        model = self.selected.fit.model
        ungrouped = model.specimen is None and model.inspector is None and (model.weight == 1).all()
        if ungrouped or not (self.can_relax and self.named.converged):
            return None
        mixed = fit_mixed(*self.base, model.specimen, model.inspector)
        self.named.groupings = mixed.groupings() if mixed else []
        return mixed

    @cached_property
    def few(self) -> list[int]:
        """The factors whose levels are too few to be taken as their population: 1 for specimens, 2 for inspectors."""
        mixed = self.mixed
        return [k for k in (1, 2) if mixed and mixed.present[k] and mixed.count(k) <= _MOST_LEVELS]

    @cached_property
    def worth(self) -> tuple[float, int]:
        """The factor on the rows' weights that gives a90 its true variance, and the studies simulated to find it.

        These studies have new flaws and new errors, but the study's own few specimens and inspectors.
        """
        if self.mixed is None:
            return 1.0, 0
        fit, mixed = self.named, self.mixed
        groupings = [
            own._replace(held=k in self.few)
            for k, own in zip(np.flatnonzero(mixed.present), mixed.groupings(), strict=True)
        ]
        gradient = gradient_of_x(fit, np.array([0.9]))[1][0]
        direction, sets = fit.theta_covariance @ gradient, max(200, min(_SETS, _CELLS // len(fit.model.size)))
        studies = simulated(fit, fit.theta, groupings, sets, np.random.default_rng(self.options.seed))
        variance = np.concatenate([scores_in(fit.model, fit.theta, sample) @ direction for sample in studies]).var()
        most = 2 / fit.model.weight.min()
        return float(np.clip(gradient @ direction / variance if variance > 0 else 1, 1 / 50, most)), sets

    @cached_property
    def weighted(self) -> Flexible:
        """`base`, with each flaw's rows weighted by what they are worth."""
        model = self.base[0]
        weight = model.sample.weight * np.where(model.named.flawed, self.worth[0], 1)
        return model.plus([], self.base[1], model.sample._replace(weight=weight))

    @cached_property
    def strict(self) -> CurveFit:
        """The named model, taken as true."""
        return self.weighted.solve()

    @cached_property
    def flexible(self) -> CurveFit:
        """The fit in which every assumption that the user did not name may give."""
        fixed = [name for name in ("size_scale", "response_scale", "link") if getattr(self.options, name)]
        model, theta = self.weighted, self.strict.theta if self.strict.converged else self.base[1]
        if self.selected.relax and self.mix is None and (start := self.selected.relax()).converged:
            model = Flexible(start.model, start.theta)
            model = replace(model, sample=model.sample._replace(weight=self.weighted.sample.weight))
            theta = model.starts()[0]
        terms, sample = departures(model, theta, fixed)
        return model.plus(terms, theta, sample).solve()

    @cached_property
    def rejects_named(self) -> bool:
        """Whether some departure is significant at 1%."""
        return min(departure_tests(self.flexible).values(), default=1) < 0.01

    @cached_property
    def of_calls(self) -> "SupportingFits | None":
        """The same study as hits and misses, which assume nothing of the response's scale."""
        simpler = self.selected.on_calls
        return (
            None
            if simpler is None or self.selected.plain.model.undecided.any()
            else SupportingFits(simpler(), self.options)
        )

    def population(self, factor: int, x: float, copies: int = 1) -> Population:
        """What the study leaves unknown of a factor, for the curve at x; or would, with `copies` times the levels."""
        assert self.mixed is not None
        mixed, model = self.mixed, self.mixed.model
        information, score = self._evidence[factor]
        weight, design = mixed.terms[1] * model.weight, mixed.design()
        # How far the fit at x moves with each row's predictor.
        along = np.linalg.lstsq(design.T @ (design * weight[:, None]), model.mean_design(x))[0]
        leverage = np.bincount(mixed.levels[factor], weight * (design @ along))
        share = np.bincount(mixed.levels[factor], model.weight * model.named.flawed)
        parts = (np.tile(each, copies) / copies for each in (share / share.sum(), leverage))
        return population(np.kron(np.eye(copies), information), np.tile(score, copies), *parts)

    @cached_property
    def _evidence(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {k: self.mixed.evidence(k) for k in self.few} if self.mixed else {}
