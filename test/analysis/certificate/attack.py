"""Random certified scenarios, each attacked with `falsify`, by its leader and by its sensors.

For more than the tests draw: python test/analysis/certificate/attack.py COUNT [FIRST_SEED]
"""

import sys
import tempfile
from collections import Counter
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path

import numpy as np

from platoon_nodes import load_scenario
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.falsifier.replay import write_replay
from platoon_nodes.analysis.falsifier.search import falsify
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.layout.shield import error_bound

AIMS = ("position", "gap", "speed")
ODOMETRY = ("position", "speed")
SENSORS = (*ODOMETRY, "gap", "relative_speed")


class LimitActed(AssertionError):
    """A limit, a link's range or the safety logic changed a certified run."""


def _sometimes(rng, chance, value, otherwise=0.0):
    return value if rng.random() < chance else otherwise


def _body(rng):
    mass, resisted = rng.uniform(900, 30000), rng.random() < 0.35
    return {
        "lag": _sometimes(rng, 0.7, rng.uniform(0, 0.6)),
        "dead_time": _sometimes(rng, 0.4, rng.uniform(0, 0.25)),
        "mass": mass,
        "drag": resisted * _sometimes(rng, 0.8, mass * 10 ** rng.uniform(-4.5, -2.7)),
        "rolling_resistance": resisted * _sometimes(rng, 0.7, rng.uniform(0, 0.03)),
        "resistance_compensation": float(rng.choice([0, 1, rng.random()])),
        "power": _sometimes(rng, 0.2, mass * rng.uniform(10, 150), None),
    }


def _sensors(rng, size):
    """Noise that is mostly at its bound, mostly within it, or not bounded at all."""
    bounds = {name: _sometimes(rng, 0.7, size * rng.random()) for name in SENSORS}
    deviation = float(rng.choice([10, 0.5, 0.25]))
    return {
        "noise": {name: deviation * bound for name, bound in bounds.items()},
        "noise_bound": dict.fromkeys(SENSORS) if deviation == 0.25 else bounds,
    }


def _driven(rng, platoon):
    """The leader's own keys. It may be like the followers, and may meet limits of its own."""
    alike = {key: platoon[key] for key in _body(rng)}
    return {
        **_sometimes(rng, 0.5, _body(rng), alike),
        "acceleration_limits": _sometimes(
            rng, 0.5, [-rng.uniform(1, 9), rng.uniform(0.3, 3)], None
        ),
        "speed_limits": [0, _sometimes(rng, 0.1, 30.0, None)],
        "jerk_limit": _sometimes(rng, 0.2, rng.uniform(0.5, 10), None),
    }


def _vehicle(rng, size, noise):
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
        **_body(rng),
        **_sensors(rng, noise),
        "length": rng.uniform(3, 16),
        "spacing": rng.uniform(20, 45),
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
    command, changes = 1.000001 * certificate.bounds.command_bound, {}
    if not (scenario.uses_shield or certificate.clipped_by):
        changes["platoon.acceleration_limits"] = [-command, command]
    if certificate.safe_spacing:
        blocks = ["platoon", *(f"vehicles.{i}" for i in scenario.document["vehicles"] if i)]
        changes |= {f"{block}.spacing": certificate.safe_spacing for block in blocks}
    return load_scenario(scenario, changes)


def _anything(rng):
    # Each input is sometimes alone, so that the slack on another cannot hide a fault in it.
    amplitude, offsets, leading = (
        _sometimes(rng, 0.7, 10 ** rng.uniform(-1.5, 0.4), 1e-4) for _ in range(3)
    )
    count, noise = int(rng.integers(1, 9)), _sometimes(rng, 0.45, 10 ** rng.uniform(-2, 0))
    unequal = [index for index in range(1, count + 1) if rng.random() < 0.3]
    limits = _sometimes(rng, 0.4, [-rng.uniform(3, 9), rng.uniform(1, 5)], None)
    platoon = {**_vehicle(rng, offsets, noise), "count": count, "acceleration_limits": limits}
    document = {
        "period": float(rng.choice([0.04, 0.1, 0.2, 0.4])),
        "leader": _leader(rng, max(leading, 1e-3)),
        "platoon": platoon,
        "vehicles": {index: _vehicle(rng, offsets, noise) for index in unequal},
        "network": _network(rng),
        "safety": _sometimes(rng, 0.4, _safety(rng), None),
    }
    if rng.random() < 0.5:
        document["leader"]["driven"], document["vehicles"][0] = True, _driven(rng, platoon)
        document["rig"] = {"leader_gain": _sometimes(rng, 0.6, rng.uniform(0, 1))}
    if limits and rng.random() < 0.3:
        document["vehicles"].get(0, {})["acceleration_limits"] = limits
        document["shield"] = {"disturbance": amplitude}
    return document, amplitude


