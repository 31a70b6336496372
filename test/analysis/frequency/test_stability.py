"""Expected values come from published transfer functions, from eigenvalues, and from runs."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.signal import impulse
from support import batch, few, further, write_scenario

from platoon_nodes import InputError, stability
from platoon_nodes.commands.cli.main import platoon
from platoon_nodes.onboard.control.laws import BASELINES, PROTOCOL

S = 2j * np.pi * np.geomspace(1e-3, 2, 4000)


def cars(law, period=0.01, count=3, network=None, **keys):
    platoon = {"count": count, "lag": 0.5, "controller": law, **keys}
    return {"period": period, "platoon": platoon, "network": network}


def acc_hop(s, h, lag=0.5, dead_time=0.0, gain=0.1):
    """Rajamani, Vehicle Dynamics and Control, chapter 6."""
    inertia = h * s * s * (lag * s + 1) * np.exp(s * dead_time)
    return np.abs((s + gain) / (inertia + (1 + gain * h) * s + gain))


def ploeg_hop(s, h, age, lag=0.5):
    """Ploeg and others, 2011."""
    loop = (0.2 + 0.7 * s) / (s * s * (lag * s + 1))
    return np.abs((np.exp(-age * s) + loop) / ((h * s + 1) * (1 + loop)))


def least(hop):
    return brentq(lambda h: hop(h).max() - 1 - 1e-6, 0.01, 5)


@pytest.mark.parametrize(("headway", "dead_time"), [(1.2, 0), (0.6, 0), (1.2, 0.205)])
def test_acc_has_the_gains_and_the_least_headway_of_its_transfer_function(headway, dead_time):
    found = stability(cars({"type": "acc", "headway": headway}, 0.002, dead_time=dead_time))
    s = 2j * np.pi * np.array(found.frequencies)
    assert found.hop_gain == pytest.approx(acc_hop(s, headway, dead_time=dead_time), rel=0.01)
    gains = acc_hop(S, headway, dead_time=dead_time)
    assert found.peak_gain == pytest.approx(gains.max(), rel=0.003)
    assert found.peak_frequency == pytest.approx(S[gains.argmax()].imag / 2 / np.pi, rel=0.05)
    assert found.stable and found.string_stable == (gains.max() <= 1)
    wanted = least(lambda h: acc_hop(S, h, dead_time=dead_time)) if dead_time else 2 * 0.5
    assert found.min_headway == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("delay", [0.03, 0.1, 0.3])
def test_ploeg_has_the_gains_and_the_least_headway_of_its_transfer_function(delay):
    found = stability(cars({"type": "ploeg"}, network={"delay": delay}))
    age = delay + 0.005  # a period old, less the half that the filter's step makes up
    s = 2j * np.pi * np.array(found.frequencies)
    assert found.hop_gain == pytest.approx(ploeg_hop(s, 0.5, age), rel=0.01)
    assert found.min_headway == pytest.approx(least(lambda h: ploeg_hop(S, h, age)), rel=0.02)
    assert found.string_stable == (found.min_headway <= 0.5)


@pytest.mark.further
def test_the_least_headway_against_delay_is_that_of_each_scenario():
    law = {"type": "ploeg"}
    found = stability(cars(law, network={"delay": 0.2, "rate": 10}), delay=[0.3, 0.05])
    assert found.delays == [0.05, 0.3]
    assert found.min_headway_by_delay == [
        stability(cars(law, network={"delay": x, "rate": 10})).min_headway for x in found.delays
    ]
    slow = cars(law, network={"delay": 0.2, "rate": 10}, dead_time=0.3)
    assert found.min_headway_by_dead_time[1] == stability(slow).min_headway


@pytest.mark.parametrize("headway", [1.2, 2.5])
def test_the_gain_in_linf_is_the_area_of_the_impulse_response(headway):
    found = stability(cars({"type": "acc", "headway": headway}, 0.005))
    hop = [1, 0.1], [0.5 * headway, headway, 1 + 0.1 * headway, 0.1]
    times, response = impulse(hop, T=np.arange(0, 150, 0.01))
    area = np.abs(response).sum() * times[1]
    assert found.linf_gain == pytest.approx(area, rel=0.003)
    assert found.string_stable and found.string_stable_linf == (area < 1.001) == (headway > 2)


def assert_matches_its_sine(keys, hertz, rel=0.01, seconds=300):
    """Each hop and the whole string, against the part of the speeds that has this frequency."""
    leader = {"type": "sinusoid", "amplitude": 0.02, "frequency": hertz, **keys.get("leader", {})}
    keys = {**keys, "leader": leader, "duration": seconds}
    run, found = batch(keys), stability(keys)
    late = run.time > seconds / 3
    waves = np.exp(2j * np.pi * hertz * run.time[late])
    swings = np.abs(waves @ (run.speed[late] - run.speed[late].mean(axis=0)))
    at = found.frequencies.index(hertz)
    hops = [vehicle["hop_gain"][at] for vehicle in found.per_vehicle]
    np.testing.assert_allclose(hops, swings[1:] / swings[:-1], rtol=rel)
    assert found.head_to_tail_gain[at] == pytest.approx(swings[-1] / swings[0], rel=rel)
    assert found.hop_gain[at] == max(hops[1:])
    return found


SINES = [
    (0.5, {"delay": 0.06, "prediction": "acceleration"}, 0.003),
    (0.2, {"delay": 0.06, "rate": 10}, 0.01),
    (0.05, None, 0.003),
]


@pytest.mark.parametrize("law", [PROTOCOL, *BASELINES])
@pytest.mark.parametrize(("hertz", "network", "rel"), few(SINES[:2], SINES))
def test_every_law_matches_its_own_simulated_sine(law, hertz, network, rel):
    keys = cars({"type": law}, count=4, network=network, dead_time=0.015)
    assert_matches_its_sine(keys, hertz, rel)


@pytest.mark.parametrize("law", [{"type": "ploeg"}, {"type": "path"}, {"feedforward": True}])
def test_a_driven_leader_is_a_vehicle_like_the_others(law):
    keys = cars(law, 0.05, dead_time=0.1) | {"leader": {"driven": True}}
    first, second, _ = assert_matches_its_sine(keys, 0.2, 0.003).per_vehicle
    assert law.get("type") != "ploeg" or first["peak_gain"] < second["peak_gain"] < 1.1
    assert_matches_its_sine(keys | {"vehicles": {0: {"lag": 0.2, "drag": 1}}}, 0.2, 0.003)


def test_a_string_that_amplifies_only_its_leaders_waves_is_not_string_stable():
    keys = cars({"type": "path"}, 0.02, lag=0.3)
    found = stability(keys)
    assert found.inner_gain <= 1 < found.peak_gain and found.stable and not found.string_stable


def test_unequal_trucks_in_mixed_traffic_match_their_sine():
    truck = {"mass": 30000, "drag": 3.6, "rolling_resistance": 0.006, "dead_time": 0.12}
    keys = cars({"feedforward": True, "epsilon": 1}, 0.05, 6, {"delay": 0.1}, **truck)
    keys["vehicles"] = {
        2: {"lag": 0.2, "resistance_compensation": 0.9},
        3: {"controller": {"type": "idm"}},
        5: {"controller": {"type": "ploeg"}, "mass": 9000},
    }
    assert_matches_its_sine(keys, 0.1)


def test_lost_beacons_give_the_mean_response():
    bursts = {"rate": 10, "jitter": 0.05, "delay": 0.05, "loss": {"p": 0.2, "r": 0.3}}
    keys = cars({"type": "ploeg"}, 0.05, network=bursts)
    found = assert_matches_its_sine(keys, 0.1, seconds=6000)
    assert not found.string_stable and "mean response" in found.notes[0]
    assert found.per_vehicle[1]["hop_gain"] == found.per_vehicle[2]["hop_gain"]


def test_a_shared_radio_channel_gives_the_mean_response():
    keys = cars({"type": "ploeg"}, 0.05, network={"radio": {"type": "its_g5", "traffic": 100}})
    assert "mean response" in assert_matches_its_sine(keys, 0.1, seconds=900).notes[0]


def test_a_link_that_is_never_heard_carries_nothing():
    keys = cars({"type": "ploeg"}) | {"vehicles": {1: {"beacons": False}}}
    found = assert_matches_its_sine(keys, 0.1)
    assert "Vehicle 2 never hears its predecessor" in found.notes[0]


def greatest_pole(count, period, lag, dead_steps, kp0, kv0, kv, slope, epsilon):
    """Of the protocol, by the eigenvalues of the sampled platoon."""
    ahead, behind = np.eye(count, k=-1) - np.eye(count), np.eye(count, k=1) - np.eye(count)
    behind[-1] = 0
    coupling, own = ahead + epsilon * behind, np.eye(count)
    law = np.hstack([slope * coupling - kp0 * own, kv * coupling - kv0 * own, 0 * own])
    body = expm(period * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / lag, 1 / lag], [0] * 4]))
    size = (3 + dead_steps) * count
    whole = np.eye(size, k=-count)
    whole[: 4 * count] = 0
    whole[: 3 * count, : 3 * count] = np.kron(body[:3, :3], own)
    whole[: 3 * count, -count:] = np.kron(body[:3, 3:], own)
    whole[3 * count : 4 * count, : 3 * count] = law
    return np.abs(np.linalg.eigvals(whole)).max()


def test_the_verdict_on_coupled_platoons_is_that_of_the_eigenvalues():
    random, verdicts, only_together = np.random.default_rng(3), [], 0
    for _ in range(60):
        count, dead_steps = int(random.integers(1, 9)), int(random.integers(1, 4))
        lag, epsilon = random.uniform(0.05, 0.8), random.uniform(0.3, 1)
        kp0, kv0, kv, slope = 10 ** random.uniform(-1.5, 0.6, 4)
        law = {"kp0": kp0, "kv0": kv0, "kv": kv, "kp1": slope, "kp2": 1, "epsilon": epsilon}
        found = stability(cars(law, 0.1, count, lag=lag, dead_time=dead_steps / 10))
        pole = greatest_pole(count, 0.1, lag, dead_steps, kp0, kv0, kv, slope, epsilon)
        assert found.stable == (pole < 1), (pole, law)
        verdicts.append(found.stable)
        only_together += not found.stable and all(row["stable"] for row in found.per_vehicle)
    assert 15 < sum(verdicts) < 45 and only_together


def test_the_edge_of_stability_is_where_routh_puts_it():
    """lag·s³ + s² + kv0·s + kp0 is stable while kp0·lag < kv0."""
    for kp0, is_stable in ((1.98, True), (2.0, False)):
        law = {"kp0": kp0, "kv0": 1, "kv": 0, "kp1": 0}
        assert stability(cars(law, 0.005, 1)).stable == is_stable


def test_a_law_that_lets_the_gap_drift_is_not_stable_and_has_no_gains():
    keys = cars({"type": "acc"}) | {"vehicles": {2: {"controller": {"gap_gain": 0}}}}
    found = stability(keys)
    assert [row["stable"] for row in found.per_vehicle] == [True, False, True]
    assert (found.stable, found.string_stable, found.peak_gain) == (False, False, None)
    assert found.hop_gain == found.frequencies == []


def test_the_sensitivity_is_that_of_the_loop():
    found = stability(cars({"type": "acc", "headway": 0.4}, 0.001, 1))
    loop = ((1 + 0.1 * 0.4) * S + 0.1) / (0.4 * S * S * (0.5 * S + 1))
    assert found.peak_sensitivity == pytest.approx(np.abs(1 / (1 + loop)).max(), rel=0.003)


def test_a_long_string_neither_overflows_nor_loses_its_digits():
    found = stability(cars({"type": "acc", "headway": 0.3}, 0.05, 150))
    assert found.per_vehicle[-1]["hop_gain"] == found.per_vehicle[1]["hop_gain"]
    assert found.head_to_tail_peak_gain == pytest.approx(found.peak_gain**150, rel=0.2)
    json.dumps(found.to_dict(), allow_nan=False)


MODULE = """
import collections, math, random

