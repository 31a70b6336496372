"""What the world makes of a plant's start, and of the gaps that its own sensor measures."""

import math

import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.world.lockstep import check_start
from platoon_nodes.rig.ros.world.plants import OwnRadars
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario


def simulate(folder, plant, **keys):
    """Three followers at 20 m/s, 4 m long and 10 m apart."""
    document = {"duration": 0.5, "leader": {"type": "constant"}, "platoon": {"count": 3}}
    document |= {"vehicles": {plant: {"external": "plant", **keys}}, "expect": {"collisions": 0}}
    scenario = load_scenario(document)
    return LiveWorld(scenario, create_folder(scenario, "ros", folder / "out"))


@pytest.mark.parametrize(
    ("plant", "position", "speed", "other"),
    [(2, 0, 0, 1), (3, 0, 20, 2), (2, -20, 0, 3), (2, -27, 20, 3), (3, -30, 24, 2), (0, 0, 0, 1)],
)
def test_a_start_that_is_a_collision_is_refused(tmp_path, plant, position, speed, other):
    simulation = simulate(tmp_path, plant)
    simulation.place(plant, position, speed)
    with pytest.raises(InputError) as refusal:
        check_start(simulation, [plant])
    given, wanted = str(refusal.value).split(". ")
    assert f"vehicle {plant}: its plant starts at {position} m and {speed} m/s" in given
    assert f"with vehicle {other} " in given and f"at {-10 * plant} m and 20 m/s" in wanted


@pytest.mark.parametrize(
    ("plant", "position", "speed", "keys"),
    [(2, -23, 19.5, {}), (3, -100, 0, {}), (2, -20, 30, {"speed_offset": 10})],
)
def test_a_plant_may_start_off_its_place_or_as_the_scenario_asks(
    tmp_path, plant, position, speed, keys
):
    simulation = simulate(tmp_path, plant, **keys)
    simulation.place(plant, position, speed)
    check_start(simulation, [plant])
    simulation.sense()
    assert simulation.world.gap[plant] == -10 * (plant - 1) - position - 4


def measure(simulation, gaps, jumps_at=None):
    """The summary of a run whose vehicle 2 reads these gaps, from the first step on."""
    radars = OwnRadars(simulation)
    radars.since[2] = 0
    for step, gap in enumerate([-9.0, *gaps]):
        if step == jumps_at:
            simulation.place(2, simulation.state_of(1)[0] - 3.9, 20.0)
        simulation.sense()
        radars.take(2, simulation.now_ns, gap, -1.5)
        radars.take(1, simulation.now_ns, -9.0, 0.0)  # the world's own, which is no measurement
        assert radars.count() == {}
        simulation.take([0.0] * 4)
        simulation.move()
    return simulation.recorder.finish("completed").summary


def test_a_gap_under_0_is_one_collision_for_as_long_as_it_lasts(tmp_path):
    summary = measure(simulate(tmp_path, 2), [1, -0.1, -0.3, math.nan, -0.2, 2, 0, -0.1])
    first, second = summary["collisions"]
    assert (first["vehicle"], first["time"], first["closing_speed"]) == (2, 0.1, 1.5)
    assert "its own sensor showed a gap of -0.1 m" in first["cause"] and second["time"] == 0.4
    assert (summary["collision_count"], summary["min_gap"]) == (2, -0.3)
    assert summary["verdict"] == "failed"


@pytest.mark.parametrize("jumps_at", [1, 2, 3])
def test_a_collision_that_the_world_sees_too_counts_once(tmp_path, jumps_at):
    summary = measure(simulate(tmp_path, 2), [1, -0.1, -0.1, -0.1], jumps_at)
    assert summary["collision_count"] == 1


def test_a_near_miss_is_the_least_gap(tmp_path):
    summary = measure(simulate(tmp_path, 2), [8, 0.4, 8])
    assert (summary["min_gap"], summary["verdict"]) == (0.4, "passed")


def test_of_several_readings_in_a_step_the_nearest_counts(tmp_path):
    radars = OwnRadars(simulate(tmp_path, 0))
    for stamp_ns, gap in enumerate([0.1, -0.2, 0.1], 1):
        radars.take(0, stamp_ns, gap, 0.0)
    assert "a gap of -0.2 m" in radars.count()[0]


def test_a_leader_that_hits_something_is_named(tmp_path):
    radars = OwnRadars(simulate(tmp_path, 0))
    radars.take(0, 1, -0.2, -3.0)
    assert "it has hit something" in radars.count()[0]


@pytest.mark.parametrize(("plants", "is_late"), [((), True), ((1,), False), ((2,), False)])
def test_a_crash_is_no_late_reaction_where_a_plant_was_never_held_to_its_keys(
    tmp_path, plants, is_late
):
    """Vehicle 2 never brakes. With the brakes of vehicle 1, 8 m would have been plenty."""
    platoon = {"count": 2, "spacing": 12, "acceleration_limits": [-8, 2]}
    roles = {index: {"external": "plant"} for index in plants}
    scenario = load_scenario({"duration": 2, "platoon": platoon, "vehicles": roles})
    simulation = LiveWorld(scenario, create_folder(scenario, "ros", tmp_path / "out"))
    for _ in range(32):
        simulation.sense()
        simulation.take([0.0, -8.0, 0.0])
        simulation.move()
    (hit,) = simulation.recorder.collisions.entries
    assert hit["vehicle"] == 2 and ("as a shield would" in hit["cause"]) == is_late
