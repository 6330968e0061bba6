"""A small simulated study of every design, as a call and its keywords."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from PIL import Image

import podkit

SIZE = "size (mm)"


class Study(NamedTuple):
    call: str
    data: object
    keywords: dict

    def run(self, **changes):
        return getattr(podkit, self.call)(self.data, **self.keywords | changes)

    def on(self, data):
        return self._replace(data=data)


def signals(flaws=60, flawless=60, seed=0):
    """ln(response / 100) = ln(size / 30) + N(0.35), and columns for any option to name."""
    rng = np.random.default_rng(seed)
    size = np.append(np.geomspace(10, 100, flaws).round(2), np.zeros(flawless))
    level = np.where(size > 0, np.log(size.clip(1) / 30), -1) + rng.normal(0, 0.35, len(size))
    return with_columns(pd.DataFrame({SIZE: size, "response": (100 * np.exp(level)).round(3)}), rng)


def cracks(seed=0):
    rng = np.random.default_rng(seed)
    size = np.tile(np.geomspace(10, 100, 12), 12) * rng.uniform(0.9, 1.1, 144)
    level = np.log(size / 30) + rng.normal(0, 0.25, 12).repeat(12) + rng.normal(0, 0.08, 144)
    table = pd.DataFrame({SIZE: size.round(3), "response": (100 * np.exp(level)).round(3)})
    table["crack"] = np.repeat(list("abcdefghijkl"), 12)
    noise = signals(0, 60, seed)[[SIZE, "response"]].assign(crack="")
    return with_columns(pd.concat([table, noise], ignore_index=True), rng)


def with_columns(table, rng):
    rows = len(table)
    return table.assign(
        other_size=table[SIZE] * rng.uniform(0.8, 1.2, rows),
        other_response=table["response"] * rng.uniform(0.5, 1.2, rows),
        side=rng.choice(["near", "far"], rows),
        who=rng.choice(list("PQR"), rows),
        holder=rng.choice(list("STUVW"), rows),
        number=rng.integers(2, 4, rows),
    )


def as_calls(table):
    return table.assign(
        response=1 * (table["response"] > 100), other_response=1 * (table["other_response"] > 100)
    )


def inspected_thrice():
    tables = [signals(seed=k).assign(inspector=name) for k, name in enumerate("ABC")]
    table = pd.concat(tables).rename_axis("flaw").reset_index()
    return table.drop(columns=["side", "who", "holder", "number"]).merge(
        signals()[["side", "who", "holder", "number"]], left_on="flaw", right_index=True
    )


def table_studies():
    named = {"size": SIZE, "response": "response"}
    ahat = named | {"model": "ahat", "threshold": 100}
    hitmiss = named | {"model": "hitmiss"}
    falling = signals().assign(
        response=lambda table: 1e4 / table["response"],
        other_response=lambda table: 1e4 / table["other_response"],
    )
    both = pd.concat([signals(seed=k).assign(method=name) for k, name in enumerate(["old", "new"])])
    return {
        "signals": Study("fit", signals(), ahat),
        "signals, threshold from the noise": Study("fit", signals(), named | {"model": "ahat"}),
        "hits and misses": Study("fit", as_calls(signals()), hitmiss),
        "signals as hits and misses": Study("fit", signals(), hitmiss | {"threshold": 100}),
        "one size": Study(
            "fit",
            as_calls(signals(300, 20))
            .query(f"not 0 < `{SIZE}` < 60")
            .assign(**{SIZE: lambda table: 60.0 * (table[SIZE] > 0)}),
            hitmiss | {"flaw": "none"},
        ),
        "signal and noise": Study("fit", signals(flawless=100), named | {"model": "nim"}),
        "falling": Study("fit", falling, ahat | {"direction": "falling"}),
        "growing": Study("fit", cracks(), ahat | {"growing": "crack"}),
        "growing calls": Study("fit", as_calls(cracks()), hitmiss | {"growing": "crack"}),
        "finds": Study(
            "fit",
            signals(120).query(f"response > 100 or `{SIZE}` == 0"),
            ahat | {"finds_only": True},
        ),
        "inspectors": Study("fit", inspected_thrice(), ahat),
        "specimens": Study("fit", signals(), ahat | {"specimen": "holder"}),
        "covariates": Study("fit", signals(), ahat | {"covariates": "side"}),
        "two methods": Study("compare", both, ahat | {"flaw": "none"}),
    }


def qualifying_studies():
    named = {"size": SIZE, "response": "response"}
    large = signals(120).query(f"not 0 < `{SIZE}` < 57").reset_index(drop=True)
    source = signals().rename_axis("flaw").reset_index()
    rng = np.random.default_rng(1)
    pairs = source[:60:5][["flaw", SIZE, "response"]]
    pairs["response"] = (pairs["response"] * rng.lognormal(0, 0.1, 12)).round(3)
    notches = pd.concat(
        pairs.assign(site=site, response=(gain * pairs[SIZE] * rng.lognormal(0, 0.1, 12)).round(3))
        for site, gain in (("coupon", 6), ("part", 5))
    )
    compared = table_studies()["two methods"]
    return {
        "demonstration": Study("demonstrate", as_calls(large), named | {"required": 100}),
        "demonstration by signals": Study(
            "demonstrate", large[15:], named | {"required": 100, "threshold": 30}
        ),
        "no worse": compared._replace(
            keywords=compared.keywords | {"against": "old", "max_ratio": 1.15}
        ),
        "pairs": Study("transfer", source, named | {"threshold": 100, "pairs": pairs}),
        "notches": Study("transfer", source, named | {"threshold": 100, "notches": notches}),
    }


def image_studies(folder):
    """The manifests are tables in memory, with the whole path of each image."""
    rng = np.random.default_rng(0)
    single = pd.read_csv(podkit.simulate(folder / "single", flaws=30, flawless=40, shape="disc"))
    single["image"] = [str(folder / "single" / name) for name in single["image"]]
    podkit.simulate(folder / "whole", scans=6, flaws=24, side=144, shape="tips")
    whole = pd.read_csv(folder / "whole/manifest.csv")
    whole["image"] = [str(folder / "whole" / name) for name in whole["image"]]
    masks = np.array([Image.open(folder / "whole" / name) for name in whole.pop("truth")]) > 0
    masks = masks * np.where(np.arange(144) < 100, 1, 2).astype(np.uint8)  # two classes
    single = with_columns(single.rename(columns={"size": SIZE}).assign(response=0), rng)
    whole = whole.assign(side=["near", "far"] * 3, who=list("PQRPQR"), holder=list("SSTTUU"))
    return {
        "single images": Study("analyze", single, {"size": SIZE, "methods": "ellipse"}),
        "single images, adaptive": Study("analyze", single, {"size": SIZE, "methods": "adaptive"}),
        "whole images": Study(
            "analyze",
            whole,
            {
                "methods": "ellipse",
                "false_calls": 2,
                "pair_snr": 50,
                "truth": masks,
                "classes": ["1", "2"],
            },
        ),
    }
