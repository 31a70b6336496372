"""Beacons that runs deliver, against packet-level simulators, in which no vehicle blocks."""

import csv
from collections import defaultdict

import numpy as np
import pytest
from support import batch, few, further, real_data

NS3_RECEIVER = [[3.9, 1], [4.1, 0]]  # a threshold at 4 dB


def leader_links(radio, *, count=1, spacing, beacons, rate=10, seed=0):
    """Each follower's share of the leader's beacons, and the summary."""
    summary = batch(
        {
            "duration": beacons / rate,
            "period": 1 / rate,
            "seed": seed,
            "record": False,
            "platoon": {"count": count, "spacing": spacing, "length": 0},
            "network": {"rate": rate, "radio": {**radio, "blocking": False}},
        }
    ).summary
    links = [link for link in summary["links"] if link["from"] == 0]
    return np.array([link["delivered"] / link["sent"] for link in links]), summary


def beside_veins(kind):
    """For each published curve: its busy ratio if it has one, ours, and the errors in delivery."""
    curves = defaultdict(list)
    with real_data(f"radio/{kind}.csv").open() as file:
        for row in csv.DictReader(file):
            point = float(row.pop("distance")), float(row.pop("delivery"))
            curves[tuple(row.items())].append(point)
    for case, points in curves.items():
        keys = {name: float(value) for name, value in case if value}
        rate, theirs = keys.pop("rate"), keys.pop("busy_ratio", None)
        radio = {"type": kind, "timing": "random", "traffic": keys.pop("senders_per_km"), **keys}
        errors, busy = [], []
        for distance, delivery in points[few(slice(1, None, 4), slice(None))]:
            share, summary = leader_links(
                radio, spacing=max(distance, 1), beacons=30_000, rate=rate
            )
            errors.append(abs(share[0] - delivery))
            busy.append(summary["channel_busy_ratio"])
        yield theirs, np.mean(busy), np.array(errors)


@pytest.mark.further
def test_its_g5_matches_veins():
    cases = list(beside_veins("its_g5"))
    assert len(cases) == 18
    for theirs, ours, errors in cases:
        mean, greatest = (0.015, 0.04) if (theirs or ours) <= 0.45 else (0.03, 0.10)
        assert errors.mean() <= mean and errors.max() <= greatest
        assert theirs is None or ours == pytest.approx(theirs, abs=0.025)


@pytest.mark.further
def test_mode_4_matches_veins_below_a_busy_ratio_of_0_8():
    cases = [errors for _, busy, errors in beside_veins("cv2x") if busy < 0.8]
    assert len(cases) == 7
    for errors in cases:
        assert errors.mean() <= 0.03 and errors.max() <= 0.06


def five_lost(density, distances, timing):
    """The chance that five given beacons are lost, where the platoon is part of the traffic."""
    chances = []
    for seed, distance in enumerate(distances):
        radio = {"bytes": 200, "error_curve": NS3_RECEIVER, "timing": timing}
        run = batch(
            {
                "duration": 4,
                "period": 0.1,
                "seed": seed,
                "platoon": {"count": 1000, "spacing": distance},
                "network": {"radio": {**radio, "traffic": max(density - 1000 / distance, 0)}},
            }
        )
        ages = [run.column(name)[5:, 1:-1] for name in ("predecessor_age", "follower_age")]
        chances.append(np.mean(np.array(ages) > 0.45))
    return np.mean(chances)


@pytest.mark.parametrize(
    ("density", "near", "far"), [further(60, 7.2e-4, 1.1e-2), (120, 2.7e-3, 2.4e-2)], ids=str
)
def test_five_losses_in_a_row_are_as_likely_as_in_ns3_within_a_factor_of_4(density, near, far):
    """ns-3.37's figures are for evenly spaced senders, up to 100 m apart and from there to 200."""
    distances = np.arange(1, 13) * 100 / 6
    assert near / 4 < five_lost(density, distances[:6], "periodic") < near * 4
    assert far / 4 < five_lost(density, distances[6:], "periodic") < far * 4
    assert five_lost(density, distances[:6], "random") < near / 50


def test_a_platoon_inside_traffic_matches_ns3():
    """What benchmarks/ns3_platoon.cc gave for the leader's beacons, in bands of 50 m."""
    radio = {"bytes": 400, "traffic": 60, "error_curve": NS3_RECEIVER, "timing": "random"}
    shares, _ = leader_links(radio, count=30, spacing=10, beacons=5000)
    ns3 = [0.944, 0.922, 0.880, 0.813, 0.673, 0.409]
    assert shares.reshape(6, 5).mean(axis=1) == pytest.approx(ns3, abs=0.025)
