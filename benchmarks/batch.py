"""The batch engine beside SUMO, and how its cost and memory scale."""

from statistics import median

import sumo_platoon
from commands import watch

from platoon_nodes import certify
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

_ROUNDS = 5
_TURNS = 21  # beside SUMO, since both speeds follow the load on the host
_BAD_LINKS = {"delay": 0.05, "loss": {"type": "gilbert_elliott", "p": 0.05, "r": 0.3}}
_CASES: dict[str, dict[str, object]] = {
    "Ploeg": {},
    "The protocol": {"platoon.controller.type": "asymmetric"},
    "The law `linear`, on two predecessors and the leader": {
        "platoon.controller": {"type": "linear", "hears": [-1, -2, "leader"]}
    },
    "The protocol, burst loss and delay": {
        "platoon.controller.type": "asymmetric",
        "network": _BAD_LINKS,
    },
    "The same with safety and a shield": {
        "platoon.controller.type": "asymmetric",
        "network": _BAD_LINKS,
        "safety": {},
        "shield": {},
        "platoon.spacing": 20,
        "vehicles.1.spacing": 35,
    },
}


def _speed(followers: int, seconds: float, case: dict[str, object], threads: int | None) -> float:
    """Vehicle steps a second."""
    keys = {**sumo_platoon.scenario("ploeg", followers, seconds), "record": False}
    summary = simulate(load_scenario(keys, case), threads=threads).summary
    if summary["status"] != "completed" or summary["collisions"]:
        raise RuntimeError(f"the run went wrong: {summary['error'] or 'a collision'}")
    return float(followers * summary["steps"] / summary["loop_seconds"])


def _beside_sumo() -> dict[str, str]:
    """The two take turns, so that both see the same machine."""
    rounds = [
        [
            sumo_platoon.vehicle_steps_a_second("ploeg", 100, 60),
            *(_speed(100, 600, case, 1) for case in _CASES.values()),
        ]
        for _ in range(_TURNS)
    ]
    peer, *ours = (median(column) for column in zip(*rounds, strict=True))
    figures = {"SUMO, Ploeg, 100 followers": f"{peer / 1e6:.2f} million vehicle steps a second"}
    for case, speed in zip(_CASES, ours, strict=True):
        figures[f"{case}, 100 followers"] = f"{speed / 1e6:.0f} million, {speed / peer:.0f}× SUMO"
    return figures


def _shield() -> dict[str, str]:
    """Each follower at twice its safe gap, with a shield and without."""
    case = {**_CASES["The protocol"], "platoon.controller.feedforward": True}
    first, other = certify(sumo_platoon.scenario("ploeg", 2, 600)).shield["safe_gaps"] or []
    assert first is not None and other is not None
    for key, gap in (("platoon.spacing", other), ("vehicles.1.spacing", first)):
        case[key] = sumo_platoon.LENGTH + 2 * gap
    shields: tuple[dict[str, float] | None, ...] = None, {}
    rounds = [
        [1e9 / _speed(100, 600, {**case, "shield": shield}, 1) for shield in shields]
        for _ in range(_ROUNDS)
    ]
    bare, shielded = (median(column) for column in zip(*rounds, strict=True))
    return {
        "A vehicle step at twice the safe gap, without and with a shield": (
            f"{bare:.1f} and {shielded:.1f} ns, {shielded / bare:.2f}×"
        )
    }


def _scaling() -> dict[str, str]:
    figures = {}
    for threads, cores in ((1, "one core"), (None, "all cores")):
        small, large = (
            1e9 / median(_speed(count, seconds, _CASES["The protocol"], threads) for _ in range(3))
            for count, seconds in ((1000, 600), (100_000, 10))
        )
        figures[f"A vehicle step, 1000 and 100,000 followers, {cores}"] = (
            f"{small:.1f} and {large:.1f} ns, {large / small:.2f}×"
        )
    return figures


def _commands() -> dict[str, str]:
    batch = "default", "--engine", "batch"
    short = median(watch(*batch, every=0.01).seconds for _ in range(_ROUNDS))
    compiled = median(watch(*batch, every=0.01, platoon__count=100).seconds for _ in range(_ROUNDS))
    huge = watch(*batch, platoon__count=100_000, record="false")
    figures = {
        "The default scenario as a whole command": f"{short:.2f} s",
        "The same with 100 followers, loading the compiled loop": f"{compiled:.2f} s",
        "100,000 followers for 60 s, summary alone": (
            f"{max(huge.megabytes):.0f} MB, {huge.seconds:.1f} s"
        ),
    }
    for record in ("true", "false"):
        peaks = [
            max(watch(*batch, every=0.01, platoon__count=1000, duration=t, record=record).megabytes)
            for t in (60, 600, 6000)
        ]
        figures[f"Memory, 1000 followers for 60, 600 and 6000 s, record: {record}"] = (
            f"{', '.join(f'{peak:.0f}' for peak in peaks)} MB"
        )
    return figures


def measure() -> dict[str, str]:
    return {**_beside_sumo(), **_shield(), **_scaling(), **_commands()}