def _one_input(rng, which):
    """Disturbances, the leader or noise alone, on fresh beacons, where little slack is left."""
    document, amplitude = _anything(rng)
    document["leader"] = {"speed": 25, "driven": 0 in document["vehicles"]}
    document |= {"network": {}, "shield": None, "period": min(document["period"], 0.1)}
    document["platoon"]["count"] = count = int(rng.integers(1, 4))
    document["vehicles"] = {i: own for i, own in document["vehicles"].items() if i <= count}
    for index, block in [(None, document["platoon"]), *document["vehicles"].items()]:
        block |= {"drag": 0, "rolling_resistance": 0, "power": None}
        if index != 0:
            block |= {"position_offset": 0, "speed_offset": 0}
            block |= _sensors(rng, 0.3 * (which == "noise"))
    return document, max(amplitude, 0.1) if which == "disturbance" else 1e-4


def _at_the_limit(rng):
    """Followers like their driven leader, which now and then meets the limit that they share."""
    platoon = {**_vehicle(rng, 0, 1e-3), "count": int(rng.integers(1, 7)), "power": None}
    platoon["controller"]["feedforward"] = True
    limits, omega = [-9, rng.uniform(0.5, 2)], rng.uniform(0.6, 2)
    swing = {"amplitude": limits[1] * rng.uniform(1, 1.05) / omega, "frequency": omega / 2 / np.pi}
    document = {
        "period": float(rng.choice([0.04, 0.1])),
        "leader": {"type": "sinusoid", "speed": 25, **swing, "driven": True},
        "platoon": platoon | {"drag": 0, "rolling_resistance": 0, "acceleration_limits": limits},
        "vehicles": {0: {"acceleration_limits": limits}},
        "rig": {"leader_gain": 0},
    }
    return document, 10 ** rng.uniform(-4, -2)


# By a seed's last digit. The others draw anything.
FAMILIES = {
    0: partial(_one_input, which="disturbance"),
    1: partial(_one_input, which="leader"),
    2: partial(_one_input, which="noise"),
    9: _at_the_limit,
}


def draw(seed):
    """A certified scenario, the amplitude that it is certified for, and its certificate."""
    rng = np.random.default_rng(seed)
    while True:
        document, amplitude = FAMILIES.get(seed % 10, _anything)(rng)
        pushes = [{"type": "step", "acceleration": amplitude}]
        scenario = load_scenario({**document, "seed": seed, "duration": 24, "disturbances": pushes})
        certificate = certify(scenario)
        if certificate.bounds and rng.random() < 0.5:
            scenario = _at_the_edge(scenario, certificate)
            certificate = certify(scenario)
            assert certificate.bounds, (seed, certificate.failures)
        if certificate.bounds:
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


def _bare(scenario, clips=False):
    """Overrides that leave the protocol alone, with nothing that could restrain a follower."""
    bare = {"safety": None, "shield": None, "platoon.speed_limits": None}
    blocks = ["platoon", *(f"vehicles.{index}" for index in scenario.document["vehicles"] if index)]
    bare |= {f"{block}.power": None for block in blocks}
    bare |= {} if clips else {"platoon.acceleration_limits": None}
    return bare | ({"network.range": None} if scenario.uses_links else {})


def _judged(seed, scenario, certificate):
    run = simulate(scenario)
    bare = simulate(load_scenario(scenario, _bare(scenario, clips=certificate.clipped_by)))
    if not np.array_equal(run.position, bare.position):
        raise LimitActed(seed)
    return _shares(scenario, certificate, run)


def attack(seed, folder, edits=5):
    """The shares of the bounds that the worst attack used, in a replay from its files."""
    scenario, amplitude, certificate = draw(seed)
    found = falsify(scenario, amplitude, aim=AIMS[seed % len(AIMS)], edits=edits, constants=False)
    replay = load_scenario(write_replay(scenario, found, Path(folder, str(seed))))
    return _judged(seed, replay, certificate)


