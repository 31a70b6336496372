"""Users' own vehicle dynamics, which run as plain Python: their classes and their FMUs."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from platoon_nodes.core.columns import Floats
from platoon_nodes.core.errors import RunError
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.plugins import UsersCode, checked_call, instantiate
from platoon_nodes.world.motion.disturbance import Pushes, push
from platoon_nodes.world.motion.dynamics import Bodies
from platoon_nodes.world.motion.fmu import Fmu, FmuFailure

# Is told of each period: the slot, the step, the demand, the speed at its start, the slope, the m/s
# that were pushed on it, and whether that speed follows from the period before.
Note = Callable[[int, int, float, float, float, float, bool], None]


def settling_steps(command: float, period: float) -> range:
    """Those before t = 0 in which a model's drive takes up the slope that it starts on.

    The built-in model starts so, and a shield takes that for granted.
    """
    return range(-max(100, round(10.0 / period)) if command else 0, 0)


class _Opening(NamedTuple):
    """A vehicle as its period begins."""

    position: float
    speed: float
    demand: float
    compensated: float  # the demand, with the share of the slope that its vehicle compensates
    pushed: float  # m/s that the disturbances add to it in the period


class PythonDynamics:
    """For some vehicles, an instance of a user's class from its `dynamics` block, or an FMU.

    A class turns the demand into an acceleration, which the built-in model integrates. An FMU's
    vehicle is moved by that model first, and then put where the FMU says, as a plant is.

    Neither knows the road, so the share of the slope in `compensation`, by slot, is added to the
    demand that it gets.
    """

    def __init__(
        self,
        blocks: Mapping[int, UsersCode],
        fmus: Mapping[int, Fmu],
        compensation: Sequence[float],
    ) -> None:
        self._models = {i: instantiate(block, "acceleration") for i, block in blocks.items()}
        self._fmus, self._slots = fmus, sorted([*blocks, *fmus])
        self._compensation = compensation
        self._openings: dict[int, _Opening] = {}
        self._speeds: dict[int, float] = {}  # at which the last period left each
        self.note: Note | None = None

    def hold(self, slot: int, command: float, speed: float, period: float) -> None:
        """Let the drive of a class settle at a command."""
        for step in settling_steps(command, period):
            checked_call(self._models[slot], slot, to_ns(step * period), command, speed, period)

    def respond(self, b: Bodies, step: int, pushes: Pushes, integrals: Floats) -> None:
        """Call it before the built-in model makes a period."""
        push(b, pushes, integrals)
        now_ns = to_ns(step * b.period)
        for i in self._slots:
            speed, demand = b.speed[i], b.demand[i]
            given = demand + self._compensation[i] * b.slope[i]
            self._openings[i] = _Opening(b.position[i], speed, demand, given, b.pushed_speed[i])
            if acceleration := self._models.get(i):
                b.demand[i] = checked_call(acceleration, i, now_ns, given, speed, b.period)

    def settle(self, b: Bodies, step: int) -> None:
        """Call it after that."""
        for i, opening in self._openings.items():
            if fmu := self._fmus.get(i):
                _follow(fmu, b, i, step, opening)
            if self.note:
                pushed = 0.0 if fmu and not fmu.is_disturbed else opening.pushed
                follows = self._speeds.get(i, opening.speed) == opening.speed
                self.note(i, step, opening.demand, opening.speed, b.slope[i], pushed, follows)
                self._speeds[i] = b.speed[i]

    def close(self) -> None:
        for fmu in self._fmus.values():
            fmu.close()


def _follow(fmu: Fmu, b: Bodies, i: int, step: int, opening: _Opening) -> None:
    """Step an FMU, and give its vehicle the same speed, and the same gain in distance.

    Without a position of the FMU's, that is the built-in model's, corrected by the trapezoid rule
    for the difference in speed. So it is exact where the vehicle's keys are.
    """
    h, position = b.period, fmu.position
    try:
        fmu.step(step * h, h, opening.compensated, opening.pushed / h - b.slope[i])
    except FmuFailure as error:
        raise RunError(f"vehicle {i} at {step * h:g} s: {fmu.name} failed: {error}") from None
    if position is None or fmu.position is None:
        b.position[i] += 0.5 * h * (fmu.speed - b.speed[i])
    else:
        b.position[i] = opening.position + (fmu.position - position)
    b.speed[i] = fmu.speed
