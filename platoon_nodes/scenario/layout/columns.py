"""A scenario as everything that the shared step needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platoon_nodes.core.columns import Columns, Pool, nest
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Invalid
from platoon_nodes.onboard.control.plugins import PythonLaws
from platoon_nodes.onboard.settings import controller_columns, own_links
from platoon_nodes.onboard.shield.settings import history_depth
from platoon_nodes.scenario.air import uses_air
from platoon_nodes.scenario.fmu import start_fmu
from platoon_nodes.scenario.layout.air import AirLayout, lay_out_air
from platoon_nodes.scenario.layout.controllers import Settings, controller_settings
from platoon_nodes.scenario.layout.geometry import Geometry, geometry
from platoon_nodes.scenario.layout.traffic import traffic_columns, with_traffic
from platoon_nodes.scenario.layout.world import start_state, world_columns
from platoon_nodes.scenario.paths import plugin_blocks
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import fmu_keys
from platoon_nodes.world.links.settings import channel_columns, ring_depth
from platoon_nodes.world.motion.python_dynamics import PythonDynamics
from platoon_nodes.world.radar import RADAR_ROWS
from platoon_nodes.world.record import SHIELDED
from platoon_nodes.world.traffic import ROAD_FIELDS


@dataclass(frozen=True)
class Layout:
    """A scenario's columns, and the sizes of the buffers that go with them."""

    columns: Columns  # of `Platoon`
    pool: list[float]
    ring_depth: int
    queue_depth: int
    history_depth: int
    air: AirLayout | None
    traffic: Columns | None  # of `Traffic`
    settings: Settings[np.ndarray]  # of the controllers

    @cached_property
    def link_rows(self) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
        """The links' names, and with a row for each: its senders, intervals and traces' lengths."""
        links = own_links(self.settings)
        senders = np.array([link.sender for link in links.values()])

        def rows(name: str) -> np.ndarray:
            return np.array([self.columns[f"channels.{x}.{name}"] + 0 * senders[0] for x in links])

        return [*links], senders, rows("interval_ns"), rows("trace_end") - rows("trace_start")


def vehicle_settings(scenario: Scenario, places: Geometry) -> Settings[np.ndarray]:
    """The settings of the controllers, with those of any traffic."""
    settings = controller_settings(scenario, places)
    return with_traffic(settings, scenario, places) if scenario.uses_traffic else settings


def lay_out(scenario: Scenario, width: int) -> Layout:
    """Lay a scenario out in groups of `width` slots: followers, the leader and a spare."""
    pool, places = Pool(), geometry(scenario)
    settings = vehicle_settings(scenario, places)
    world = world_columns(scenario, places, width, pool)
    vehicles = controller_columns(settings, width, pool)
    far_field = SHIELDED + scenario.uses_shield + len(ROAD_FIELDS) * scenario.uses_traffic
    columns = {
        "uses_links": scenario.uses_links,
        **nest("world", world),
        **nest("vehicles", vehicles),
        "uses_shield": scenario.uses_shield,
        "far_field": far_field,
        "vehicles.uses_flags": scenario.uses_safety or scenario.uses_facts,
        "vehicles.uses_estimates": scenario.uses_links,
        **nest("channels", channel_columns(settings, width, pool)),
    }
    history = history_depth(settings) if scenario.uses_shield else 0
    air = lay_out_air(scenario, pool) if uses_air(scenario) else None
    traffic = traffic_columns(scenario, settings, vehicles, pool) if scenario.uses_traffic else None
    queue = int(world["bodies.queue_depth"] + RADAR_ROWS * world["radars.depth"])
    depths = ring_depth(settings), queue, history
    return Layout(columns, pool.values, *depths, air, traffic, settings)


def load_laws(scenario: Scenario) -> PythonLaws | None:
    """Users' laws, for a whole platoon in one group."""
    if not scenario.uses_plugins:
        return None
    laws = PythonLaws()
    for index, vehicle in enumerate(scenario.vehicles[1:], 1):
        if vehicle["controller"]["type"] == "python":
            may_be_followed = index < scenario.count or scenario.uses_traffic
            laws.add(index, index, may_be_followed, vehicle["controller"])
    return laws


def load_dynamics(scenario: Scenario) -> PythonDynamics | None:
    """Users' dynamics, for a whole platoon in one group."""
    if not scenario.uses_plugins:
        return None
    position, speed = start_state(scenario, geometry(scenario))
    compensation = scenario.values("resistance_compensation")
    speeds, held = speed.tolist(), (compensation * scenario.road.slope(position)).tolist()
    blocks, fmus = {}, {}
    for index, vehicle in enumerate(scenario.vehicles[1:], 1):
        if (keys := fmu_keys(vehicle)) and vehicle["external"] != "plant":
            try:
                fmus[index] = start_fmu(keys, speeds[index], scenario.period, held[index])
            except Invalid as error:
                raise InputError(f"vehicle {index}: dynamics.{error}") from None
        elif block := dict(plugin_blocks(vehicle)).get("dynamics"):
            blocks[index] = block
    if not (blocks or fmus):
        return None
    dynamics = PythonDynamics(blocks, fmus, compensation.tolist())
    for index in blocks:
        dynamics.hold(index, held[index], speeds[index], scenario.period)
    return dynamics
