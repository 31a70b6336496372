"""Short random scenarios that mix every feature, to try them together on both engines.

`python test/mixtures.py 0 250` runs those seeds, and prints each fault. `--plain` compiles nothing.
"""

import math
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import platoon_nodes
from platoon_nodes.commands.runner.finish import finish
from platoon_nodes.commands.runner.nodes import NodeOptions, prepare
from platoon_nodes.engine.batch import simulate
from platoon_nodes.rig.ros.plan.supervisor import supervise

TOLERANCE = 1e-9
FIRST_EQUIPPED = 50  # from this seed on, scenarios also have roads, hardware and topologies
# These tell how a run was made, and not what happened in it.
OF_THE_ENGINE = {"engine", "compiled", "loop_seconds", "realtime", "dropped_messages"}
CONSTANTS = {
    "asymmetric": "kv0",
    "acc": "gap_gain",
    "ploeg": "speed_gain",
    "path": "c1",
    "consensus": "speed_gain",
    "flatbed": "speed_gain",
    "idm": "free_acceleration",
}
BOUNDS = {
    "position_bound": "peak_position_error",
    "speed_bound": "peak_speed_error",
    "gap_error_bound": "peak_gap_error",
}
OWN_LAW = {
    "type": "python",
    "function": "mixed_law:spring",
    "file": str(Path(__file__).with_name("mixed_law.py")),
}


class Dice(random.Random):
    def between(self, low, high):
        return round(self.uniform(low, high), 2)

    def some(self, chance, **keys):
        return {key: value for key, value in keys.items() if self.random() < chance}


def _controller(dice):
    law = dice.choice([*CONSTANTS, "python", "asymmetric", "asymmetric"])
    if law == "asymmetric":
        return {"type": law, "feedforward": dice.random() < 0.5}
    return dict(OWN_LAW) if law == "python" else {"type": law}


def _body(dice, chance):
    return dice.some(
        chance,
        lag=dice.between(0, 0.5),
        dead_time=dice.between(0, 0.3),
        length=dice.between(3, 12),
        acceleration_limits=[-dice.between(5, 9), dice.between(1.5, 3)],
        drag=dice.between(0, 1),
        rolling_resistance=0.01,
        resistance_compensation=dice.choice([0.5, 1]),
        power=dice.choice([60e3, 200e3]),
    )


def _follower(dice, chance, is_mild):
    keys = _body(dice, chance) | dice.some(
        chance,
        noise={"position": 0.05, "speed": 0.02, "gap": 0.05, "relative_speed": 0.02},
        noise_bound={"position": 0.1, "speed": 0.03, "gap": 0.1, "relative_speed": 0.03},
    )
    if is_mild:
        return keys
    return keys | dice.some(
        chance, controller=_controller(dice), jerk_limit=dice.between(8, 30), height=4
    )


def _network(dice, count, duration, chance):
    def span():
        start = dice.between(0, duration)
        return {"start": start, "end": start + dice.between(0, 2)}

    radio = {"type": dice.choice(["its_g5", "cv2x"])} | dice.some(
        0.4,
        traffic=dice.choice([100, 400, [[0, 10], [3, 300]]]),
        power=dice.choice([0, 10]),
        timing="random",
        dcc=dice.choice(["reactive", "adaptive"]),
    )
    keys = dice.some(
        chance,
        radio=radio,
        rate=dice.choice(["cam", "cam", 3, 10]),
        relay=True,
        delay=dice.between(0, 0.3),
        jitter=dice.between(0, 0.1),
        loss=dice.choice([0.1, 0.5, {"type": "gilbert_elliott", "p": 0.1, "r": 0.3}]),
        prediction=dice.choice(["acceleration", "acceleration", "none"]),
    ) | dice.some(
        chance / 2,
        range=dice.between(50, 150),
        outages=[{"vehicles": dice.choice(["all", [dice.randint(0, count)]]), **span()}],
        links=[{"from": 0, "to": dice.randint(1, count), "loss": 0.7}],
    )
    lie = {"vehicle": dice.randint(0, count), "bias": dice.between(-5, 5), **span()}
    field = dice.choice(["position", "speed", "acceleration"])
    attacks = [{"type": "false_beacon", "field": field, **lie}]
    if "radio" in keys:
        attacks.append({"type": "jammer", "position": dice.between(-50, 300), **span()})
    return keys | {"attacks": [attack for attack in attacks if dice.random() < chance]}