class Smooth:
    "An integrator, a late radar, a law that goes by number, and a gap that it does not declare."

    def __init__(self):
        self.total, self.old = 0.0, collections.deque([0.0] * 4, 4)

    def command(self, seen):
        self.old.append(seen.relative_speed)
        self.total += seen.period * (seen.gap - 6)
        gain = 1.5 if seen.distance_to_leader > 15 else 1.0
        return gain * self.old[0] + 0.4 * (seen.gap - 6) + 0.03 * self.total

class Curved:
    def command(self, seen):
        return 1.5 * (30 * math.tanh(seen.gap / 20) - seen.speed) + seen.relative_speed

class Acc:
    def __init__(self, headway):
        self.headway = headway

    def command(self, seen):
        error = seen.gap - 2 - self.headway * seen.speed
        return (seen.relative_speed + 0.1 * error) / self.headway

class Dice:
    def command(self, seen):
        return seen.gap - 6 + (seen.time > 1) * random.random()

class Sluggish:
    drive = 0.0

    def acceleration(self, command, speed, period):
        self.drive += 0.2 * (command - self.drive)
        return self.drive - 0.01 * (speed - 20)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    return lambda name: {"class": f"mine:{name}", "file": str(tmp_path / "mine.py")}


def test_a_users_law_and_dynamics_match_their_sine(mine):
    keys = cars({"type": "python", **mine("Smooth")}, 0.05, lag=0.2)
    keys["vehicles"] = {3: {"dynamics": mine("Sluggish")}}
    assert_matches_its_sine(keys, 0.1, rel=0.003, seconds=150)


