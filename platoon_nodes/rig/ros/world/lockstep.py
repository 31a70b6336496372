"""Pacing by answers: time moves when every command is in. A real-time run starts this way too."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.text import named_vehicles
from platoon_nodes.core.topics import CLOCK, START, vehicle_topic
from platoon_nodes.rig.ros.rosout import say
from platoon_nodes.rig.ros.world.doubts import State
from platoon_nodes.rig.ros.world.node import WorldNode
from platoon_nodes.rig.ros.world.plants import SteppedPlants
from platoon_nodes.rig.ros.world.simulation import LiveWorld

_TELL_SECONDS = 5.0
_SOONEST_REPEAT, _LATEST_REPEAT = 0.02, 0.5
_STOPPED_SECONDS = 1.0
_CLEAR_SECONDS = 2.0  # for which neighbours must stay clear at their starting speeds


def _outsiders_awaited(world: WorldNode, missing: set[int]) -> Iterator[str]:
    scenario, namespace = world.simulation.scenario, world.node.get_namespace().rstrip("/")
    for index, role in sorted(scenario.outsiders.items()):
        topics = ["odom"] if role == "plant" else ["cmd", "state"]
        if not scenario.vehicles[index]["beacons"]:
            topics = topics[:1]
        unserved = [name for name in topics if not world.is_served(index, name)]
        is_missing = index in (world.plants.missing if role == "plant" else missing)
        if is_missing or unserved or index in world.bad_beacons:
            causes = world.plants.complaints, world.answers.complaints, world.bad_beacons
            why = next((cause[index] for cause in causes if index in cause), None)
            if unserved and not why:
                why = f"nobody publishes {namespace}/{vehicle_topic(index, unserved[0])}"
            party = "an ECU on CAN" if scenario.vehicles[index]["can"] else f"an outside {role}"
            yield f"vehicle {index}, {party}" + (f" ({why})" if why else "")


def awaited(world: WorldNode) -> str:
    """Who holds the step up. Others are missing only because they wait for that one's beacon."""
    missing = world.answers.missing | world.answers.missing_status
    outsiders = world.simulation.scenario.outsiders
    absent = [i for i in sorted(missing - outsiders.keys()) if not world.is_served(i, "cmd")]
    causes = [*_outsiders_awaited(world, missing)]
    if not world.simulation.clock.is_heard:
        causes = [f"{CLOCK} (rig.clock is external, and nobody publishes it)"]
    if absent:
        causes.append(f"{named_vehicles(absent)} (no node has been found)")
    return "; ".join(causes) or named_vehicles(sorted(missing))


def _check_plants(world: WorldNode) -> None:
    for index, cause in world.plants.off_clock.items():
        raise RunError(f"vehicle {index}: {cause}")


def _show(world: WorldNode) -> None:
    world.announce()
    world.live.show()


def _repeat(world: WorldNode) -> None:
    if world.plants.indices and not world.has_started:
        world.plants.place()
        world.simulation.preview()
    _show(world)
    world.send_sensors()
    world.send_commands(to=world.own_radars.since)


def _repeat_to_plants(world: WorldNode) -> None:
    _show(world)
    world.send_commands(to=world.plants.missing)


def _wait(
    world: WorldNode,
    is_missing: Callable[[], object],
    ask_again: Callable[[WorldNode], None],
    repeat: float,
    key: str,
) -> None:
    """Ask again every `repeat` s until none is missing. `key`, in `rig`, says for how long."""
    answers, simulation = world.answers, world.simulation
    patience = by_name(simulation.scenario.document["rig"], key)
    clock, spin_once = time.monotonic, world.runtime.spin_once
    began = clock()
    repeat_at, tell_at = began + repeat, began + _TELL_SECONDS
    while is_missing():
        spin_once(_SOONEST_REPEAT)
        if (now := clock()) < repeat_at:
            continue
        # Time for which this process was itself stopped counts against nobody.
        if (stopped := now - repeat_at - _STOPPED_SECONDS) > 0:
            began, tell_at = began + stopped, tell_at + stopped
        world.check()
        _check_plants(world)
        for index in answers.missing & answers.complaints.keys() if world.has_started else ():
            raise RunError(f"vehicle {index} at {simulation.time:g} s: {answers.complaints[index]}")
        if world.stop and not world.has_started:
            return
        if now - began > patience:
            raise RunError(
                f"gave up at {simulation.time:g} s, after waiting {patience:g} s (rig.{key}) "
                f"for {awaited(world)}"
            )
        if now > tell_at:
            say(f"Waiting at {simulation.time:g} s for {awaited(world)}")
            tell_at += 6 * _TELL_SECONDS
        ask_again(world)
        repeat_at = clock() + min(max(repeat, (now - began) / 20), max(_LATEST_REPEAT, repeat))


