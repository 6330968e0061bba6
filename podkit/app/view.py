"""A folder of results, as the data that the page draws."""

from pathlib import Path

import pandas as pd

from feature_extraction.path_guard import inside

from ..analysis.threshold_preview import a90_by_threshold
from ..answers.results import Results
from ..errors import InputError
from ..files.storage import Json, read_json
from ..records.analysis import AnalysisRecord
from ..records.plan import Plan
from ..reporting.blocks import Block, Grid, Items, Text, number
from ..reporting.plan import plan_answer
from ..reporting.summary import answer, verdicts

DOWNLOADS = (
    "report.html",
    "report.pdf",
    "report.xlsx",
    "plan.html",
    "sizes.csv",
    "screening.csv",
    "flaws.csv",
    "indications.csv",
    "metrics.csv",
    "pod.csv",
    "results.json",
    "calibration.json",
    "plan.json",
)
_MOST = 300  # marks to step through, or screened images to list


def view(name: str) -> Json:
    """A study, a plan or a screening."""
    folder = inside(Path(name))
    shown: Json = {
        "folder": name,
        "files": [item for item in DOWNLOADS if (folder / item).is_file()],
    }
    run = read_json(folder / "run.json") if (folder / "run.json").is_file() else None
    blocks: list[Block]
    if "results.json" in shown["files"]:
        results = Results.load(folder / "results.json")
        simulated = [Text("These data are simulated.", "small")] if results.audit.simulated else []
        blocks = [*verdicts(results), *simulated, *answer(results)]
        methods = {key: _method(item, key, folder) for key, item in results.analyses.items()}
        shown |= {"methods": methods, "unit": results.heading.unit, "reading": results.reading}
    elif "plan.json" in shown["files"]:
        blocks = plan_answer(Plan.load(folder / "plan.json"))
    elif "screening.csv" in shown["files"]:
        table = pd.read_csv(inside(folder / "screening.csv"), dtype={"image": str}).fillna(
            {"reason": ""}
        )
        counts = ", ".join(
            f"{n} {decision}" for decision, n in table["decision"].value_counts().items()
        )
        rows = [
            [item["image"], item["decision"], number(item["score"])]
            for item in table[:_MOST].to_dict("records")
        ]
        blocks = [
            Text(f"{len(table)} images: {counts}.", "lead"),
            Grid(rows, ["Image", "Decision", "Score"]),
        ]
        if len(table) > _MOST:
            blocks.append(Text(f"These are the first {_MOST}; screening.csv has all.", "small"))
    else:
        raise InputError(f"{name}: it holds no results.")
    if run and run.get("warnings"):
        blocks.append(Items(run["warnings"], "warning"))
    return shown | {"run": run, "blocks": [{"kind": block.kind} | vars(block) for block in blocks]}


def _method(analysis: AnalysisRecord, key: str, folder: Path) -> Json:
    names = ("title", "a90", "a90_95", "threshold", "required", "pfa")
    shown = {name: getattr(analysis, name) for name in names} | {
        "whole": bool(analysis.counted_rates)
    }
    shown |= {
        name: analysis.drawing.get(name)
        for name in ("points", "curve", "rates", "tradeoff", "flaw_lines")
    }
    shown["sign"] = -1 if analysis.direction == "falling" else 1
    shown["finds_only"] = analysis.design.finds_only
    if not (
        shown["tradeoff"]
        or analysis.design.finds_only
        or analysis.design.growing
        or shown["sign"] < 0
    ):
        shown["tradeoff"] = a90_by_threshold(analysis)
    shown["log_size"] = analysis.settings.get("size_scale") != "linear"
    if analysis.whole_images and analysis.whole_images.placed and (folder / "flaws.csv").is_file():
        flaws, calls = (
            pd.read_csv(
                inside(folder / name), dtype=dict.fromkeys(("image", "flaw", "method"), str)
            ).query("method == @key", local_dict={"key": key})
            for name in ("flaws.csv", "indications.csv")
        )
        misses = flaws[~flaws["detected"].astype(bool)].nlargest(_MOST, "size")
        misses = misses.assign(kind="Miss", row=misses["flaw_row"], col=misses["flaw_col"])
        unplaced = calls[calls["flaw"].isna()]
        false = (
            unplaced[unplaced["detected"].astype(bool)]
            .nlargest(_MOST, "score")
            .assign(kind="False call", size=0)
        )
        shown["marks"] = pd.concat([misses, false])[
            ["kind", "image", "size", "row", "col"]
        ].to_dict("records")
        shown["places"] = {
            f"{flaw['image']}, flaw {flaw['flaw']}": {
                "row": flaw["flaw_row"],
                "col": flaw["flaw_col"],
            }
            for flaw in flaws.to_dict("records")
        }
        shown["false_scores"] = unplaced["score"].tolist()
    return shown
