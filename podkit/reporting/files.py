"""The report's files.

A new format is one module with a `write`, and its name in results.FORMATS.
"""

import re
from importlib import import_module
from pathlib import Path

import pandas as pd

from feature_extraction.parallel import HERE, Workers

from ..records.results import ResultsRecord
from ..tables.write import write_csv
from .content import document
from .figures import draw_figures


def write_report(
    results: ResultsRecord, folder: Path, formats: list[str], workers: Workers = HERE
) -> None:
    """Write report.html and the other formats, pod.csv, and each figure as PNG and SVG."""
    write_csv(pod_table(results), folder / "pod.csv")
    figures = draw_figures(results, workers)
    (folder / "figures").mkdir()
    for name, drawn in figures.items():
        (folder / "figures" / f"{name}.png").write_bytes(drawn.png)
        (folder / "figures" / f"{name}.svg").write_bytes(drawn.svg)
    blocks = document(results, figures)
    pictures = {name: drawn.png for name, drawn in figures.items()}
    for name in formats:
        import_module(f".{name}", __package__).write(
            results, blocks, pictures, folder / f"report.{name}"
        )


def pod_table(results: ResultsRecord) -> pd.DataFrame:
    """Each method's curve and its lower limit, rising in size.

    Without an a90/95, the limit is empty.
    """
    rows = []
    for name, analysis in results.analyses.items():
        if curve := analysis.drawing.curve:
            for size, pod, lower in zip(curve.size, curve.pod, curve.lower, strict=True):
                rows.append((name, size, pod, lower if analysis.a90_95 else None))
    return pd.DataFrame(rows, columns=["method", "size", "pod", "pod_lower"])


def slug(name: str, names: list[str]) -> str:
    """A method's name if it is safe in a file name, and otherwise its place among `names`."""
    return name if re.fullmatch(r"[a-z][a-z0-9_-]{0,40}", name) else str(names.index(name) + 1)
