"""The bag, read by rosbags, which shares no code with the writer."""

import struct
import zlib
from collections import defaultdict

import numpy as np
import pytest
from support import platoon

import platoon_nodes
from platoon_nodes.core.columns import blank, fill
from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.results import trace
from platoon_nodes.results.export import export
from platoon_nodes.rig.ros.status import Status
from platoon_nodes.world.links.channel import Channels

pytest.importorskip("mcap")
zstandard = pytest.importorskip("zstandard")
highlevel = pytest.importorskip("rosbags.highlevel")
typesys = pytest.importorskip("rosbags.typesys")

OUTAGE = {
    "duration": 3,
    "period": 0.1,
    "leader": {"type": "brake", "speed": 20, "start": 1, "deceleration": 4},
    "platoon": {"count": 3, "spacing": 15},
    "network": {"outages": [{"vehicles": [0], "start": 0.5, "end": 2}]},
    "safety": {"timeout": 0.5},
}
STAMPS = [step * 100_000_000 for step in range(31)]


def read_bag(path):
    """Each topic's messages by their time, decoded by the definitions in the file alone."""
    topics = defaultdict(dict)
    with highlevel.AnyReader([path]) as reader:
        for connection, time, data in reader.messages():
            topics[connection.topic][time] = reader.deserialize(data, connection.msgtype)
        return dict(topics), reader.typestore


