"""How a table becomes an answer, and how keywords find the settings object that they belong to."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import isfinite
from typing import Any, TypeVar

from .errors import InputError, check_probability, check_seed, one_of

Settings = TypeVar("Settings")

MODELS = ("nim", "ahat", "hitmiss")
BOUNDS = ("calibrated", "profile", "wald", "handbook")
_CHOICES = {
    "model": MODELS,
    "bound": BOUNDS,
    "remedy": ("auto", "none", "censor"),
    "size_scale": ("log", "linear"),
    "response_scale": ("linear", "log", "boxcox"),
    "link": ("logit", "probit", "cloglog", "loglog"),
    "noise_distribution": ("gaussian", "lognormal", "weibull", "exponential"),
}
_ONLY_FOR = {
    **dict.fromkeys(("bayes", "priors", "pfa_confidence"), ("nim",)),
    **dict.fromkeys(("response_scale", "noise_below", "noise_distribution"), ("ahat",)),
    **dict.fromkeys(("link", "floor", "ceiling"), ("hitmiss",)),
    **dict.fromkeys(("pfa", "left_censor", "right_censor", "remedy"), ("nim", "ahat")),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The statistical choices. Each has a command-line option of the same name; None leaves it to podkit."""

    model: str = "nim"
    threshold: float | None = None
    pfa: float | None = None
    pfa_confidence: float | None = None
    bound: str = "calibrated"
    remedy: str = "auto"
    seed: int = 0
    size_scale: str | None = None
    response_scale: str | None = None
    left_censor: float | None = None
    right_censor: float | None = None
    link: str | None = None
    floor: float | str | None = None
    ceiling: float | str | None = None
    noise_below: float | None = None
    noise_distribution: str | None = None
    bayes: bool = False
    priors: Mapping[str, tuple[float, float]] | None = None

    def __post_init__(self) -> None:
        check_seed(self.seed)
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, one_of(flag(name), getattr(self, name), choices))
        for name in ("pfa", "pfa_confidence"):
            if getattr(self, name) is not None:
                check_probability(flag(name), getattr(self, name))
        for name in ("threshold", "left_censor", "right_censor", "noise_below"):
            if not isfinite(getattr(self, name) or 0):
                raise InputError(f"{flag(name)} is {getattr(self, name)}; it must be a finite number.")
        for name, models in _ONLY_FOR.items():
            if self.model not in models and getattr(self, name) != getattr(Options, name):
                raise InputError(f"{flag(name)} applies only to --model {' or '.join(models)}. Leave it out.")
        if self.threshold is not None and (self.pfa or self.pfa_confidence):
            raise InputError("Give --threshold, or --pfa and --pfa-confidence, but not both.")
        if self.priors is not None and not self.bayes:
            raise InputError("--priors applies only with --bayes.")


def flag(name: str) -> str:
    """The command-line spelling of a keyword."""
    return "--" + name.replace("_", "-")


def take(keywords: dict[str, Any], kind: type[Settings], **fixed: Any) -> Settings:
    """Build a settings object from the keywords that are its fields, and remove them. None means unset."""
    names = [field.name for field in fields(kind) if field.name not in fixed]  # type: ignore[arg-type]
    given = {name: keywords.pop(name, None) for name in names}
    return kind(**{name: value for name, value in given.items() if value is not None}, **fixed)


def refuse_unknown(keywords: Mapping[str, Any]) -> None:
    """Refuse the keywords that no settings object took."""
    if keywords:
        raise TypeError(f"Unknown option: {', '.join(keywords)}. docs/commands.md lists the options.")
