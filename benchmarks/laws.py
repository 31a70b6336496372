"""How long `stability` and `tune` take after imports, and a user's law beside a built-in one."""

import time
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from fleets import unequal_trucks

import platoon_nodes
from platoon_nodes.engine.batch import simulate
from platoon_nodes.onboard.control.laws import BASELINES, PROTOCOL
from platoon_nodes.scenario.load import load_scenario

_OWN = {"type": "python", "file": __file__, "headway": 1.2}


class Memory:
    command = 0.0


def acc(seen: Any, headway: float = 1.2, gain: float = 0.1) -> Any:
    return (seen.relative_speed + gain * (seen.gap - 2 - headway * seen.speed)) / headway


def ploeg(seen: Any, state: Memory, headway: float = 0.5, kp: float = 0.2, kd: float = 0.7) -> Any:
    target = (
        kp * (seen.gap - 2 - headway * seen.speed)
        + kd * (seen.relative_speed - headway * seen.acceleration)
        + seen.predecessor.acceleration
    )
    state.command += seen.period / (headway + 0.5 * seen.period) * (target - state.command)
    return state.command


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _run_seconds(controller: dict[str, Any], count: int, duration: float) -> tuple[float, float]:
    """The first run, which compiles a user's law, and the least of the later ones."""
    keys = {"duration": duration, "period": 0.01, "record": False, "leader": {"type": "sinusoid"}}
    scenario = load_scenario(keys | {"platoon": {"count": count, "controller": controller}})
    first, *later = (_seconds(partial(simulate, scenario, threads=1)) for _ in range(4))
    return first, min(later)


def users_laws() -> dict[str, str]:
    figures = {}
    for law, headway in (("acc", 1.2), ("ploeg", 0.5)):
        for count, duration in ((8, 6000), (1000, 200)):
            _, built_in = _run_seconds({"type": law}, count, duration)
            block = _OWN | {"function": f"laws:{law}", "headway": headway}
            first, own = _run_seconds(block, count, duration)
            if count == 8:
                figures[f"Compiling {law} as a user's function"] = f"{first - own:.1f} s of CPU"
            figures[f"{law} as a user's function, {count:,} followers"] = (
                f"{own / built_in:.2f} times the built-in one's {built_in:.2f} s of CPU"
            )
    return figures


def _for_each_law(command: Callable[..., object]) -> str:
    seconds = {
        law: _seconds(partial(command, "sinusoid", overrides={"platoon.controller.type": law}))
        for law in (PROTOCOL, *BASELINES)
    }
    slowest = max(seconds, key=seconds.__getitem__)
    return f"{min(seconds.values()):.2f} to {seconds[slowest]:.2f} s of CPU ({slowest})"


def measure() -> dict[str, str]:
    figures = users_laws()
    stability, tune = platoon_nodes.stability, platoon_nodes.tune
    figures["`stability sinusoid`, for each law"] = _for_each_law(stability)
    for name, scenario, overrides in (
        ("lossy", "lossy", {"platoon.controller.type": "ploeg"}),
        ("trucks", "trucks", {}),
        ("100 followers", "sinusoid", {"platoon.count": 100}),
    ):
        seconds = _seconds(partial(stability, scenario, overrides=overrides))
        figures[f"`stability`, {name}"] = f"{seconds:.2f} s of CPU"
    figures["`tune sinusoid`, for each law"] = _for_each_law(tune)
    by_headway = {"platoon.controller": {"type": "ploeg", "headway": 1.0}}
    with TemporaryDirectory() as folder:
        trucks = partial(stability, unequal_trucks(100), overrides=by_headway)
        seconds = _seconds(partial(trucks, plot=f"{folder}/gains.png"))
        figures["`stability --plot`, 100 unequal trucks"] = f"{seconds:.1f} s of CPU"
        seconds = _seconds(partial(platoon_nodes.compare, tune=True, out=f"{folder}/laws"))
        figures["`compare --tune`"] = f"{seconds:.1f} s of CPU in the first of two processes"
    return figures


if __name__ == "__main__":
    for label, figure in measure().items():
        print(f"{label}: {figure}")
