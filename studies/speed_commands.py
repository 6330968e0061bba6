"""How long do the commands take, and how does their memory grow? It needs Linux or macOS."""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import podkit

from .common import Run, show, start
from .timing import command


def starting(run: Run, folder: Path) -> Iterator[dict[str, Any]]:
    """A first run has empty caches, and so compiles."""
    yield command("`--help`", folder, "--help")
    if run.quick:
        return
    fresh = {"NUMBA_CACHE_DIR": str(folder / "numba"), "MPLCONFIGDIR": str(folder / "matplotlib")}
    yield command("`demo`, first run", folder, "demo", **fresh)
    yield command("`demo`, afterwards", folder, "demo", **fresh)
    if find_spec("pymc"):
        manifest = podkit.simulate(folder / "bayes", flawless=60)
        podkit.analyze(manifest, manifest.parent, methods="ellipse")
        fresh = {
            "NUMBA_CACHE_DIR": str(folder / "empty"),
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
        }
        line = "fit bayes/metrics.csv --model nim --bayes --out posterior"
        yield command("`fit --bayes`, 60 + 60 specimens, first run", folder, line, **fresh)


def growing(run: Run, folder: Path) -> Iterator[dict[str, Any]]:
    """Each input at its full size, and with a tenth of the pixels."""
    rng = np.random.default_rng(0)
    podkit.analyze(podkit.simulate(folder / "study", noise="white"), folder / "study", bound="wald")
    for count in (100,) if run.quick else (10_000, 100_000):
        np.save(folder / "stack.npy", 0.025 * rng.standard_normal((count, 30, 30), np.float32))
        size = np.resize(podkit.Scenario().sizes, count)
        rows = "".join(f"stack.npy,{k},{size[k]}\n" for k in range(count))
        (folder / "stack.csv").write_text("image,frame,size\n" + rows)
        yield command(f"`extract`, {count:,} images", folder, "extract stack.csv --out found.csv")
        if not run.quick:
            line = "screen stack.csv --calibration study --method ellipse --out screened"
            yield command(f"`screen`, {count:,} images", folder, line)
    for side in () if run.quick else (2530, 8000):
        np.save(folder / "scan.npy", 0.025 * rng.standard_normal((side, side), np.float32))
        what = f"{side:,} × {side:,} scan"
        for method in ("ellipse", "adaptive"):
            line = f"scan.npy --method {method} --out"
            yield command(f"`extract`, {method}, {what}", folder, f"extract {line} found.csv")
            yield command(
                f"`screen`, {method}, {what}", folder, f"screen {line} screened --calibration study"
            )


def main() -> None:
    """Print one table for starting and one for growing."""
    run = start(__doc__)
    for part in (starting, growing):
        if run.only in part.__name__:
            with tempfile.TemporaryDirectory() as folder:
                show(list(part(run, Path(folder))))


if __name__ == "__main__":
    main()