def test_a_law_is_linearised_where_it_comes_to_rest(mine):
    keys = cars({"type": "python", **mine("Curved")}, 0.05, 2, lag=0.1)
    found = assert_matches_its_sine(keys, 0.1, rel=0.003, seconds=90)
    assert "at a gap 10 m longer than it wants" in found.notes[0]  # 20·atanh(2/3) − 6


def test_a_users_headway_is_searched_where_it_is_a_parameter(mine):
    law = {"type": "python", **mine("Acc"), "headway": 1.2, "parameters": {"headway": 1.2}}
    own, built_in = (stability(cars(x, count=2)) for x in (law, {"type": "acc"}))
    assert own.min_headway == built_in.min_headway
    assert own.hop_gain == pytest.approx(built_in.hop_gain, rel=1e-6)


def test_what_has_no_linear_model_is_refused(mine):
    with pytest.raises(InputError, match="vehicle 1's law has no linear model"):
        stability(cars({"type": "python", **mine("Dice")}, 0.05))


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("trucks", {"speed": 24, "overrides": {"vehicles.2.power": 5e4}}, "2 cannot hold 24 m/s"),
        ("trucks", {"speed": 30}, "in cruise at 30 m/s.*speed_limits"),
        ("default", {"overrides": {"leader.speed": 0}}, "stands still"),
        ("default", {"overrides": {"platoon.count": 2001}}, "up to 2000 followers"),
        ("default", {"delay": 0.1}, "keeps none"),
        ("default", {"speed": float("nan")}, "--speed"),
        ("can_ecu", {}, "outside parties"),
    ],
)
def test_bad_input_is_refused(scenario, options, message):
    with pytest.raises(InputError, match=message):
        stability(scenario, **options)


