"""A finished or broken run, from its folder or from memory, and ways to read what it holds."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from platoon_nodes.core.errors import InputError, require, suggest
from platoon_nodes.core.files import reading
from platoon_nodes.core.time import to_ns
from platoon_nodes.results import file_shapes
from platoon_nodes.results import folder as names
from platoon_nodes.results.file_shapes import checked, parsed, read_json
from platoon_nodes.results.summary import Manoeuvre, RunEvent, Summary
from platoon_nodes.results.trace import Block, TraceShape, long_table, read_rows
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.yaml_file import read_yaml
from platoon_nodes.world.record import MOTION_FIELDS, RADIO_FIELDS

if TYPE_CHECKING:
    import pandas

_BLOCK_SAMPLES = 250_000  # vehicles times rows


@dataclass(eq=False)
class Run:
    """A run's summary and its trace.

    `summary` is what summary.json holds. Arrays are indexed [row, vehicle], the leader first.
    """

    summary: Summary = field(repr=False)
    folder: Path | None
    _shape: TraceShape | None = field(repr=False)
    _rows: np.ndarray | None = field(repr=False)
    _document: Document | None = field(default=None, repr=False)

    @property
    def recorded(self) -> bool:
        """Whether the run has a trace."""
        return self._shape is not None

    def _trace(self) -> tuple[TraceShape, np.ndarray]:
        if self._shape is None or self._rows is None:
            raise InputError(f"{self.folder or 'this run'} has no trace: it ran with record: false")
        return self._shape, self._rows

    @property
    def fields(self) -> list[str]:
        """The names that `column` takes."""
        return list(self._trace()[0].fields)

    @property
    def stride(self) -> int:
        """Steps between rows: 1, unless the run was too large to record whole."""
        return self._trace()[0].stride

    @property
    def time(self) -> np.ndarray:
        """The time of each row, in s."""
        shape, rows = self._trace()
        return np.arange(len(rows)) * (shape.stride * shape.period_ns) / 1e9

    def column(self, name: str) -> np.ndarray:
        """One field of the trace."""
        shape, rows = self._trace()
        if name not in shape.fields:
            raise InputError(f"the trace has no column {name!r}; {suggest(name, shape.fields)}")
        return rows[:, shape.fields.index(name)]

    @property
    def position(self) -> np.ndarray:
        """Each vehicle's position, in m."""
        return self.column("position")

    @property
    def speed(self) -> np.ndarray:
        """Each vehicle's speed, in m/s."""
        return self.column("speed")

    @property
    def command(self) -> np.ndarray:
        """Each vehicle's command, in m/s²."""
        return self.column("command")

    def to_frame(self) -> "pandas.DataFrame":
        """The CSV export's table: a row for each step and vehicle. It needs pandas."""
        library = require("pandas", extra="export", purpose="a data frame")
        whole = {name: self.column(name) for name in self.fields}
        return library.DataFrame(long_table(self.time, whole))

    def to_dict(self) -> Summary:
        """A copy of the summary: what `platoon run --json` prints."""
        found: Summary = json.loads(json.dumps(self.summary))
        return found

    @cached_property
    def document(self) -> Document:
        """The resolved scenario's keys. Reading them runs none of the code that they name."""
        if self.folder is None:
            return self._document or cast(Document, {})
        path = self.folder / names.SCENARIO
        return checked(read_yaml(path), file_shapes.SCENARIO, path)

    @cached_property
    def events(self) -> list[RunEvent]:
        """Every event. A run with no folder has only those in its summary."""
        if self.folder is None or not (self.folder / names.EVENTS).exists():
            return list(self.summary.get("events") or [])
        path = self.folder / names.EVENTS
        with reading(path):
            text = path.read_text(json.detect_encoding(path.read_bytes()), "replace")
        *lines, tail = text.split("\n")
        events = [
            _event(line, f"{path}, line {number},")
            for number, line in enumerate(lines, 1)
            if line.strip()
        ]
        with suppress(InputError):  # a killed run may leave half a line
            events.append(_event(tail, path))
        return events


def _event(line: str, source: object) -> RunEvent:
    return checked(parsed(line, source), file_shapes.EVENT, source)


def read_manifest(folder: Path) -> file_shapes.Manifest:
    """What a run's run.json holds. A folder with none is refused, with a hint at the right one."""
    path = folder / names.MANIFEST
    if not folder.exists():
        raise InputError(f"there is no folder {folder}")
    if not path.is_file():
        near = [folder.parent / names.MANIFEST, *sorted(folder.glob(f"*/{names.MANIFEST}"))]
        hint = f"; did you mean {near[-1].parent}?" if near[-1].is_file() else ""
        raise InputError(f"{folder} is not a run folder: it has no {names.MANIFEST}{hint}")
    return read_json(path, file_shapes.MANIFEST, names.VERSION)


