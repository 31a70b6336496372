"""Random certified scenarios, each attacked with `falsify` and by its leader.

For more than the tests draw: python test/certificate/attack.py COUNT [FIRST_SEED]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from platoon_nodes import load_scenario
from platoon_nodes.batch.engine import simulate
from platoon_nodes.certificate.certify import certify
from platoon_nodes.falsifier.replay import write_replay
from platoon_nodes.falsifier.search import falsify

AIMS = ("position", "gap", "speed")


class LimitActed(AssertionError):
    """A limit, a link's range or the safety logic changed a certified run."""


def _sometimes(rng, chance, value, otherwise=0.0):
    return value if rng.random() < chance else otherwise


def _vehicle(rng, size):
    kp0 = rng.uniform(0.3, 1.5)
    controller = {
        "epsilon": float(rng.choice([0, 1, rng.random()])),
        "kp0": kp0,
        "kv0": rng.uniform(1.2, 2.6) * kp0**0.5,
        "kv": rng.uniform(0, 0.25),
        "kp1": (kp1 := 10 ** rng.uniform(-1, 0.5)),
        "kp2": rng.uniform(0, 0.35) * kp0 / kp1,
        "feedforward": bool(rng.random() < 0.5),
    }
    return {
        "controller": controller,
        "lag": _sometimes(rng, 0.7, rng.uniform(0, 0.6)),
        "length": rng.uniform(3, 16),
        "spacing": rng.uniform(20, 45),
        "mass": rng.uniform(900, 30000),
        "position_offset": _sometimes(rng, 0.2, rng.normal(0, size)),
        "speed_offset": _sometimes(rng, 0.2, rng.normal(0, size)),
    }


def _leader(rng, size):
    times = np.cumsum(rng.uniform(0.3, 4, 9)) - 0.3
    speeds = 25 + np.cumsum(rng.uniform(-size, size, 9)).clip(-15, 15)
    leaders = [
        {"type": "constant", "speed": 25},
        {"type": "sinusoid", "speed": 25, "amplitude": size, "frequency": rng.uniform(0.02, 0.3)},
        {"type": "brake", "speed": 30, "start": 0, "deceleration": size, "final_speed": 18},
        {"type": "points", "points": np.column_stack([times, speeds]).tolist()},
    ]
    return leaders[rng.integers(len(leaders))]


def _network(rng):
    bursts = {"type": "gilbert_elliott", "p": 0.05, "r": 0.7}
    network = {
        "delay": _sometimes(rng, 0.7, rng.uniform(0, 0.4)),
        "jitter": _sometimes(rng, 0.3, rng.uniform(0, 0.1)),
        "rate": _sometimes(rng, 0.3, rng.uniform(4, 20), None),
        "loss": _sometimes(rng, 0.5, _sometimes(rng, 0.7, rng.uniform(0, 0.25), bursts)),
        "prediction": str(rng.choice(["speed", "acceleration", "none"], p=[0.7, 0.2, 0.1])),
        "outages": _sometimes(rng, 0.15, [{"vehicles": [0], "start": 0, "end": 0.5}], []),
        "range": _sometimes(rng, 0.2, rng.uniform(50, 400), None),
        "links": _sometimes(rng, 0.2, [{"from": 0, "to": 1, "delay": rng.uniform(0, 0.6)}], []),
    }
    return _sometimes(rng, 0.7, network, {})


def _safety(rng):
    return {
        "timeout": rng.uniform(0.2, 1),
        "guard_headway": rng.uniform(0, 0.5),
        "guard_gain": rng.uniform(1, 6),
        "guard_gap_gain": rng.uniform(0.3, 2),
        "catch_up_speed": 10 ** rng.uniform(-0.5, 1.2),
    }


def _at_the_edge(scenario, certificate):
    """The scenario with the least spacing and the tightest limits that its certificate allows."""
    bounds = certificate.bounds
    command = 1.000001 * bounds.command_bound
    changes = {"platoon.acceleration_limits": [-command, command]}
    if certificate.safe_spacing:
        blocks = ["platoon", *(f"vehicles.{index}" for index in scenario.document["vehicles"])]
        changes |= {f"{block}.spacing": certificate.safe_spacing for block in blocks}
    return load_scenario(scenario, changes)


