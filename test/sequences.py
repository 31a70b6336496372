"""Random sequences of events over bad links, among shields. `python test/sequences.py 1000`.

Outages and events fall in the first minute. The rest of the run is for the platoon to settle in.
"""

import random
import sys
from collections import Counter
from itertools import pairwise

import numpy as np
from lemmas import broken_lemmas, watched
from support import batch

from platoon_nodes.scenario.load import load_scenario

BUSY, DURATION, SPEED, LENGTH = 60, 330, 20.0, 4.0
HEAD_GAP = 2 + 1.2 * SPEED
LAWS = {
    "asymmetric": None,
    "path": None,
    "ploeg": (2, 0.5),
    "acc": (2, 1.2),
}  # gap at rest, headway


class Draw:
    """It keeps its own account of the road, and so draws only events that can be planned."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.count = self.random.randint(3, 7)
        self.order, self.next = list(range(self.count + 1)), self.count + 1
        self.strangers, self.split, self.spacings = set(), set(), {}

    def members(self):
        return [i for i in self.order[1:] if i not in self.strangers]

    def enter(self, at):
        self.order.insert(at, self.next)
        self.next += 1
        return self.next - 1

    def cut_in(self):
        at = self.random.randrange(1, len(self.order))
        behind, index = self.order[at], self.enter(at)
        self.strangers.add(index)
        return {"vehicle": index, "ahead_of": behind, "speed": SPEED + self.random.uniform(-2, 1)}

    def join(self):
        at = self.random.choice([len(self.order), self.random.randint(1, len(self.order))])
        return {"behind": self.order[at - 1], "vehicle": self.enter(at)}

    def leave(self):
        if len(self.order) < 4:
            return None
        at = self.random.randrange(len(self.order))
        index = self.order.pop(at)
        if index in self.split:
            self.split.remove(index)
            self.split.update([i for i in self.order[at:] if i not in self.strangers][:1])
        return {"vehicle": index}

    def split_(self):
        if free := [i for i in self.members() if i not in self.split]:
            self.split.add(index := self.random.choice(free))
            return {"vehicle": index}

    def merge(self):
        if heads := [i for i in self.members() if i in self.split]:
            self.split.remove(index := self.random.choice(heads))
            return {"vehicle": index}

    def spacing(self):
        return {"spacing": self.random.uniform(18, 40)}

    def events(self):
        kinds = ["cut_in", "join", "join", "leave", "leave", "split", "merge", "merge", "spacing"]
        steps = self.random.sample(range(10 * BUSY), self.random.randint(3, 10))
        for step in sorted(steps):
            kind = self.random.choice(kinds)
            if keys := getattr(self, kind.replace("split", "split_"))():
                yield {"type": kind, "time": step / 10, **keys}


def scenario(seed):
    draw = Draw(seed)
    pick, law = draw.random, draw.random.choice([*LAWS])
    events = [*draw.events()] or [{"type": "leave", "time": 1, "vehicle": 1}]
    outages = [
        {
            "vehicles": pick.choice(["all", {"random": 1}, {"random": 2}]),
            "start": t,
            "end": t + span,
        }
        for t, span in ((pick.uniform(0, BUSY), pick.expovariate(1 / 6)) for _ in range(3))
    ]
    # The leader may brake hard, to a stop too, in the midst of it all.
    if pick.random() < 0.5 and 0 in draw.order:
        time = pick.uniform(0, BUSY)
        events.append(
            {"type": "brake", "time": time, "vehicle": 0, "end": time + pick.uniform(1, 4)}
        )
    return {
        "duration": DURATION,
        "period": 0.1,
        "seed": seed,
        "leader": {"speed": SPEED, "driven": True},
        "platoon": {
            "count": draw.count,
            "spacing": pick.uniform(18, 40),
            "lag": pick.uniform(0.2, 0.35),
            "acceleration_limits": [-8, 2.5],
            "controller": {"type": law},
        },
        "network": {"loss": 0.3, "delay": pick.uniform(0.02, 0.2), "outages": outages},
        "safety": pick.choice([None, {"timeout": 2}]),
        "shield": {},
        "events": events,
    }


def _wanted_gap(document, index, is_head, is_stranger):
    law = document["platoon"]["controller"]["type"]
    if is_stranger:
        return HEAD_GAP
    spacings = [event["spacing"] for event in document["events"] if event["type"] == "spacing"]
    own = document["platoon"]["spacing"] - LENGTH
    own = own if LAWS[law] is None else LAWS[law][0] + LAWS[law][1] * SPEED
    own = spacings[-1] - LENGTH if spacings else own
    return max(own, HEAD_GAP) if is_head and law != "acc" else own


def faults(document, run):
    """Each way in which a run falls short."""
    summary, last = run.summary, {name: run.column(name)[-1] for name in run.fields}
    entries = summary["manoeuvres"]
    if summary["status"] != "completed":
        yield summary["error"]
    if all(entry.get("safe", True) for entry in entries) and summary["min_gap"] < 1:
        yield f"the least gap is {summary['min_gap']:.3f} m after safe entries"
    if summary["collision_count"]:
        return  # after an unsafe entry, vehicles have passed through each other
    yield from (f"{entry} has not ended" for entry in entries if entry["end"] is None)
    strangers = {entry["vehicle"] for entry in entries if entry["type"] == "cut_in"}
    may_split = any(
        entry["type"] == "split" or (entry["type"] == "join" and entry["outcome"] != "completed")
        for entry in entries
    )
    order = np.argsort(-last["position"])[: np.isfinite(last["position"]).sum()].tolist()
    head = order[0]
    for ahead, index in pairwise(order):
        is_head, must_lead = last["leader"][index] == index, bool({ahead, index} & strangers)
        head = index if is_head else head
        if last["leader"][index] != head or (is_head != must_lead and (must_lead or not may_split)):
            yield f"vehicle {index} takes {last['leader'][index]:g} for its leader"
        wanted = _wanted_gap(document, index, is_head, index in strangers)
        if last["ahead"][index] != ahead or not abs(last["gap"][index] - wanted) < 0.1:
            yield f"vehicle {index} ends with a gap of {last['gap'][index]:.3f} m, not {wanted:.3f}"


def campaign(seeds, *, with_lemmas=False):
    """What fell short, by seed, and a count of what happened."""
    found, seen = {}, Counter()
    for seed in seeds:
        document = scenario(seed)
        run = batch(document)
        short = [*faults(document, run)]
        if with_lemmas and all(entry.get("safe", True) for entry in run.summary["manoeuvres"]):
            busy = load_scenario(document | {"duration": 2 * BUSY})
            short += map(str, broken_lemmas(busy, *watched(busy)).items())
        if short:
            found[seed] = short
        entries = run.summary["manoeuvres"]
        seen.update(entry["outcome"] for entry in entries)
        seen.update(entry["type"] for entry in entries if entry["outcome"] == "completed")
        seen.update("safe cut-in" if x["safe"] else "unsafe cut-in" for x in entries if "safe" in x)
        seen["runs with a collision"] += bool(run.summary["collision_count"])
    return found, seen


if __name__ == "__main__":
    failures, counts = campaign(range(int(sys.argv[1])), with_lemmas=True)
    for number, texts in failures.items():
        print(number, *texts[:3], sep="; ")
    print(dict(counts), f"{len(failures)} fell short", sep="\n")
    sys.exit(bool(failures))