def _shape_of(trace: file_shapes.StoredShape, summary: Summary, path: Path) -> TraceShape:
    shape = TraceShape(trace["fields"], trace["vehicles"], trace["period_ns"], trace["stride"])
    named = set(shape.fields)
    wanted = {*MOTION_FIELDS, *(RADIO_FIELDS if named & {*RADIO_FIELDS} else ())}
    if not wanted <= named or len(named) < len(shape.fields):
        raise InputError(f"{path} is damaged: trace.fields should name each column once")
    in_summary = summary["count"] + 1, to_ns(summary["period"])
    if shape.stride < 1 or (shape.vehicles, shape.period_ns) != in_summary:
        raise InputError(f"{path} is damaged: its trace does not fit {names.SUMMARY}")
    return shape


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder, even one whose run was killed or is still going."""
    path = Path(folder)
    trace = read_manifest(path)["trace"]
    summary = read_json(path / names.SUMMARY, file_shapes.SUMMARY, names.VERSION)
    if summary["count"] < 1 or summary["period"] <= 0 or summary["steps"] < 0:
        raise InputError(f"{path / names.SUMMARY} is damaged: count, period or steps is too small")
    if trace is None:
        return Run(summary, path, None, None)
    shape = _shape_of(trace, summary, path / names.MANIFEST)
    with reading(path / names.TRACE):
        rows = read_rows(path / names.TRACE, shape)
    expected = summary["steps"] // shape.stride + 1
    if summary["status"] == "completed" and len(rows) != expected:
        flaw = f"{names.TRACE} has {len(rows):,} rows, and the run wrote {expected:,}."
        if len(rows) > expected:
            raise InputError(f"{path} is damaged: {flaw}")
        summary["notes"] = [*summary.get("notes", []), f"{flaw} Was it copied whole?"]
        logging.getLogger(__name__).warning("Warning: in %s, %s", path, summary["notes"][-1])
    return Run(summary, path, shape, rows)


def row_count(run: Run) -> int:
    """The rows of the trace, or 0 for a run with none."""
    return len(run.position) if run.recorded else 0


def stamps(run: Run, rows: np.ndarray) -> np.ndarray:
    """The time of each row, in nanoseconds."""
    return rows * (run.stride * to_ns(run.summary["period"]))


def blocks(run: Run, multiple: int = 1) -> Iterator[tuple[int, Block]]:
    """Walk through a trace in bounded memory: each block, with its first row.

    All but the last have a multiple of `multiple` rows.
    """
    rows, vehicles = run.position.shape
    size = multiple * max(_BLOCK_SAMPLES // (vehicles * multiple), 1)
    for first in range(0, rows, size):
        if run.folder is None:
            yield first, {name: run.column(name)[first : first + size] for name in run.fields}
            continue
        # The run's own map would keep every page that was read; this one goes with the block.
        shape = min(size, rows - first), len(run.fields), vehicles
        offset = first * shape[1] * vehicles * run.position.itemsize
        mapped = np.asarray(
            np.memmap(run.folder / names.TRACE, run.position.dtype, "r", offset, shape)
        )
        yield first, {name: mapped[:, at] for at, name in enumerate(run.fields)}


def block_of(run: Run, index: int) -> Mapping[str, object]:
    """A vehicle's keys in the stored scenario, read without running any code that they name."""
    own = run.document["vehicles"].get(index)
    return {**run.document["platoon"], **(own if isinstance(own, dict) else {})}


def length_of(run: Run, index: int) -> float:
    """A vehicle's length, in m."""
    length = block_of(run, index)["length"]
    return length if isinstance(length, int | float) else run.document["platoon"]["length"]


def strangers(run: Run) -> list[int]:
    """The vehicles that cut in, and the numbers that SUMO's vehicles had."""
    if sumo := run.summary.get("sumo"):
        return list(range(sumo["followers"] + 1, run.summary["count"] + 1))
    entries = run.summary.get("manoeuvres") or []
    found = {entry["vehicle"] for entry in entries if entry["type"] == "cut_in"}
    return sorted(index for index in found if index and 0 < index <= run.summary["count"])


def cut_off(run: Run, cut_in: Manoeuvre) -> int:
    """The vehicle that a stranger came in ahead of."""
    if "ahead_of" in cut_in:
        return cut_in["ahead_of"]
    events = [e for e in run.document["events"] if e["type"] == "cut_in"]
    own = [event for event in events if event["vehicle"] == cut_in["vehicle"]]
    return min(own, key=lambda event: abs(event["time"] - cut_in["start"]))["ahead_of"]
