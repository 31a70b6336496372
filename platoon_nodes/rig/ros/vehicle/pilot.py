"""One vehicle's controller as its node drives it: a beacon and a command for each step."""

import json
from functools import cached_property

from platoon_nodes.core.codec import Beacon
from platoon_nodes.core.columns import FAR_LINKS
from platoon_nodes.onboard.control.laws import USERS_LAW
from platoon_nodes.onboard.control.plugins import PythonLaws, UsersCode
from platoon_nodes.onboard.flag import is_held
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.state import AWAY
from platoon_nodes.onboard.shield.settings import lone_history
from platoon_nodes.onboard.state import FALLBACK
from platoon_nodes.onboard.step import step_vehicles, stop
from platoon_nodes.onboard.topology import FOLLOWER, LEADER, PREDECESSOR
from platoon_nodes.onboard.watchdog import read_radar
from platoon_nodes.rig.ros.parameters import FREE, VehicleSettings
from platoon_nodes.rig.ros.vehicle.intake import Intake
from platoon_nodes.rig.ros.vehicle.premises import Premises
from platoon_nodes.world.motion.leader import Points, Profile, Sinusoid, leader_rows

_PROFILE_STEPS = 256  # that are worked out at once


class Pilot(Intake):
    """A follower's controller. It runs the shared step on what its intake holds."""

    def __init__(self, settings: VehicleSettings) -> None:
        super().__init__(settings)
        self._history = lone_history(settings)
        self._plugins = self._load_plugins()
        is_watched = self.timing == FREE and settings["shield.enabled"] and self.index
        self.premises = Premises(settings) if is_watched else None
        self.late_ns = 0  # by which the world's time is past `now_ns`, over a real network
        self.answers = 0
        self._decided_ns = -self.period_ns
        self._profile_rows: dict[int, list[list[float]]] = {}

    def _load_plugins(self) -> PythonLaws | None:
        if self.settings["law"] != USERS_LAW or self.index == 0:
            return None
        settings, plugins = self.settings, PythonLaws()
        code: UsersCode = {
            "class": settings["python.class"],
            "function": settings["python.function"],
            "file": settings["python.file"],
            "parameters": json.loads(settings["python.parameters"]),
        }
        plugins.add(1, self.index, settings["has_follower"] or bool(self.participant), code)
        return plugins

    def resume(self) -> None:
        """Go on after a halt: by radar at first, as the law would race to a place far ahead."""
        v, safety = self.vehicle, self.vehicle.safety
        self.is_halting, v.previous_speed[1] = False, v.speed[1]
        if safety.enabled[1]:
            safety.mode[1], safety.trust[1], safety.surplus[1] = FALLBACK, 0.0, 0.0
            safety.headway[1] = safety.fallback_headway[1]

    def _vouched(self, flag: float) -> int:
        """A flag keeps its facts only if this step is no later than they allow for."""
        most_ns = (self.vehicle.shield.late_steps[1] + 1) * self.period_ns
        return int(flag if self.now_ns - self._decided_ns <= most_ns else is_held(flag))

    def beacon(self) -> Beacon:
        """This step's. It tells the measured acceleration only where some law reads that."""
        v, told = self.vehicle, self._command_and_flag()
        beacon = self.origin_ns + self.now_ns, v.position[1], v.speed[1], *told
        return (*beacon, self.measured_acceleration) if self.settings["tells_measured"] else beacon

    def _command_and_flag(self) -> tuple[float, int]:
        v = self.vehicle
        flag, acceleration = self._vouched(v.flag[1]), v.command[1]
        if self.watchdog.is_halting:
            # The world brakes a simulated vehicle as it sees fit, whatever that commands.
            flag, acceleration = 1, acceleration if self.is_real else self.measured_acceleration
        return acceleration, flag

    def _open_step(self) -> None:
        self._set_elapsed(self.now_ns)
        if self.changes.due:
            self.changes.apply(self.vehicle, self.participant, self.now_ns)
        self.answers += 1
        self.watchdog.is_numb = 0
        self._look_around()
        self.deliver()
        for inbox in self.inboxes.values():
            inbox.count_age(self.now_ns + self.late_ns)

    def _set_elapsed(self, time_ns: int) -> None:
        elapsed_ns = time_ns - self._decided_ns
        self._decided_ns = max(time_ns, self._decided_ns)
        self.vehicle.elapsed = min(max(elapsed_ns, 1), 4 * self.period_ns) / 1e9

    def decide(self) -> float:
        """The command for the step of the newest odom."""
        self._open_step()
        if self.timing == FREE:
            self._learn_platoon()
            if self.premises:
                self.premises.check(self.now_ns, self.watchdog.radar_ns)
        v, m = self.vehicle, self.participant.members if self.participant else None
        if m and m.lane[1] != AWAY and m.sensed.ahead[1] == NOBODY:
            _, m.profile_speed, m.profile_acceleration = self._profile_row()
        step_vehicles(v, m, self.now_ns, self._pool, self._plugins, self.watchdog, self._history)
        return self.vehicle.command[1]

    @cached_property
    def _profile(self) -> Profile:
        if wave := self.settings["profile.sinusoid"]:
            return Sinusoid(*wave)
        return Points(self.settings["profile.times"], self.settings["profile.speeds"])

    def _profile_row(self) -> list[float]:
        """The profile's position and speed at this step, and its acceleration over the period."""
        chunk, row = divmod(self.now_ns // self.period_ns, _PROFILE_STEPS)
        if chunk not in self._profile_rows:
            rows = leader_rows(
                self._profile, chunk * _PROFILE_STEPS, _PROFILE_STEPS, self.period_ns
            )
            self._profile_rows = {chunk: rows.tolist()}
        return self._profile_rows[chunk][row]

    def _learn_platoon(self) -> None:
        """With no scenario, nothing says where the others are until they have been heard."""
        v, safety = self.vehicle, self.vehicle.safety
        needed = {PREDECESSOR: safety.needs_predecessor[1], LEADER: safety.needs_leader[1]}
        unheard = [name for name, inbox in self.inboxes.items() if not inbox.has_heard]
        for name, e in zip(FAR_LINKS, v.far, strict=False):
            needed[name] = e.offset[1] < 0
            e.is_read[1] = int(name in self.inboxes and name not in unheard)
        self.watchdog.is_lost = int(any(needed.get(name) for name in unheard))
        if FOLLOWER in self.inboxes:
            v.has_follower[1] = v.follower_weight[1] = float(FOLLOWER not in unheard)

    def brake_blind(self) -> tuple[int, float]:
        """A stamp and a command to stop, for when no odom comes to answer."""
        time_ns = self.now_ns + self.silence_ns
        self._set_elapsed(time_ns)
        self.vehicle.radar_age_ns[1] = float(self.silence_ns)
        self.watchdog.has_sight = int(read_radar(self.vehicle, self.watchdog, time_ns))
        return self.origin_ns + time_ns, self.brake()

    def brake(self) -> float:
        """The command that brings the vehicle to a stop."""
        self.watchdog.is_numb = int(self.silence_ns > self.timeout_ns)
        stop(self.vehicle, self._decided_ns, self.watchdog, self._pool, self._history)
        return self.vehicle.command[1]