def _changes(dice, count, duration):
    """Events that change the platoon, and the number of the last vehicle."""
    lane, last, heads, events = list(range(count + 1)), count, [], []
    for time in sorted(dice.between(0, duration * 0.7) for _ in range(dice.randint(1, 3))):
        kind = dice.choice(["cut_in", "cut_in", "join", "join", "leave", "split", "spacing"])
        place = dice.randrange(1, len(lane))
        if heads and heads[-1] in lane[1:] and dice.random() < 0.5:
            kind, keys = "merge", {"vehicle": heads.pop()}
        elif kind == "cut_in":
            last += 1
            keys = {"vehicle": last, "ahead_of": lane[place]}
            lane.insert(place, last)
        elif kind == "join":
            last += 1
            keys = {"vehicle": last} | dice.some(0.4, behind=lane[place - 1])
            lane.insert(place if "behind" in keys else len(lane), last)
        elif kind == "leave" and len(lane) > 2:
            keys = {"vehicle": lane.pop(dice.randrange(len(lane)))}
        elif kind == "split":
            keys = {"vehicle": lane[place]}
            heads.append(lane[place])
        else:
            kind, keys = "spacing", {"spacing": dice.between(20, 50)}
        events.append({"type": kind, "time": time, **keys})
    return events, last


def _troubles(dice, document, last):
    duration, events = document["duration"], document["events"]
    if dice.random() < 0.6:
        time = dice.between(0, duration)
        keys = dice.some(0.3, deceleration=dice.between(1, 5), final_speed=3, end=time + 1)
        events.append({"type": "brake", "time": time, "vehicle": dice.randint(0, last), **keys})
    index = dice.randint(1, last)
    own = document["vehicles"].get(index, {}).get("controller") or document["platoon"]["controller"]
    if dice.random() < 0.35 and own["type"] in CONSTANTS:
        change = {"vehicles": [index], "controller": {CONSTANTS[own["type"]]: dice.between(0.3, 1)}}
        events.append({"type": "gains", "time": dice.between(0, duration), **change})
    if dice.random() < 0.2:
        fault = dice.choice(
            [
                {"type": "frozen_sensor", "sensor": dice.choice(["radar", "odometry"])},
                {"type": "biased_sensor", "sensor": "gap", "bias": 2},
                {"type": "weak_brake"},
                {"type": "dead_controller"},
            ]
        )
        start = dice.between(0, duration)
        document["faults"] = [{**fault, "vehicles": [dice.randint(1, last)], "start": start}]


def _hardware(dice, chance, has_radar):
    def ranged(low, high):
        ends = sorted([dice.between(low, high), dice.between(low, high)])
        return dice.choice([ends, ends[0]])

    brakes = dice.some(
        0.6,
        lag=ranged(0, 0.5),
        dead_time=ranged(0, 0.3),
        gain=ranged(0.8, 1.1),
        capacity=ranged(4, 9),
    )
    radar = dice.some(0.6, rate=dice.choice([3, 20]), latency=dice.between(0, 0.3), range=60)
    return dice.some(
        chance,
        brakes=brakes,
        drive_bound={"lag": ranged(0, 0.5), "gain": dice.between(1, 1.2)},
        slipstream=dice.choice(["truck", "car", [[10, 0.7], [80, 1]]]),
        powertrain=dice.choice(["diesel", "petrol", {"type": "electric", "regeneration": 0.5}]),
        **({"radar": radar} if has_radar else {}),
    )


def _road(dice, document):
    table = {"path": str(Path(__file__).with_name("mixed_road.csv")), "start": dice.randint(0, 150)}
    points = [[place, dice.between(-0.08, 0.08)] for place in (-100, 0, 30, 90)]
    limit = document["leader"]["speed"] + dice.between(0.3, 2)
    grade = dice.choice([dice.between(-0.06, 0.06), points, table, table])
    document["road"] = dice.some(0.8, grade=grade) | dice.some(0.4, speed_limit=limit)
    if document["road"].get("grade") is table and dice.random() < 0.7:
        document["leader"] = {"type": "road", "cohesion": dice.random() < 0.5}


def _equip(dice, document):
    """Add a road, brakes, radar, slipstream, powertrains, a topology and a measured radio."""
    platoon, network = document["platoon"], document["network"]
    if dice.random() < 0.7:
        _road(dice, document)
    if dice.random() < 0.5:
        platoon |= {"drag": 0.4, "rolling_resistance": 0.01, "powertrain": "petrol"}
    platoon |= _hardware(dice, 0.4, True)
    for index in range(platoon["count"] + 1):
        if keys := _hardware(dice, 0.15, index > 0):
            document["vehicles"].setdefault(index, {}).update(keys)
    if "shield" in document:
        platoon |= dice.some(0.6, spacing="safe")
        document["shield"] |= dice.some(0.6, beacon_age=dice.between(0.1, 0.5))
    if dice.random() < 0.35:
        others = dice.sample([-3, -2, 1, 2], dice.randint(0, 3))
        laws = [{"type": "linear", "hears": [first, *others]} for first in (-1, -1, "leader")]
        platoon["controller"] = dice.choice([*laws, {**OWN_LAW, "hears": [-1, "leader", *others]}])
        document["events"] = [event for event in document["events"] if event["type"] != "gains"]
    if dice.random() < 0.25:
        table = Path(__file__).with_name("mixed_radio.csv")
        network["radio"] = {"type": "measured", "path": str(table)}
        network["attacks"] = [lie for lie in network["attacks"] if lie["type"] != "jammer"]


