"""Writing summary.json, whose lists have an entry for each of up to a million vehicles."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from platoon_nodes.core.files import replacing
from platoon_nodes.results.summary import Summary

try:
    import orjson
except ImportError:  # as in a colcon install
    orjson = None  # type: ignore[assignment]

_INDENTED_UP_TO = 1000  # followers
_LONG_LISTS = ("per_vehicle", "links")
_ENTRIES_AT_ONCE = 10_000


def compact_json(value: Any) -> bytes:
    """orjson writes the same numbers ten times as fast."""
    if orjson is not None:
        with suppress(TypeError):  # as for a name that is not UTF-8
            return orjson.dumps(value)
    return json.dumps(value).encode()


def _pieces(summary: Summary) -> Iterator[bytes]:
    lists: dict[str, Any] = {name: value for name, value in summary.items() if name in _LONG_LISTS}
    rest = {name: value for name, value in summary.items() if name not in lists}
    yield json.dumps(rest, allow_nan=False).removesuffix("}").encode()
    for name, entries in lists.items():
        yield f', "{name}": ['.encode()
        for first in range(0, len(entries), _ENTRIES_AT_ONCE):
            part = entries[first : first + _ENTRIES_AT_ONCE]
            yield b"," * bool(first) + compact_json(part)[1:-1]
        yield b"]"
    yield b"}"


def write_summary_file(path: Path, summary: Summary) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        if summary["count"] <= _INDENTED_UP_TO:
            file.write(json.dumps(summary, allow_nan=False, indent=1).encode())
        else:
            file.writelines(_pieces(summary))
        file.write(b"\n")
