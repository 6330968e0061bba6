"""The user's description of the inspection system: a few names, each with a value."""

import re
from collections.abc import Mapping
from pathlib import Path

from feature_extraction.path_guard import inside
from feature_extraction.text import decode

from ..errors import InputError
from .output import Where
from .storage import read_json

_MOST_BYTES = 100_000
_PAIR = re.compile(r'\s*(?:"([^"]+)"|([^:=,;\t]+?))\s*[:=,;\t]\s*(.*?)\s*')


def read_system(source: Mapping[str, object] | Where | None) -> list[list[str]]:
    """Names and values from a mapping, a JSON object, or lines in which : = , ; or a tab follows
    the name.
    """
    if source is None or isinstance(source, Mapping):
        return [[str(name), str(value)] for name, value in (source or {}).items()]
    path = inside(Path(source))
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path}: --system needs a text file of at most {_MOST_BYTES // 1000} kB.")
    text = decode(path.read_bytes())[0]
    if text.lstrip().startswith("{"):
        return read_system(read_json(path))
    pairs = []
    for number, line in enumerate(text.splitlines(), start=1):
        if not line.strip(" \t,;") or line.lstrip().startswith("#"):
            continue
        if not (match := _PAIR.fullmatch(line)):
            raise InputError(
                f"{path.name}, line {number}: write a name and its value, as in 'Probe: 2 MHz"
                " pencil'."
            )
        pairs.append([match[1] or match[2], re.sub(r'^"(.*)"$', r"\1", match[3])])
    return pairs
