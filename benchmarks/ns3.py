"""The radio model beside ns-3, on a platoon inside other traffic.

It needs what a build of `ns3_platoon.cc` prints, in the folder that PLATOON_NS3 names:
`random.txt` from `--beacons=300`, and `periodic.txt` from `--beacons=300 --kept=5`.
"""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

MEMBERS, SPACING, BEACONS, IN_A_ROW = 31, 10.0, 300, 5
_BAND = 5  # links, which is 50 m
_SEEDS = 2000
# ns-3's receiver acts as a threshold at 4 dB, and no vehicle blocks there.
RADIO = {"bytes": 400, "traffic": 60, "blocking": False, "error_curve": [[3.9, 1], [4.1, 0]]}


def _read(path: Path) -> tuple[np.ndarray, dict[str, float]]:
    """Which beacons arrived, by sender, receiver and number; and the other figures."""
    heard, figures = np.zeros((MEMBERS, MEMBERS, BEACONS), bool), {}
    for kind, *numbers in map(str.split, path.read_text().splitlines()):
        if kind == "heard":
            heard[tuple(map(int, numbers))] = True
        else:
            figures[kind] = float(numbers[0])
    return heard, figures


def _from_the_ends(by_pair: np.ndarray) -> np.ndarray:
    """By distance from the leader. The road is the same both ways, so the tail is a second one."""
    both: np.ndarray = (by_pair[0, 1:] + by_pair[-1, -2::-1]) / 2
    return both


def _run(timing: str, beacons: int, seed: int = 0) -> tuple[np.ndarray, Any]:
    """The share of the leader's beacons that each follower got, and the summary."""
    scenario = {
        "duration": beacons / 10,
        "seed": seed,
        "record": False,
        "platoon": {"count": MEMBERS - 1, "spacing": SPACING},
        "network": {"radio": {**RADIO, "timing": timing}},
    }
    summary = simulate(load_scenario(scenario)).summary
    led = [link["delivered"] / link["sent"] for link in summary["links"] if link["from"] == 0]
    return np.array(led), summary


def _bands(by_distance: np.ndarray, size: int = _BAND) -> np.ndarray:
    means: np.ndarray = by_distance.reshape(-1, size).mean(axis=1)
    return means


def _listed(values: np.ndarray, form: str) -> str:
    return ", ".join(format(value, form) for value in values)


def measure() -> dict[str, str]:
    folder = Path(os.environ["PLATOON_NS3"])
    heard, peer = _read(folder / "random.txt")
    theirs = _bands(_from_the_ends(heard.mean(axis=2)))
    ours, summary = _run("random", 20_000)
    errors = abs(_bands(ours) - theirs)
    neighbours = [link for link in summary["links"] if abs(link["from"] - link["to"]) == 1]
    began = time.process_time()
    _run("periodic", BEACONS)
    seconds = time.process_time() - began

    rows = _read(folder / "periodic.txt")[0].reshape(MEMBERS, MEMBERS, -1, IN_A_ROW)
    all_lost = _from_the_ends((~rows).all(axis=3).mean(axis=2))
    our_lost = np.mean([_run("periodic", IN_A_ROW, seed)[0] == 0 for seed in range(_SEEDS)], axis=0)
    return {
        "The leader's beacons delivered in ns-3, by 50 m": _listed(theirs, ".3f"),
        "The same in the model": _listed(_bands(ours), ".3f"),
        "Error, mean and greatest": f"{errors.mean():.3f}, {errors.max():.3f}",
        "Neighbours' beacons delivered, ns-3 and the model": (
            f"{np.mean([np.diagonal(heard, side).mean() for side in (-1, 1)]):.3f}, "
            f"{np.mean([link['delivered'] / link['sent'] for link in neighbours]):.3f}"
        ),
        "Busy ratio, likewise": f"{peer['busy']:.3f}, {summary['channel_busy_ratio']:.3f}",
        "Five given beacons lost in ns-3, by 100 m": _listed(_bands(all_lost, 2 * _BAND), ".2g"),
        "Five lost in the model": _listed(_bands(our_lost, 2 * _BAND), ".2g"),
        f"CPU for {BEACONS / 10:g} s, likewise": (
            f"{peer['cpu']:.0f} s, {1000 * seconds:.1f} ms: {peer['cpu'] / seconds:,.0f} times"
        ),
    }
