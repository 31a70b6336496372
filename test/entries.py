"""Random runs in which vehicles enter and leave at the edge of what is admitted.

Fallback, jerk limits, dead times, noise, drag, real brakes, late radars, beacons' facts, hills and
braking all come at once, and every lemma of the shield's proof is checked at every step.
`python test/entries.py 10000` goes on until that many runs have been certified.
"""

import sys
from collections import Counter

import numpy as np
from emergencies import FULL_THROTTLE, add_hills, random_brakes, random_senses, random_vehicle
from lemmas import broken_lemmas, watched

from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.core.errors import InputError
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

DURATION = 14


class Draw:
    """It keeps its own account of the road, and so draws mostly events that can be planned."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.speed, self.period = (
            rng.uniform(3, 28),
            rng.choice([0.05, 0.1, 0.2], p=[0.1, 0.6, 0.3]),
        )
        self.count, self.has_brakes = int(rng.integers(1, 4)), seed % 3 == 2
        self.has_senses = seed % 2 == 1
        self.order, self.strangers, self.away = list(range(self.count + 1)), set(), []
        self.vehicles = {0: random_vehicle(rng, self.speed, is_leader=True)}
        self.events, self.deaf, offset = [], [], 0.0
        for index in self.order[1:]:
            offset -= rng.uniform(100, 250)
            self.vehicles[index] = self.vehicle(is_stranger=False) | {"position_offset": offset}
            if rng.random() < 0.5:  # it keeps its place, and can open one for a joiner
                self.vehicles[index] |= {"position_offset": 0, "spacing": rng.uniform(60, 160)}
                self.vehicles[index]["controller"], offset = {}, 0.0

    def vehicle(self, is_stranger):
        rng = self.rng
        keys = random_vehicle(rng, self.speed, is_leader=False) | {"speed_offset": 0}
        keys["safety"] = {} if rng.random() < 0.5 else None
        keys["spacing"] = 18
        if self.has_brakes and rng.random() < 0.7:
            keys["brakes"] = random_brakes(rng)
        keys["controller"] = FULL_THROTTLE["controller"] if rng.random() < 0.5 else {}
        if is_stranger:
            keys["controller"] = {"type": "acc", "headway": rng.uniform(0.1, 1.5)}
        if rng.random() < 0.2:
            keys["acceleration_limits"][1] = None
            keys["controller"] = keys["controller"] if is_stranger else {"kp0": 0.1}
        if self.has_senses:
            keys |= random_senses(rng) | {"beacons": bool(not is_stranger or rng.random() < 0.5)}
            keys["acceleration_limits"][1] = keys["acceleration_limits"][1] or 3
            if "radar" in keys and keys["radar"]["range"]:
                keys["radar"]["range"] += 40
        return keys

    def add(self, kind, time, index, **keys):
        self.events.append({"type": kind, "time": time, "vehicle": index, **keys})

    def brake(self, time, index):
        self.add("brake", time, index, end=time + self.rng.uniform(0.1, 3))

    def enter(self, time, index=None):
        rng, at = self.rng, int(self.rng.integers(1, len(self.order) + 1))
        if index is None:
            index = len(self.vehicles)
            if at < len(self.order) and rng.random() < 0.5:
                self.strangers.add(index)
            self.vehicles[index] = self.vehicle(index in self.strangers)
        speed = self.speed * rng.uniform(0.3, 1.15) if rng.random() < 0.5 else None
        if index in self.strangers:
            at = min(at, len(self.order) - 1)
            self.add("cut_in", time, index, ahead_of=self.order[at], speed=speed)
        else:
            gap = rng.uniform(1, 2.5 * self.speed + 3) if rng.random() < 0.6 else None
            speed = speed if at == len(self.order) else None
            self.add("join", time, index, behind=self.order[at - 1], gap=gap, speed=speed)
            self.deaf += [index] * (rng.random() < 0.5)
        self.order.insert(at, index)

    def leave(self, time):
        index = self.order.pop(int(self.rng.integers(self.rng.random() < 0.8, len(self.order))))
        self.add("leave", time, index)
        self.away += [index] * (index > 0)
        return index

    def go_on(self, time):
        """One change at this time. Gives the time of the next."""
        rng, luck = self.rng, self.rng.random()
        if luck < 0.4 or len(self.order) < 3:
            self.enter(time, self.away.pop() if self.away and len(self.order) > 1 else None)
        elif luck < 0.8:
            index = self.leave(time)
            if rng.random() < 0.4 and time > 0:
                self.brake(time - 0.1 * self.period - min(rng.uniform(0, 1), time / 2), index)
            if self.away and rng.random() < 0.7:  # it comes straight back
                time += self.period * rng.choice([1, 1, 2, 10])
                self.enter(time, self.away.pop())
        else:
            self.brake(time, int(rng.choice(self.order)))
        return time + self.period * rng.choice([0, 1, rng.integers(2, 25)], p=[0.15, 0.15, 0.7])


def changes(seed, is_hilly=False):
    draw = Draw(seed)
    rng, time = draw.rng, draw.period * draw.rng.integers(0, 20)
    for _ in range(rng.integers(2, 7)):
        time = draw.go_on(round(float(time), 6))
    draw.add("brake", time + rng.uniform(0, 6), int(rng.choice(draw.order)))
    silent = {"vehicles": [0], "start": rng.uniform(0, DURATION)}
    deaf = [{"from": 0, "to": index, "outages": [{"start": 0}]} for index in {*draw.deaf}]
    size = rng.uniform(0, 0.5) * (rng.random() < 0.3)
    pushes = [
        {"type": "step", "vehicles": [index], "acceleration": size * rng.choice([-1, 1])}
        for index in range(1, draw.count + 1)
    ]
    document = {
        "seed": seed,
        "duration": DURATION,
        "period": draw.period,
        "leader": {"speed": draw.speed, "driven": bool(rng.random() < 0.7)},
        "platoon": {"count": draw.count},
        "vehicles": draw.vehicles,
        "shield": {"margin": rng.choice([0.01, 1])},
        "network": {"loss": 0.3 * rng.random(), "outages": [silent], "links": deaf},
        "traffic": {"speed_difference": 15, "acceleration": 5, "jerk": 20, "tolerance": 30},
        "disturbances": pushes if size else [],
        "events": draw.events,
    }
    if is_hilly:
        add_hills(rng, document, draw.speed)
    return document


def at_the_edge(document):
    """The document, with each stranger just beyond the gap that a run calls safe for it."""
    for event in [event for event in document["events"] if event["type"] == "cut_in"]:
        until = event["time"] + 3 * document["period"]
        found = simulate(load_scenario(document | {"duration": until, "record": False}), threads=1)
        for entry in found.summary["manoeuvres"]:
            is_it = entry["vehicle"] == event["vehicle"] and entry["start"] > event["time"] - 1e-6
            if is_it and (safe_gap := entry.get("place", {}).get("safe_gap")):
                event["gap"] = safe_gap
                break
    return document


def trial(seed):
    """The lemmas that a run broke and what happened in it, or None where it is not certified."""
    try:
        scenario = load_scenario(at_the_edge(changes(seed, is_hilly=seed % 5 > 2)))
    except InputError:
        return None
    if not stopping(scenario, manoeuvres=[{}] * len(scenario.document["events"])).holds:
        return None
    run, held = watched(scenario)
    entries = run.summary.get("manoeuvres", [])
    if not stopping(scenario, manoeuvres=entries).holds:
        return None
    broken = broken_lemmas(scenario, run, held)
    least = run.summary["min_gap"]  # None where nobody ever had a vehicle ahead
    if (spare := (np.inf if least is None else least) - scenario.document["shield"]["margin"]) < 0:
        broken["margin"] = spare
    if short := max(entry.get("shield_shortfall", 0) for entry in run.summary["per_vehicle"]):
        broken["shortfall"] = short
    seen = Counter(entry["type"] for entry in entries if entry["entered"] is not None)
    seen["leave"] = sum(x["type"] == "leave" and x["outcome"] != "impossible" for x in entries)
    seen["runs with an entry"] = int(seen["join"] + seen["cut_in"] > 0)
    seen["runs with late radars"], seen["runs on hills"] = seed % 2, int(seed % 5 > 2)
    seen["runs with a fallback"] = int(run.summary.get("fallback_seconds", 0) > 0)
    seen["runs within 5 cm of the margin"] = int(spare < 0.05)
    return broken, seen


def campaign(wanted, seed=0):
    """What was broken, by seed, and a count of what happened, in so many runs with an entry."""
    failures, counts = {}, Counter()
    while counts["runs with an entry"] < wanted:
        broken, seen = trial(seed) or ({}, Counter({"not certified": 1}))
        counts += seen
        if broken:
            failures[seed] = broken
            print(seed, broken, flush=True)
        seed += 1
    return failures, counts


if __name__ == "__main__":
    failures, counts = campaign(*map(int, sys.argv[1:]))
    print(dict(counts), f"{len(failures)} broke a lemma", sep="\n")
    sys.exit(bool(failures))