def test_a_guard_that_acts_in_cruise_is_noted():
    assert (
        "overrides vehicle 1's law" in stability("outage", overrides="platoon.spacing=8").notes[0]
    )
    assert not stability("outage").notes


def printed(*arguments):
    return CliRunner().invoke(platoon, ["stability", *arguments], standalone_mode=False).stdout


def test_the_headline_is_the_greatest_swing_and_not_the_ratio_of_two_tiny_ones():
    """A car that hears the leader swings 160 times as much as a driver who all but stands still."""
    found, lines = stability("mixed"), printed("mixed").splitlines()
    assert "up to 2.562, at 0.15 Hz in vehicle 8" in lines[1] and found.peak_gain > 100
    assert "166" not in "".join(lines)
    hertz = found.per_vehicle[-1]["leader_gain_frequency"]
    leader = {"type": "sinusoid", "speed": 25, "amplitude": 0.02, "frequency": hertz}
    run = batch("mixed", {"leader": leader, "safety": None, "duration": 150})
    swings = np.ptp(run.speed[run.time > 130], axis=0)
    assert found.leader_gain == pytest.approx(swings.max() / swings[0], rel=0.01)


@pytest.mark.parametrize("law", [PROTOCOL, *BASELINES])
@pytest.mark.parametrize(
    "other", [{}, further({"lag": 0.1}), {"controller": {"type": "idm"}}], ids=str
)
def test_each_verdict_stands_beside_a_figure_that_bears_it_out(law, other, tmp_path):
    keys = cars({"type": law}, 0.05, lag=0.2) | {"vehicles": {2: other}}
    text = printed(str(write_scenario(tmp_path, keys)))
    verdicts = re.findall(r"(?im)^.*string stable in.*$", text)
    assert verdicts, text
    for verdict in verdicts:
        sizes = [float(x) for x in re.findall(r"(?:up to|at most|swings|only) ([\d.e-]+)", verdict)]
        if verdict.startswith("String stable"):
            assert max(sizes, default=1) <= 1, verdict
        else:
            assert sizes[0] > [*sizes, 1][1], verdict


def test_the_command_prints_draws_and_exits_by_stability(tmp_path):
    line = ["stability", "sinusoid", "--set", "platoon.controller={type: acc, headway: 0.3}"]
    plot = ["--delay", "0", "--delay", "0.1", "--plot", str(tmp_path / "gains.svg")]
    done = CliRunner().invoke(platoon, [*line, *plot], standalone_mode=False)
    assert done.return_value == 0
    assert "Not string stable in L2" in done.output and "no wave grows is 1.02 s" in done.output
    assert all(x in (tmp_path / "gains.svg").read_text() for x in ("6 → 7", "Least headway"))
    done = CliRunner().invoke(platoon, [*line, "--set=platoon.dead_time=1"], standalone_mode=False)
    assert done.return_value == 1 and "not stable" in done.output
