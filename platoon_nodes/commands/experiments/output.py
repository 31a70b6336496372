"""What the folders of sweeps, comparisons and studies share."""

import csv
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import replacing, write_text
from platoon_nodes.core.text import printable
from platoon_nodes.results.csv_text import safe_cell

Row = dict[str, Any]


def refuse_to_overwrite(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"this would overwrite {folder / name}; choose another folder")


def read_manifest(path: Path, newest: int, **kinds: type) -> dict[str, Any] | None:
    """A versioned JSON object with a field of each kind, or None where there is no file."""
    if not path.exists():
        return None
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        manifest = None
    fields = manifest if isinstance(manifest, dict) else {}
    if isinstance(fields.get("version"), int) and fields["version"] > newest:
        raise InputError(f"{path} has version {fields['version']}, from a newer release; upgrade")
    if not all(
        isinstance(fields.get(key), kind) for key, kind in {"version": int, **kinds}.items()
    ):
        raise InputError(f"{path} is damaged, or is not this command's; choose another folder")
    return fields


def write_json(path: Path, value: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(value, allow_nan=False, indent=1) + "\n")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return safe_cell(printable(value))
    return str(value).lower() if isinstance(value, bool) else value


def _write_rows(path: Path, columns: list[str], rows: Iterable[Row]) -> list[str]:
    """Gives the columns that these rows call for."""
    shapes: dict[tuple[str, ...], None] = {}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        for row in rows:
            shapes[tuple(row)] = None
            cells = map(row.get, columns)
            writer.writerow([cell if type(cell) is float else _cell(cell) for cell in cells])
    return list(dict.fromkeys(key for shape in [max(shapes, key=len), *shapes] for key in shape))


def stream_csv(path: Path, rows: Iterator[Row], again: Callable[[], Iterable[Row]]) -> None:
    """The columns are those of the widest row, then any others. A missing value is empty.

    No row is kept. `again` gives them once more, if the first row turns out to lack a column.
    """
    first = next(rows)
    with replacing(path) as scratch:
        columns = _write_rows(scratch, list(first), chain([first], rows))
        if columns != list(first):
            _write_rows(scratch, columns, again())


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    stream_csv(path, iter(rows), lambda: rows)