def gather(world: WorldNode, repeat: float, key: str) -> None:
    """Send the step, and repeat it to every vehicle until all have answered."""
    answers, plants = world.answers, world.plants
    answers.ask()
    world.send_sensors()

    def is_missing() -> object:
        return answers.missing or answers.missing_status or plants.missing

    _wait(world, is_missing, _repeat, repeat, key)


def _await_plants(world: WorldNode, repeat: float, key: str) -> None:
    """In lockstep, no node is told a step before every plant has given its state."""
    _wait(world, lambda: world.plants.missing, _repeat_to_plants, repeat, key)
    _check_plants(world)
    world.plants.place()


def start(world: WorldNode) -> None:
    """Step 0: wait for every party, and for the start service if there is one.

    One that was ready may be gone by then, so the run begins on a roll call that all answer.
    """
    simulation, scenario = world.simulation, world.simulation.scenario
    repeat = 0.05 + 0.003 * scenario.count
    _wait(world, lambda: not simulation.clock.is_heard, _show, repeat, "wait")
    if isinstance(world.plants, SteppedPlants):
        _await_plants(world, repeat, "wait")
    simulation.preview()
    gather(world, repeat, "wait")
    is_sure = world.may_start and not scenario.outsiders
    if not world.may_start and not world.stop:
        service = f"{world.node.get_namespace().rstrip('/')}/{START}"
        say(f"Everyone is ready. Waiting for a call to {service}")
    while not (is_sure or world.stop):
        world.check()
        _repeat(world)
        world.runtime.spin_until(lambda: False, repeat)
        was_called, asked = world.may_start, time.monotonic()
        world.plants.forget()
        gather(world, repeat, "wait")
        is_prompt = time.monotonic() - asked < max(_STOPPED_SECONDS, 10 * repeat)
        is_sure = was_called and (is_prompt or not scenario.realtime)
    world.plants.place()
    if not world.stop:
        check_start(simulation, world.plants.indices)
    world.own_radars.forget()
    simulation.sense()
    world.has_started = True


class _Pace:
    """How long to wait before a question is repeated: a few times what an answer usually takes."""

    def __init__(self, usual: float) -> None:
        self._usual = usual

    def wait(self, waiting: Callable[[WorldNode, float, str], None], world: WorldNode) -> None:
        asked = time.monotonic()
        waiting(world, max(4 * self._usual, _SOONEST_REPEAT), "patience")
        # A step that needed repeats says little about the usual one.
        self._usual += 0.1 * (min(time.monotonic() - asked, 1.2 * self._usual) - self._usual)


def run_in_lockstep(world: WorldNode) -> None:
    """Play the run from its first step to its last, each once all have answered."""
    simulation, scenario = world.simulation, world.simulation.scenario
    plants = world.plants if isinstance(world.plants, SteppedPlants) else None
    nodes_pace, plants_pace = _Pace(0.001 * scenario.count), _Pace(0.05)
    began = time.monotonic()
    while True:
        world.close_step()
        simulation.recorder.loop_seconds = time.monotonic() - began
        if simulation.step == scenario.steps or (world.stop and simulation.is_at_rest):
            return
        world.check()
        _show(world)
        simulation.save_if_due()
        if plants:
            plants.ask()
            world.send_commands(to=plants.indices)
        simulation.move()
        if plants:
            plants_pace.wait(_await_plants, world)
        simulation.sense()
        nodes_pace.wait(gather, world)
        # Nodes that are interrupted answer with their brakes, which is no step of the scenario.
        world.check()


def _touch(ahead: State, own: State, length: float) -> bool:
    gap = ahead[0] - own[0] - length
    return min(gap, gap + (ahead[1] - own[1]) * _CLEAR_SECONDS) <= 0


def check_start(simulation: LiveWorld, plants: Sequence[int]) -> None:
    """Refuse a plant whose start is a collision, unless the scenario itself asks for that."""
    wanted, state = simulation.start_states, simulation.state_of
    for front, behind in pairwise(simulation.in_lane):
        length = simulation.scenario.vehicles[front]["length"]
        suspects = [i for i in (behind, front) if i in plants]
        if not suspects or _touch(wanted[front], wanted[behind], length):
            continue
        if _touch(state(front), state(behind), length):
            index = max(suspects, key=lambda i: math.dist(state(i), wanted[i]))
            (position, speed), (place, pace) = state(index), wanted[index]
            raise InputError(
                f"vehicle {index}: its plant starts at {position:g} m and {speed:.3g} m/s, which "
                f"is a collision with vehicle {front + behind - index} within "
                f"{_CLEAR_SECONDS:g} s. The scenario starts its front bumper at {place:g} m and "
                f"{pace:.3g} m/s"
            )