def draw(seed):
    """A certified scenario, the amplitude that it is certified for, and its certificate."""
    rng = np.random.default_rng(seed)
    while True:
        # Each input is sometimes alone, so that the slack on another cannot hide a fault in it.
        amplitude, offsets, leading = (
            _sometimes(rng, 0.7, 10 ** rng.uniform(-1.5, 0.4), 1e-4) for _ in range(3)
        )
        count = int(rng.integers(1, 9))
        unequal = [index for index in range(1, count + 1) if rng.random() < 0.4]
        limits = _sometimes(rng, 0.4, [-rng.uniform(3, 9), rng.uniform(1, 5)], None)
        scenario = load_scenario(
            {
                "seed": seed,
                "duration": 24,
                "period": float(rng.choice([0.04, 0.1, 0.2, 0.4])),
                "leader": _leader(rng, max(leading, 1e-3)),
                "platoon": {
                    **_vehicle(rng, offsets),
                    "count": count,
                    "acceleration_limits": limits,
                },
                "vehicles": {index: _vehicle(rng, offsets) for index in unequal},
                "network": _network(rng),
                "safety": _sometimes(rng, 0.4, _safety(rng), None),
                "disturbances": [{"type": "step", "acceleration": amplitude}],
            }
        )
        certificate = certify(scenario)
        if certificate.certified and rng.random() < 0.5:
            scenario = _at_the_edge(scenario, certificate)
            certificate = certify(scenario)
            assert certificate.certified, (seed, certificate.failures)
        if certificate.certified:
            return scenario, amplitude, certificate


def _shares(scenario, certificate, run):
    """How much of each bound a run used. Above 1, the bound is broken."""
    bounds, summary = certificate.bounds, run.summary
    vehicles = scenario.vehicles
    rest = min(vehicles[i]["spacing"] - vehicles[i - 1]["length"] for i in range(1, len(vehicles)))
    return {
        "position": summary["peak_position_error"] / bounds.position_bound,
        "speed": summary["peak_speed_error"] / bounds.speed_bound,
        "gap error": summary["peak_gap_error"] / bounds.gap_error_bound,
        "least gap": (rest - summary["min_gap"]) / (rest - bounds.min_gap_bound),
        "command": np.abs(run.command[:, 1:]).max() / bounds.command_bound,
    }


def _bare(scenario):
    """Overrides that leave the protocol alone, with nothing that could restrain it."""
    bare = {"safety": None, "platoon.acceleration_limits": None, "platoon.speed_limits": None}
    return bare | ({"network.range": None} if scenario.uses_links else {})


def attack(seed, folder, edits=5):
    """The shares of the bounds that the worst attack used, in a replay from its files."""
    scenario, amplitude, certificate = draw(seed)
    found = falsify(scenario, amplitude, aim=AIMS[seed % len(AIMS)], edits=edits, constants=False)
    replay = load_scenario(write_replay(scenario, found, Path(folder, str(seed))))
    run = simulate(replay)
    if not np.array_equal(run.position, simulate(load_scenario(replay, _bare(replay))).position):
        raise LimitActed(seed)
    return _shares(scenario, certificate, run)


def worst_leader(scenario, peak, name):
    """The scenario behind a leader whose acceleration has the sign of the pulse response.

    `name` is the position, the speed or the gap, of the follower where that sum is greatest.
    """
    times = np.arange(scenario.steps + 1) * scenario.period

    def behind(accelerations):
        speeds = np.append(0, np.cumsum(accelerations)) * scenario.period
        points = np.column_stack([times, 25 + speeds - speeds.min()]).tolist()
        return load_scenario(scenario, {"leader": {"type": "points", "points": points}})

    calm, probed = (simulate(behind(np.full(scenario.steps, size))) for size in (0, 1e-4))
    moved = probed.column(name) - calm.column(name)
    pulses = np.diff(moved[:, 1:] - (0 if name == "gap" else moved[:, :1]), axis=0)
    return behind(peak * np.sign(pulses[::-1, np.abs(pulses).sum(axis=0).argmax()]))


def attack_by_leader(seed):
    """The shares of the bounds that the worst leader uses."""
    scenario, amplitude, _ = draw(seed)
    free = load_scenario(scenario, {**_bare(scenario), "disturbances": []})
    attacked = worst_leader(free, max(amplitude, 0.5), AIMS[seed % len(AIMS)])
    return _shares(attacked, certify(attacked), simulate(attacked))


def _report(title, seeds, results):
    print(title)
    for name in results[0]:
        used = np.array([result[name] for result in results])
        print(
            f"  {name}: broken {(used > 1).sum()} of {len(used)}; share of the bound used: median "
            f"{np.median(used):.2f}, greatest {used.max():.6f} (seed {seeds[used.argmax()]})"
        )
    return any(share > 1 for result in results for share in result.values())


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    seeds = range(first, first + int(sys.argv[1]))
    with tempfile.TemporaryDirectory() as scratch:
        broken = _report("By disturbances", seeds, [attack(s, scratch, edits=20) for s in seeds])
    sys.exit(_report("By the leader", seeds, [attack_by_leader(s) for s in seeds]) or broken)
