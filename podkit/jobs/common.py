"""The steps that analyze, fit and compare share: readings to results, and results to files."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.keywords import Call

from ..analysis.assemble import assemble
from ..analysis.families import FAMILIES, check_options
from ..analysis.selection import SelectedModel
from ..analysis.verdict import add_verdict
from ..comparison.specimens import compare_specimens
from ..errors import InputError, PodWarning
from ..files.output import Where, staged
from ..files.storage import read_json
from ..files.system import read_system
from ..inference.noise import NoiseFit
from ..models.bayesian import require_extra
from ..records.options import Options
from ..records.readings import Readings, in_own_order
from ..records.requirement import Requirement
from ..records.results import Results

_OUR_FILES = (
    "report.pdf",
    "report.xlsx",
    "metrics.csv",
    "flaws.csv",
    "indications.csv",
    "calibration.json",
    "posterior-*.nc",
    "figures/*",
)


def options_of(call: Call) -> Options:
    """The statistical options, checked against their model. `priors` may be a JSON file."""
    priors = getattr(call, "priors", None)
    options = call.take(Options, priors=read_json(Path(priors)) if isinstance(priors, str | os.PathLike) else priors)
    check_options(options)
    read_system(call.take(Requirement).system)  # a mistake there should not wait for the images
    if options.bayes:
        require_extra()
    return options


def described(*settings: Any) -> dict[str, Any]:
    """The fields of settings objects that are set, for the audit."""
    merged = {name: value for some in settings for name, value in asdict(some).items()}
    merged = {name: str(value) if isinstance(value, os.PathLike) else value for name, value in merged.items()}
    return {name: value for name, value in merged.items() if value is not None and name != "limits"}


def solve(
    methods: dict[str, Readings],
    options: Options,
    source: str,
    noise: NoiseFit | None = None,
    goal: Requirement | None = None,
) -> tuple[Results, dict[str, SelectedModel]]:
    """Analyse each method, and compare them if they saw the same specimens."""
    results, selections, family = Results(analyses={}), {}, FAMILIES[options.model]
    given, goal = list(methods.values()), goal or Requirement()
    results.system = read_system(goal.system)
    paired = all(np.array_equal(given[0].size, other.size) for other in given)
    ordered = in_own_order(given) if paired else [in_own_order([some])[0] for some in given]
    for name, readings in zip(methods, ordered, strict=True):
        if shown := family.without_curve(readings, options):
            results.analyses[name] = shown
            continue
        try:
            selections[name] = family.select(readings, options, noise)
            analysis = results.analyses[name] = assemble(selections[name], options, goal.pairs())
        except InputError as error:
            raise error.prefixed(f"{source}{f', {readings.title}' if len(methods) > 1 else ''}: ") from None
        if left := sum("left out" in line and "a note or a summary" not in line for line in readings.left_out):
            analysis.warnings.append(f"{left} result(s) were left out; the report lists them, with the reasons.")
        if options.bayes and selections[name].model is None:
            from ..analysis.posterior import add_posterior

            results.posteriors[name] = add_posterior(analysis, selections[name], options)
    for name, analysis in results.analyses.items() if goal.required else ():
        add_verdict(analysis, goal.required or 0, selections.get(name))
    if len(selections) > 1 and paired:
        analyses = [results.analyses[name] for name in selections]
        results.comparison = compare_specimens(list(selections.values()), analyses, options.seed)
    elif len(selections) > 1:
        results.warnings.append("The methods were not run on the same specimens, so they cannot be compared in pairs.")
    return results, selections


def finish(
    results: Results,
    out: Where | None,
    formats: list[str],
    inputs: Iterable[Where],
    also: Callable[[Path], None] | None = None,
) -> Results:
    """Write results.json, the report and whatever `also` writes. Return the results as they would load."""
    final = Results.from_dict(results.to_dict())
    final.metrics, final.posteriors = results.metrics, results.posteriors
    final.flaws, final.indications = results.flaws, results.indications
    if out is None:
        return final
    from ..reporting.files import slug, write_report

    inputs = list(inputs)
    with staged(out, inputs) as folder:
        for name, posterior in final.posteriors.items():
            posterior.save(folder / f"posterior-{slug(name, list(final.analyses))}.nc")
        final.save(folder / "results.json")
        write_report(final, folder, formats)
        if also:
            also(folder)
        written = {path.relative_to(folder) for path in folder.rglob("*")}
    warn_of_stale(Path(out), written, inputs)
    return final


def warn_of_stale(out: Path, written: set[Path], inputs: list[Where], patterns: Iterable[str] = _OUR_FILES) -> None:
    """An earlier run's PDF beside new results could be signed by mistake. It is the user's to delete."""
    found = [path for pattern in patterns for path in sorted(out.glob(pattern)) if path.relative_to(out) not in written]
    if found and (
        stale := [str(p.relative_to(out)) for p in found if p.resolve() not in {Path(i).resolve() for i in inputs[:2]}]
    ):
        warnings.warn(
            f"{out} also holds files that are not from this run: {', '.join(stale)}.", PodWarning, stacklevel=4
        )


def image_warnings(statistics: pd.DataFrame, label: np.ndarray, sizes_matter: bool = True) -> list[str]:
    """What is odd about a study's images."""
    found = []
    for rows, problem in (
        (statistics["masked"] > 0, "have NaN pixels, which were masked"),
        (statistics["flat"] == 1, "are constant, and show nothing"),
        (
            statistics["sha256"].duplicated() & (statistics["flat"] < 1),
            "repeat an earlier image pixel for pixel, so the bounds are too narrow",
        ),
    ):
        if rows.any():
            found.append(f"{rows.sum()} image(s) {problem}; the first is {label[rows.argmax()]}.")
    if sizes_matter and len(statistics.groupby(["height", "width"])) > 1:
        found.append("The images differ in size. A larger one has more false alarms, so the PFA holds only on average.")
    return found
