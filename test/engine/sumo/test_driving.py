"""A platoon among SUMO's vehicles, held against SUMO's own outputs."""

import numpy as np
import pytest
from motorway import (
    LENGTH,
    SPACING,
    SPEED,
    START,
    car,
    dense,
    our_collisions,
    output,
    recorded,
    run_time,
    scene,
    sumos_collisions,
)
from support import assert_same_trace, batch, few

from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.commands.reporting.page import write_report
from platoon_nodes.commands.runner.digest import digest
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

pytest.importorskip("libsumo")

POSITIONS = '<fcd-output value="fcd.xml"/><precision value="4"/>'
# Where each of the platoon's lanes begins, from the lengths in motorway.net.xml.
LANE_STARTS = {"before_0": 0.0, ":entry_1_0": 1140.90, "merge_1": 1144.16}
BETWEEN_0_AND_1 = SPEED * 2 - 12  # at 2 s, a car's front there leaves vehicle 1 a gap of 23 m


def test_the_leader_stops_behind_a_car_and_sumo_has_everyone_where_we_do(tmp_path):
    stop = '<stop lane="merge_1" endPos="60" duration="18"/>'
    keys = scene(tmp_path, car("van", 0, 760, SPEED, stop), POSITIONS, duration=38)
    run = recorded(tmp_path / "run", keys, {"road.sumo.position": 960})
    compared = 0
    for step in output(run, "fcd.xml"):
        row = round(run_time(run, step) / 0.1)
        for seen in step:
            index = 3 if seen.get("id") == "van" else int(seen.get("id")[-1])
            along = LANE_STARTS[seen.get("lane")] + float(seen.get("pos"))
            assert run.position[row, index] == pytest.approx(along - 960, abs=1e-3)
            assert run.speed[row, index] == pytest.approx(float(seen.get("speed")), abs=1e-3)
            compared += 1
    assert compared == 4 * 380
    assert run.speed[:, :3].min(axis=0) == pytest.approx(0, abs=0.5)
    assert run.speed[-1, 0] > 5, "it drives on when the car does"
    assert run.summary["min_gap_vehicle"] == 0
    assert 2 <= run.summary["min_gap"] == np.nanmin(run.column("gap")[:, 0]) < 5
    assert run.summary["certificate"]["certified"] and run.summary["verdict"] == "passed"