def scenario(seed):
    """Every fifth is mild, so that it may get bounds on its errors."""
    dice, is_mild = Dice(seed), seed % 5 == 4
    count, duration, speed = dice.randint(2, 4), dice.choice([4, 6, 8]), dice.between(6, 25)
    leaders = [
        {"type": "constant"},
        {"type": "sinusoid", "amplitude": 0.3},
        {"type": "brake", "start": 1, "deceleration": 0.3 if is_mild else dice.between(1, 6)},
    ]
    is_driven = dice.random() < 0.5
    law = {"type": "asymmetric", "feedforward": dice.random() < 0.5}
    document = {
        "seed": seed,
        "duration": duration,
        "period": dice.choice([0.1, 0.1, 0.125, 0.2]),
        "leader": {**dice.choice(leaders), "speed": speed, "driven": is_driven},
        "platoon": {
            "count": count,
            "spacing": dice.between(20, 70),
            "acceleration_limits": [-8, 4],
            "controller": law if is_mild else _controller(dice),
            **_follower(dice, 0.2, is_mild),
        },
        "network": _network(dice, count, duration, 0.2 if is_mild else 0.4),
        "events": [],
        **dice.some(0.65, shield={"margin": dice.between(0.5, 3)}),
        **dice.some(
            0.4,
            safety={},
            disturbances=[{"type": "damped_sine", "acceleration": 0.3, "random_scale": True}],
            expect={"min_gap": 1, "collisions": 0, "peak_speed_error": {"limit": 2, "from": 1}},
        ),
    }
    last = count
    if not is_mild and dice.random() < 0.6:
        document["events"], last = _changes(dice, count, duration)
        document["traffic"] = {"acceleration": 3, "jerk": 10, "silence": 1, "timeout": 3}
    vehicles = {index: _follower(dice, 0.12, is_mild) for index in range(1, last + 1)}
    vehicles[0] = _body(dice, 0.2) if is_driven else {}
    document["vehicles"] = {index: keys for index, keys in vehicles.items() if keys}
    if not is_mild:
        _troubles(dice, document, last)
    if seed >= FIRST_EQUIPPED:
        _equip(dice, document)
    return document


def differences(one, other, path="summary"):
    if isinstance(one, dict) and isinstance(other, dict):
        for key in sorted({*one, *other} - OF_THE_ENGINE):
            yield from differences(one.get(key), other.get(key), f"{path}.{key}")
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        for index, pair in enumerate(zip(one, other, strict=True)):
            yield from differences(*pair, f"{path}.{index}")
    elif isinstance(one, float) and isinstance(other, float):
        if not math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield f"{path} is {one} and {other}"
    elif one != other:
        yield f"{path} is {one} and {other}"


def disagreements(run, twin):
    yield from differences(run.summary, twin.summary)
    for name in sorted({*run.fields, *twin.fields}):
        one, other = run.column(name), twin.column(name)
        if one.shape != other.shape or not np.allclose(one, other, 0, TOLERANCE, equal_nan=True):
            yield f"the traces differ in {name}"


def on_nodes(loaded, folder):
    with prepare(loaded, NodeOptions(1), folder) as prepared:
        supervise(prepared.plan, prepared.path, prepared.environment, lambda: None)
    return platoon_nodes.load_run(folder)


def contradictions(summary):
    """What a run did that its certificate rules out."""
    proof = summary["certificate"]
    least = proof["min_gap_bound"]
    if least is not None and summary["min_gap"] < least - TOLERANCE:
        yield f"a gap of {summary['min_gap']} m, under the proved {least}"
    for bound, peak in BOUNDS.items():
        if proof[bound] is not None and summary[peak] > proof[bound] + TOLERANCE:
            yield f"{peak} is {summary[peak]}, over the proved {proof[bound]}"


def faults(seed, seen, folder=None, compiled=True):
    """What is wrong with a seed's run; with a folder, on nodes too. `seen` counts what it had."""
    try:
        loaded = platoon_nodes.load_scenario(scenario(seed))
    except platoon_nodes.InputError:
        seen["refused"] += 1
        return []
    run = simulate(loaded, compiled=False)
    found = []
    if compiled:
        found += [f"compiled: {text}" for text in disagreements(run, simulate(loaded))]
    if folder:
        found += [f"nodes: {text}" for text in disagreements(run, on_nodes(loaded, folder))]
    if run.summary["status"] != "completed":
        return [*found, run.summary["error"]]
    finish(loaded, run)
    seen.update(["run", *run.summary["certificate"]["proofs"]])
    seen.update({event["type"] for event in loaded.document["events"]})
    return [*found, *contradictions(run.summary)]


if __name__ == "__main__":
    counts = Counter()
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        with tempfile.TemporaryDirectory() as scratch:
            if texts := faults(number, counts, Path(scratch, "run"), "--plain" not in sys.argv):
                counts["faulty"] += 1
                print(number, *texts[:4], sep="; ", flush=True)
    print(dict(counts))
    sys.exit(bool(counts["faulty"]))
