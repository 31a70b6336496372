"""`platoon identify` on tables, bags and runs."""

import numpy as np
import pytest
import yaml
from bags import STORE, accel, odometry, twist, write_bag
from drives import Logger, simulated_log
from support import further, platoon, platoon_json

import platoon_nodes
from platoon_nodes import InputError, identify

TIMES, COMMANDS, SPEEDS = simulated_log(0, seconds=40)


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return path


def check(result, lag=0.4, dead_time=0.2):
    found = result.lag, result.dead_time, result.gain
    assert found == pytest.approx((lag, dead_time, 1), abs=0.03) and not result.doubts


def stamped(message, times, values, late=0.0):
    return [(t + late, message(t, value)) for t, value in zip(times, values, strict=True)]


def test_the_command_prints_keys_that_a_scenario_takes(tmp_path):
    log = save(tmp_path / "log.csv", "t,accel_cmd,speed", TIMES, COMMANDS, SPEEDS)
    result = identify(log)
    check(result)
    assert platoon_json("identify", log) == result.to_dict()
    assert result.to_dict().keys() <= type(result).__annotations__.keys()
    printed = platoon("identify", log, "--plot", tmp_path / "fit.svg").stdout
    assert (tmp_path / "fit.svg").read_text().count('<g id="axes_') == 3
    keys = yaml.safe_load(printed.split("For a scenario\n")[1].split("These keys")[0])
    assert keys == {"platoon": result.keys, "shield": {"disturbance": result.disturbance}}
    keys["platoon"]["acceleration_limits"] = [-6, 2]
    assert platoon_nodes.load_scenario(keys).vehicles[1]["dead_time"] == result.keys["dead_time"]


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("time (ms),a_des (g),v (km/h)", (1000 * TIMES, COMMANDS / 9.80665, 3.6 * SPEEDS), {}),
        ("t,measured accel,requested accel,speed", (TIMES, -COMMANDS, COMMANDS, SPEEDS), {}),
        ("t,steer_cmd,accel_cmd,speed", (TIMES, -COMMANDS, COMMANDS, SPEEDS), {}),
        ("", (TIMES, 3.6 * SPEEDS, COMMANDS), {"command": 3, "speed": 2, "unit": "km/h"}),
    ],
)
def test_tables(tmp_path, header, columns, options):
    check(identify(save(tmp_path / "log.csv", header, *columns), **options))


def test_signals_on_rows_of_their_own_or_in_two_files(tmp_path):
    empty = np.full(len(TIMES), np.nan)
    rows = np.r_[np.c_[TIMES, COMMANDS, empty], np.c_[TIMES + 0.001, empty, SPEEDS]]
    check(identify(save(tmp_path / "log.csv", "t,accel_cmd,speed", rows[rows[:, 0].argsort()])))
    speeds = save(tmp_path / "v.csv", "time,speed", 1.7e9 + TIMES[50:], SPEEDS[50:])
    commands = save(tmp_path / "u.csv", "time,acceleration", 1.7e9 + TIMES, COMMANDS)
    check(identify(speeds, command_log=commands))
    with pytest.raises(InputError, match="one clock"):
        identify(speeds, command_log=save(commands, "time,acceleration", TIMES, COMMANDS))


def test_a_tables_command_may_be_older_than_its_row(tmp_path):
    log = simulated_log(0, rate=5, logger=Logger(controller_rate=None), noise=0.01)
    result = identify(save(tmp_path / "log.csv", "t,accel_cmd,speed", *log))
    least, greatest = result.dead_time_interval
    assert least < 0.2 < greatest < least + 0.25
    least, greatest = result.keys["brakes"]["dead_time"]
    assert least < 0.2 < greatest


def test_slow_brakes_are_said_first(tmp_path):
    log = simulated_log(0, 0.3, 0.1, brakes=(0.3, 0.5, 1), rate=10, seconds=40, noise=0.01)
    lines = platoon("identify", save(tmp_path / "l.csv", "t,accel_cmd,v", *log)).stdout.splitlines()
    assert lines[0].startswith("Warning: drive and brakes answer differently")
    assert lines[2] == "  drive" and lines[6] == "  brakes"
    assert float(lines[8].split()[2]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("row", "column"), [("1.0-,2,2", "accel_cmd"), ("1,2.0-,2", "speed")])
def test_a_column_of_faulty_numbers_is_named_and_not_passed_over(tmp_path, row, column):
    rows = "".join(f"{time},{row}\n" for time in range(20))
    (tmp_path / "log.csv").write_text(f"t,accel_cmd,speed,other\n{rows}")
    with pytest.raises(InputError, match=rf"line 2, column . '{column}': '.\.0-' is not a number"):
        identify(tmp_path / "log.csv")


def test_start_and_end_cut_out_a_drivers_part(tmp_path):
    by_hand = np.where(TIMES < 10, 25 + 3 * np.sin(TIMES), SPEEDS)
    result = identify(save(tmp_path / "l.csv", "t,accel_cmd,v", TIMES, COMMANDS, by_hand), start=10)
    check(result)
    assert 10 <= result.fitted[0] < result.fitted[1] < result.held_back[0]


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("t,acceleration,speed", {}, "no column is named as the command; set `command`"),
        ("t,cmd (counts),speed", {"command": 2}, "no known unit; set `command_unit`"),
        ("t,cmd (N),speed", {"command": 2}, "is in N"),
        ("t,cmd (g),speed", {"command_unit": "m/s2"}, "is in g, but"),
        ("t,accel_cmd,speed", {"command": 3, "speed": 3}, "both"),
        ("t,accel_cmd,speed", {"start": 50}, "leave nothing"),
        ("t,accel_cmd,speed", {"vehicle": 1}, "no column 'vehicle'"),
    ],
)
def test_questions(tmp_path, header, options, message):
    with pytest.raises(InputError, match=message):
        identify(save(tmp_path / "log.csv", header, TIMES, COMMANDS, SPEEDS), **options)


