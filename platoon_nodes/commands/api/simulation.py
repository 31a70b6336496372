"""`platoon_nodes.Simulation`."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from math import isfinite
from numbers import Integral
from pathlib import Path
from typing import NoReturn

import numpy as np

from platoon_nodes.commands.api.checked import checked
from platoon_nodes.commands.runner.finish import finish
from platoon_nodes.core.draws import MAX_SEED
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.text import named_vehicles
from platoon_nodes.engine import simulation
from platoon_nodes.engine.batch import check_batch
from platoon_nodes.engine.memory import check_waiting
from platoon_nodes.onboard.control.laws import LAW_BITS, USERS_LAW
from platoon_nodes.onboard.control.observation import Observation, observe
from platoon_nodes.onboard.manoeuvre.state import IN_LANE
from platoon_nodes.results.folder import held_folder
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.seeds import with_seed

_NO_WISHES: Mapping[int, float] = {}
_MAPPINGS = dict, Mapping  # the first is quick to check


class Simulation:
    """A batch run that you step yourself, with your wishes in place of some vehicles' laws.

        sim = platoon_nodes.Simulation("brake", control=[2])
        seen = sim.reset(seed=0)
        while not sim.done:
            seen = sim.step({2: 0.5 * seen[2].relative_speed})
        run = sim.result()

    The safety logic, the limits and the shield apply to a wish as to any law's.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        control: the followers whose wishes you give.
        overrides: a dict such as {"platoon.count": 20}.
        out: a folder, which holds the latest run. Without it, that is kept in memory.
        overwrite: replace a run that `out` holds already.
    """

    done: bool  # whether the run has ended

    @checked
    def __init__(
        self,
        scenario: Source = None,
        control: Sequence[int] = (),
        overrides: Overrides = (),
        out: str | os.PathLike[str] | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        self._loaded = loaded = load_scenario(scenario, overrides)
        check_batch(loaded)
        check_waiting(loaded)
        self.control = _followers(control, loaded)
        self._out, self._holding = None if out is None else Path(out), ExitStack()
        with self._holding as holding:  # which lets go of the folder if the engine cannot start
            folder = self._hold(loaded, overwrite)
            self._engine = simulation.Simulation(loaded, folder, is_watched=True)
            self._holding = holding.pop_all()
        self._begin()

    def reset(self, seed: int | None = None) -> dict[int, Observation]:
        """Begin a new run, by default under the scenario's seed. Gives what is seen at t = 0."""
        seed = self._loaded.seed if seed is None else seed
        if isinstance(seed, bool) or not (isinstance(seed, Integral) and 0 <= seed <= MAX_SEED):
            raise InputError(f"seed: expected a whole number from 0 to {MAX_SEED}, not {seed!r}")
        scenario = with_seed(self._loaded, int(seed))
        self._holding.close()
        self.done = True  # in case the folder cannot be had again
        self._engine.restart(scenario, self._hold(scenario, overwrite=True))
        return self._begin()

    def step(self, wishes: Mapping[int, float] = _NO_WISHES) -> dict[int, Observation]:
        """Make one period, with a wish in m/s² for each controlled vehicle. Gives what they see.

        A step that is refused raises InputError and changes nothing. One in which a vehicle
        diverges raises RunError, and ends the run.
        """
        try:
            given = [wishes[vehicle] for vehicle in self.control]
            is_sound = len(wishes) == len(given) and all(map(isfinite, given))
        except (LookupError, TypeError, OverflowError):
            is_sound = False
        if self.done or not is_sound or not isinstance(wishes, _MAPPINGS):
            self._refuse(wishes)
        self._wishes = given
        self._give_wishes()
        return self._open_next()

    def result(self) -> Run:
        """The run, with its summary and certificate. Before `done`, this ends it where it is."""
        if self._run is None:
            engine = self._engine
            self._give_wishes()  # the last row's command never acts, so the last wish stands
            engine.end_here()
            self._end("completed" if engine.step > engine.scenario.steps else "interrupted")
        assert self._run is not None
        return self._run

    def close(self) -> None:
        """End the run where it is, and let go of its folder. `with` does this too."""
        if self._out:
            self.result()
        self.done = True

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def scenario(self) -> Scenario:
        """That of this run, with its seed."""
        return self._engine.scenario

    @property
    def time(self) -> float:
        """In s."""
        return self._now_ns / 1e9

    @property
    def position(self) -> np.ndarray:
        """The true place of each vehicle's front in m, from the leader on. NaN off the lane."""
        return self._by_vehicle("world.bodies.position")

    @property
    def speed(self) -> np.ndarray:
        """The true speed of each vehicle in m/s, from the leader on. NaN off the lane."""
        return self._by_vehicle("world.bodies.speed")

    @property
    def collisions(self) -> int:
        """How many there have been so far, those between two steps too."""
        return self._engine.recorder.collisions.count

    def _by_vehicle(self, name: str) -> np.ndarray:
        values, traffic = self._engine.memory.store.read(name), self._engine.memory.traffic
        if traffic:
            values[np.asarray(traffic.members.sensed.lane[: len(values)]) != IN_LANE] = np.nan
        return values

    def _hold(self, scenario: Scenario, overwrite: bool) -> Path | None:
        if self._out is None:
            return None
        held = held_folder(scenario, "batch", self._out, overwrite=overwrite)
        self._out = self._holding.enter_context(held)
        return self._out

    def _begin(self) -> dict[int, Observation]:
        memory, recorder = self._engine.memory, self._engine.recorder
        self._seats, self._wish_slots = [], []
        for at, vehicle in enumerate(self.control):
            (home, own_slot), *_ = places = memory.slots_of(vehicle)
            self._seats.append((vehicle, home.vehicles, own_slot))
            for tile, slot in places:
                # As for a user's law: the step fills all that can be seen, and runs no law there.
                tile.vehicles.law[slot] = LAW_BITS[USERS_LAW]
                tile.vehicles.laws |= LAW_BITS[USERS_LAW]
                self._wish_slots.append((tile.vehicles.wish, slot, at))
        if self.control:
            recorder.fields["controlled"] = list(self.control)
            recorder.notes.append(
                f"A Python program drove {named_vehicles(self.control)}, so the scenario alone "
                "does not replay this."
            )
        if self.control and self.scenario.uses_traffic:
            recorder.notes.append(
                "While such a vehicle leads a platoon, as behind a stranger, ACC drives it in the "
                "program's place, unless its `controller` is acc or idm."
            )
        self._wishes = [0.0] * len(self.control)
        self._run: Run | None = None
        self._period_ns, self._last_step = self.scenario.period_ns, self.scenario.steps
        self._now_ns, self.done = 0, False
        return self._open_next()

    def _give_wishes(self) -> None:
        for column, slot, at in self._wish_slots:
            column[slot] = float(self._wishes[at])

    def _open_next(self) -> dict[int, Observation]:
        engine = self._engine
        try:
            engine.open_next()
        except RunError as error:
            self._end("failed", str(error))
            raise
        self._now_ns = now_ns = engine.step * self._period_ns
        self.done = engine.step == self._last_step
        seen = {}
        for vehicle, v, i in self._seats:
            seen[vehicle] = observe(v, i, now_ns, v.has_follower[i] != 0)
        if self._out and self.done:
            self.result()
        elif self._out:
            engine.save_if_due()
        return seen

    def _end(self, status: str, error: str | None = None) -> None:
        self.done = True
        with self._holding:
            self._run = self._engine.finish(status, error)
            finish(self.scenario, self._run)

    def _refuse(self, wishes: object) -> NoReturn:
        if self.done:
            raise InputError(
                f"the run ended at {self.time:g} s; result() gives it, and reset() begins another"
            )
        if self._out:
            self._engine.save()
        raise InputError(f"at {self.time:g} s: {_fault(wishes, self.control)}")


