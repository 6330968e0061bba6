"""Which file shows which row of a sheet, by an identifier in the file's name.

A name is a series of words and numbers. It holds an identifier if it has the same ones in a row,
whatever their letter case, their leading zeros and the marks between them.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from pathlib import PurePosixPath
from typing import NamedTuple

_TOKEN = re.compile(r"\d+(?:\.\d+)*|[^\W\d_]+")
_DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-_.]?)[01]\d\1[0-3]\d|[0-3]\d([-_.])[0-3]\d\2(?:19|20)\d\d)"
    r"(?:[t_ -][0-2]\d([-_.:]?)[0-5]\d\3[0-5]\d)?(?!\d)"
)
_LEAST_WORD = 3  # letters; fewer that touch a number, as in 7b, make it another identifier
_MOST_TOKENS = 12  # in an identifier


class _Token(NamedTuple):
    text: str
    start: int
    stop: int

    @property
    def is_number(self) -> bool:
        return self.text[0].isdecimal()


def candidates(identifiers: Sequence[str], files: Sequence[str]) -> list[list[str]]:
    """For each identifier, the files whose paths hold it.

    Where a path holds one identifier inside another, as Ti-7 in Ti-7-2, only the longer counts.
    """
    keys = [tuple(token.text for token in _tokens(identifier)) for identifier in identifiers]
    wanted = set(keys)
    tokens = [_tokens(str(PurePosixPath(file).with_suffix(""))) for file in files]
    first, last = _shared_ends(tokens)
    by_key: dict[tuple[str, ...], list[str]] = {}
    by_name: dict[str, list[str]] = {}
    for file, parts in zip(files, tokens, strict=True):
        path = PurePosixPath(_plain(file))
        for name in {str(path), path.name}:
            by_name.setdefault(name, []).append(file)
        dates = [date.span() for date in _DATE.finditer(_plain(file))]
        varying = range(first, len(parts) - last)
        spans = [span for span in _spans(parts, wanted) if _could_name(parts, span, varying, dates)]
        longest = [a for a in spans if not any(set(a) < set(b) for b in spans)]
        for key in {tuple(parts[k].text for k in span) for span in longest}:
            by_key.setdefault(key, []).append(file)
    return [
        by_name.get(_plain(identifier).replace("\\", "/")) or by_key.get(key, [])
        for identifier, key in zip(identifiers, keys, strict=True)
    ]


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _tokens(text: str) -> list[_Token]:
    return [
        _Token(re.sub(r"^0+(?=\d)", "", match[0]), *match.span())
        for match in _TOKEN.finditer(_plain(text))
    ]


def _shared_ends(names: list[list[_Token]]) -> tuple[int, int]:
    """How many tokens all the names begin with, and end with."""
    texts = [[token.text for token in name] for name in names]
    if len({tuple(name) for name in texts}) < 2:
        return 0, 0
    return _shared_start(texts), _shared_start([name[::-1] for name in texts])


def _shared_start(names: list[list[str]]) -> int:
    return len(list(takewhile(lambda alike: len(set(alike)) == 1, zip(*names, strict=False))))


def _spans(parts: list[_Token], wanted: set[tuple[str, ...]]) -> Iterator[range]:
    for start in range(len(parts)):
        for stop in range(start + 1, min(start + _MOST_TOKENS, len(parts)) + 1):
            if tuple(token.text for token in parts[start:stop]) in wanted:
                yield range(start, stop)


def _could_name(
    parts: list[_Token], span: range, varying: range, dates: list[tuple[int, int]]
) -> bool:
    """Whether a run of tokens stands apart, and is neither part of a date nor in every name."""
    start = parts[span[0]].start
    stop = parts[span[-1]].stop
    for left, right in dates:
        if start < right and left < stop and not (start <= left and right <= stop):
            return False
    if not set(span) & set(varying) and all(parts[k].is_number for k in span):
        return False
    touching = {k for k, (one, two) in enumerate(pairwise(parts)) if one.stop == two.start}
    if span[-1] in touching:
        after = parts[span.stop]
        if after.is_number or len(after.text) < _LEAST_WORD:
            return False
    # A number may follow a word, as in scan007, but a word may not follow a number, as in 3A1.
    return span[0] - 1 not in touching or parts[span[0]].is_number
