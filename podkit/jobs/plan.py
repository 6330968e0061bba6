"""From a pilot or a guess to the design of a study."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import product
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feature_extraction.keywords import flag, takes
from feature_extraction.parallel import Workers

from ..analysis.families import FAMILIES
from ..errors import InputError, check_probability, check_seed, one_of
from ..files.output import check_folder, staged
from ..files.progress import progress_bar
from ..files.storage import write_json
from ..planning.advice import additions, demonstrations
from ..planning.assumed_pod import AssumedPod, StudyDesign
from ..planning.assurance import ANALYSED, WRONG_BY, Assurance, best_span
from ..records.analysis import Analysis
from ..records.plan import Plan, chance_text
from ..records.plan_options import PlanOptions
from ..records.results import Results, audit
from .arguments import PlanArguments
from .common import described

_FLAWS = (20, 30, 40, 60, 80, 100, 120, 160, 240)
_LIMITS = {"flaws": (10, 2000), "inspectors": (1, 60), "specimens": (3, 200)}


@takes(PlanArguments)
def plan(call: PlanArguments) -> Plan:
    """Design a study from a pilot's results or from a guessed curve, and write the plan to `out` if it is given."""
    check_seed(call.seed)
    check_probability("--chance", call.chance)
    check_folder(call.out)
    if call.out is not None:
        _keep_filled(Path(call.out))
    source = None if call.results is None or isinstance(call.results, Results) else Path(call.results)
    source = source / "results.json" if source and source.is_dir() else source
    results = Results.load(source) if source else call.results if isinstance(call.results, Results) else None
    pilot = _pilot(results, call.method) if results else None
    required = pilot.required if pilot and call.required is None else call.required
    if required is None or not (isfinite(required) and required > 0):
        raise InputError("Give --required, the largest a90/95 that passes, as a size above 0.")
    world = _world(call, pilot)
    flaws = _counts(call, "flaws", _FLAWS)
    span = best_span(world, flaws[len(flaws) // 2], call.seed)
    inspectors = _counts(call, "inspectors", (3, 6, 12) if world.inspector_share else (1,))
    specimens = _counts(call, "specimens", (8, 20) if world.specimen_share else (0,))
    if world.inspector_share and inspectors[0] < 3:
        raise InputError("Inspectors who differ need --inspectors 3 or more: fewer cannot show by how much.")
    layouts = [StudyDesign.of(world, span, *counts) for counts in product(flaws, inspectors, specimens)]
    with progress_bar("Simulated studies", ANALYSED, call.progress) as advance:

        def run(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
            for result in call.take(Workers).map(function, tasks):
                advance(1)
                yield result

        forecast = Assurance(world, layouts, required, call.seed, run)
    designs = [_design(forecast, layout) for layout in layouts]
    least = min(FAMILIES[world.model].advised_flaws, flaws[-1]) if call.flaws == () else 0
    enough = [d for d in designs if d["chance"] >= call.chance and d["flaws"] >= least and world.a90 < required]
    best = min(enough, key=lambda d: (d["flaws"] * d["inspectors"], d["flaws"], d["specimens"]), default=None)
    digest = hashlib.sha256(source.read_bytes()).hexdigest() if source else ""
    found = Plan(
        required=required,
        wanted=call.chance,
        unit=call.unit or (results.heading.unit if results else ""),
        advice=_advice(world, required, call.chance, designs, best, least),
        designs=designs,
        recommended=best,
        demonstrations=demonstrations(world, required, call.seed),
        additions=additions(pilot, required) if pilot and world.a90 < required else [],
        assumed=asdict(world),
        audit=audit(
            "plan", source.name if source else "", digest, described(call.take(PlanOptions)) | {"seed": call.seed}
        ),
    )
    if call.out is not None:
        from ..reporting.plan import write_plan

        chosen = layouts[designs.index(best or max(designs, key=lambda d: d["chance"]))]
        with staged(call.out, [source] if source else []) as folder:
            sheet = _sheet(chosen, world).to_csv(index=False, lineterminator="\n").encode()
            found.audit["sheet_sha256"] = hashlib.sha256(sheet).hexdigest()
            (folder / "sizes.csv").write_bytes(sheet)
            write_json(found.to_dict(), folder / "plan.json")
            write_plan(found, folder / "plan.html")
    return found


def _pilot(results: Results, method: str | None) -> Analysis:
    if not results.analyses:
        raise InputError("These results hold no fitted curve. Plan from a guess, with --a50 and --a90.")
    if method is None:
        return min(results.analyses.values(), key=lambda analysis: analysis.a90_95 or np.inf)
    return results.analyses[
        method if method in results.analyses else one_of("--method", method, list(results.analyses))
    ]


def _world(call: PlanArguments, pilot: Analysis | None) -> AssumedPod:
    if not (call.model or pilot):
        raise InputError("Give --model: nim, ahat or hitmiss.")
    model = one_of("--model", call.model or (pilot.model if pilot else ""), list(FAMILIES))
    if pilot and call.a50 is None and call.a90 is None:
        world = AssumedPod.from_pilot(pilot, model)
    elif not pilot and call.a50 and call.a90 and 0 < call.a50 < call.a90 < 1000 * call.a50:
        world = AssumedPod(model=model, a50=call.a50, a90=call.a90, sets_threshold=model == "nim")
    else:
        raise InputError("Give either a pilot's results.json, or --a50 and --a90, with a50 above 0 and below a90.")
    if call.pfa is not None:
        if not 0.001 <= call.pfa <= 0.3:
            raise InputError(f"--pfa is {call.pfa}; a plan takes a fraction from 0.001 to 0.3.")
        world = replace(world, pfa=call.pfa, sets_threshold=model != "hitmiss")
    given = {
        name: share for name in ("inspector_share", "specimen_share") if (share := getattr(call, name)) is not None
    }
    world = replace(world, sets_threshold=world.sets_threshold and not call.fixed_threshold, **given)
    between = world.inspector_share + world.specimen_share
    if not (min(world.inspector_share, world.specimen_share) >= 0 and between < 1):
        raise InputError("--inspector-share and --specimen-share are fractions that add up to less than 1.")
    repeated = world.inspector_share or call.inspectors not in ((), 1)
    guessed = (1 - between) / 2 if repeated else 0  # without a pilot to say, half the rest stays with the flaw
    return replace(world, flaw_share=min(world.flaw_share or guessed, 0.99 * (1 - between)))


def _counts(call: PlanArguments, name: str, default: Sequence[int]) -> list[int]:
    given, (low, high) = np.atleast_1d(getattr(call, name)).tolist(), _LIMITS[name]
    if not all(isinstance(n, int) and low <= n <= high for n in given):
        raise InputError(f"{flag(name)} takes whole numbers from {low} to {high}.")
    return sorted(set(given or default))


def _design(forecast: Assurance, layout: StudyDesign) -> dict[str, Any]:
    world = forecast.world
    larger = replace(world, a50=world.a50 * WRONG_BY, a90=world.a90 * WRONG_BY)
    return {
        "flaws": len(layout.sizes),
        "inspectors": layout.inspectors,
        "specimens": layout.specimens,
        "flawless": layout.flawless,
        "chance": forecast.chance(layout),
        "chance_if_worse": forecast.chance(layout, larger),
        "sizes": layout.sizes.tolist(),
    }


def _advice(
    world: AssumedPod,
    required: float,
    wanted: float,
    designs: list[dict[str, Any]],
    best: dict[str, Any] | None,
    least: int,
) -> str:
    if world.a90 >= required:
        luck = "only if the pilot was unlucky" if world.a90_error else "only by a fluke"
        return (
            f"No study can be expected to pass: a90 itself, {world.a90:.4g}, is not below the required {required:g}. "
            f"One would pass {luck}. Improve the inspection, or change the requirement."
        )
    shown = best or max(designs, key=lambda design: design["chance"])
    what = f"{shown['flaws']} flaws of sizes {shown['sizes'][0]:g} to {shown['sizes'][-1]:g}"
    what += f" in {shown['specimens']} specimens" * bool(shown["specimens"])
    what += f", seen by {shown['inspectors']} inspectors" * (shown["inspectors"] > 1)
    what += f", and {shown['flawless']} flawless sites"
    if best:
        fewer = " The handbook advises no fewer flaws." * (best["flaws"] == least)
        return f"Make {what}. The chance of passing is {chance_text(shown['chance'])}.{fewer}"
    return (
        f"No design that was tried reaches a chance of {wanted:.0%}. The best, at {shown['chance']:.0%}, has {what}. "
        "Try more with --flaws, or leave more room between a90 and the requirement."
    )


def _sheet(layout: StudyDesign, world: AssumedPod) -> pd.DataFrame:
    flaw, inspector, specimen = layout.rows
    sites = np.arange(layout.flawless)
    sheet: dict[str, Any] = {"flaw": [*(f"F{k + 1}" for k in flaw), *(f"N{k + 1}" for k in sites)]}
    if layout.specimens:
        sheet["specimen"] = [f"S{k + 1}" for k in (*specimen, *sites % layout.specimens)]
    if layout.inspectors > 1:
        sheet["inspector"] = [f"I{k + 1}" for k in (*inspector, *sites % layout.inspectors)]
    sheet["size"] = np.append(layout.sizes[flaw], 0 * sites)
    return pd.DataFrame(sheet | dict.fromkeys(_to_fill(world.model), ""))


def _to_fill(model: str) -> list[str]:
    return {"hitmiss": ["hit"], "nim": ["response", "image"]}.get(model, ["response"])


def _keep_filled(out: Path) -> None:
    sheet, earlier = out / "sizes.csv", out / "plan.json"
    if sheet.is_file():
        as_written = Plan.load(earlier).audit.get("sheet_sha256") if earlier.is_file() else None
        if hashlib.sha256(sheet.read_bytes()).hexdigest() != as_written:
            raise InputError(f"{sheet}: it has been filled in, and would be overwritten. Choose another --out.")
