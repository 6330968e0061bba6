"""Blocks as a PDF, with ReportLab and the fonts that come with matplotlib."""

import io
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from arabic_reshaper import ArabicReshaper
from bidi.algorithm import get_display
from matplotlib import get_data_path
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import simpleSplit
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import (
    CondPageBreak,
    Image,
    KeepTogether,
    PageBreak,
    Paragraph,
    SimpleDocTemplate,
    Table,
)

from ..files.text import printable
from ..records.results import ResultsRecord
from .blocks import Block, Grid, Items, Picture, Section, Signatures

_MARGIN = 45
_WIDTH = A4[0] - 2 * _MARGIN - 12
_TALLEST = 620
_FONT = "DejaVuSans"
_BOLD = "DejaVuSans-Bold"
# PDF viewers supply these for the scripts that DejaVu lacks.
_FALLBACKS = {"gb2312": "STSong-Light", "shift_jis": "HeiseiKakuGo-W5", "euc_kr": "HYGothic-Medium"}
_SHADE = "#fdf0e6"
_RIGHT_TO_LEFT = ("R", "AL")


def _style(size: float, font: str = _FONT, **more: Any) -> ParagraphStyle:
    return ParagraphStyle(
        "", fontName=font, bulletFontName=_FONT, fontSize=size, leading=1.35 * size, **more
    )


_STYLES = {
    1: _style(16, _BOLD, spaceAfter=8),
    2: _style(11.5, _BOLD, spaceBefore=14, spaceAfter=5, textColor="#005a8c"),
    3: _style(9.5, _BOLD, spaceBefore=8, spaceAfter=3),
    "plain": _style(8.5, spaceBefore=4, spaceAfter=4),
    "conclusion": _style(8.5, spaceAfter=3),
    "lead": _style(8.5, _BOLD, spaceBefore=4, spaceAfter=4),
    "met": _style(8.5, _BOLD, spaceBefore=4, spaceAfter=4, backColor="#e3f4ec"),
    "not-met": _style(8.5, _BOLD, spaceBefore=4, spaceAfter=4, backColor="#fde4e1"),
    "not-shown": _style(8.5, _BOLD, spaceBefore=4, spaceAfter=4, backColor="#fff4d6"),
    "small": _style(7.5, spaceBefore=3, spaceAfter=4, textColor="#555555"),
    "item": _style(8.5, leftIndent=10, spaceAfter=2),
    "warning": _style(8.5, leftIndent=10, spaceAfter=2, backColor=_SHADE),
    "signature": _style(8.5, spaceBefore=15),
    "cell": _style(7.5),
    "strong": _style(7.5, _BOLD),
}


def write(
    results: ResultsRecord, blocks: list[Block], pictures: Mapping[str, bytes], path: Path
) -> None:
    """Write the report on numbered A4 pages, each of which has the time of the run."""
    _glyphs()

    def footer(canvas: Any, page: Any) -> None:
        canvas.setFont(_FONT, 7)
        canvas.drawString(
            _MARGIN + 6,
            25,
            f"POD report of {results.audit['created']}",
        )
        canvas.drawRightString(A4[0] - _MARGIN - 6, 25, f"Page {page.page}")

    flow: list[Any] = []
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        if isinstance(block, Section):  # a heading stays with what follows it
            flow.append(
                CondPageBreak(
                    _image(pictures[following.name]).drawHeight + 75
                    if isinstance(following, Picture)
                    else 90
                )
            )
        flow += _flowables(block, pictures)
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    about = {"title": printable(results.heading.title), "author": printable(results.heading.author)}
    SimpleDocTemplate(str(path), pagesize=A4, **margins, **about).build(
        flow, onFirstPage=footer, onLaterPages=footer
    )


def _flowables(block: Block, pictures: Mapping[str, bytes]) -> Iterator[Any]:
    if isinstance(block, Items):
        yield from (
            _paragraph(line, "warning" if block.style == "warning" else "item", "•")
            for line in block.lines
        )
    elif isinstance(block, Signatures):
        yield KeepTogether([_paragraph(line, "signature") for line in block.lines])
        yield PageBreak()
    elif isinstance(block, Grid):
        yield _table(block)
    elif isinstance(block, Picture):
        yield KeepTogether([_image(pictures[block.name]), _paragraph(block.caption, "small")])
    else:
        yield _paragraph(
            block.text,
            block.level if isinstance(block, Section) else getattr(block, "style", "small"),
        )