def test_a_car_between_members_is_a_stranger_until_it_has_gone(tmp_path):
    visitor = car("guest", 2, BETWEEN_0_AND_1, SPEED).replace("depart=", 'arrivalPos="550" depart=')
    visitor = visitor.replace('route="through"', "").replace("></", '><route edges="before"/></')
    run = recorded(tmp_path / "run", scene(tmp_path, visitor, duration=40))
    cut_in, leave = run.summary["manoeuvres"]
    assert (cut_in["type"], cut_in["stranger"], cut_in["ahead_of"]) == ("cut_in", "guest", 1)
    assert cut_in["place"]["gap"] == pytest.approx(SPACING - 12 - 5 - SPEED * 0.1)
    assert (leave["type"], leave["outcome"]) == ("leave", "completed")
    is_there = (run.time > cut_in["start"] - 0.05) & (run.time < leave["start"] - 0.05)
    assert (np.isfinite(run.position[:, 3]) == is_there).all()
    assert (run.column("ahead")[:, 1] == np.where(is_there, 3, 0)).all()
    assert run.column("leader")[is_there][-1, :3].tolist() == [0, 1, 1]
    assert run.column("gap")[-1, 1] == pytest.approx(SPACING - LENGTH, abs=0.5)
    certificate = run.summary["certificate"]
    assert certificate["certified"] and "SUMO's vehicles" in certificate["conditional_on"]
    assert [x["safe"] for x in run.summary["sumo"]["entries"]] == [True, True]
    assert "2 followers" in digest(run.summary, None)
    write_report([run], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert '"stays":[[],[],[],[[2.1,5.0]],' in page and "may come to follow" in page


CRASHES = {
    "a member hits a car that cuts in": (car("x", 2, BETWEEN_0_AND_1 - 10, 2), (1, 3), "had come"),
    "the leader hits one": (car("x", 2, SPEED * 2 + 18, 0), (0, 3), "had come"),
    "one lands on a member": (car("x", 2, SPEED * 2.1 - SPACING + 2, 20), (1, 3), "overlapped"),
    "one runs into the last": (car("x", 2, -70, 30, kind="blind"), (3, 2), "from behind"),
}


@pytest.mark.parametrize("case", CRASHES)
def test_a_collision_fails_the_run_and_withdraws_the_certificate(tmp_path, case):
    traffic, pair, cause = CRASHES[case]
    keys = scene(tmp_path, traffic, duration=6, expect={"collisions": 0, "min_gap": 0.5})
    summary = (run := recorded(tmp_path / "run", keys)).summary
    (hit,) = summary["collisions"]
    assert (
        (hit["vehicle"], hit["ahead"]) == pair and cause in hit["cause"] and "'x'" in hit["cause"]
    )
    assert our_collisions(run) == sumos_collisions(run)
    assert [check["met"] for check in summary["expect"]] == [False, False], "and no proof is broken"
    assert summary["certificate"]["withdrawn"] and not summary["certificate"]["certified"]
    assert summary["collision_count"] == 1 and summary["min_gap"] <= 0


def test_members_that_pass_through_each_other_collide_once_for_both(tmp_path):
    keys = scene(tmp_path, shield=None, events=[{"type": "brake", "time": 1, "vehicle": 0}])
    run = recorded(tmp_path / "run", keys, {"vehicles.1.acceleration_limits": [-0.5, 1]})
    assert our_collisions(run) == sumos_collisions(run) != []


def test_braking_beyond_the_stated_withdraws_the_certificate(tmp_path):
    stopper = car("x", 0, 100, SPEED, f'<stop lane="before_0" endPos="{START + 160}" until="99"/>')
    for braking, withdrawn in ((4.6, False), (4, True)):  # SUMO's cars stop at 4.5 m/s²
        run = recorded(
            tmp_path / f"{braking}", scene(tmp_path, stopper), {"road.sumo.braking": braking}
        )
        said = run.summary["certificate"]["withdrawn"]
        assert bool(said) == withdrawn and all("'x' braked at 4.5" in text for text in said)


def test_a_lorry_that_stands_with_its_front_on_the_slip_road_still_blocks_the_lane(tmp_path):
    lorry = (
        '<vType id="long" length="35" sigma="0"/><vehicle id="x" type="long" depart="0" '
        'departPos="1150"><route edges="between slip_off"/>'
        '<stop lane="slip_off_0" endPos="1" until="99"/></vehicle>'
    )
    keys = scene(tmp_path, lorry, duration=30)
    run = recorded(tmp_path / "run", keys, {"road.sumo.position": 2450})
    rear = 2634.14 + 27.42 + 1 - 35
    assert run.position[-1, 0] + 2450 == pytest.approx(rear - 2, abs=0.5)


def test_nearby_cars_load_the_radio_as_that_many_senders_would(tmp_path):
    parked = "".join(
        f'<vehicle id="{n}" route="through" type="car" depart="0" departLane="2" '
        f'departPos="{n}"><stop lane="before_2" endPos="{n}" until="99"/></vehicle>'
        for n in range(10, 601, 10)
    )

    def busy(traffic, radio, **keys):
        changes = {"network.radio": radio, "road.sumo.warm_up": 1, **keys}
        run = batch(scene(tmp_path, traffic, duration=2), changes, compiled=False)
        return run.summary["channel_busy_ratio"]

    assert busy(parked, {}) == pytest.approx(busy("", {"traffic": 60}), rel=1e-6)
    assert busy(parked, {}) > 5 * busy(parked, {}, **{"road.sumo.equipped": 0})


def test_they_are_not_said_to_load_a_measured_channel(tmp_path):
    (tmp_path / "mine.csv").write_text("distance (m),PDR (%)\n0,99\n400,50\n")
    radio = {"network.radio": {"type": "measured", "path": str(tmp_path / "mine.csv")}}
    run = batch(scene(tmp_path, "", duration=1), radio, compiled=False)
    assert run.summary["sumo"]["senders"] is None


def test_the_seed_decides_the_traffic():
    short = {"duration": 5, "road.sumo.warm_up": 30}
    one, again, other = (batch("motorway", short | {"seed": x}, compiled=False) for x in (1, 1, 2))
    assert_same_trace(one, again, tolerance=0)
    assert one.summary["sumo"]["strangers"] != other.summary["sumo"]["strangers"]


RECKLESS = (
    'lcAssertive="50" lcSpeedGain="5" lcKeepRight="20" tau="0.3" minGap="0.5" decel="8" '
    'actionStepLength="1" sigma="1"'
)


@pytest.mark.soak
@pytest.mark.parametrize("pushy", ['lcAssertive="5"', RECKLESS], ids=["as shipped", "reckless"])
def test_in_dense_traffic_the_collisions_are_sumos_and_none_follows_a_safe_entry(tmp_path, pushy):
    keys = dense(tmp_path / "files", pushy)
    keys |= {"platoon.acceleration_limits": [-2, 2.5]} if pushy == RECKLESS else {}
    for seed in range(few(2, 50)):
        run = recorded(tmp_path / f"{seed}", "motorway", keys | {"seed": seed}, compiled=True)
        found = run.summary["sumo"]
        assert run.summary["status"] == "completed" and found["position_error"] < 0.01
        assert our_collisions(run) == sumos_collisions(run), seed
        for hit in run.summary["collisions"]:
            member = min(hit["vehicle"], hit["ahead"]) if "stranger" in hit else hit["vehicle"]
            met = [x for x in found["entries"] if x["vehicle"] == member]
            last = [x for x in met if x["time"] <= hit["time"]][-1:]
            assert member != hit["vehicle"] or [x["safe"] for x in last] == [False], seed
        assert not any("as certified" in check["check"] for check in run.summary["expect"])


def test_real_trucks_keep_safe_spacings_and_their_leaders_radar_is_late(tmp_path):
    trucks = {
        "platoon.spacing": "safe",
        "platoon.acceleration_limits": [-5, 1],
        "platoon.brakes": {"lag": 0.3, "dead_time": 0.3},
        "platoon.radar": {"latency": 0.3, "range": 150},
        "shield.beacon_age": 0.1,
        "duration": 12,
    }
    stop = '<stop lane="before_0" endPos="500" duration="60"/>'
    run = batch(scene(tmp_path, car("van", 2, SPEED * 2 + 72, 10, stop)), trucks, compiled=False)
    (entry,) = run.summary["sumo"]["entries"]
    assert entry["safe"] and entry["gap"] < entry["safe_gap"] + 10
    assert run.time[np.flatnonzero(run.command[:, 0] < 0)[0]] == pytest.approx(entry["time"] + 0.3)
    # Only beacons let a follower keep less than its brakes' and its radar's 0.6 s.
    assert (run.column("gap")[0, 1:3] < 0.6 * SPEED).all()
    assert not run.column("shielded")[:20, 1:3].any()
    assert run.summary["min_gap"] >= 1


def test_sumos_vehicles_feel_no_slope_so_a_descent_does_not_soften_their_braking(tmp_path):
    keys = {"road.grade": -0.1, "platoon.lag": 0, "platoon.acceleration_limits": [-6, 2]}
    run = batch(scene(tmp_path, car("van", 1, 100, SPEED), duration=2), keys, compiled=False)
    speed, net = run.speed[11, 0], 6 - 9.81 * np.sin(np.arctan(0.1))
    least = 1 + speed * 0.1 + speed**2 / (2 * net) - SPEED**2 / (2 * 9)
    assert 0 < run.summary["sumo"]["entries"][0]["safe_gap"] - least < 1
    assert run.summary["sumo"]["leader_shield_shortfall"] == 0


def test_the_leaders_shield_keeps_its_own_reaction_time_and_range(tmp_path):
    def leaders(**shield):
        keys = {"shield.reaction_time": 0.3, "vehicles.1.shield": shield, "duration": 2}
        keys["vehicles.0.radar.range"] = 60
        loaded = load_scenario(scene(tmp_path, car("van", 1, 70, SPEED)), keys)
        fastest = stopping(loaded).fastest_with_nothing_in_sight
        return simulate(loaded, compiled=False).summary["sumo"]["entries"][0]["safe_gap"], fastest

    gap, fastest = leaders(reaction_time=0, beacon_age=0.1)
    assert gap == leaders(reaction_time=0)[0]
    assert SPEED < fastest < (2 * 9 * 60) ** 0.5
