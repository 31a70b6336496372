"""Outside plants: the newest state of each, and whether it can still be believed."""

import time

from platoon_nodes.ros.vehicle.inbox import is_sane
from platoon_nodes.ros.vehicle.pilot import CLOCK_TOLERANCE_NS
from platoon_nodes.ros.world.simulation import Simulation

_COASTING_SECONDS = 0.1  # for which a state is moved on at constant speed


class Plants:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        scenario = simulation.scenario
        self.indices = sorted(i for i, role in scenario.outsiders.items() if role == "plant")
        self._timeout = scenario.document["rig"]["timeout"]
        self._newest: dict[int, tuple[int, float, float]] = {}
        self._heard_at: dict[int, float] = {}
        self._placed: dict[int, int] = {}
        self.complaints: dict[int, str] = {}
        self.off_clock: dict[int, str] = {}
        self.reported: dict[int, str] = {}  # why a plant has said that it stops
        self.started_at: float | None = None

    @property
    def missing(self) -> set[int]:
        return set(self.indices) - self._newest.keys()

    @property
    def are_overdue(self) -> bool:
        """Whether one is about to be lost, perhaps only because the world has not been reading."""
        now, now_ns = time.monotonic(), self._simulation.now_ns
        return any(
            min((now_ns - stamp_ns) / 1e9, now - self._heard_at[index]) > self._timeout / 2
            for index, (stamp_ns, _, _) in self._newest.items()
        )

    def forget(self) -> None:
        """Before the start: each must be heard afresh."""
        self._newest.clear()

    def take(self, index: int, stamp_ns: int, position: float, speed: float) -> None:
        now, now_ns = time.monotonic(), self._simulation.now_ns
        latest_ns = 0 if self.started_at is None else round((now - self.started_at) * 1e9)
        if not now_ns - CLOCK_TOLERANCE_NS <= stamp_ns <= latest_ns + CLOCK_TOLERANCE_NS:
            self.off_clock[index] = (
                f"its odom was stamped {stamp_ns / 1e9:.6g} s at {now_ns / 1e9:g} s of simulation "
                "time; a plant stamps simulation time, as `platoon robot` does for a real robot"
            )
        elif not is_sane(position, speed):
            self.complaints[index] = f"its odom made no sense: {position:g} m, {speed:g} m/s"
        elif self.started_at is None:
            if stamp_ns == 0:
                self._newest[index], self._heard_at[index] = (0, position, speed), now
            else:
                self.complaints[index] = "its odom is not stamped 0, as it must be until the start"
        elif stamp_ns > self._newest[index][0]:
            self._newest[index], self._heard_at[index] = (stamp_ns, position, speed), now
            self.complaints.pop(index, None)

    def place(self) -> dict[int, str]:
        """Move each newest state to the step's time. Gives the plants that are lost, and why.

        One that falls silent is left to the world's own model, which its commands drive.
        """
        simulation, lost = self._simulation, dict(self.off_clock)
        for index, (stamp_ns, position, speed) in self._newest.items():
            age = (simulation.now_ns - stamp_ns) / 1e9
            if min(age, time.monotonic() - self._heard_at[index]) <= self._timeout:
                if age <= _COASTING_SECONDS or self._placed.get(index) != stamp_ns:
                    self._placed[index] = stamp_ns
                    simulation.place(index, position + speed * age, speed)
            else:
                silent = self.reported.get(index, f"its odom was silent for {self._timeout:g} s")
                lost.setdefault(index, self.complaints.get(index, silent))
        return lost