def _image(png: bytes) -> Image:
    image = Image(io.BytesIO(png), mask=None)
    scale = min(_WIDTH / image.imageWidth, _TALLEST / image.imageHeight)
    image.drawWidth = scale * image.imageWidth
    image.drawHeight = scale * image.imageHeight
    return image


def _table(grid: Grid) -> Table:
    rows = [grid.columns, *grid.rows] if grid.columns else grid.rows
    # Each column gets room for its longest word, and shares the rest by how much text it holds.
    least, wish = (
        [
            12
            + min(
                cap,
                max(
                    pdfmetrics.stringWidth(part, _BOLD, 7.5)
                    for cell in column
                    for part in cell.split(at) or [""]
                ),
            )
            for column in zip(*rows, strict=True)
        ]
        for at, cap in ((None, 90), ("\n", 400))
    )
    spare = max(_WIDTH - sum(least), 0) / sum(w - n + 5 for n, w in zip(least, wish, strict=True))
    widths = [
        n * min(1, _WIDTH / sum(least)) + spare * (w - n + 5)
        for n, w in zip(least, wish, strict=True)
    ]
    look: list[Any] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#cccccc"),
    ]
    cells = []
    for i, row in enumerate(rows):
        header = bool(grid.columns) and i == 0
        cells.append(
            [
                _paragraph(cell, "strong" if header or j == grid.strong else "cell")
                for j, cell in enumerate(row)
            ]
        )
        look += [
            ("BACKGROUND", (j, i), (j, i), "#eef3f7" if header else _SHADE)
            for j in range(len(row))
            if header or (i - len(rows) + len(grid.rows), j) in grid.flagged
        ]
    longest = max(len(cell) for row in rows for cell in row)
    return Table(
        cells,
        widths,
        style=look,
        repeatRows=int(bool(grid.columns)),
        splitInRow=longest > 500,
        spaceBefore=4,
        spaceAfter=4,
    )


def _paragraph(text: str, style: str | int, bullet: str | None = None) -> Paragraph:
    text = printable(text)
    if any(unicodedata.bidirectional(character) in _RIGHT_TO_LEFT for character in text):
        return _MixedDirections(text, _STYLES[style], bullet)
    return Paragraph(_markup(text), _STYLES[style], bulletText=bullet)


def _markup(text: str) -> str:
    return "".join(c if ord(c) in _glyphs() or c.isspace() else _fallback(c) for c in escape(text))


class _MixedDirections(Paragraph):
    """Text with Arabic or Hebrew in it. ReportLab sets every line from the left.

    So the letters are joined first, then the lines are broken, and last each line is put in the
    order in which it is seen (Unicode's bidirectional algorithm).
    """

    def __init__(self, text: str, style: ParagraphStyle, bullet: str | None) -> None:
        # The algorithm's library refuses the invisible marks that isolate a direction.
        kept = "".join(
            c for c in text if unicodedata.bidirectional(c) not in ("LRI", "RLI", "FSI", "PDI", "")
        )
        self._logical = ArabicReshaper({"delete_harakat": False}).reshape(kept)
        super().__init__(_markup(self._logical), style, bulletText=bullet)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        style = self.style
        directions = map(unicodedata.bidirectional, self._logical)
        first = next((way for way in directions if way in ("L", *_RIGHT_TO_LEFT)), "L")
        lines = simpleSplit(
            self._logical, style.fontName, style.fontSize, width - style.leftIndent - 2
        )
        seen = [_markup(get_display(line, base_dir="L" if first == "L" else "R")) for line in lines]
        super().__init__("<br/>".join(seen), style, bulletText=self.bulletText)
        return super().wrap(width, height)

    def split(self, width: float, height: float) -> list[Paragraph]:
        self.wrap(width, height)
        return Paragraph(self.text, self.style, bulletText=self.bulletText).split(width, height)


@cache
def _glyphs() -> set[int]:
    """Register the fonts, and return the characters that both have."""
    fonts = [
        TTFont(name, str(Path(get_data_path(), "fonts", "ttf", f"{name}.ttf")))
        for name in (_FONT, _BOLD)
    ]
    for font in (*fonts, *map(UnicodeCIDFont, _FALLBACKS.values())):
        pdfmetrics.registerFont(font)
    return set(fonts[0].face.charToGlyph) & set(fonts[1].face.charToGlyph)


def _fallback(character: str) -> str:
    font = next(
        (font for encoding, font in _FALLBACKS.items() if character.encode(encoding, "ignore")),
        None,
    )
    return f'<font name="{font}">{character}</font>' if font else f"[U+{ord(character):04X}]"
