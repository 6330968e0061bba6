"""The answer for one method, as results.json stores it. docs/files.md explains each field."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(kw_only=True)
class Estimate:
    """a50, a90 and a90/95 from one model and one bound. What does not exist is None, and `warnings` says why."""

    description: str
    bound: str
    level: float = 0.95
    a50: float | None = None
    a90: float | None = None
    a90_95: float | None = None
    extrapolated: list[str] = field(default_factory=list)
    draws: int = 0
    failed_draws: int = 0
    simulation_error: float = 0.0
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Check:
    """An assumption of the model. `met` is None where the data cannot test it."""

    assumption: str
    met: bool | None
    evidence: str


@dataclass(kw_only=True)
class Analysis(Estimate):
    """The leading estimate, what it rests on, and all that the report draws."""

    title: str
    model: str
    flaws: int
    flawless: int
    hits: int
    trials: int
    sizes_tested: list[float]
    required: float | None = None
    verdict: str | None = None
    verdict_reason: str = ""
    levels: list[dict[str, Any]] = field(default_factory=list)
    design: dict[str, Any] = field(default_factory=dict)
    threshold: float | None = None
    pfa: float | None = None
    pfa_interval: list[float] | None = None
    pfa_target: float | None = None
    false_calls: int = 0
    params: dict[str, float | None] = field(default_factory=dict)
    standard_errors: dict[str, float | None] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    alternatives: dict[str, Estimate] = field(default_factory=dict)
    candidates: list[dict[str, Any]] = field(default_factory=list)
    inspections: list[dict[str, Any]] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=dict)
    wider_because: str = ""
    effects: dict[str, Any] | None = None
    covariates: list[dict[str, Any]] = field(default_factory=list)
    whole_images: dict[str, Any] | None = None
    largest_miss: dict[str, Any] | None = None
    binomial: dict[str, Any] | None = None
    noise: dict[str, Any] | None = None
    bayes: dict[str, Any] | None = None
    drawing: dict[str, Any] = field(default_factory=dict, repr=False)


def is_grouped(analysis: Analysis) -> bool:
    """Whether inspectors or specimens were fitted as random effects."""
    return bool(analysis.effects and set(analysis.effects["variances"]) - {"flaw", "residual"})
