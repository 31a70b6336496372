"""Bags as rosbags writes them, and as our own export does."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from bags import START, odometry, twist, write_bag
from rosbags.typesys import Stores, get_typestore
from support import platoon_json, write_scenario

import platoon_nodes
from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.robot.track import read_points
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.tables.describe import describe

TIMES = np.arange(21) / 10
# 2 s from 1 to 3 m/s, so 4 m. Each message is recorded 20 or 30 ms after its stamp.
ODOM = [(t + 0.02 + n % 2 / 100, odometry(t, 1 + t, x=t)) for n, t in enumerate(TIMES)]
COMMANDS = [(t, twist(5)) for t in TIMES]


def assert_is_the_drive(found):
    assert (found["rows"], found["duration"], found["distance"]) == pytest.approx((21, 2, 4))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("form", ["folder", "file", "renamed", "no index", "compressed"])
def test_forms(tmp_path, storage, form):
    path = write_bag(tmp_path / "bag", {"/odom": ODOM}, storage, compressed=form == "compressed")
    file = next(path.glob("bag*"))
    if form == "no index":
        (path / "metadata.yaml").unlink()
    elif form in ("file", "renamed"):
        path = file if form == "file" else file.rename(tmp_path / "drive.log")
    assert_is_the_drive(describe(path))


def test_an_open_choice_lists_the_topics(tmp_path):
    path = write_bag(tmp_path / "bag", {"/odom": ODOM, "/cmd_vel": COMMANDS})
    for column in (None, "/speed"):
        with pytest.raises(InputError, match=r"'/cmd_vel' \(Twist, 21 messages\), '/odom' \(Odom"):
            describe(path, column=column)
    for column in ("/odom", "odom", "/odom:twist.twist.linear.x", "/odom:linear.x"):
        assert_is_the_drive(describe(path, column=column))
    assert describe(path, column="/cmd_vel")["distance"] == pytest.approx(10)
    with pytest.raises(InputError, match=r"no column 'v'.*'twist\.twist\.linear\.x'"):
        describe(path, column="/odom:v")
    assert read_points(tmp_path / "bag:/odom")[-1].tolist() == [2, 0]


def test_stamps_that_disagree_with_the_recorder(tmp_path):
    path = write_bag(tmp_path / "bag", {"/odom": [(2 * t, odometry(t, 1 + t)) for t in TIMES]})
    with pytest.raises(InputError, match="set `time` to one of 'stamp', 'recorded'"):
        describe(path)
    assert_is_the_drive(describe(path, time="stamp"))
    assert describe(path, time="recorded")["duration"] == 4


def test_stamps_of_zero_give_way_to_the_recorder(tmp_path):
    path = write_bag(tmp_path / "bag", {"/odom": [(t, odometry(-START, 1 + t)) for t in TIMES]})
    assert_is_the_drive(describe(path))


def test_a_topic_as_a_trace(tmp_path):
    found = describe(write_bag(tmp_path / "bag", {"/odom": ODOM[:5] + ODOM[7:]}), kind="trace")
    assert (found["packets"], found["sent"], found["max_delay"]) == (19, 21, 0.03)


def test_a_bag_without_definitions(tmp_path, monkeypatch):
    """As Humble writes them. The type of /wheels is that of a package in a workspace."""
    folder = write_bag(tmp_path / "bag", {"/odom": ODOM, "/wheels": COMMANDS}, "SQLITE3")
    with sqlite3.connect(path := folder / "bag.db3") as database:
        database.execute("DELETE FROM message_definitions")
        database.execute("UPDATE topics SET type = 'lab/msg/Wheels' WHERE name = '/wheels'")
    assert_is_the_drive(describe(path))
    with pytest.raises(InputError, match=r"definition of 'lab/msg/Wheels'; source"):
        describe(path, column="/wheels")
    (tmp_path / "share/lab/msg").mkdir(parents=True)
    (tmp_path / "share/lab/msg/Wheels.msg").write_text("float64 speed_kmh\nfloat64[5] other\n")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert describe(path, column="/wheels")["top_speed"] == pytest.approx(5 / 3.6)


def test_damage(tmp_path, write):
    data = (write_bag(tmp_path / "bag", {"/odom": ODOM}) / "bag.mcap").read_bytes()
    sqlite3.connect(tmp_path / "other.db3").execute("CREATE TABLE t (a)")
    for path in (write(data[: len(data) // 2]), tmp_path / "other.db3"):
        with pytest.raises(InputError, match="not a ROS 2 bag, or is damaged"):
            describe(path)


def test_a_run_keeps_its_bag_and_exports_one(tmp_path):
    write_bag(tmp_path / "bag", {"/odom": ODOM, "/cmd_vel": COMMANDS}, "SQLITE3")
    leader = {"type": "file", "path": "bag", "column": "/odom"}
    source = write_scenario(tmp_path, {"leader": leader, "platoon": {"count": 1}})
    run = platoon_nodes.run(source, engine="batch", out=tmp_path / "run")
    assert run.speed[:, 0] == pytest.approx(1 + run.time)
    fingerprint = load_scenario(source).fingerprint
    (tmp_path / "bag").rename(tmp_path / "gone")
    assert load_scenario(run.folder / "scenario.yaml").fingerprint == fingerprint
    platoon_nodes.export(run, tmp_path / "run.mcap")
    found = platoon_json("inspect", tmp_path / "run.mcap", "--column", "/vehicle_0/odom")
    assert found["distance"] == pytest.approx(4)


def test_humbles_own_form_of_a_type(tmp_path):
    """Later distributions add a variance to Range."""
    humble = get_typestore(Stores.ROS2_HUMBLE)
    kind = humble.types["sensor_msgs/msg/Range"]
    ranges = [(t, kind(odometry(t, 0).header, 0, 0.1, 0, 9, 1 + t)) for t in TIMES]
    path = write_bag(tmp_path / "bag", {"/range": ranges}, "SQLITE3", store=humble) / "bag.db3"
    with sqlite3.connect(path) as database:
        database.execute("DELETE FROM message_definitions")
    assert_is_the_drive(describe(path, column="/range:range", unit="m/s"))


@pytest.mark.parametrize("name", ["run #3", "why?", "50%25"])
def test_marks_in_a_path(tmp_path, name):
    bag = write_bag(tmp_path / "bag", {"/odom": ODOM}, "SQLITE3").rename(tmp_path / name)
    (bag / "bag.db3").rename(bag / f"{name}.db3")
    index = bag / "metadata.yaml"
    index.write_text(index.read_text().replace("bag.db3", f"'{name}.db3'"))
    for path in (bag, bag / f"{name}.db3"):
        assert_is_the_drive(describe(path))


def test_a_bags_index_is_not_taken_for_a_scenario(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/odom": ODOM}, "SQLITE3")
    with pytest.raises(InputError, match="index of a ROS 2 bag; give its folder"):
        platoon_nodes.inspect(bag / "metadata.yaml")


@pytest.mark.parametrize("form", ["folder", "file", "no index"])
def test_a_killed_recorder_leaves_messages_in_its_log(tmp_path, form):
    live = write_bag(tmp_path / "live", {"/odom": ODOM}, "SQLITE3")
    with closing(sqlite3.connect(live / "live.db3", isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 9").fetchall()
        database.execute("DELETE FROM messages WHERE id > 9")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        bag = shutil.copytree(live, tmp_path / "bag")
    if form == "no index":
        (bag / "metadata.yaml").unlink()
    before = {file: file.read_bytes() for file in bag.iterdir()}
    path = bag / "live.db3" if form == "file" else bag
    assert_is_the_drive(describe(path))
    leader = {"type": "file", "path": str(path)}
    run = platoon_nodes.run({"leader": leader}, engine="batch", out=tmp_path / "run")
    assert {file: file.read_bytes() for file in bag.iterdir()} == before
    fingerprint = load_scenario({"leader": leader}).fingerprint
    shutil.rmtree(bag)
    kept = load_scenario(run.folder / "scenario.yaml")
    assert (kept.duration, kept.fingerprint) == (2, fingerprint)
