"""Work, fuel and the saving, against closed forms, the trace and two campaigns on a track."""

import csv

import numpy as np
import pytest
from scipy.integrate import quad
from support import batch, needs_ros, platoon, write_scenario

import platoon_nodes
from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.load import load_scenario

MASS, DRAG, ROLLING, LENGTH = 29400.0, 3.6, 0.006, 16.5
TRUCK = {"mass": MASS, "drag": DRAG, "rolling_resistance": ROLLING, "length": LENGTH}
PLATOON = TRUCK | {"count": 2, "spacing": 40, "resistance_compensation": 1, "powertrain": "diesel"}
CRUISE = {"duration": 10, "period": 0.1, "leader": {"speed": 20}, "platoon": PLATOON}
HILLS = [[0, 0], [200, 0.04], [500, 0.04], [800, -0.05], [1100, -0.05], [1300, 0.01]]
BATTERY = {"type": "electric", "efficiency": 0.8, "idle": 1000, "regeneration": 0.5}


def summary(changes=()):
    return batch(CRUISE, changes, compiled=False).summary


def each(found, name):
    return [entry[name] for entry in found["energy"]["vehicles"]]


def force(speed, grade=0.0):
    return DRAG * speed**2 + MASS * 9.81 * (ROLLING + np.sin(np.arctan(grade)))


@pytest.mark.parametrize("grade", [0, 0.02, -0.04])
def test_a_steady_state_has_its_closed_form(grade):
    engine = {"type": "petrol", "efficiency": 0.3, "idle": 9000, "energy_density": 3e7}
    changes = {"road.grade": grade, "platoon.powertrain": engine, "vehicles.2.powertrain": BATTERY}
    found, work = summary(changes), force(20, grade) * 200
    traction, braking = max(work, 0), max(-work, 0)
    assert each(found, "traction") == pytest.approx([traction] * 3, abs=1e-3)
    assert each(found, "braking") == pytest.approx([braking] * 3, abs=1e-3)
    leader, _, last = found["energy"]["vehicles"]
    assert leader["fuel"] == pytest.approx((traction / 0.3 + 9000 * 10) / 3e7)
    assert last["electricity"] == pytest.approx((traction / 0.8 - braking / 2 + 1e4) / 3.6e6)
    assert found["energy"]["fuel"] == pytest.approx(2 * leader["fuel"])
    assert "fuel" not in last and "electricity" not in leader
    # No share can be saved of a trip that charges the battery.
    assert each(found, "saving") == [0, 0, 0 if work > 0 else None]


def test_regeneration_keeps_to_the_motors_power():
    found = summary({"road.grade": -0.08, "platoon.powertrain": BATTERY, "platoon.power": 2e5})
    assert each(found, "electricity") == pytest.approx([(1000 - 2e5 / 2) * 10 / 3.6e6] * 3)


def test_the_energy_balances_over_hills():
    """What the wheels did is what the trace and the road show to have been gained and lost."""
    rows = [[0, 0.6], [60, 1]]
    hardware = {"lag": 0.4, "brakes": {"lag": 0.3}, "power": 2.5e5, "slipstream": rows}
    changes = {"duration": 80, "road.grade": HILLS, "leader.driven": True, "vehicles.2.mass": 4e4}
    run = batch(CRUISE, changes | {f"platoon.{k}": x for k, x in hardware.items()}, compiled=False)
    assert np.ptp(run.speed) > 3
    for i, entry in enumerate(run.summary["energy"]["vehicles"]):
        mass, x, v = 4e4 if i == 2 else MASS, run.position[:, i], run.speed[:, i]
        sine = lambda at: np.sin(np.arctan(np.interp(at, *np.array(HILLS).T)))  # noqa: E731
        climb = quad(sine, x[0], x[-1], points=[at for at, _ in HILLS[1:]])[0]
        share = np.interp(run.column("gap")[:, i], *np.array(rows).T) if i else 1
        drag = DRAG * share * v**2
        lost = np.diff(x) @ (drag[1:] + drag[:-1]) / 2 + mass * 9.81 * ROLLING * (x[-1] - x[0])
        gained = mass * (9.81 * climb + (v[-1] ** 2 - v[0] ** 2) / 2)
        assert entry["braking"] > 0.1 * entry["traction"]
        assert entry["traction"] - entry["braking"] == pytest.approx(lost + gained, rel=1e-3)


def test_at_full_power_the_work_is_power_times_time():
    found = summary({"road.grade": 0.05, "leader.driven": True, "platoon.power": 2e5})
    assert each(found, "traction") == pytest.approx([2e5 * 10] * 3, rel=1e-4)


