"""Outside controllers in a platoon that changes, in real time."""

import numpy as np
import pytest
from rig.benches.bench import RIG, seconds
from support import wait_until

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry
from trajectory_msgs.msg import JointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

OUTSIDE = {"external": "controller"}
FAST = {"speed_difference": 5, "acceleration": 1.5, "jerk": 10}


def rig(events, outside, duration):
    return {
        "realtime": True,
        "duration": duration,
        "period": 0.1,
        "platoon": {"count": 3, "spacing": 24, "lag": 0.1, "acceleration_limits": [-9, 2.5]},
        "vehicles": {outside: OUTSIDE},
        "safety": {"timeout": 2},
        "traffic": FAST,
        "rig": RIG | {"timeout": 2},
        "events": events,
    }


@pytest.mark.further
@pytest.mark.realtime
def test_an_outside_controller_sees_a_cut_in_in_its_target_and_its_neighbours_beacons(bench):
    events = [
        {"type": "cut_in", "time": 1, "vehicle": 4, "ahead_of": 2, "gap": 8},
        {"type": "cut_in", "time": 3, "vehicle": 5, "ahead_of": 1},
    ]
    targets = bench.hear(Odometry, "/vehicle_2/target")
    beacons, strangers = (bench.hear(JointTrajectoryPoint, f"/vehicle_{i}/state") for i in (1, 4))
    markers = bench.hear(MarkerArray, "/markers")
    controller = bench.example("in_traffic.py", "--vehicle", 2, "--spacing", 24)
    run = bench.run(rig(events, 2, 6))
    bench.begin(targets, beacons, markers)
    run.ends(0)

    gaps = {round(seconds(x.header.stamp), 1): x.pose.pose.position.x for x in targets}
    assert gaps[max(t for t in gaps if t < 1)] > 18 and gaps[min(t for t in gaps if t >= 1)] < 10
    assert "in the lane, behind 4" in controller.said and not strangers
    assert (beacons[0].effort[1], beacons[-1].effort[1]) == (0, 1)  # its leader
    actions = [
        [x.action for x in scene.markers if x.id == 4] for scene in (markers[0], markers[-1])
    ]
    assert actions == [[Marker.DELETE] * 2, [Marker.ADD] * 2]
    result = bench.results()
    assert result.column("gap")[-1, 2] > 10 and not result.summary["collisions"]
    assert result.column("leader")[-1, 3] == 2


@pytest.mark.further  # an outside controller meets traffic above, and nodes join in ros/
@pytest.mark.realtime
def test_an_outside_party_joins_in_the_middle_leaves_and_may_then_be_switched_off(bench):
    events = [
        {"type": "join", "time": 0, "vehicle": 4, "behind": 1, "gap": 4},
        {"type": "leave", "time": 10, "vehicle": 4},
    ]
    odoms = bench.hear(Odometry, "/vehicle_4/odom")
    controller = bench.example("in_traffic.py", "--vehicle", 4, "--spacing", 12)
    run = bench.run(rig(events, 4, 14))
    bench.begin(odoms)
    wait_until(lambda: "off the road" in controller.said)
    controller.send("SIGKILL")
    run.ends(0)

    result = bench.results()
    entered = result.summary["manoeuvres"][0]["entered"]
    assert 2 < entered < 10 and "beside the lane" in controller.said
    assert result.column("ahead")[99].tolist()[1:] == [0, 4, 2, 1]
    assert np.isnan(result.position[-1, 4]) and result.column("leader")[-1, 2] == 0
    assert not result.summary["safe_stops"] and not result.summary["collisions"]
