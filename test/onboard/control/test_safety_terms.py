"""Each term of the safety logic, against a command or a time that is worked out by hand."""

import numpy as np
import pytest
from support import batch

COOPERATIVE, FALLBACK = 0, 1


def short(document, changes=()):
    return batch({"duration": 2, "safety": {}, **document}, changes, compiled=False)


def first_command(changes):
    """Of one follower at 20 m/s, whose law asks for 100 m/s² a metre that it is out of place."""
    run = short({"duration": 0.1, "platoon": {"count": 1, "controller": {"kp0": 100}}}, changes)
    return run.command[0, 1]


@pytest.mark.parametrize(
    ("behind", "faster", "command"),
    [
        (
            4,
            0,
            3 * 0.5 * 4,
        ),  # the room is 6 + 4 − 2 − 0.2·20 m, to be closed at half of it a second
        (48, 0, 3 * 12),  # from 12 m/s, braking at 1.5 m/s² takes the 48 m of room
        (4, 5, 3 * (0.5 * 3 - 5)),  # 5 m/s faster needs 1 m more, and already closes at 5 m/s
        (0.5, 10, 3 * (0.5 * -1.5 - 10)),  # with no room, it backs off
    ],
)
def test_the_guard(behind, faster, command):
    changes = {"platoon.position_offset": -behind, "platoon.speed_offset": faster}
    assert first_command({**changes, "safety.catch_up_speed": 1000}) == pytest.approx(command)


@pytest.mark.parametrize(
    ("ahead", "faster", "braking", "command"),
    [
        (-50, 0, 0, 2 * 4),
        (-50, 1, 0, 2 * (4 - 1)),
        (-50, 0, 1, 2 * 4 - 1),  # it brakes with the leader
        (-50, 10, 0, -1.5),  # too fast, it slows no harder than `guard_deceleration`
        (50, 0, 0, -2 * 4),
        (50, 0, 1, -2 * 4 - 1),
        (50, -10, 0, 0),  # too slow, it is not made to speed up
    ],
)
def test_the_governor(ahead, faster, braking, command):
    changes = {"platoon.position_offset": ahead, "platoon.speed_offset": faster}
    changes |= {"platoon.spacing": 1000, "safety.catch_up_gain": 2}
    if braking:
        changes["leader"] = {"type": "brake", "start": 0, "deceleration": braking}
    assert first_command(changes) == pytest.approx(command)


def cut(sender, receiver, end=None):
    """The last beacon before it is sent at 0.95 s, and is over 0.5 s old from 1.5 s on."""
    return {"links": [{"from": sender, "to": receiver, "outages": [{"start": 1, "end": end}]}]}


def test_a_stale_followers_term_is_dropped():
    platoon = {"count": 2, "spacing": 50, "controller": {"kv": 1, "kp1": 0, "kp0": 0, "kv0": 0}}
    stuck = {"speed_offset": -2, "acceleration_limits": [0, 0]}
    run = short({"platoon": platoon, "vehicles": {2: stuck}, "network": cut(2, 1)})
    speed = run.speed[:, 1]
    expected = (20 - speed) + 0.5 * (18 - speed) * (run.time < 1.49)
    np.testing.assert_allclose(run.command[:-1, 1], expected[:-1], atol=1e-12)
    assert not run.column("mode")[:, 1].any()


@pytest.mark.parametrize(
    ("law", "sender", "falls_back"),
    [
        ("asymmetric", 0, True),
        ("asymmetric", 1, True),
        ("path", 0, True),
        ("path", 1, True),
        ("ploeg", 0, False),
        ("ploeg", 1, True),
        ("acc", 1, False),
    ],
)
def test_a_law_falls_back_once_a_beacon_that_it_reads_is_over_the_timeout(law, sender, falls_back):
    run = short({"platoon": {"count": 2, "controller": {"type": law}}, "network": cut(sender, 2)})
    expected = np.where(falls_back & (run.time > 1.49), FALLBACK, COOPERATIVE)
    assert run.column("mode")[:-1, 2].tolist() == expected[:-1].tolist()


@pytest.mark.parametrize(("law", "follows"), [("asymmetric", True), ("ploeg", False)])
def test_a_law_that_aims_at_a_place_falls_back_behind_a_vehicle_that_has(law, follows):
    run = short({"platoon": {"count": 2, "controller": {"type": law}}, "network": cut(0, 1)})
    modes = run.column("mode")[-2]
    assert (modes[1], modes[2]) == (FALLBACK, FALLBACK if follows else COOPERATIVE)


@pytest.mark.parametrize(("hears", "follows"), [([-1, -2], True), ([-1], False), ([-1, 2], False)])
def test_so_does_a_law_that_aims_past_that_vehicle_by_a_far_link(hears, follows):
    """Vehicle 3 misses no beacon, but its place behind vehicle 1 is no longer behind vehicle 2."""
    platoon = {"count": 5, "controller": {"type": "linear", "hears": hears}}
    modes = short({"platoon": platoon, "network": cut(1, 2)}).column("mode")[-2]
    assert modes[1:4].tolist() == [COOPERATIVE, FALLBACK, FALLBACK if follows else COOPERATIVE]


def test_the_law_is_blended_back_in_over_the_blend_time():
    """Two vehicles that cannot move have one fallback command, and wishes that differ by 1 m/s²."""

    def commands(kp0):
        law = {"kp0": kp0, "kv0": 0, "kv": 0, "kp1": 0}
        platoon = {"count": 1, "spacing": 100, "position_offset": -1, "controller": law}
        document = {"duration": 4, "platoon": {**platoon, "dead_time": 5}, "network": cut(0, 1, 2)}
        run = short(document, {"safety.blend_time": 1})
        return run.time[:-1], run.command[:-1, 1]

    (time, gentle), (_, firm) = commands(1), commands(2)
    trust = np.where(time < 1.49, 1, np.clip(time - 1.95, 0, 1))
    np.testing.assert_allclose(firm - gentle, trust, atol=1e-9)