@pytest.mark.parametrize("storage", ["MCAP", further("SQLITE3")])
def test_a_bag_is_timed_by_its_stamps(tmp_path, storage):
    topics = {
        "/cmd": stamped(accel, TIMES, COMMANDS),
        "/odom": stamped(odometry, TIMES, SPEEDS, late=0.1),
    }
    bag = write_bag(tmp_path / "bag", topics, storage)
    check(identify(bag))
    check(identify(bag, time="recorded"), dead_time=0.3)


def test_a_robots_bag_and_its_open_choices(tmp_path):
    times, commands, speeds = simulated_log(1, commanded="speed", seconds=30)
    odom = stamped(odometry, times, speeds)
    topics = {"/cmd_vel": stamped(lambda _, v: twist(v), times, commands), "/odom": odom}
    bag = write_bag(tmp_path / "bag", {**topics, "/filtered": odom})
    with pytest.raises(InputError, match=r"set `speed`.*'/filtered'.*'/odom'"):
        identify(bag)
    result = identify(bag, speed="/odom")
    check(result)
    assert result.commanded == "speed"


def test_stamps_from_two_clocks_do_not_pass_for_dead_time(tmp_path):
    odom = stamped(odometry, TIMES + 0.7, SPEEDS, late=-0.7)
    bag = write_bag(tmp_path / "bag", {"/cmd": stamped(accel, TIMES, COMMANDS), "/odom": odom})
    with pytest.raises(InputError, match=r"0\.7 s apart"):
        identify(bag)
    check(identify(bag, time="recorded"))


@pytest.mark.parametrize("told_by", ["one topic's stamps", "both topics' stamps", "/clock"])
def test_a_simulators_seconds_are_not_the_recorders(tmp_path, told_by):
    times, commands, speeds = simulated_log(1, commanded="speed", seconds=25, rate=10, noise=0.01)
    wall = np.interp(times, [0, 10, 25], [0, 5, 25])  # at twice real time, and then at 3/4

    def topic(message, values):
        return list(zip(wall, map(message, times, values), strict=True))

    def bare(_, speed):
        return twist(speed)

    def clock(time, _):
        return STORE.types["rosgraph_msgs/msg/Clock"](odometry(time, 0).header.stamp)

    topics = {
        "/cmd_vel": topic(odometry if told_by == "both topics' stamps" else bare, commands),
        "/speed": topic(bare if told_by == "/clock" else odometry, speeds),
    }
    if told_by == "/clock":
        topics["/clock"] = topic(clock, times)
    check(identify(write_bag(tmp_path / "bag", topics)))


@pytest.mark.further
def test_the_shipped_test_drive_as_a_run_and_as_its_exports(tmp_path):
    truth = {"vehicles.0.lag": 0.33, "vehicles.0.dead_time": 0.12}
    run = platoon_nodes.run("identify", engine="batch", overrides=truth, out=tmp_path / "run")
    assert run.summary["verdict"] == "passed"
    check(identify(run), 0.33, 0.12)
    check(identify(tmp_path / "run", vehicle=1), 0.15, 0.1)
    for name in ("run.csv", "run.mcap"):
        platoon_nodes.export(run, tmp_path / name)
        check(identify(tmp_path / name, vehicle=0), 0.33, 0.12)
    assert identify(run).unshown[0].startswith("the brakes' capacity: no limit shows down to -4")
    with pytest.raises(InputError, match="is a run, so `unit` does not apply"):
        identify(run, unit="km/h")
    with pytest.raises(InputError, match="one of 0 to 1"):
        identify(run, vehicle=2)


@pytest.mark.further
def test_the_shipped_test_drive_shows_the_brakes_and_their_capacity(tmp_path):
    brakes = {"lag": 0.1, "dead_time": 0.2, "gain": 0.9, "capacity": 2.8}
    overrides = {"vehicles.0.brakes": brakes}
    run = platoon_nodes.run("identify", engine="batch", overrides=overrides, out=tmp_path / "run")
    result = identify(run)
    for name, truth in brakes.items():
        assert np.array(result.keys["brakes"][name]) == pytest.approx(truth, abs=0.02)
    assert not result.unshown and "capacity   2.80" in platoon("identify", run.folder).stdout


def test_a_rigs_plant_is_the_vehicle():
    overrides = {"platoon.count": 2, "vehicles.1.lag": 0.3}
    run = platoon_nodes.run("identify", engine="batch", overrides=overrides)
    with pytest.raises(InputError, match="one of 0 to 2"):
        identify(run)
    run.document["vehicles"][1]["external"] = "plant"
    result = identify(run)
    check(result, 0.3, 0.1)
    assert "vehicle 1 of a run, an outside plant" in result.notes[0]


def test_what_is_no_log(tmp_path):
    assert "nothing" in platoon("identify", tmp_path / "nothing", code=2).stderr
    with pytest.raises(InputError, match="record"):
        identify(platoon_nodes.run("identify", engine="batch", overrides={"record": False}))