def worst_sensors(scenario, name):
    """The scenario with each error of odometry at its bound, with the sign of its pulse response.

    The errors take the place of the noise, as biases. `name` is as for `worst_leader`.
    """
    followers = range(1, scenario.count + 1)
    bounds = {(i, x): error_bound(scenario.vehicles[i], x) for i in followers for x in ODOMETRY}
    bounds = {where: bound for where, bound in bounds.items() if bound}
    if not bounds:
        return None
    blocks = ["platoon", *(f"vehicles.{index}" for index in scenario.document["vehicles"] if index)]
    quiet = load_scenario(scenario, {f"{b}.noise.{x}": 0 for b in blocks for x in ODOMETRY})

    def biased(windows):
        faults = [
            {"type": "biased_sensor", "vehicles": [index], "sensor": sensor, **window}
            for (index, sensor), window in windows
        ]
        return load_scenario(quiet, {"faults": faults})

    calm = simulate(quiet).column(name)[:, 1:]
    pulses = {
        where: np.diff(
            simulate(biased([(where, {"bias": 1e-4})])).column(name)[:, 1:] - calm, axis=0
        )
        for where in bounds
    }
    target = sum(bounds[where] * np.abs(pulses[where]).sum(axis=0) for where in bounds).argmax()
    windows = []
    for where, bound in bounds.items():
        step = 0
        for is_up, steps in groupby(pulses[where][::-1, target] > 0):
            start, step = step, step + len(list(steps))
            span = {"start": scenario.time_of(start), "end": scenario.time_of(step)}
            windows.append((where, {"bias": bound if is_up else -bound, **span}))
    return biased(windows)


def attack_by_sensors(seed):
    """The shares of the bounds that the worst errors use; None where odometry is exact."""
    scenario, _, certificate = draw(seed)
    attacked = worst_sensors(scenario, AIMS[seed % len(AIMS)])
    return attacked and _judged(seed, attacked, certificate)


def worst_leader(scenario, peak, name):
    """The scenario behind a leader whose acceleration has the sign of the pulse response.

    `name` is the position, the speed or the gap, of the follower where that sum is greatest.
    """
    times = np.arange(scenario.steps + 1) * scenario.period

    def behind(accelerations):
        speeds = np.append(0, np.cumsum(accelerations)) * scenario.period
        points = np.column_stack([times, 25 + speeds - speeds.min()]).tolist()
        leader = {"type": "points", "points": points, "driven": scenario.leader_is_vehicle}
        limit = {"vehicles.0.speed_limits": None} if leader["driven"] and speeds.min() < -5 else {}
        return load_scenario(scenario, {"leader": leader, **limit})

    calm, probed = (simulate(behind(np.full(scenario.steps, size))) for size in (0, 1e-4))
    moved = probed.column(name) - calm.column(name)
    pulses = np.diff(moved[:, 1:] - (0 if name == "gap" else moved[:, :1]), axis=0)
    return behind(peak * np.sign(pulses[::-1, np.abs(pulses).sum(axis=0).argmax()]))


def attack_by_leader(seed):
    """The shares of the bounds that the worst leader uses; None where it leaves no bounds."""
    scenario, amplitude, _ = draw(seed)
    free = load_scenario(scenario, {**_bare(scenario), "disturbances": []})
    attacked = worst_leader(free, max(amplitude, 0.5), AIMS[seed % len(AIMS)])
    certificate = certify(attacked)
    return certificate.bounds and _shares(attacked, certificate, simulate(attacked))


def _report(title, results):
    results = {seed: result for seed, result in results.items() if result}
    print(title)
    for name in next(iter(results.values()), ()):
        used = np.array([result[name] for result in results.values()])
        print(
            f"  {name}: broken {(used > 1).sum()} of {len(used)}; share of the bound used: median "
            f"{np.median(used):.2f}, greatest {used.max():.6f} (seed {[*results][used.argmax()]})"
        )
    return any(share > 1 for result in results.values() for share in result.values())


def _features(scenario, certificate):
    followers, is_driven = scenario.vehicles[1:], scenario.leader_is_vehicle
    fed = [vehicle for vehicle in followers if vehicle["controller"]["feedforward"]]
    return {
        "dead time": any(vehicle["dead_time"] for vehicle in followers),
        "resistance": any(v["drag"] or v["rolling_resistance"] for v in followers),
        "noise": any(any(vehicle["noise"].values()) for vehicle in followers),
        "a driven leader": is_driven,
        "feed-forward between unequal lags": is_driven
        and any(vehicle["lag"] != scenario.vehicles[0]["lag"] for vehicle in fed),
        "a shield": scenario.uses_shield,
        "bounds for this platoon alone": not certificate.any_length,
        "clipping": bool(certificate.clipped_by),
    }


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    draw, features = lru_cache(maxsize=1)(draw), Counter()
    found = {"By disturbances": {}, "By the leader": {}, "By the sensors": {}}
    with tempfile.TemporaryDirectory() as scratch:
        attacks = partial(attack, folder=scratch), attack_by_leader, attack_by_sensors
        for seed in range(first, first + int(sys.argv[1])):
            for results, one in zip(found.values(), attacks, strict=True):
                results[seed] = one(seed)
            features.update(_features(*draw(seed)[::2]))
    print("With", ", ".join(f"{name}: {int(count)}" for name, count in features.items()))
    sys.exit(sum(_report(title, results) for title, results in found.items()))
