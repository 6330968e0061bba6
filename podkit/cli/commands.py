"""Each command passes its options to the Python call of the same name, and prints the outcome."""

from pathlib import Path
from typing import Annotated, Any

import typer

import podkit

from . import groups as g
from .groups import option, with_options
from .printing import print_results, print_screening

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.", readable=False)]
Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Images, folders or manifests.", readable=False)]
Table = Annotated[Path, typer.Argument(metavar="TABLE", help="CSV, TSV, XLSX, XLS or Parquet.")]
_METHODS = "ellipse, rectangle, peakamp or adaptive."


def _version(asked: bool) -> None:
    if asked:
        print(f"podkit {podkit.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Probability of detection, from inspection images or tables to a90/95 and a report."""


@app.command()
@with_options(g.SEED, g.FORMAT)
def demo(out: Out = Path("podkit-demo"), **options: Any) -> None:
    """Simulate a study and analyse it."""
    print_results(podkit.demo(out, progress=True, **options), out)


@app.command()
@with_options(g.SCENARIO, g.IMAGE_FILES)
def simulate(out: Out, **options: Any) -> None:
    """Write simulated images and their manifest."""
    print(f"Manifest: {podkit.simulate(out, **options)}")


@app.command()
@with_options(
    [option("methods", list[str], "NAME", f"{_METHODS} Repeatable. Default: all.", "--method")],
    g.STATISTICS,
    g.DETECTORS,
    g.SIZE,
    [option("group", str, "COL", "adaptive: score each group, such as a film, by the noise of the others.")],
    g.FORMAT,
    g.HEADING,
    g.WORKERS,
    g.IMAGE_FILES,
)
def analyze(
    manifest: Annotated[Path, typer.Argument(metavar="MANIFEST", help="A table of image and size; 0 is flawless.")],
    out: Out,
    **options: Any,
) -> None:
    """Turn images and flaw sizes into a POD report."""
    print_results(podkit.analyze(manifest, out, progress=True, **options), out)


@app.command()
@with_options(
    [
        option("methods", list[str], "NAME", f"{_METHODS} Repeatable. Default: ellipse.", "--method"),
        option("alpha", float, "X", "Add e_th and D at this threshold."),
        option("noise_images", Path, "PATH", "adaptive: flawless images to learn the background from."),
    ],
    g.STACK,
    g.DETECTORS,
    g.WORKERS,
    g.IMAGE_FILES,
)
def extract(
    inputs: Inputs,
    out: Annotated[Path, typer.Option("--out", metavar="FILE.csv", help="The table to write.")],
    **options: Any,
) -> None:
    """List the indications in images."""
    print(f"{len(podkit.extract(inputs, out, progress=True, **options))} indication(s): {out}")


@app.command()
@with_options(g.SIZE, g.HANDBOOK, g.STATISTICS, g.FORMAT, g.HEADING, g.TABLE_FILES)
def fit(
    table: Table,
    model: Annotated[str, typer.Option("--model", metavar="NAME", help="nim, ahat or hitmiss.")],
    out: Out,
    **options: Any,
) -> None:
    """Turn a table of responses, or of hits and misses, into a POD report."""
    print_results(podkit.fit(table, model, out, **options), out)


@app.command()
@with_options(g.STATISTICS, g.FORMAT, g.HEADING, g.TABLE_FILES)
def compare(table: Table, out: Out, **options: Any) -> None:
    """Compare methods, from a metrics.csv or from replicate a90 values."""
    print_results(podkit.compare(table, out, **options), out)


@app.command()
@with_options(
    [
        option("method", str, "NAME", f"{_METHODS} Default: the one with the smallest a90/95."),
        option("critical_size", float, "SIZE", "The flaw size that must not be cleared. Default: a90/95."),
        option("miss_probability", float, "P", "The most often that such a flaw may be cleared. Default: 0.01."),
    ],
    g.STACK,
    g.WORKERS,
    g.IMAGE_FILES,
)
def screen(
    inputs: Inputs,
    calibration: Annotated[Path, typer.Option("--calibration", metavar="FILE", help="calibration.json from analyze.")],
    out: Out,
    **options: Any,
) -> None:
    """Sort new images into clear, review and flaw."""
    print_screening(podkit.screen(inputs, calibration, out, progress=True, **options), out)


@app.command()
@with_options(
    [option("out", Path, "DIR", "The folder to write to. Default: that of the results.")], g.FORMAT, g.HEADING
)
def report(results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A results.json.")], **options: Any) -> None:
    """Draw the report again, without refitting."""
    print(f"Report: {podkit.report(results, **options)}")