def test_drive_and_brakes_that_fight_both_count():
    """They are integrated here from the commands, each through its lag."""
    keys = {
        "lag": 0.5,
        "brakes": {"lag": 0.5},
        "noise": {"speed": 0.3},
        "resistance_compensation": 0,
    }
    changes = {f"platoon.{k}": x for k, x in keys.items()} | {"period": 0.02}
    run = batch(CRUISE, changes, compiled=False)
    levels, work, left = np.zeros(2), np.zeros(2), np.exp(-0.02 / 0.5)
    for command, way in zip(run.command[:, 1], np.diff(run.position[:, 1]), strict=False):
        parts = np.maximum([command, -command], 0)
        work += MASS * way * (parts + (levels - parts) * 0.5 * (1 - left) / 0.02)
        levels = parts + (levels - parts) * left
    entry = run.summary["energy"]["vehicles"][1]
    assert [entry["traction"], entry["braking"]] == pytest.approx(work, rel=0.01)
    assert entry["saving"] < -0.2


@pytest.mark.parametrize(
    "changes",
    [
        {"road.grade": HILLS, "duration": 35},  # it ends with the leader over the crest
        {"road.grade": HILLS, "duration": 70, "platoon.powertrain": "electric"},
        {"leader": {"type": "brake", "speed": 20, "start": 3}, "duration": 15},
        {"leader": {"type": "brake", "speed": 20, "start": 8}},  # it ends while they brake
        {"leader": {"type": "points", "points": [[0, 10], [10, 20]]}},
        {"disturbances": [{"type": "step", "acceleration": -0.1}], "duration": 100},
        {"vehicles.2.power": 5e4, "duration": 100},  # it falls far behind
        {"vehicles.2.speed_offset": -2, "duration": 100},
        {"leader.speed": 0},
    ],
    ids=str,
)
def test_with_no_slipstream_nothing_is_saved(changes):
    found = summary({"platoon.controller.feedforward": True, "platoon.spacing": 100} | changes)
    assert each(found, "saving") == pytest.approx([0, 0, 0], abs=0.015)


@pytest.mark.parametrize("powertrain", ["diesel", "electric"])
def test_the_trip_alone_is_what_that_vehicle_takes_when_it_is_run_alone(powertrain):
    """There it leads from 80 m further back, and so meets each change of speed 4 s later."""

    def trip(back, changes):
        speeds = [[time + back / 20, speed] for time, speed in [[10, 20], [25, 16], [50, 20]]]
        changes |= {"leader": {"type": "points", "points": speeds}, "duration": 75}
        changes |= {"road.grade": [[at + back, grade] for at, grade in HILLS]}
        return summary(changes | {"platoon.powertrain": powertrain})

    name = "fuel" if powertrain == "diesel" else "electricity"
    together = trip(0, {"vehicles.2.mass": 4e4, "platoon.slipstream": "truck"})
    saved = 1 - each(together, name)[2] / each(trip(80, {"vehicles.0.mass": 4e4}), name)[0]
    assert each(together, "saving")[2] == pytest.approx(saved, abs=0.003)


def test_a_follower_that_thrashes_shows_a_loss():
    found = summary({"vehicles.2.noise.speed": 1, "platoon.slipstream": "truck"})
    assert each(found, "saving")[2] < -0.2 and found["saving"] < 0


def steady(count, gap):
    changes = {"platoon.count": count, "platoon.spacing": LENGTH + gap, "leader.speed": 105 / 3.6}
    return summary(changes | {"platoon.slipstream": "truck", "duration": 1})


@pytest.mark.parametrize(
    ("gap", "measured"),
    [(9.1, [5.6, 10.8]), (15.2, [3.3, 12.0]), (45.7, [0.1, 7.5]), (78.6, [0.7, 6.5])],
)
def test_two_trucks_save_what_was_weighed_in_2019(gap, measured):
    assert 100 * np.array(each(steady(1, gap), "saving")) == pytest.approx(measured, abs=3.5)


@pytest.mark.parametrize(("gap", "measured"), [(17, 7.8), (43, 5.2)])
def test_three_trucks_save_what_was_weighed_in_2016(gap, measured):
    assert 100 * steady(2, gap)["saving"] == pytest.approx(measured, abs=3.5)


