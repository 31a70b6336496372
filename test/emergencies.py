"""Random emergencies that start at their safe gaps, and a judge that shares no code with them.

`python test/emergencies.py 10000` runs that many, from the seed that a second number gives. With
the word `hills` after them, they happen on random hills.
"""

import copy
import sys

import numpy as np
from lemmas import broken_lemmas, watched

from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.control.laws import BASELINES
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.load import load_scenario

SUBSTEPS = 20
# The protocol's place is far ahead of where the shield lets it be.
FULL_THROTTLE = {"spacing": 0.01, "controller": {"kp0": 50, "kv0": 0.01, "kv": 0, "epsilon": 0}}


def random_vehicle(rng, speed, is_leader):
    def sometimes(value):
        return value if rng.random() < 0.5 else 0

    keys = {
        "length": rng.uniform(3, 17),
        "lag": rng.uniform(0.02, 0.8) * (rng.random() < 0.85),
        "dead_time": sometimes(rng.uniform(0, 0.3)),
        "acceleration_limits": [-rng.uniform(3, 10), rng.uniform(0.5, 4)],
        "jerk_limit": sometimes(rng.uniform(4, 40)) or None,
        "mass": (mass := rng.uniform(1000, 40000)),
        "drag": sometimes(mass * rng.uniform(0, 5e-4)),
        "rolling_resistance": sometimes(rng.uniform(0, 0.02)),
        "resistance_compensation": rng.choice([0, 1, rng.random()]),
        "power": sometimes(mass * rng.uniform(8, 80)) or None,
    }
    if is_leader:
        return keys
    bounds = {name: sometimes(rng.uniform(0, 0.1)) for name in ("speed", "relative_speed", "gap")}
    bounds = bounds if rng.random() < 0.4 else {}
    # Noise far above its bound is at one end of it or the other nearly always.
    noise = {name: 10 * bound for name, bound in bounds.items()}
    keys |= {"noise": noise, "noise_bound": bounds}
    keys["speed_offset"] = sometimes(sometimes(rng.uniform(-0.2, 0.2) * speed))
    keys["safety"] = {} if rng.random() < 0.2 else None
    driver = rng.choice(["throttle", "random", "protocol", "other"], p=[0.4, 0.2, 0.2, 0.2])
    if driver == "other":
        keys["controller"] = {"type": str(rng.choice(BASELINES))}
        keys["shield"] = {}  # or a person would have none
    elif driver != "protocol":
        keys |= FULL_THROTTLE
        noise["position"] = 1000 * (driver == "random")
    return keys


def random_brakes(rng):
    """Brakes apart from the drive, which are at one end of each range."""
    gain, capacity = np.sort(rng.uniform(0.75, 1.2, 2)), np.sort(rng.uniform(3, 10, 2))
    end = rng.integers(2)
    timing = {
        "lag": rng.uniform(0.02, 0.8) * (rng.random() < 0.9),
        "dead_time": rng.choice([0, 0.2, rng.uniform(0, 0.5)], p=[0.1, 0.2, 0.7]),
    }
    actual = {"gain": gain[end], "capacity": capacity[end], **timing}
    # The truth is at either end of its range or within it, and some ranges have no width.
    for name, truth in timing.items():
        under, over = rng.choice([0.03, 0.3]) * rng.random(2) * rng.integers(2, size=2)
        timing[name] = [max(truth - under, 0), truth + over]
    return {**timing, "gain": gain.tolist(), "capacity": capacity.tolist(), "actual": actual}


def random_senses(rng):
    """A late radar, late commands, and a shield that uses beacons, each for most vehicles."""
    keys = {}
    if rng.random() < 0.7:
        keys["radar"] = {"rate": rng.uniform(4, 40), "latency": rng.uniform(0, 0.25)}
        keys["radar"]["range"] = rng.choice([None, rng.uniform(30, 250)])
    keys["shield"] = {
        "beacon_age": rng.choice([None, rng.uniform(0.01, 0.4)], p=[0.25, 0.75]),
        "clock_error": rng.choice([0, 0.005]),
        "reaction_time": rng.choice([0, rng.uniform(0, 0.2)]),
    }
    return keys


