import pytest
from support import batch, real_data


@pytest.mark.parametrize(
    ("leader", "distance"),
    [
        ({"speed": 12}, 12 * 20),
        ({"type": "sinusoid", "speed": 10, "amplitude": 3, "frequency": 0.1}, 200),
        ({"type": "brake", "speed": 20, "start": 2.01, "deceleration": 4}, 40.2 + 50),
        ({"type": "points", "points": [[1, 10], [11, 20]]}, 10 + 150 + 180),
    ],
)
def test_the_leader_covers_its_profiles_integral(leader, distance):
    assert batch({"duration": 20, "leader": leader}).position[-1, 0] == pytest.approx(distance)


def test_a_file_sets_the_duration_and_starts_at_its_first_sample(tmp_path):
    (tmp_path / "drive.txt").write_text("A short drive\nTime (s)\tSpeed (km/h)\n5\t0\n15\t36\n")
    run = batch({"leader": {"type": "file", "path": str(tmp_path / "drive.txt")}})
    assert (run.time[-1], run.position[-1, 0]) == pytest.approx((10, 50))


def test_feed_forward_holds_the_platoon_through_the_highway_schedule():
    leader = {"type": "file", "path": str(real_data("profiles/hwycol.txt"))}
    run = batch({"leader": leader, "platoon": {"controller": {"feedforward": True}}})
    assert run.position[-1, 0] == pytest.approx(16506.5, abs=0.1)
    assert run.summary["peak_position_error"] < 0.01
