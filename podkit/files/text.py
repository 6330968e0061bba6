"""Users' text, made safe to write."""

import os
import re

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text with a replacement mark for each character that XML cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def legible(path: str | os.PathLike[str]) -> str:
    """A file's name as text, with an escape for each byte that is not UTF-8."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")
