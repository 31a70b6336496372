"""Users' functions in the compiled loop: each vehicle's constants and state, tile by tile."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import blank, fields, fill
from platoon_nodes.core.errors import RunError
from platoon_nodes.engine.compiled.law_compiler import (
    FAILED,
    IN_HALO,
    OWNED,
    CFunc,
    Fixed,
    compile_law,
)
from platoon_nodes.engine.compiled.tiles import TileStore
from platoon_nodes.onboard.control.function_law import STATE, FunctionLaw
from platoon_nodes.onboard.control.observation import observe
from platoon_nodes.onboard.control.plugins import checked_call, load_function
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.scenario.scenario import Scenario

_NUMBERS = {bool: np.bool_, int: np.int64, float: np.float64}


def _is_number(value: object) -> bool:
    return type(value) in _NUMBERS and (not isinstance(value, int) or abs(value) < 2**63)


def _slot(law: FunctionLaw) -> np.dtype:
    numbers = [(name, _NUMBERS[type(x)]) for name, x in law.constants.items() if _is_number(x)]
    state = [(name, np.float64, np.shape(x)) for name, x in law.start.items()]
    # NumPy 1.21 divides by zero on an aligned record with no fields.
    parts = [("constants", np.dtype(numbers, align=bool(numbers))), (STATE, np.dtype(state))]
    return np.dtype([("role", np.int64), ("failed_ns", np.int64), *parts], align=True)


class _Group(NamedTuple):
    """The vehicles that share one piece of compiled code."""

    code: CFunc
    slots: np.ndarray  # [tile, slot]


class UsersLaws:
    """Raises NotCompiled for a function that Numba refuses."""

    def __init__(self, scenario: Scenario, store: TileStore) -> None:
        self._scenario, self._store = scenario, store
        tiling = store.tiling
        drivers, alike = defaultdict(list), defaultdict(list)
        for index, vehicle in enumerate(scenario.vehicles[1:], 1):
            drivers[id(vehicle["controller"])].append(index)
        for indices in drivers.values():
            if (block := scenario.vehicles[indices[0]]["controller"]).get("function"):
                law = load_function(block)
                fixed = Fixed({k: x for k, x in law.constants.items() if not _is_number(x)})
                alike[law.function, _slot(law), repr(fixed)].append((law, fixed, indices))
        self._groups = []
        for (function, slot, _), members in alike.items():
            by_vehicle = np.zeros(len(scenario.vehicles), slot)
            for law, _, indices in members:
                by_vehicle["role"][indices] = OWNED
                for part, values in (("constants", law.constants), (STATE, law.start)):
                    for name in slot[part].names or ():
                        by_vehicle[part][name][indices] = values[name]
            slots = np.ascontiguousarray(by_vehicle[tiling.vehicle_at])
            slots["role"][tiling.halo] = np.minimum(slots["role"][tiling.halo], IN_HALO)
            code = compile_law(function, store.view("vehicles").dtype, slot, members[0][1])
            self._groups.append(_Group(code, slots))

    @property
    def addresses(self) -> np.ndarray:
        """For `LawCalls`, by tile."""
        tiles = range(self._store.tiling.tiles)
        rows = [[(x.code.address, x.slots[t].ctypes.data) for x in self._groups] for t in tiles]
        return np.array(rows, np.int64)

    @property
    def states(self) -> list[np.ndarray]:
        """Each is indexed [tile, row, slot], and goes along with the halos."""
        return [x.slots[STATE][:, None] for x in self._groups if x.slots.dtype[STATE].names]

    def failure(self) -> RunError:
        """What went wrong, which the same call in plain Python tells."""
        store = self._store
        now_ns, tile, i, group = min(
            (int(group.slots["failed_ns"][tile, i]), int(tile), int(i), at)
            for at, group in enumerate(self._groups)
            for tile, i in np.argwhere(group.slots["role"] == FAILED)
        )
        v = blank(Controllers, 1, self._scenario.far_count)
        for name, field in fields(Controllers, v.far_count).items():
            values = store.view(f"vehicles.{name}")[tile]
            fill(v, {name: values[i] if field.is_column else values})
        law = load_function(self._scenario.vehicles[v.number[1]]["controller"])
        state = self._groups[group].slots[STATE][tile, i]
        law.start.update(
            {k: state[k] if np.ndim(x) else float(state[k]) for k, x in law.start.items()}
        )
        seen = observe(v, 1, now_ns, bool(v.has_follower[1]))
        try:
            checked_call(law.for_one_vehicle(), v.number[1], now_ns, seen)
        except RunError as error:
            return error
        return RunError(
            f"vehicle {v.number[1]} at {now_ns / 1e9:g} s: {law.function.__qualname__} raised, or "
            "returned no finite number"
        )