def nanoseconds(time):
    return time.sec * 10**9 + time.nanosec


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return platoon_nodes.run(OUTAGE, engine="batch", out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def bag(run):
    platoon("export", run.folder, run.folder / "run.mcap")
    return read_bag(run.folder / "run.mcap")


def test_every_topic_has_a_message_a_step_at_simulation_time(bag):
    topics, _ = bag
    names = {f"/vehicle_{i}/{name}" for i in range(4) for name in ("odom", "state", "cmd")}
    names |= {f"/vehicle_{i}/{name}" for i in (1, 2, 3) for name in ("target", "status")}
    assert set(topics) == {"/clock", *names}
    assert all(list(messages) == STAMPS for messages in topics.values())
    assert [nanoseconds(m.clock) for m in topics["/clock"].values()] == STAMPS
    for name in ("odom", "cmd", "target"):
        assert [
            nanoseconds(m.header.stamp) for m in topics[f"/vehicle_2/{name}"].values()
        ] == STAMPS
    assert [nanoseconds(m.time_from_start) for m in topics["/vehicle_2/state"].values()] == STAMPS


@pytest.mark.parametrize("i", range(4))
def test_the_bag_holds_the_trace(run, bag, i):
    odom, cmd, state = (
        bag[0][f"/vehicle_{i}/{name}"].values() for name in ("odom", "cmd", "state")
    )
    position, speed, command = (
        run.column(c)[:, i].tolist() for c in ("position", "speed", "command")
    )
    assert [m.pose.pose.position.x for m in odom] == [m.positions[0] for m in state] == position
    assert [m.twist.twist.linear.x for m in odom] == [m.velocities[0] for m in state] == speed
    assert [m.accel.linear.x for m in cmd] == command
    assert {(m.header.frame_id, m.pose.pose.orientation.w) for m in odom} == {("map", 1)}
    assert {m.child_frame_id for m in odom} == {m.header.frame_id for m in cmd} == {f"vehicle_{i}"}
    announced = [0, *command[:-1]] if i else [0] * 10 + [-4] * 21
    assert [m.accelerations[0] for m in state] == pytest.approx(announced, abs=1e-9)


def test_radar_fallback_and_ages(run, bag):
    topics, _ = bag
    radar = topics["/vehicle_2/target"].values()
    gap = run.position[:, 1] - run.position[:, 2] - 4
    assert [m.pose.pose.position.x for m in radar] == pytest.approx(gap)
    assert [m.twist.twist.linear.x for m in radar] == pytest.approx(
        run.speed[:, 1] - run.speed[:, 2]
    )
    # The last beacon before the outage is from 0.4 s, so it is older than the timeout from 1 s.
    flagged = [time for time, m in topics["/vehicle_1/state"].items() if len(m.effort)]
    assert flagged == STAMPS[11:21]

    node, channels = blank(Controllers, 1), blank(Channels, 1)
    fill(node, {"safety.mode": 1, "leader.age_ns": 1.1e9})
    for name in ("cause", "guarded", "guarded_steps"):
        getattr(node.safety, name)[1] = np.nan
    for link in (channels.predecessor, channels.follower, channels.leader):
        link.sent[1] = link.delivered[1] = link.max_age_ns[1] = link.total_age[1] = np.nan
    plain = {"has_shield": False, "relays": False, "relays_measured": False, "far": 0}
    sent = Status(node, channels, None, **plain).numbers(STAMPS[15], np.nan, np.nan, 0)
    np.testing.assert_array_equal(topics["/vehicle_2/status"][STAMPS[15]].data, sent)


@pytest.mark.parametrize("distribution", ["ROS2_HUMBLE", "ROS2_JAZZY", "ROS2_KILTED"])
def test_the_definitions_are_the_standard_ones(bag, distribution):
    standard, own = typesys.get_typestore(typesys.Stores[distribution]), bag[1]
    assert "nav_msgs/msg/Odometry" in own.fielddefs
    for name in own.fielddefs:
        assert own.hash_rihs01(name) == standard.hash_rihs01(name), name


def test_the_size_of_a_block_changes_nothing(run, bag, tmp_path, monkeypatch):
    monkeypatch.setattr("platoon_nodes.results.run._BLOCK_SAMPLES", 30)
    export(run, tmp_path / "run.mcap")
    assert (tmp_path / "run.mcap").read_bytes() == (run.folder / "run.mcap").read_bytes()


def test_a_thinned_run_invents_no_command(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MAX_SAMPLES", 50)
    ideal = {**OUTAGE, "network": {}, "safety": None}
    export(platoon_nodes.run(ideal, engine="batch", out=tmp_path / "run"), tmp_path / "run.mcap")
    topics, _ = read_bag(tmp_path / "run.mcap")
    beacons = topics["/vehicle_1/state"]
    assert list(beacons) == STAMPS[::3] and "/vehicle_1/status" not in topics
    assert np.isnan([beacons[time].accelerations[0] for time in STAMPS[3::3]]).all()


def test_too_many_topics_are_refused(run, tmp_path, monkeypatch):
    monkeypatch.setattr("platoon_nodes.results.export.MAX_FOLLOWERS", 2)
    with pytest.raises(InputError, match=r"at most 2 followers.*\.parquet"):
        export(run, tmp_path / "run.mcap")
    assert not list(tmp_path.iterdir())


def test_many_chunks_have_true_checksums_and_indexes(tmp_path):
    from mcap.reader import NonSeekingReader, make_reader

    long = {**OUTAGE, "duration": 8, "platoon": {"count": 20, "spacing": 15}}
    path = tmp_path / "run.mcap"
    export(platoon_nodes.run(long, engine="batch", out=tmp_path / "run"), path)
    with path.open("rb") as file:
        whole = list(NonSeekingReader(file, validate_crcs=True).iter_messages())
        file.seek(0)
        summary = make_reader(file).get_summary()
    assert len(summary.chunk_indexes) > 2
    assert summary.statistics.message_count == len(whole) == 81 * (1 + 3 * 21 + 2 * 20)
    assert summary.statistics.message_end_time == 8 * 10**9
    with highlevel.AnyReader([path]) as reader:
        wanted = [c for c in reader.connections if c.topic == "/vehicle_7/state"]
        found = [data for *_, data in reader.messages(wanted, start=5 * 10**9)]
    own = [message.data for _, channel, message in whole if channel.topic == "/vehicle_7/state"]
    assert found == own[50:]

    # The footer ends the file, before 8 bytes of magic, and the message index follows each chunk.
    content = path.read_bytes()
    start, _, crc = struct.unpack("<QQI", content[-28:-8])
    assert zlib.crc32(content[start:-12]) == crc
    for chunk in summary.chunk_indexes:
        end = chunk.chunk_start_offset + chunk.chunk_length
        inside = zstandard.decompress(content[end - chunk.compressed_size : end])
        for channel, at in chunk.message_index_offsets.items():
            (size,) = struct.unpack_from("<I", content, at + 11)
            for time, offset in struct.iter_unpack("<QQ", content[at + 15 : at + 15 + size]):
                assert struct.unpack_from("<B8xH4xQ", inside, offset) == (5, channel, time)