def _followers(control: Sequence[int] | int | None, scenario: Scenario) -> tuple[int, ...]:
    vehicles = [int(x) for x in np.atleast_1d(() if control is None else control)]
    for vehicle in vehicles:
        if not 0 < vehicle <= scenario.own_count:
            hint = "; the leader follows the scenario's `leader`" if vehicle == 0 else ""
            raise InputError(
                f"control: expected followers from 1 to {scenario.own_count}, not {vehicle}{hint}"
            )
    return tuple(dict.fromkeys(vehicles))


def _fault(wishes: object, control: tuple[int, ...]) -> str:
    """What is wrong with the wishes of a step."""
    if not isinstance(wishes, Mapping):
        example = dict.fromkeys(control[:2], 0.5)
        return f"expected a dict of wishes by vehicle, like {example}, not {reprlib.repr(wishes)}"
    for vehicle in wishes.keys() - set(control):
        return f"vehicle {vehicle!r} is not under your control, which is {reprlib.repr([*control])}"
    for vehicle in control:
        if vehicle not in wishes:
            return f"vehicle {vehicle} is under your control, and was given no wish"
        try:
            if isfinite(wishes[vehicle]):
                continue
        except (TypeError, OverflowError):
            pass
        break
    wish = reprlib.repr(wishes[vehicle])
    return f"the wish for vehicle {vehicle} is {wish}; expected a finite number of m/s²"
