"""The trace: little-endian float64 rows of [field][vehicle], appended a step at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.core.files import writing
from platoon_nodes.scenario.air import radio_of
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.radio.step import AIR_FIELDS
from platoon_nodes.world.record import MOTION_FIELDS, RADIO_FIELDS, SHIELD_FIELDS
from platoon_nodes.world.traffic import ROAD_FIELDS

MAX_SAMPLES = 20_000_000  # vehicles times rows; a larger run is thinned in time
_NUMBER = np.dtype("<f8")


@dataclass(frozen=True)
class TraceShape:
    fields: list[str]
    vehicles: int
    period_ns: int
    stride: int  # steps between rows

    def empty(self, rows: int) -> np.ndarray:
        return np.zeros((rows, len(self.fields), self.vehicles))


def trace_shape(scenario: Scenario) -> TraceShape | None:
    if not scenario.document["record"]:
        return None
    has_radio = scenario.uses_links or scenario.uses_safety or scenario.uses_shield
    has_radio |= scenario.uses_traffic
    fields = [*MOTION_FIELDS, *(RADIO_FIELDS if has_radio else ())]
    fields += SHIELD_FIELDS if scenario.uses_shield else ()
    fields += ROAD_FIELDS if scenario.uses_traffic else ()
    fields += AIR_FIELDS if radio_of(scenario) else ()
    stride = -(-(scenario.count + 1) * (scenario.steps + 1) // MAX_SAMPLES)
    return TraceShape(fields, scenario.count + 1, scenario.period_ns, stride)


def append_rows(path: Path, rows: np.ndarray) -> None:
    with writing(path), path.open("ab") as file:
        file.write(np.ascontiguousarray(rows, _NUMBER).data)


def read_rows(path: Path, shape: TraceShape) -> np.ndarray:
    """The whole rows in a file, mapped and not loaded. A torn tail is left out."""
    row = len(shape.fields), shape.vehicles
    rows = path.stat().st_size // (row[0] * row[1] * _NUMBER.itemsize)
    if not rows:
        return shape.empty(0)
    return np.asarray(np.memmap(path, _NUMBER, "r", shape=(rows, *row)))
