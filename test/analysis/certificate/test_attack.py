"""No search breaks a certified bound, and the same search does break one that is too small."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from analysis.certificate.attack import LimitActed, attack, attack_by_leader, attack_by_sensors
from support import few, further

from platoon_nodes.analysis.certificate import bound_map, certify, vehicle_bounds
from platoon_nodes.analysis.certificate.leader_bounds import leader_inputs
from platoon_nodes.analysis.certificate.response import LeaderDrive, respond

SEEDS = few([0, 1, 2, 3, *map(further, (4, 6, 7, 9, 11))], range(20))
BY_DISTURBANCE, BY_LEADER, BY_NOISE = (range(digit, 100, 10) for digit in range(3))


def _breaks(used):
    return bool(used) and max(used.values()) > 1


@pytest.mark.parametrize("seed", SEEDS)
def test_no_attack_breaks_a_bound(seed, tmp_path):
    for used in (attack(seed, tmp_path), attack_by_leader(seed), attack_by_sensors(seed)):
        assert not _breaks(used), used


def _shrunk(part, factor):
    def response(*arguments):
        true = respond(*arguments)
        return replace(true, **{part: factor * getattr(true, part)})

    return bound_map, "respond", response


def _without(*names):
    def inputs(*arguments):
        return replace(leader_inputs(*arguments), **dict.fromkeys(names, 0.0))

    return certify, "leader_inputs", inputs


@pytest.mark.parametrize(("part", "factor"), [("disturbance", 0.9), ("command", 0.5)])
def test_falsify_breaks_a_bound_that_is_too_small(part, factor, tmp_path, monkeypatch):
    monkeypatch.setattr(*_shrunk(part, factor))

    def is_caught(seed):
        try:
            return max(attack(seed, tmp_path).values()) > 1
        except LimitActed:
            return True

    assert any(map(is_caught, BY_DISTURBANCE))


FLAWS = {
    "the leader counts for 90%": _shrunk("leader", 0.9),
    "the lag is left out": (
        bound_map,
        "respond",
        lambda kind, *rest: respond(replace(kind, lag=0.0), *rest),
    ),
    "a driven leader has the follower's lag": (
        bound_map,
        "respond",
        lambda kind, period, leader: respond(kind, period, leader and LeaderDrive(kind.lag, 0.0)),
    ),
    "old beacons do not drift": _without("position_drift", "speed_drift"),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_the_leader_breaks_a_bound_that_is_too_small(flaw, monkeypatch):
    monkeypatch.setattr(*FLAWS[flaw])
    seeds = range(3, 20) if "beacons" in flaw else BY_LEADER
    assert any(_breaks(attack_by_leader(seed)) for seed in seeds)


def test_the_sensors_break_a_bound_that_leaves_out_noise(monkeypatch):
    monkeypatch.setattr(vehicle_bounds, "noise_of", lambda scenario, _: np.zeros(scenario.count))
    with suppress(LimitActed):
        assert any(_breaks(attack_by_sensors(seed)) for seed in BY_NOISE)
