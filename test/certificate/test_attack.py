"""No search breaks a certified bound, and the same search does break one that is too small."""

from dataclasses import replace

import pytest
from certificate.attack import LimitActed, attack, attack_by_leader

from platoon_nodes.certificate import bound_map, certify
from platoon_nodes.certificate.leader_bounds import leader_inputs
from platoon_nodes.certificate.response import respond

SEEDS = range(30)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_attack_breaks_a_bound(seed, tmp_path):
    for used in (attack(seed, tmp_path), attack_by_leader(seed)):
        assert max(used.values()) <= 1, used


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

    assert any(map(is_caught, SEEDS))


FLAWS = {
    "the leader counts for 90%": _shrunk("leader", 0.9),
    "the lag is left out": (
        bound_map,
        "respond",
        lambda kind, *rest: respond(replace(kind, lag=0.0), *rest),
    ),
    "old beacons do not drift": _without("position_drift", "speed_drift"),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_the_leader_breaks_a_bound_that_is_too_small(flaw, monkeypatch):
    monkeypatch.setattr(*FLAWS[flaw])
    assert any(max(attack_by_leader(seed).values()) > 1 for seed in SEEDS)
