"""A platoon with one car that Python drives, step by step, beside the same in libsumo."""

import itertools
import statistics
import time
from collections.abc import Callable

import libsumo
import sumo_platoon

from platoon_nodes import Simulation

STEPS, ROUNDS, RESETS = 3000, 7, 300
DRIVEN = 2
RESET_CASES = {
    "`default`": ("default", {}),
    "`lossy`": ("lossy", {}),
    "`default` with a shield": ("default", {"shield": {}, "platoon.acceleration_limits": [-9, 2]}),
    "`cut_in`": ("cut_in", {}),
}


def _law(speed: float, gap: float, relative_speed: float) -> float:
    return 0.2 * (gap - 2 - 0.5 * speed) + 0.7 * relative_speed


def _our_step(followers: int) -> float:
    sim = Simulation(sumo_platoon.scenario("ploeg", followers, STEPS * sumo_platoon.STEP), [DRIVEN])
    seen, began = sim.reset()[DRIVEN], time.thread_time()
    while not sim.done:
        seen = sim.step({DRIVEN: _law(seen.speed, seen.gap, seen.relative_speed)})[DRIVEN]
    return (time.thread_time() - began) / STEPS


def _sumos_step(followers: int) -> float:
    """It reads only the three numbers that the law needs, and its leader keeps its speed."""
    vehicle, own, ahead = libsumo.vehicle, str(DRIVEN), str(DRIVEN - 1)
    with sumo_platoon.platoon("ploeg", followers):
        began = time.thread_time()
        for _ in range(STEPS):
            speed, (_, gap) = vehicle.getSpeed(own), vehicle.getLeader(own, 100)
            wish = _law(speed, gap, vehicle.getSpeed(ahead) - speed)
            vehicle.setSpeed(own, speed + wish * sumo_platoon.STEP)
            libsumo.simulationStep()
        return (time.thread_time() - began) / STEPS


def _seconds(call: Callable[[], object]) -> float:
    began = time.thread_time()
    call()
    return time.thread_time() - began


def measure() -> dict[str, str]:
    figures = {}
    for followers in (8, 100):
        rounds = [(_our_step(followers), _sumos_step(followers)) for _ in range(ROUNDS)]
        ours, sumos = map(statistics.median, zip(*rounds, strict=True))
        figures[f"A step of {followers} followers, one of them driven from Python"] = (
            f"{ours * 1e6:.1f} µs, {ours / sumos:.2f} times libsumo's {sumos * 1e6:.1f} µs"
        )
    for label, (name, overrides) in RESET_CASES.items():
        sim, seeds = Simulation(name, [DRIVEN], overrides), itertools.count()
        times = [_seconds(lambda: sim.reset(next(seeds))) for _ in range(RESETS)]  # noqa: B023
        figures[f"`reset` to a new seed, {label}"] = f"{statistics.median(times) * 1e3:.2f} ms"
    return figures