def _add_hardware(rng, document):
    """Real brakes, radars and late commands, and shields that use beacons."""
    for index, keys in document["vehicles"].items():
        if rng.random() < 0.7 and (index or document["leader"]["driven"]):
            keys["brakes"] = random_brakes(rng)
            keys["drive_bound"] = {"lag": [keys["lag"] * x for x in rng.choice([(0.5, 1), (1, 2)])]}
        if not index:
            continue
        keys |= random_senses(rng)
    network = document.setdefault("network", {})
    network |= {"loss": rng.choice([0, 0.1, rng.random()]), "delay": rng.choice([0, 0.02, 0.3])}
    if rng.random() < 0.5:  # the radios die around the first braking
        start = max(document["events"][0]["time"] + rng.uniform(-0.5, 0.5), 0)
        network["outages"] = [{"vehicles": "all", "start": start}]


def _leader(rng, speed):
    kind, driven = rng.choice(["constant", "brake", "points"]), bool(rng.random() < 0.5)
    if kind == "brake":
        start, rate = rng.uniform(0, 6), rng.uniform(1, 11)
        return {"type": "brake", "speed": speed, "start": start, "deceleration": rate}, driven
    if kind == "points":
        times = np.cumsum(rng.uniform(2, 5, 4))
        points = [
            [0, speed],
            *([time, rng.choice([0, rng.uniform(0, 1.3)]) * speed] for time in times),
        ]
        return {"type": "points", "points": points}, driven
    return {"speed": speed}, driven


def _pushes(rng, count, turn):
    """Steps that start, end or turn round near the first braking."""
    size, pushes = rng.uniform(0, 0.8), []
    spans = [[(0, turn), (turn, None)], [(0, None)], [(turn, None)]][rng.integers(3)]
    for index in range(1, count + 1):
        for start, end in spans:
            push = {"acceleration": size * rng.choice([-1, 1]), "start": start, "end": end}
            pushes.append({"type": "step", "vehicles": [index], **push})
    return pushes


def add_hills(rng, document, speed):
    """Crests and dips where the vehicles brake, some far sharper than any road's."""
    steepest, shortest = rng.choice([0.03, 0.08]), rng.choice([0.5, 10, 60])
    positions = np.cumsum(rng.uniform(shortest, 3 * shortest + 20, 120)) - 600
    grades = rng.choice([steepest, -steepest, *rng.uniform(-steepest, steepest, 2)], len(positions))
    points = np.column_stack([positions, grades])[positions < 25 * speed + 300].tolist()
    document["road"] = {"grade": points if rng.random() < 0.85 else grades[0]}
    for index, keys in document["vehicles"].items():
        if keys["drag"] and rng.random() < 0.5:
            keys["slipstream"] = str(rng.choice(["truck", "car"]))
        if index and "position" in keys["noise"]:
            bound = rng.choice([3, 30]) if rng.random() < 0.9 else 1000
            keys["noise_bound"] = {**keys["noise_bound"], "position": bound}


def _widen_radar(document, index):
    """Its radar is too short for its speed, unless the road leaves it no safe gap."""
    radar = document["vehicles"][index].get("radar")
    if not (radar and radar["range"] and radar["range"] < 1e4):
        raise InputError("the grade of the road is too much for it")
    radar["range"] *= 1.5


def at_safe_gaps(document):
    """The document, with each follower moved to the least gap from which it is certified."""
    gaps, offset, offsets = SafeGaps(load_scenario(document)), 0.0, {}
    for index in range(1, document["platoon"]["count"] + 1):
        gap, needed = gaps.at_start(index)
        if gaps.of(index).is_out_of_range(needed):
            _widen_radar(document, index)
            return at_safe_gaps(document)
        offsets[index] = offset = offset + gap - needed - 1e-6
    for index, offset in offsets.items():
        document["vehicles"][index]["position_offset"] = offset
    return document


def _on_safe_places(document):
    """On hills a safe gap depends on the place, so those that are then too near move back."""
    gaps = SafeGaps(load_scenario(document))
    for index in range(1, document["platoon"]["count"] + 1):
        gap, needed = gaps.at_start(index)
        if gaps.of(index).is_out_of_range(max(gap, needed)):
            _widen_radar(document, index)
            return _on_safe_places(document)
        if gap < needed:
            for behind in range(index, document["platoon"]["count"] + 1):
                document["vehicles"][behind]["position_offset"] -= needed - gap + 1e-6
            return _on_safe_places(document)
    return document


