import math

import numpy as np
import pytest
from support import ROOT

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.robot.settings import RobotSettings
from platoon_nodes.rig.robot.track import Centreline, Pose, make_track, read_points

CIRCLE = str(ROOT / "examples" / "circle.csv")


def on_circle(arc, radius=2.0):
    angle = arc / 2
    heading = math.remainder(angle, math.tau)
    return Pose(radius * math.sin(angle), 2 - radius * math.cos(angle), heading)


def test_a_straight_has_the_robots_own_origin_and_heading():
    track, heading = make_track(RobotSettings(1, start=-3)), math.atan2(4, -3)
    assert track.begin(Pose(10, 20, heading)).distance == -3
    assert track.follow(Pose(10 - 6 + 0.4, 20 + 8 + 0.3, heading)) == pytest.approx((7, 0.5, True))
    assert not track.follow(Pose(10, 20, heading + 3)).is_forward


@pytest.mark.parametrize(
    "settings", [RobotSettings(1, track=CIRCLE), RobotSettings(1, track="driven", start=-3)]
)
def test_laps_add_up_and_reversing_takes_away(settings):
    track = make_track(settings)
    assert track.begin(on_circle(-3)).distance == pytest.approx(-3, abs=0.01)
    for arc in [*np.arange(-3, 40, 0.05), *np.arange(40, 30, -0.05)]:
        assert track.follow(on_circle(arc)).distance == pytest.approx(arc, abs=0.04)


def test_a_wider_line_gains_nothing_on_a_track_file():
    track = make_track(RobotSettings(1, track=CIRCLE))
    track.begin(on_circle(-1, 2.3))
    places = [track.follow(on_circle(arc, 2.3)) for arc in np.linspace(-1, 40, 800)]
    assert places[-1] == pytest.approx((40, 0.3, True), abs=0.05)


@pytest.mark.parametrize(
    ("vehicle", "start", "arc"), [(0, None, 0.2), (0, None, -0.2), (3, None, -11), (9, -14, -15)]
)
def test_the_first_lap(vehicle, start, arc):
    track = make_track(RobotSettings(vehicle, track=CIRCLE, start=start))
    assert track.begin(on_circle(arc)).distance == pytest.approx(arc, abs=0.02)


def test_a_figure_of_eight_is_followed_through_its_crossing():
    corners = np.array([(0, 0), (3, 4), (3, 0), (0, 4)], float)
    track = Centreline(corners, 0.0)
    track.begin(Pose(0, 0, 1))
    for arc in np.arange(0.3, 4.7, 0.05):
        beside = Pose(0.6 * arc + 0.08, 0.8 * arc - 0.06, 1)
        assert track.follow(beside) == pytest.approx((arc, 0.1, True))
    assert track.description == "a closed track of 18.00 m"


def test_an_open_line_goes_on_beyond_both_ends():
    track = Centreline(np.array([(1, 1), (1, 2), (1, 3)], float), None)
    assert track.begin(Pose(1, -9, 1.5)).distance == -10
    assert track.follow(Pose(1, 31, 1.5)).distance == 30


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1.5,0\n1.5,0\n1.5,2\n",
        "# x_m, y_m, w_tr_right_m, w_tr_left_m\n0, 0, 1, 1\n1.5, 0, 1, 1\n1.5, 2, 1, 1\n",
        "# s_m; x_m; y_m; psi_rad; vx_mps\n0;0;0;0;1\n1.5;1.5;0;1.57;1\n3.5;1.5;2;1.57;1\n",
        "Y (m);X (m)\n0;0\n0;1,5\n2;1,5\n",
        "x (km),y (km)\n0,0\n0.0015,0\n0.0015,0.002\n",
        "t,pose.position.x,pose.position.y,pose.orientation.x\n0,0,0,1\n1,1.5,0,1\n2,1.5,2,1\n",
    ],
)
def test_track_files_as_they_come(tmp_path, text):
    (tmp_path / "track.csv").write_text(text)
    np.testing.assert_allclose(read_points(tmp_path / "track.csv"), [(0, 0), (1.5, 0), (1.5, 2)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n0,0\n1,1\n", "one column named x"),
        ("0,0,0\n1,1,1\n", "one column named x"),
        ("x,y\n1,1\n1,1\n", "two different points"),
        ("x,y\n0,0\n1,nan\n2,2\n", "line 3"),
        ("x (px),y (px)\n0,0\n1,1\n", "metres"),
        ("x_px,y_px\n0,0\n1,1\n", "metres"),
    ],
)
def test_bad_track_files(tmp_path, text, message):
    (tmp_path / "track.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / "track.csv")
