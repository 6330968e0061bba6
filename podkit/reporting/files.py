"""The report's files.

A new format is one module with a `write`, and its name in results.FORMATS.
"""

import re
from importlib import import_module
from pathlib import Path

from ..records.results import ResultsRecord
from .content import document
from .figures import draw_figures


def write_report(results: ResultsRecord, folder: Path, formats: list[str]) -> None:
    """Write report.html and the other formats, and each figure as PNG and SVG."""
    figures = draw_figures(results)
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


def slug(name: str, names: list[str]) -> str:
    """A method's name if it is safe in a file name, and otherwise its place among `names`."""
    return name if re.fullmatch(r"[a-z][a-z0-9_-]{0,40}", name) else str(names.index(name) + 1)