def emergency(seed, *, is_hilly=False):
    rng = np.random.default_rng(seed)
    count, speed = int(rng.integers(1, 6)), rng.uniform(1, 30)
    leader, driven = _leader(rng, speed)
    vehicles = {index: random_vehicle(rng, speed, index == 0) for index in range(count + 1)}
    if rng.random() < 0.5:  # with no drag and no top speed, speeding up ahead is credited
        vehicles = {index: {**keys, "drag": 0} for index, keys in vehicles.items()}
    elif count > 1:
        vehicles[int(rng.integers(1, count))]["speed_limits"] = [0, speed * rng.uniform(1.2, 1.3)]
    first = rng.choice([0, rng.uniform(0.01, 6)], p=[0.2, 0.8])
    events = [{"type": "brake", "time": first, "vehicle": int(rng.integers(0, count))}]
    for _ in range(rng.integers(0, 3)):
        time = rng.uniform(0, 10)
        event = {"type": "brake", "time": time, "vehicle": int(rng.integers(0, count + 1))}
        events.append(event | {"end": time + rng.uniform(0.05, 4)})
    document = {
        "seed": seed,
        "duration": 16,
        "period": rng.choice([0.02, 0.05, 0.1, 0.2], p=[0.1, 0.4, 0.3, 0.2]),
        "leader": {**leader, "driven": driven},
        "platoon": {"count": count},
        "vehicles": vehicles,
        "shield": {"margin": rng.choice([0.01, 1, rng.uniform(0, 3)])},
        "events": events,
    }
    if rng.random() < 0.5:
        document["disturbances"] = _pushes(rng, count, first + rng.uniform(0.001, 0.1))
    if rng.random() < 0.7:
        outage = {"vehicles": "all", "start": rng.uniform(0, 6)}
        document["network"] = {"loss": rng.random(), "outages": [outage]}
    if seed % 4:
        _add_hardware(rng, document)
    if not is_hilly:
        return at_safe_gaps(document)
    add_hills(rng, document, speed)
    while True:
        try:
            return _on_safe_places(at_safe_gaps(copy.deepcopy(document)))
        except InputError as error:
            if "the grade of" not in str(error):
                raise
        grade = document["road"]["grade"]
        document["road"]["grade"] = np.multiply(grade, [1, 0.7] if np.ndim(grade) else 0.7).tolist()


def sprint(seed):
    """A leader that speeds up far harder than it can brake, chased at full throttle."""
    rng = np.random.default_rng(seed)
    leader = {"acceleration_limits": [-1, 15], "lag": rng.uniform(1, 4)}
    chaser = {"acceleration_limits": [-rng.uniform(2, 5), 30], "lag": 0, **FULL_THROTTLE}
    chaser |= {"jerk_limit": rng.choice([10, 20, 1000]), "position_offset": -rng.uniform(6, 30)}
    return {
        "duration": 8,
        "period": rng.choice([0.1, 0.2, 0.5]),
        "leader": {"type": "points", "points": [[0, 5], [6, 95]], "driven": True},
        "platoon": {"count": 1},
        "vehicles": {0: leader, 1: chaser},
        "shield": {"margin": 0.01},
        "events": [{"type": "brake", "time": rng.uniform(2, 6), "vehicle": 0}],
    }


def _demands(dead_time, commands, period, share):
    """What leaves the dead time at a share of each period."""
    late = np.floor(np.arange(len(commands)) + share - dead_time / period).astype(int)
    return np.where(late >= 0, commands[late.clip(0)], 0.0)


