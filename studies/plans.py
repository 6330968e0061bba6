"""A plan's chance against that of independent studies run through fit, and its cost in default
fits.
"""

import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

import podkit
from podkit.planning.advice import additions

from .common import show, start

CASES: dict[str, dict[str, Any]] = {
    "hit/miss, 60 flaws": {"model": "hitmiss", "a50": 1, "a90": 1.6, "required": 2.7, "flaws": 60},
    "hit/miss, 120 flaws": {"model": "hitmiss", "a50": 20, "a90": 45, "required": 85, "flaws": 120},
    "â, 40 flaws": {"model": "ahat", "a50": 1, "a90": 1.5, "required": 1.9, "flaws": 40},
    "NIM, 60 flaws": {"model": "nim", "a50": 30, "a90": 50, "required": 66, "flaws": 60},
    "â, 40 flaws, 6 inspectors": {
        "model": "ahat",
        "a50": 1,
        "a90": 1.5,
        "required": 2.0,
        "flaws": 40,
        "inspectors": 6,
        "inspector_share": 0.2,
    },
}


def drawn(case: dict[str, Any], design: dict[str, Any], rng: np.random.Generator) -> pd.DataFrame:
    """One study of the design, made without the plan's simulator."""
    model, people, flaws = case["model"], design["inspectors"], design["flaws"]
    table = pd.DataFrame({"size": np.tile(design["sizes"], people)})
    along = np.log(table["size"] / case["a50"]) / np.log(case["a90"] / case["a50"])
    error = rng.normal(size=len(table))
    if people > 1:
        table["flaw"], table["inspector"] = (
            np.tile(np.arange(flaws), people),
            np.arange(people).repeat(flaws),
        )
        share = case["inspector_share"]
        error = np.sqrt((1 - share) / 2) * (error + rng.normal(size=flaws)[table["flaw"]])
        error += np.sqrt(share) * rng.normal(size=people)[table["inspector"]]
    if model == "hitmiss":
        table["hit"] = 1 * (rng.random(len(table)) < expit(np.log(9) * along))
    elif model == "ahat":
        table["signal"] = 300 + 25 * (ndtri(0.9) * along + error)
    else:
        low, high = ndtri(1 - 0.5 / 0.97), ndtri(1 - 0.1 / 0.97)
        signal = np.append(low + (high - low) * along + error, np.full(design["flawless"], -np.inf))
        response = np.maximum(signal, rng.normal(ndtri(0.03), size=len(signal)))
        table = pd.DataFrame(
            {"size": np.append(table["size"], [0] * design["flawless"]), "response": 8 + response}
        )
    return table


def fitted(table: pd.DataFrame, model: str, required: float | None = None) -> podkit.Analysis:
    """The default analysis."""
    return podkit.fit(
        table, model, required=required, threshold=300 if model == "ahat" else None
    ).analyses[model]


def study(case: dict[str, Any], design: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """Its verdict, and the time of its fit."""
    table, began = drawn(case, design, rng), time.process_time()
    met = fitted(table, case["model"], case["required"]).verdict == "met"
    return {"met": met, "seconds": time.process_time() - began}


def extended(name: str, rng: np.random.Generator) -> dict[str, Any]:
    """A study whose requirement lies 70% of the way from a90 to a90/95, and then the same with
    thrice the flaws.
    """
    case = CASES[name]
    sizes = np.geomspace(case["a50"] ** 2.5 / case["a90"] ** 1.5, 2 * case["a90"], case["flaws"])
    tables = [
        drawn(case, {"sizes": sizes, "flaws": len(sizes), "inspectors": 1}, rng) for _ in range(3)
    ]
    pilot = fitted(tables[0], case["model"])
    if not (pilot.a90 and pilot.a90_95):
        return {"stated": None, "met": None}
    required = pilot.a90**0.3 * pilot.a90_95**0.7
    stated = next(
        own["chance"]
        for own in additions(pilot, required)
        if own["add"] == {"flaws": 2 * len(sizes)}
    )
    return {
        "stated": stated,
        "met": fitted(pd.concat(tables), case["model"], required).verdict == "met",
    }


def measure(name: str, replicates: int, seed: int = 0, jobs: int = 1) -> dict[str, Any]:
    """The default plan, with its whole range of designs, and the studies of one of them."""
    case = CASES[name]
    began = time.process_time()
    plan = podkit.plan(**{key: value for key, value in case.items() if key != "flaws"}, seed=seed)
    seconds = time.process_time() - began
    design = next(design for design in plan.designs if design["flaws"] == case["flaws"])
    rows = podkit.run_study(partial(study, case, design), replicates, seed=seed + 1, jobs=jobs)
    return {
        "case": name,
        "stated": round(100 * design["chance"], 1),
        "found": round(100 * rows["met"].mean(), 1),
        "cost in fits": round(seconds / rows["seconds"].median()),
    }


def main() -> None:
    """Print a row for each case, and for the advice on what to add."""
    run = start(__doc__)
    names = [name for name in CASES if run.only in name][2 if run.quick else 0 :][
        : run.size(len(CASES), 1)
    ]
    show(
        [
            measure(name, run.size(run.replicates or 600, 5), run.seed + 2 * k, run.jobs)
            for k, name in enumerate(names)
        ]
    )
    rows = []
    for name in [
        name for name in ("hit/miss, 60 flaws", "â, 40 flaws") if run.only in f"additions {name}"
    ]:
        count = run.size(run.replicates or 600, 2)
        table = podkit.run_study(partial(extended, name), count, seed=run.seed + 50, jobs=run.jobs)
        stated, found = (
            round(100 * table[column].astype(float).mean(), 1) for column in ("stated", "met")
        )
        rows.append({"fell short, and tripled its flaws": name, "stated": stated, "found": found})
    show(rows)


if __name__ == "__main__":
    main()