def test_windows_and_checks():
    """The leader speeds up in the first 10 s, which the figures leave out."""
    checks = [0.01, 0.5], {"limit": 0.05, "vehicles": [1, 2]}, {"limit": 0.08, "from": 0, "to": 10}
    changes = {"leader": {"type": "points", "points": [[0, 10], [10, 20]]}, "duration": 60}
    changes |= {"metrics.from": 50, "platoon.slipstream": "truck", "record": False}
    limits = [{"limit": limit} for limit in checks[0]]
    found = summary(changes | {"expect.saving": [*limits, *checks[1:]]})
    assert each(found, "distance") == pytest.approx([200] * 3, rel=1e-3)
    assert [x["met"] for x in found["expect"]] == [True, False, True, False]
    assert [x["value"] for x in found["expect"][1:3]] == [found["saving"], each(found, "saving")[1]]
    assert found["expect"][2]["vehicle"] == 1


class Sled:
    def acceleration(self, command, speed, period):
        return command


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vehicles.2.drag": 0}, "no `drag` for vehicle 2"),
        ({"vehicles.2.powertrain": None}, "no `powertrain` for vehicle 2"),
        (
            {"vehicles.2.dynamics": {"class": "test_energy:Sled", "file": __file__}},
            "moves vehicle 2",
        ),
    ],
)
def test_what_is_not_known_has_no_number(changes, words):
    found = summary(changes | {"expect.saving": -1})
    assert each(found, "fuel")[2] is None and each(found, "saving") == [0, 0, None]
    assert found["saving"] is None and found["verdict"] == "failed"
    assert any(words in note for note in found["notes"])


@needs_ros
@pytest.mark.parametrize(("plant", "savings"), [(2, [0, 0, None]), (0, [None] * 3)])
def test_a_plant_has_no_figures_and_is_no_measure_for_others(tmp_path, plant, savings):
    from platoon_nodes.rig.ros.world.simulation import LiveWorld

    world = LiveWorld(load_scenario(CRUISE, {f"vehicles.{plant}.external": "plant"}), tmp_path)
    for _ in range(3):
        world.sense()
        world.take([0.0] * 3)
        world.move()
    found = world.finish("interrupted").summary
    assert each(found, "traction")[plant] is None and each(found, "fuel")[1] > 0
    assert each(found, "saving") == savings and found["saving"] is found["energy"]["fuel"] is None


def test_a_collision_leaves_no_saving():
    found = summary({"vehicles.1.speed_offset": 15, "platoon.acceleration_limits": [-1, 1]})
    assert found["collisions"] and found["saving"] is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"expect.saving": 5}, "5% is 0.05"),
        ({"expect.saving": 0.05, "platoon.powertrain": None}, "needs platoon.powertrain"),
        ({"platoon.powertrain": "steam"}, "diesel"),
        ({"platoon.powertrain": {"type": "diesel", "regeneration": 1}}, "goes with type electric"),
        ({"platoon.powertrain": {"type": "diesel", "efficiency": 40}}, "at most 1"),
    ],
)
def test_bad_keys_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_scenario(CRUISE, changes)


def test_a_run_with_no_powertrain_has_no_energy():
    assert not {"saving", "energy"} & summary({"platoon.powertrain": None}).keys()


@pytest.mark.usefixtures("undrawn")
def test_the_saving_reaches_the_digest_the_report_a_sweep_and_a_comparison(tmp_path):
    scenario = CRUISE | {"platoon": PLATOON | {"slipstream": "truck"}, "road": {"grade": 0.001}}
    path, saving = write_scenario(tmp_path, scenario), batch(scenario).summary["saving"]
    told = f"{saving:.1%} less than the same trips alone"
    assert told in platoon("run", path, "--engine", "batch", "--out", tmp_path / "run").stdout
    platoon("report", tmp_path / "run", "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert told in page and "The road's height" in page

    vary = {"platoon.spacing": [40, 100]}
    sweep = platoon_nodes.sweep(path, vary=vary, out=tmp_path / "sweep", plot=[], processes=1)
    assert sweep.medians[0]["saving"] == saving > sweep.medians[1]["saving"]

    laws = "--controller", "asymmetric", "--controller", "acc"
    assert (
        "share of energy saved" in platoon("compare", path, *laws, "--out", tmp_path / "c").stdout
    )
    with (tmp_path / "c" / "compare.csv").open() as file:
        assert float(next(csv.DictReader(file))["saving"]) == saving


@pytest.mark.further
@needs_ros
def test_nodes_equal_batch(tmp_path):
    events = [{"type": "leave", "time": 1, "vehicle": 1}]
    changes = {"road.grade": HILLS, "leader.driven": True, "platoon.slipstream": "truck"}
    changes |= {"events": events, "metrics.from": 0.5}
    nodes = platoon_nodes.run(
        CRUISE, engine="ros", overrides=changes, out=tmp_path, processes=1
    ).summary
    for name in ("traction", "braking", "fuel", "saving"):
        assert each(nodes, name) == pytest.approx(each(summary(changes), name), rel=1e-9)
