"""A scenario's leader: its body in the world node, and its columns for batch."""

import math
from dataclasses import dataclass

from platoon_nodes.core.columns import LONE_WIDTH, Columns, Pool, blank, fill, nest
from platoon_nodes.core.settings import of_vehicle
from platoon_nodes.onboard.actuator import lag_columns, limit_jerk
from platoon_nodes.onboard.settings import controller_columns
from platoon_nodes.onboard.shield.settings import history_depth
from platoon_nodes.scenario.layout.controllers import controller_settings, limit, settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.world import body_columns
from platoon_nodes.scenario.limits import brake_events
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.motion.driver import RoadPlan, RouteSettings, driver_columns
from platoon_nodes.world.motion.dynamics import Bodies
from platoon_nodes.world.motion.leader import leader_rows
from platoon_nodes.world.step import move_bodies

_CHUNK = 256


def driven_from(scenario: Scenario) -> float:
    """The first step at which the leader moves by commands and not exactly by its profile."""
    if scenario.leader_is_vehicle:
        return 0
    return min((scenario.step_at(e["time"]) for e in brake_events(scenario, 0)), default=math.inf)


def route_settings(scenario: Scenario) -> RouteSettings:
    """The plan of a leader that drives the road's speeds, as its node's settings."""
    leader = scenario.leader
    return leader.settings(scenario.duration) if isinstance(leader, RoadPlan) else {}


def _body(scenario: Scenario, pool: Pool) -> Columns:
    if scenario.document["leader"]["driven"]:
        body = of_vehicle(body_columns(scenario, geometry(scenario), LONE_WIDTH, pool), 0)
        return body | {"min_speed": max(body["min_speed"], 0.0)}
    is_outside = 0 in scenario.outsiders
    return {
        "period": scenario.period,
        **lag_columns(scenario.vehicles[0]["lag"] * is_outside, scenario.period),
        "max_speed": limit(scenario, "speed_limits", 1)[0] if is_outside else 1e9,
    }


class LeaderBody:
    """It follows its profile exactly, unless it is driven, told to brake, or being stopped."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._driven_from = driven_from(scenario)
        self._limits = [float(limit(scenario, "acceleration_limits", end)[0]) for end in (0, 1)]
        self._most_change = (scenario.vehicles[0]["jerk_limit"] or math.inf) * scenario.period
        self._held = 0.0
        self._step = 0
        self._body, self._pool = blank(Bodies, 1), Pool()
        fill(self._body, _body(scenario, self._pool))
        self._queue = [0.0] * (self._body.queue_depth * LONE_WIDTH)
        self.is_stopping = False
        self._rows: list[list[float]] = []
        self._follow_profile(0)

    @property
    def takes_commands(self) -> bool:
        """Whether it moves by commands at any step."""
        return self._driven_from < math.inf

    @property
    def state(self) -> tuple[float, float]:
        """Its position and speed."""
        return self._body.position[1], self._body.speed[1]

    def place(self, position: float, speed: float) -> None:
        """Put it at a position and a speed."""
        self._body.position[1], self._body.speed[1] = position, speed

    def _follow_profile(self, step: int) -> None:
        if step % _CHUNK == 0:
            scenario = self._scenario
            self._rows = leader_rows(scenario.leader, step, _CHUNK, scenario.period_ns).tolist()
        position, speed, self._body.demand[1] = self._rows[step % _CHUNK]
        self.place(position, speed)

    def take(self, command: float) -> float:
        """Hold the command for the period that begins, given the one that its controller sent."""
        body = self._body
        if self.is_stopping:
            body.demand[1] = -self._scenario.document["rig"]["stop_deceleration"]
        elif self._scenario.leader_is_vehicle:
            command = limit_jerk(command, self._held, self._most_change)
            body.demand[1] = self._held = min(max(command, self._limits[0]), self._limits[1])
        elif self._step >= self._driven_from:
            body.demand[1] = command
        return body.demand[1]

    def release(self) -> None:
        """Lift a stop. Only a leader that is a vehicle can go on from where it then is."""
        self.is_stopping, self._held = False, 0.0

    def move_to(self, step: int) -> None:
        """Move on by one period, to this step."""
        if self._step >= self._driven_from or self.is_stopping:
            move_bodies(self._body, self._step, Pushes(), [], self._pool.values, self._queue, None)
        else:
            self._follow_profile(step)
        self._step = step


@dataclass(frozen=True)
class LeaderLayout:
    """The columns of a `LoneLeader`, and the sizes of its buffers."""

    columns: Columns
    pool: list[float]
    queue: int
    history: int
    tells: bool  # whether its beacons hold facts about its brakes


def lay_out_leader(scenario: Scenario) -> LeaderLayout:
    """A leader that moves by commands from some step on."""
    settings = settings_of(controller_settings(scenario, geometry(scenario)), 0)
    pool, tells = Pool(), bool(settings["shield.tells"])
    body = _body(scenario, pool)
    columns = {
        "period_ns": scenario.period_ns,
        "driven_from": driven_from(scenario),
        "gain": scenario.document["rig"]["leader_gain"],
        **nest("vehicle", controller_columns(settings, LONE_WIDTH, pool)),
        **nest("body", body),
        **nest("driver", driver_columns(route_settings(scenario), pool)),
    }
    queue = body.get("queue_depth", 0) * LONE_WIDTH
    history = history_depth(settings) * LONE_WIDTH if tells else 0
    return LeaderLayout(columns, pool.values, int(queue), history, tells)
