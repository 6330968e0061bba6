"""The key of a format 1 checkpoint: a hash of version 0.1.0's own bytecode and settings. Nothing here may change."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

FIELDS = {
    "Scenario": "noise flaws flawless smallest largest shape anywhere side gain noise_images",
    "Settings": "polarity background filter fwhm template lam rho max_radius pair_distance pair_snr",
    "Options": "model threshold pfa pfa_confidence bound remedy seed size_scale response_scale left_censor "
    "right_censor link floor ceiling noise_below noise_distribution bayes priors",
    "Limits": "max_pixels max_frames max_rows max_bytes",
    "ReadOptions": "array time_axis channel sheet decimal encoding limits",
}
# Compiled and never run: bytecode differs between Pythons, so only the source can stand for it.
_REPLICATE = """
import np, Readings
def _replicate(scenario, methods, settings, options, rng):
    size, rows = scenario.sizes, []
    tables = score_stack(scenario.images(rng), size, methods, settings)
    options = replace(options, seed=int(rng.integers(2**31)))
    for method, table in tables.items():
        choice = choose(Readings.from_indications(METHODS[method].title, table, size, np.arange(len(size))), options)
        found = leading_estimate(choice, options)[0]
        rows.append(
            {
                "method": method,
                "threshold": choice.threshold.value,
                "pfa": choice.threshold.pfa,
                "model": found.description,
                "a50": found.a50,
                "a90": found.a90,
                "a90_95": found.a90_95,
                "plain_a90": a90_or_none(choice.plain),
                "warnings": " ".join(found.warnings),
            }
        )
    return rows
"""


def function_key(seed: int, function: Any) -> str:
    """The key of a study of the user's own function."""
    return hashlib.sha256(f"0.1.0 {seed} {_describe(function)}".encode()).hexdigest()


def scenario_key(seed: int, *arguments: Any) -> str:
    """The key of a study of a scenario, its methods, its settings and its options."""
    code = next(c for c in compile(_REPLICATE, "", "exec").co_consts if hasattr(c, "co_code"))
    replicate = SimpleNamespace(
        __code__=code, __closure__=None, __defaults__=None, __qualname__="_replicate"
    )
    return function_key(seed, [replicate, arguments, {}])


def _describe(value: Any, depth: int = 0) -> str:
    """As version 0.1.0 did. A field added since counts only where it is not at its default."""
    if depth > 8:
        return ""
    inner = partial(_describe, depth=depth + 1)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, np.ndarray):
        return f"{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if is_dataclass(value) and not isinstance(value, type):
        ours = type(value).__module__.split(".")[0] in ("podkit", "feature_extraction")
        old = FIELDS.get(type(value).__name__) if ours else None
        kept = [
            f.name
            for f in fields(value)
            if not old or f.name in old.split() or getattr(value, f.name) != f.default
        ]
        return type(value).__name__ + inner({name: getattr(value, name) for name in kept})
    if isinstance(value, Mapping):
        return inner(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inner, value))}]"
    if code := getattr(value, "__code__", None):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        numbers = [
            c for c in (*code.co_consts, *cells) if isinstance(c, int | float | str | np.ndarray)
        ]
        return value.__qualname__ + code.co_code.hex() + inner([numbers, value.__defaults__])
    return repr(value) if isinstance(value, int | float | str | None) else type(value).__name__