def _paths(scenario, run, index):
    """Positions within each period, by small steps of the continuous equations.

    Each period starts from the run's position and speed, and from a drive that is followed here.
    """
    keys, h = dict(scenario.vehicles[index]), scenario.period
    if not (feels_slopes := index > 0 or scenario.document["leader"]["driven"]):
        keys |= {"lag": 0, "dead_time": 0, "drag": 0, "rolling_resistance": 0, "power": None}
    position, speed, commands = (x[:-1, index] for x in (run.position, run.speed, run.command))
    dt, start = h / SUBSTEPS, run.time[:-1]
    brakes = keys["brakes"]["actual"] if keys["brakes"] else keys
    lags = np.array([[keys["lag"]], [brakes["lag"]]])  # each pair is the drive's and the brakes'
    kept = np.exp(-dt / np.maximum(lags, 1e-12))
    mean_kept = lags * (1 - kept) / dt

    def resistance(v, x):
        grade = np.interp(x, scenario.road.positions, scenario.road.grades) * feels_slopes
        slope = np.sin(np.arctan(grade))
        return keys["drag"] / keys["mass"] * v * v + 9.81 * (keys["rolling_resistance"] + slope)

    def demand(part, v, x):
        asked, braking = (
            _demands(dead_time, commands, h, (part + 0.5) / SUBSTEPS)
            + keys["resistance_compensation"] * resistance(v, x)
            for dead_time in (keys["dead_time"], brakes["dead_time"])
        )
        asked = np.minimum(asked, (keys["power"] or np.inf) / keys["mass"] / np.maximum(v, 1e-9))
        if not keys["brakes"]:
            return np.array([asked, 0 * asked])
        gain, capacity = brakes["gain"], brakes["capacity"]
        return np.array([np.maximum(asked, 0), np.clip(gain * braking, -capacity, 0)])

    change, added = np.diff(run.speed[:, index]), 0.0
    for part in range(SUBSTEPS):
        share = (part + 0.5) / SUBSTEPS
        asked = demand(part, speed + change * share, position + speed * h * share)
        added = kept * added + (1 - kept) * asked
    held = keys["resistance_compensation"] * resistance(speed[0], position[0])
    drives = [np.array([held, 0.0])]
    if keys["brakes"] and held < 0:
        drives = [np.array([0.0, max(brakes["gain"] * held, -brakes["capacity"])])]
    for gain in added.T[:-1]:
        drives.append(drives[-1] * kept[:, 0] ** SUBSTEPS + gain)
    drive, path = np.transpose(drives), [position]
    for part in range(SUBSTEPS):
        time, asked = start + (part + 0.5) * dt, demand(part, speed, path[-1])
        push = sum(
            block["acceleration"] * ((time >= block["start"]) & (time < (block["end"] or np.inf)))
            for block in scenario.document["disturbances"]
            if index in block["vehicles"]
        )
        acceleration = (asked + (drive - asked) * mean_kept).sum(axis=0) + push
        acceleration -= resistance(speed, path[-1])
        reached = np.clip(speed + acceleration * dt, *keys["speed_limits"])
        path.append(path[-1] + 0.5 * (speed + reached) * dt)
        speed, drive = reached, asked + (drive - asked) * kept
    return np.array(path)


def judged_gap(scenario, run):
    """The least gap at any instant, and how far the judge's positions stray from the run's."""
    paths = np.array([_paths(scenario, run, index) for index in range(scenario.count + 1)])
    lengths = np.array([vehicle["length"] for vehicle in scenario.vehicles[:-1]])
    gaps = paths[:-1] - paths[1:] - lengths[:, None, None]
    return gaps.min(), abs(paths[:, -1].T - run.position[1:]).max()


def spare_gaps(seed, *, is_judged=True, is_hilly=False):
    """By how much the least gap is above the proved one: by the run, and by the judge.

    It fails where the run breaks a lemma.
    """
    scenario = load_scenario(emergency(seed, is_hilly=is_hilly))
    proof = stopping(scenario)
    assert proof.holds, proof.reasons
    run, held = watched(scenario)
    assert not (broken := broken_lemmas(scenario, run, held)), (seed, broken)
    spare = run.summary["min_gap"] - proof.margin
    if not is_judged:
        return spare, np.nan, np.nan
    judged, strayed = judged_gap(scenario, run)
    return spare, judged - proof.margin, strayed / scenario.period**2


if __name__ == "__main__":
    found, is_hilly = [], "hills" in sys.argv
    count, first, *_ = map(int, [*filter(str.isdigit, sys.argv), 0])
    for seed in range(first, first + count):
        found.append(spare_gaps(seed, is_judged=seed % 5 == 0, is_hilly=is_hilly))
        if min(found[-1][:2]) < 0:
            print("broken:", seed, found[-1], flush=True)
    print("least spare gap, by the run and the judge:", np.nanmin(found, axis=0)[:2])
    print("share that came within 5 cm of the margin:", np.mean(np.array(found)[:, 0] < 0.05))
    print("the judge strayed by at most, in m per period²:", np.nanmax(found, axis=0)[2])
    sys.exit(bool(np.nanmin(found, axis=0)[:2].min() < 0))
